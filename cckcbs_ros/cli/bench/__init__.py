"""Benchmarks: of any scenario files, and of the paper's experiments."""
