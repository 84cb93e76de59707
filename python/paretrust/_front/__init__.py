"""The search for the whole Pareto front: many trust regions over one history."""
