"""Searches that drive descents: from a start that works, over discrete variables, under noise."""
