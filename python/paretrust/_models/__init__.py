"""Models of the expensive values."""
