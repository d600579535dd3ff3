"""The daemon: the packet loop, and the threads that report on it and retune it."""
