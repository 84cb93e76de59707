"""Pictures of a run, on matplotlib.

Each function takes a result and an optional ``ax``, uses your names and signs, and returns the
Axes.
"""

from paretrust.plot._convergence import convergence
from paretrust.plot._front import front
from paretrust.plot._regions import trust_regions

__all__ = ["convergence", "front", "trust_regions"]
