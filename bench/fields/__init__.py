"""Fronts in hundreds of variables, with and without gradients."""
