"""Steps: the direction, the point that the models propose, and the verdict on it."""
