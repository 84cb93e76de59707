"""Surrogate models. A new kind is one file with a `Model` and its `LocalModel`."""
