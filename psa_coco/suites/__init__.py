"""Benchmark problems, and the recording of what a solver does on them."""
