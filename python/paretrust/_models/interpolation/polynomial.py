"""What the Lagrange and Taylor models share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from paretrust._limits import MAX_MODEL_BYTES
from paretrust._models.interpolation.base import LocalModel, Site
from paretrust._models.interpolation.stencil import sample_stencil
from paretrust._native import core
from paretrust._settings.models import ModelChoice

if TYPE_CHECKING:
    from paretrust._record.protocol import Search
    from paretrust._types import Array

_SHORTEST_RETRY = 1e-8
"""Closer points would leave a slope fewer than half of its digits."""
_COPIES = 8
"""About how often a model's points are held at once, by the model, the gate and the archive."""


def check_points(model: ModelChoice, points: int, n: int, budget: int) -> None:
    """Refuse a model whose first `points` points fit neither the memory nor the budget."""
    needs = f"{model} in {n:,} variables needs {points:,} points"
    if (size := 8 * _COPIES * points * n) > MAX_MODEL_BYTES:
        raise ValueError(
            f"{needs}, which take {size / 2**30:,.1f} GiB of memory; the limit is "
            f"{MAX_MODEL_BYTES / 2**30:.0f} GiB. Use RBF()."
        )
    if points > budget:
        raise ValueError(
            f"{needs} for its first model, but max_evals = {budget:,}. Raise it, or use RBF()."
        )


def _reaches(first: float, radius: float) -> list[float]:
    """What to try if a model fails.

    Only short steps stay inside a curved edge of the region that works. And between bounds that
    are close for their size, short steps vanish in rounding.
    """
    shorter = [reach for power in (1, 2, 3) if (reach := first / 64**power) > _SHORTEST_RETRY]
    return [first, *shorter, *[radius] * (radius > first)]


class LocalPolynomial(LocalModel):
    """It is always fully linear, and is built anew only when the iterate or its reach changes."""

    fully_linear = True
    _built_for: tuple[int, float] | None = None

    def build(self, site: Site, fully_linear: bool) -> Search[bool]:
        wanted = site.row, self._reach(site)
        if wanted == self._built_for:
            return True
        for reach in _reaches(wanted[1], site.radius):
            if (yield from self._construct(site, reach)):
                self._built_for = wanted
                return True
        return False

    @abstractmethod
    def _reach(self, site: Site) -> float:
        """How far from the iterate its points may lie."""

    @abstractmethod
    def _construct(self, site: Site, reach: float) -> Search[bool]:
        """Evaluate the points and fit the model. Returns False if too many failed."""

    def _on_stencil(self, site: Site, reach: float, degree: int) -> Search[bool]:
        edges = site.region.spanning_steps(site.x, reach)
        rows = yield from sample_stencil(self.archive, site, edges, degree)
        return self._fit(partial(core.stencil_polynomial, degree, edges), site, rows)

    def _fit(
        self,
        fit: Callable[[Array, Array, Array, Array], core.Surrogate],
        site: Site,
        rows: list[int] | None,
    ) -> bool:
        """False if the rows are missing, or rounding has left them degenerate."""
        if rows is None:
            return False
        points, values = self.archive.unit[rows], self.targets.at([site.row])[0]
        try:
            self.surrogate = fit(site.x, values, points, self.targets.at(rows) - values)
        except ValueError:
            return False
        self.spacing = float(np.abs(points - site.x).max())
        return True
