"""The variables, and the way between a design and the unit box."""
