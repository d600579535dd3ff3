"""The operating system: signals, systemd, real-time options, the log and the terminal."""
