"""The variables, and the mapping between designs and the unit box."""
