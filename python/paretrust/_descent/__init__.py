"""The descent to one Pareto critical point: Algorithms 1 and 2."""
