"""Benchmarks. Run each from the top of the repository: python -m bench.NAME."""
