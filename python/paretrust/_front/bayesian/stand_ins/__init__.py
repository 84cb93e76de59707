"""How the search for a front uses coarse models and the data of other rigs."""
