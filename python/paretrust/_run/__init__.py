"""The one gate for every expensive call, and the loop that drives a solver through it."""
