"""Independent implementations, which the benchmarks time and the tests judge by."""
