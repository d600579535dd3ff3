"""One module a command; each has a function named `command`."""
