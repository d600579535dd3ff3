"""An evenly spaced line of elements."""
