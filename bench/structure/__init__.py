"""One design, where the simulation tells more than one number."""
