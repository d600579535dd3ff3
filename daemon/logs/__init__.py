"""Channel logs: one reader a file format, and the simulated channel."""
