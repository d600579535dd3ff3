"""An array that is known only by a table of its measured responses."""
