"""The problem as a table: the channel's rows, the measures and their limits, and posing them."""
