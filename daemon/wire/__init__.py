"""What crosses a socket: messages, addresses, CURVE, GNU Radio's stream, and the clients."""
