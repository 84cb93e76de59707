"""Single evaluations along one line from the iterate."""

import numpy as np

from paretrust._models.interpolation.base import Site
from paretrust._record.archive import Archive
from paretrust._record.protocol import Evaluate, Search
from paretrust._types import Array


class ProbeLine:
    """`step` is feasible, about `length` long, and in no special direction."""

    def __init__(self, archive: Archive, site: Site, length: float) -> None:
        self._archive, self._site = archive, site
        region, x = site.region, site.x
        weights = 0.5 + (0.309017 * np.arange(1, len(x) + 1)) % 0.5
        self.step: Array = weights @ region.spanning_steps(x, length)
        self.leaves_bound = False
        """Whether it has to move a variable off its bound."""
        if np.abs(self.step).max() > length or not region.contains(x + self.step):
            self.step /= weights.sum()
            return
        inner = np.where((x > region.lower) & (x < region.upper), self.step, 0.0)
        if inner.any() and region.contains(x + inner):
            self.step = inner
        else:
            self.leaves_bound = True

    def at(self, share: float) -> Search[tuple[Array, Array] | None]:
        """That share of the step as it was taken, and the change in values; None on failure."""
        archive, site = self._archive, self._site
        (row,) = (yield Evaluate((site.x + share * self.step)[None])).tolist()
        if row == site.row or not archive.is_good(row):
            return None
        return archive.unit[row] - site.x, archive.values[row] - archive.values[site.row]
