"""The designs that a step tries to improve on, and what a new design adds to them."""

from dataclasses import dataclass

import numpy as np

from paretrust._front.bayesian.normalization import (
    Normalization,
    normalization_of,
    within_reference,
)
from paretrust._front.bayesian.parameters import FrontParameters
from paretrust._native import front as native
from paretrust._record.archive import Archive
from paretrust._record.ranking import RunningFront
from paretrust._types import Array, Indices

RECENT_ROWS = 100
"""How many of the latest rows are used to judge the objectives' spread beyond the front."""

WINDOW_POINTS, WINDOW_BOXES = 36, 600
"""The hypervolume improvement is computed among at most so many neighbours on the front, from at
most so many boxes. Its cost then stays flat as the front grows."""


@dataclass(frozen=True)
class Incumbents:
    rows: Indices
    """The front's rows within the reference point. If none is `feasible`, the least violating."""
    feasible: bool
    scale: Normalization
    front: Array
    """The scaled objectives of `rows`."""
    weights: Array | None = None
    """If given, the one objective is this weighted sum of the scaled ones."""

    @classmethod
    def of(
        cls,
        archive: Archive,
        front: RunningFront,
        reference: Array | None,
        parameters: FrontParameters,
        *,
        extend: bool,
    ) -> "Incumbents":
        """With `extend`, a design that extends the front counts for more than usual."""
        k, good, rows = archive.layout.k, np.flatnonzero(archive.good), front.rows
        feasible = len(rows) > 0
        if not feasible:
            rows = front.least_violating(good)
        values = front.values
        others, limits = values[good[-RECENT_ROWS:], :k], np.full(k, np.inf)
        if reference is not None and feasible:
            limits, inside = within_reference(values[rows, :k], others, reference)
            rows = rows[inside]
        objectives = values[rows, :k]
        scale = normalization_of(objectives, others, limits, parameters, extend=extend)
        return cls(rows, feasible, scale, scale.apply(objectives))

    def scaled(self, values: Array) -> Array:
        """The scaled objectives in rows of the archive's values."""
        scaled = self.scale.apply(values[..., : len(self.scale.ideal)])
        return scaled if self.weights is None else scaled @ self.weights[:, None]

    def lag(self, values: Array) -> Array:
        """About how far behind the front each row lies, by the additive ε-indicator."""
        sample = self.front[:: 1 + len(self.front) // (2 * WINDOW_POINTS)]
        lag: Array = (self.scaled(values)[:, None] - sample).max(axis=2).min(axis=1)
        return lag

    def draw(self, rng: np.random.Generator) -> int:
        """The position nearest to a random direction, which favours sparse parts of the front."""
        offsets = self.front - rng.dirichlet(np.ones(self.front.shape[1]))
        return int(offsets.var(axis=1).argmin())

    def window(self, front: Array, centre: Array) -> tuple[native.HypervolumeImprovement, Indices]:
        """The improvement on `front` near `centre`, and the positions of the points around it."""
        return native.window_around(front, centre, self.scale.measure, WINDOW_POINTS, WINDOW_BOXES)

    def gain(self, archive: Archive, front: RunningFront, row: int) -> float:
        """The hypervolume that `row` added. While nothing is feasible, any progress counts as 1."""
        if not archive.is_good(row):
            return 0.0
        if not self.feasible:
            closest = front.least_violating(np.flatnonzero(archive.good))
            return float(archive.is_feasible(row) or row == closest[0])
        if row not in front.rows:
            return 0.0
        scaled = self.scaled(archive.values[row])
        return self.window(self.front, scaled)[0].expected(scaled, 0 * scaled)
