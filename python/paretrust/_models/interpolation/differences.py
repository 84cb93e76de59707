"""A quadratic model from forward differences and a quasi-Newton Hessian."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from paretrust._models.interpolation.base import LocalModel, Site, Targets
from paretrust._models.interpolation.sampling import complete_set
from paretrust._native import core

if TYPE_CHECKING:
    from paretrust._record.protocol import Search


class FiniteDifferences(LocalModel):
    """It buys n points for each gradient, and is fully linear for every radius above their spacing.

    If it is `curved`, successive gradients and the trial points give it a BFGS Hessian per target.
    Otherwise it is linear.
    """

    fully_linear = True
    surrogate: core.RbfModel

    def __init__(self, targets: Targets, first_radius: float, *, curved: bool) -> None:
        super().__init__(targets)
        self._first_radius = first_radius
        self._hessians = core.SecantTrend() if curved else None
        self._row = -1
        self._trials: set[int] = set()

    def start_from(self, model: core.Surrogate | None) -> None:
        """Forget all earlier gradients, and start from the Hessians of `model` if it is given."""
        self._row = -1
        if self._hessians is not None:
            self._hessians = core.SecantTrend(model) if model else core.SecantTrend()

    def build(self, site: Site, fully_linear: bool) -> Search[bool]:
        if site.row == self._row and site.spacing == self.spacing:
            return True
        rows = yield from complete_set(self.archive, site, [], site.spacing, len(site.x))
        if rows is None:
            return False
        try:
            # On n + 1 points, an RBF with a linear tail is the linear interpolant.
            points = self.archive.unit.take(rows, 0)
            self.surrogate = core.RbfModel("cubic", 1.0, site.x, site.radius, points)
        except ValueError:
            return False
        self._row, self.spacing, self._trials = site.row, site.spacing, set()
        self._values = self.targets.at([site.row, *rows])
        if self._hessians is not None:
            # Until curvature is seen, it is guessed so that each variable moves by about a radius.
            reach = max(site.radius, self._first_radius) * math.sqrt(len(site.x))
            self._hessians.observe(self.surrogate, self._values, reach)
        self.surrogate.fit(self._values, self._hessians)
        return True

    def learn(self, row: int) -> bool:
        step = self.archive.unit[row] - self.archive.unit[self._row]
        # Within a few spacings, the gradient's own error would pass for curvature.
        if self._hessians is None or row in self._trials or core.max_norm(step) < 3 * self.spacing:
            return False
        if self._hessians.bend(step, self.targets.at([row])[0] - self._values[0]):
            self._trials.add(row)
        self.surrogate.fit(self._values, self._hessians)
        return True
