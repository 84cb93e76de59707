"""The search for a front by Bayesian optimization in trust regions."""
