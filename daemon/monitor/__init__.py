"""What an operator sees: counters, warnings, and the status as text, metrics and a live view."""
