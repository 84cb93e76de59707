"""How `minimize` uses coarse models and the data of other rigs."""
