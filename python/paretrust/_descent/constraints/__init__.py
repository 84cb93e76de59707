"""Nonlinear constraints: the way back from an infeasible iterate, and where models may sample."""
