"""The units in which objectives are compared."""

import numpy as np

from paretrust._native import core
from paretrust._types import Array

LEAST_SCALE = 1e-9
"""An objective's unit is at least this share of its slope. Otherwise, where the bounds allow it no
gain at all, its rounding would be magnified without limit."""


class GivenUnits:
    """As published: the objectives' own offsets and units count."""

    def origin(self, objectives: Array) -> Array:
        """The values from which Φ is measured."""
        return np.zeros(len(objectives))

    def scales(self, gradients: Array, steps: core.Region, slope_changes: Array) -> Array:
        return np.ones(len(gradients))


class SlopeUnits:
    """Each objective's unit is what a step of length 1 could gain for it alone."""

    def origin(self, objectives: Array) -> Array:
        return objectives

    def scales(self, gradients: Array, steps: core.Region, slope_changes: Array) -> Array:
        """At an objective's own minimum that gain is zero, so its slope's change is added."""
        return core.slope_units(gradients, steps, slope_changes, LEAST_SCALE)


Units = GivenUnits | SlopeUnits
