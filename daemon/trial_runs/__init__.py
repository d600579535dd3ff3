"""`demo` and `bench`, which start a daemon of their own."""
