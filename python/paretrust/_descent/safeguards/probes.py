"""Single evaluations along one line from the iterate."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from paretrust._models.interpolation.base import Site
from paretrust._native import core
from paretrust._record.archive import Archive
from paretrust._record.protocol import Evaluate, Search
from paretrust._types import Array


class ProbeLine:
    """`step` is feasible, about `length` long, and in no special direction."""

    def __init__(self, archive: Archive, site: Site, length: float) -> None:
        self._archive, self._site = archive, site
        region, x = site.region, site.x
        weights = _uneven_weights(len(x))
        self.step: Array = weights @ region.spanning_steps(x, length)
        if core.max_norm(self.step) > length or not region.contains(x + self.step):
            self.step /= weights.sum()
            return
        # Off a bound, a function may start as steeply as a root, which would pass for noise.
        if all((inside := (x > region.lower) & (x < region.upper)).tolist()):
            return
        inner = np.where(inside, self.step, 0.0)
        if inner.any() and region.contains(x + inner):
            self.step = inner

    def point_at(self, share: float) -> Array:
        return self._site.x + share * self.step

    def row_at(self, share: float, spare: Iterator[Array] | None = None) -> Search[int | None]:
        """The row at that share of the step; None if it fails, or is the iterate's own.

        `spare` has probes that will soon be wanted, for any idle workers.
        """
        row = int((yield Evaluate(self.point_at(share)[None], spare=spare))[0])
        return row if row != self._site.row and self._archive.is_good(row) else None


@lru_cache(maxsize=4)
def _uneven_weights(n: int) -> Array:
    """Numbers from 0.5 to 1 that follow the golden ratio, so that no two are alike."""
    return 0.5 + (0.309017 * np.arange(1, n + 1)) % 0.5
