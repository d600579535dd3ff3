"""The running daemon: sockets, messages, the packet loop and its controls."""
