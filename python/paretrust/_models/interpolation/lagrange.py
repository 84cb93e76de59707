"""Lagrange interpolation models (section 4.2)."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from paretrust._models.interpolation.base import Site, Targets
from paretrust._models.interpolation.polynomial import LocalPolynomial
from paretrust._native import core
from paretrust._record.protocol import Evaluate, Search

if TYPE_CHECKING:
    from paretrust._types import Indices

LAMBDA = 1.5
"""Λ: no Lagrange polynomial of a set is larger than this within θ₁Δ."""


class LocalLagrange(LocalPolynomial):
    """A Λ-poised set may lack the iterate, so the constant is moved to match the values there."""

    def __init__(self, targets: Targets, degree: int, near_factor: float) -> None:
        super().__init__(targets)
        self._degree, self._near_factor = degree, near_factor

    def _reach(self, site: Site) -> float:
        return self._near_factor * site.radius

    def _construct(self, site: Site, reach: float) -> Search[bool]:
        in_box = not len(site.region.around(site.x, reach).limits)
        if self._degree == 1 or (in_box and len(site.x) <= core.MOST_POISED_QUADRATIC_VARIABLES):
            rows = yield from self._poised_rows(site, reach)
            if self._fit(partial(core.interpolating_polynomial, self._degree), site, rows):
                return True
        # Unlike a poised set, which favours corners, the stencil can step round points that fail.
        return (yield from self._on_stencil(site, reach, self._degree))

    def _stored(self, site: Site, reach: float) -> Indices:
        """The good rows within reach; of a long history only the latest, which cost less to try."""
        archive, n = self.archive, len(site.x)
        rows = np.sort(core.nearest_within(archive.unit, archive.good, site.x, reach))
        return rows[-10 * math.comb(n + self._degree, n) :]

    def _poised_rows(self, site: Site, reach: float) -> Search[list[int] | None]:
        """The rows of a Λ-poised set; None if one of its new points fails."""
        archive = self.archive
        stored = np.r_[site.row, self._stored(site, reach)]
        try:
            reused, fresh = core.poised_set(
                self._degree, site.region, site.x, reach, archive.unit[stored], LAMBDA
            )
        except ValueError:
            return None
        rows: list[int] = stored[reused].tolist()
        if len(fresh):
            rows += (yield Evaluate(fresh)).tolist()
        return rows if all(map(archive.is_good, rows)) else None
