"""Benchmarks of real design spaces: candidates, few ingredients, conditions and plates."""
