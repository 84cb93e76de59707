"""Gaussian processes, and what they say of noisy values."""
