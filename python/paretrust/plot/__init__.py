"""Pictures of a run, on matplotlib.

Each function takes a result and an optional ``ax``, uses your names and signs, and returns the
Axes. For a picture of several panels, both are arrays of Axes.
"""

from paretrust.plot._convergence import convergence
from paretrust.plot._designs import pairs, variables
from paretrust.plot._front import front
from paretrust.plot._model import importance, slices, validation
from paretrust.plot._regions import trust_regions
from paretrust.plot._terms import terms

__all__ = [
    "convergence",
    "front",
    "importance",
    "pairs",
    "slices",
    "terms",
    "trust_regions",
    "validation",
    "variables",
]
