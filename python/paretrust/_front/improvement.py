"""The largest expected hypervolume improvement in a few trust regions."""

from typing import NamedTuple

import numpy as np

from paretrust._front.design import cheap_part
from paretrust._front.focus import Focus
from paretrust._front.scale import HUGE
from paretrust._front.surrogates import Fit, Surrogates
from paretrust._native import core
from paretrust._native import front as native
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._settings.options import Options
from paretrust._types import Array, Indices, Mask

BLUR = 0.01
"""The least deviation, as a share of the front's spacing. It gives exact objectives a slope."""

BROKEN_SHARE = 0.3
"""The share of steps that should break a constraint. Fewer would keep too far from the edge."""

CAUTIONS = 0.7, 3.0
"""The range of the deviations by which steps keep clear of a constraint, to reach that share."""


class Proposal(NamedTuple):
    x: Array
    centre: int
    """The row in whose trust region `x` lies."""
    expected_gain: float
    model_rows: Indices
    searched_rows: Indices


class Improver:
    """Joins the models, the acquisition and its optimizer. It keeps what the models have learned.

    With `scalar`, it serves a focus with weights, and models their whole sum.
    """

    def __init__(
        self,
        problem: Problem,
        archive: Archive,
        options: Options,
        rng: np.random.Generator,
        *,
        reach: float,
        scalar: bool = False,
    ) -> None:
        self._problem, self._archive, self._rng = problem, archive, rng
        layout, space = problem.layout, problem.space
        sources = [source for source in problem.cheap if source.constraints or not scalar]
        self._columns, self._functions = (
            layout.columns_of(sources),
            problem.cheap_functions(sources),
        )
        modelled = ~np.isin(np.arange(1 if scalar else layout.k), self._columns)
        self._surrogates = Surrogates(problem, archive, options, modelled, reach)
        self._cheap = cheap_part(problem, self._functions, self._columns, archive.notes)
        grids: list[list[float]] = [[] if grid is None else grid.tolist() for grid in space.grids]
        self._lattice = native.Lattice(grids, space.categorical.tolist(), space.admits)
        self._caution = 1.2

    def propose(
        self, focus: Focus, anchor: int, radii: Array | float, free: Mask | None = None
    ) -> Proposal | None:
        """The best new point near position `anchor` of the focus. `radii` has an entry per centre.

        With `free`, only those variables of the anchor move.
        """
        unit, radii = self._archive.unit, np.broadcast_to(radii, len(focus.centres))
        cheap = self._cheap if free is None else self._holding(unit[focus.centres[anchor]], free)
        acquisition, fit, near = self._acquisition(focus, anchor, radii[anchor], cheap)
        near = near if free is None else near[:1]
        rows, seed = focus.centres[near], int(self._rng.integers(2**63))
        found = native.maximize(
            acquisition, unit[rows], focus.front[near], radii[near], self._lattice, unit, seed
        )
        return found and Proposal(found[0], int(rows[found[1]]), found[2], fit.rows, rows)

    def best_of(self, focus: Focus, anchor: int, points: Array) -> Array:
        acquisition, _, _ = self._acquisition(focus, anchor, 1.0, self._cheap)
        return np.array(points[acquisition.worths(points).argmax()])

    def calibrate(self, row: int) -> None:
        """Become more or less careful by whether a step kept the constraints."""
        broken = (
            self._archive.failed[row]
            or (self._archive.values[row, self._archive.layout.k :] > 0).any()
        )
        self._caution *= np.exp(0.15 * (broken - BROKEN_SHARE))
        self._caution = min(max(self._caution, CAUTIONS[0]), CAUTIONS[1])

    def _acquisition(
        self, focus: Focus, anchor: int, radius: float, cheap: native.CheapPart
    ) -> tuple[native.Acquisition, Fit, Indices]:
        """Also returns the positions of the anchor and its neighbours on the front."""
        fit = self._surrogates.fit(focus, anchor, radius, self._caution)
        size, k = focus.front.shape
        counted = size * focus.feasible
        front = np.vstack([focus.front[:counted], self._believe_pending(fit, focus)])
        gain, members = focus.window(front, focus.front[anchor])
        near = np.concatenate([[anchor], members[(members < counted) & (members != anchor)]])
        blur = BLUR * min(size ** (-1 / (k - 1)) if k > 1 else 1.0, radius)
        units = focus.scale.ideal[:k], focus.scale.range[:k]
        return native.Acquisition(cheap, fit.objectives, fit.limits, gain, *units, blur), fit, near

    def _holding(self, x: Array, free: Mask) -> native.CheapPart:
        whole = self._problem.space.region
        ends = np.where(free, whole.lower, x), np.where(free, whole.upper, x)
        region = core.Region(*ends, whole.rows, whole.limits)
        return cheap_part(
            self._problem, self._functions, self._columns, self._archive.notes, region
        )

    def _believe_pending(self, fit: Fit, focus: Focus) -> Array:
        """Take each pending design to turn out as predicted. Returns their scaled objectives."""
        points = self._archive.unit[self._archive.pending]
        if not len(points):
            return focus.front[:0]
        values = np.zeros((len(points), self._archive.layout.width))
        if len(self._columns):
            values[:, self._columns] = [self._functions.values(u) for u in points]
        believed = focus.scaled(values)
        older = max(len(points) - self._surrogates.most_points, 0)  # which bounds their growth
        for j, process in enumerate(fit.objectives):
            if process is not None:
                parts = process.predict(points[:older]), process.believe(points[older:])
                believed[:, j] = np.concatenate(parts)[:, 0]
        return np.where(np.isfinite(believed), believed, HUGE)
