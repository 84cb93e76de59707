"""Linear Taylor models (section 7.3)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from paretrust._problem.space import size_of
from paretrust._solver.models.base import LocalModel, Model, Site
from paretrust._solver.models.polynomial import LocalPolynomial, check_points
from paretrust._types import EPSILON

if TYPE_CHECKING:
    from paretrust._evaluation.archive import Archive
    from paretrust._options import Options
    from paretrust._solver.protocol import Search
    from paretrust._types import Indices

CENTRAL_STEP = float(EPSILON ** (1 / 3))
"""Where rounding and the third derivative spoil a central difference about equally."""


@dataclass(frozen=True)
class Taylor(Model):
    """A linear Taylor polynomial, from central differences: 2n new points at every iterate.

    At a bound, or beside points that fail, the difference is one-sided and still of second order.
    Its step is 6e-6 of the box; with ``Options.close_geometry`` it follows the noise instead.
    """

    def _create(self, archive: Archive, columns: Indices, options: Options) -> LocalModel:
        return LocalTaylor(archive, columns, options)

    def _check_size(self, n: int, budget: int, options: Options) -> None:
        check_points(self, 2 * n + 1, n, budget)


class LocalTaylor(LocalPolynomial):
    def _reach(self, site: Site) -> float:
        if self.options.close_geometry:
            return site.spacing
        return min(site.radius, CENTRAL_STEP * size_of(site.x))

    def _construct(self, site: Site, reach: float) -> Search[bool]:
        return self._on_stencil(site, reach, 1)
