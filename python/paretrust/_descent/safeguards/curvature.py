"""The functions' curvature near the iterate, and the spacing of differences that it allows."""

import numpy as np

from paretrust._models.interpolation.regression import WIDEST_SPACING
from paretrust._native import core
from paretrust._types import Array

NEIGHBOURHOOD = 1e-3
"""The distance over which curvature is measured. It is local, yet far above the rounding."""


class CurvatureEstimate:
    def __init__(self, width: int) -> None:
        self.latest = np.zeros(width)
        """Per column, the size of its second derivative along the latest step."""
        self._largest = np.zeros(width)
        """The largest recent one. A difference's bias follows it, even along a flat valley."""

    def note_step(self, step: Array, changes: Array, jacobian: Array) -> None:
        """Take the curvature from a step, unless it is too short to show it."""
        if core.max_norm(step) >= NEIGHBOURHOOD / 2 or not self.latest.any():
            self.latest = core.secant_curvature(step, changes, jacobian)
            self._largest = np.maximum(self.latest, 0.5 * self._largest)

    def forget(self) -> None:
        self.latest = np.zeros_like(self.latest)

    def balanced_spacing(self, noise: Array, jacobian: Array, size: float) -> float:
        """The spacing at which noise and curvature spoil a forward difference about equally."""
        balanced = core.balanced_spacing(noise, self._largest, jacobian, 0.1 / size)
        return max(min(3 * balanced, WIDEST_SPACING * size), 1e-9 * size)
