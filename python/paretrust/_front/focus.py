"""The part of the history that the search builds on, and what a new design adds to it."""

from dataclasses import dataclass

import numpy as np

from paretrust._front.scale import Scale, scale_of, within_reference
from paretrust._native import front as native
from paretrust._record.archive import Archive
from paretrust._record.ranking import RunningFront
from paretrust._types import Array, Indices

RECENT_ROWS = 100
"""How many of the latest rows show the objectives' spread."""

WINDOW_POINTS, WINDOW_BOXES = 36, 600
"""The gain is exact among this many neighbours on the front, which keeps its cost flat."""


@dataclass(frozen=True)
class Focus:
    centres: Indices
    """The front's rows of interest; or, if none is `feasible`, the least violating row."""
    feasible: bool
    scale: Scale
    front: Array
    """The centres' scaled objectives."""
    weights: Array | None = None
    """If given, the one objective is this weighted sum of the scaled ones."""

    @classmethod
    def of(
        cls, archive: Archive, front: RunningFront, reference: Array | None, *, extend: bool
    ) -> "Focus":
        k, good, centres = archive.layout.k, np.flatnonzero(archive.good), front.rows
        feasible = len(centres) > 0
        if not feasible:
            centres = front.least_violating(good)
        values = front.values
        others, limits = values[good[-RECENT_ROWS:], :k], np.full(k, np.inf)
        if reference is not None and feasible:
            limits, inside = within_reference(values[centres, :k], others, reference)
            centres = centres[inside]
        objectives = values[centres, :k]
        scale = scale_of(objectives, others, limits, extend=extend)
        return cls(centres, feasible, scale, scale.apply(objectives))

    def scaled(self, values: Array) -> Array:
        """The scaled objectives in rows of the archive's values."""
        scaled = self.scale.apply(values[..., : len(self.scale.ideal)])
        return scaled if self.weights is None else scaled @ self.weights[:, None]

    def lag(self, values: Array) -> Array:
        """About how far behind the front each row lies: the additive ε-indicator."""
        sample = self.front[:: 1 + len(self.front) // (2 * WINDOW_POINTS)]
        lag: Array = (self.scaled(values)[:, None] - sample).max(axis=2).min(axis=1)
        return lag

    def draw(self, rng: np.random.Generator) -> int:
        """The position nearest to a random direction, so that lonely designs are drawn the most."""
        offsets = self.front - rng.dirichlet(np.ones(self.front.shape[1]))
        return int(offsets.var(axis=1).argmin())

    def window(self, front: Array, centre: Array) -> tuple[native.HypervolumeImprovement, Indices]:
        """The gain over `front` near `centre`, and the positions of the points that bound it."""
        return native.window_around(front, centre, self.scale.measure, WINDOW_POINTS, WINDOW_BOXES)

    def gain(self, archive: Archive, front: RunningFront, row: int) -> float:
        """The hypervolume that `row` added. With nothing feasible, any progress is 1."""
        if not archive.is_good(row):
            return 0.0
        if not self.feasible:
            closest = front.least_violating(np.flatnonzero(archive.good))
            return float(archive.is_feasible(row) or row == closest[0])
        if row not in front.rows:
            return 0.0
        scaled = self.scaled(archive.values[row])
        return self.window(self.front, scaled)[0].expected(scaled, 0 * scaled)
