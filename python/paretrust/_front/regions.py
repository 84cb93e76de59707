"""The trust regions of the front's points: their radii, and which to search next."""

import numpy as np

from paretrust._native import core
from paretrust._record.archive import Archive
from paretrust._settings.options import Options
from paretrust._types import Array, Indices
from paretrust._variables.space import Space

LEAST_PIVOT = 0.1
"""Models are fully linear if n points near the centre have pivots of this share of the radius."""

PATIENCE = 4
"""The poor steps in a row after which a region pays for geometry points. Until then the trial
points of its neighbours may supply the missing directions for free."""


class TrustRegions:
    """One radius per row of the archive; only those of the front's rows are in use."""

    def __init__(self, archive: Archive, space: Space, options: Options) -> None:
        self._archive = archive
        self._space = space
        self._options = options
        self._least = max(options.min_radius, 100 * space.resolution)
        # A region has to reach its neighbours on the front, so it starts wider than a descent's.
        self._first = min(2 * options.initial_radius, options.max_radius)
        self._radii: Array = np.empty(0)
        self._promise: Array = np.empty(0)
        self._misses: dict[int, int] = {}
        self._completions: dict[int, Indices] = {}

    @property
    def radii(self) -> Array:
        self._cover_archive()
        return self._radii

    def choose_anchor(self, centres: Indices, rng: np.random.Generator) -> int | None:
        """A position in `centres`, drawn by the gain last promised there; None if all are spent."""
        alive = self.radii[centres] > self._least
        promise = self._promise[centres]
        weights = np.cumsum((promise + 0.01 * promise.mean()) * alive)
        if not weights[-1] > 0:
            return None
        return int(np.searchsorted(weights, rng.random() * weights[-1], side="right"))

    def adopt(self, centre: int, rows: int | Indices) -> None:
        """Give new points the region of the centre that they came from."""
        self._cover_archive()
        self._radii[rows], self._promise[rows] = self._radii[centre], self._promise[centre]

    def note_promise(self, rows: Indices, gain: float) -> None:
        self._promise[rows] = min(max(gain, 1e-200), 1.0)

    def judge(self, centre: int, trial: int | None, ratio: float, model_rows: Indices) -> Array:
        """Update a radius by ρ. Returns the geometry points needed before it may shrink."""
        options, unit = self._options, self._archive.unit
        step = 0.0 if trial is None else np.abs(unit[trial] - unit[centre]).max()
        if trial is not None and ratio >= options.successful_ratio:
            radius = max(self.radii[centre], options.growth * step)
            self._set_radius(centre, min(radius, options.max_radius))
            self.adopt(centre, trial)
            return unit[:0]
        if step > 1.01 * self.radii[centre]:  # A step beyond the region says nothing about it.
            return unit[:0]
        basis = self._covered_directions(centre, model_rows)
        # Once every missing direction has been tried, no better set exists at this radius.
        completed = centre in self._completions and not self.awaits_geometry(centre)
        if basis.missing and not completed:
            return self._geometry_points(centre, basis)
        shrink = options.mild_shrink if ratio > options.acceptable_ratio else options.strong_shrink
        self._set_radius(centre, shrink * self.radii[centre])
        return unit[:0]

    def note_geometry(self, centre: int, rows: Indices) -> None:
        if centre in self._completions:
            self._completions[centre] = rows

    def awaits_geometry(self, centre: int) -> bool:
        return any(map(self._archive.is_pending, self._completions.get(centre, ())))

    def _covered_directions(self, centre: int, rows: Indices) -> core.AffineBasis:
        x, radius = self._archive.unit[centre], self.radii[centre]
        points = self._archive.unit[rows]
        near = np.abs(points - x).max(axis=1) <= self._options.near_radius_factor * radius
        basis = core.AffineBasis(x)
        basis.select(points[near], LEAST_PIVOT * radius)
        return basis

    def _geometry_points(self, centre: int, basis: core.AffineBasis) -> Array:
        """None at first, then twice as many after each poor step, until no direction is missing."""
        misses = self._misses[centre] = self._misses.get(centre, 0) + 1
        if misses < PATIENCE or centre in self._completions:
            return self._archive.unit[:0]
        count = min(2 ** (misses - PATIENCE), basis.missing)
        if count == basis.missing:
            self._completions[centre] = np.empty(0, np.intp)
        return basis.sample(self._space.region, self.radii[centre], count, False)

    def _set_radius(self, centre: int, radius: float) -> None:
        self._radii[centre] = radius
        self._misses.pop(centre, None)
        self._completions.pop(centre, None)

    def _cover_archive(self) -> None:
        size = self._archive.size
        if size > len(self._radii):
            self._radii = np.r_[self._radii, np.full(size, self._first)]
            self._promise = np.r_[self._promise, np.ones(size)]
