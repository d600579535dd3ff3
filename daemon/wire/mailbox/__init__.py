"""The shared-memory mailbox: its file, the daemon's end, and the radio's in Python and in C."""
