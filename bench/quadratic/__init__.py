"""Compares the core's solver of quadratic programs with libraries."""
