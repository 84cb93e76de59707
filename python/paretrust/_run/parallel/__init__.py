"""Evaluations on several workers at once."""
