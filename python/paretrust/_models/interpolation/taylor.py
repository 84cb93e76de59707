"""Linear Taylor models (section 7.3)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from paretrust._models.interpolation.base import Site
from paretrust._models.interpolation.polynomial import LocalPolynomial
from paretrust._types import EPSILON
from paretrust._variables.space import size_of

if TYPE_CHECKING:
    from paretrust._record.protocol import Search

CENTRAL_STEP = float(EPSILON ** (1 / 3))
"""Where rounding and the third derivative spoil a central difference about equally."""


class LocalTaylor(LocalPolynomial):
    def _reach(self, site: Site) -> float:
        return min(site.radius, CENTRAL_STEP * size_of(site.x))

    def _construct(self, site: Site, reach: float) -> Search[bool]:
        return self._on_stencil(site, reach, 1)


class NoiseAwareTaylor(LocalTaylor):
    """Its step is the one that the descent chooses from the noise and the curvature."""

    def _reach(self, site: Site) -> float:
        return site.spacing
