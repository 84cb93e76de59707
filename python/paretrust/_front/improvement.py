"""The largest expected hypervolume improvement in a few trust regions."""

from typing import NamedTuple

import numpy as np

from paretrust._front.design import cheap_part
from paretrust._front.estimated import EstimatedFront
from paretrust._front.focus import Focus
from paretrust._front.scale import HUGE
from paretrust._front.surrogates import Fit, Surrogates
from paretrust._front.tabu import OPTIMISM, TabuList
from paretrust._models.process import regression
from paretrust._native import core
from paretrust._native import front as native
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.ranking import RunningFront, best_rows
from paretrust._settings.options import Options
from paretrust._types import Array, Indices, Mask

BLUR = 0.01
"""The least deviation, as a share of the front's spacing. It gives exact objectives a slope."""


class Proposal(NamedTuple):
    x: Array
    centre: int
    """The row in whose trust region `x` lies."""
    expected_gain: float
    model_rows: Indices
    searched_rows: Indices
    aim: Array
    """The scaled objectives that it hopes for."""


class Improver:
    """Joins the models, the acquisition and its optimizer. It keeps what the models have learned.

    With `scalar`, it serves a focus with weights, and models their whole sum. It keeps the
    estimates of a noisy `front` up to date.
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
        front: RunningFront | None = None,
    ) -> None:
        self._problem, self._archive, self._rng = problem, archive, rng
        layout, space = problem.layout, problem.space
        sources = [source for source in problem.cheap if source.constraints or not scalar]
        self._columns, self._functions = (
            layout.columns_of(sources),
            problem.cheap_functions(sources),
        )
        modelled = ~np.isin(np.arange(1 if scalar else layout.k), self._columns)
        self.surrogates = Surrogates(problem, archive, options, modelled, reach)
        self._cheap = cheap_part(problem, self._functions, self._columns, archive.notes)
        grids: list[list[float]] = [[] if grid is None else grid.tolist() for grid in space.grids]
        self._lattice = native.Lattice(grids, space.categorical.tolist(), space.admits)
        self._tabu = TabuList()
        self._front = front if isinstance(front, EstimatedFront) else None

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
        known = unit[:0] if self._front and self._front.is_noisy else unit  # A repeat may be best.
        found = native.maximize(
            acquisition, unit[rows], focus.front[near], radii[near], self._lattice, known, seed
        )
        if not found:
            return None
        x, position, gain = found
        return Proposal(x, int(rows[position]), gain, fit.rows, rows, self._aim(fit, focus, x))

    def review(self, focus: Focus, proposal: Proposal, row: int, gain: float) -> None:
        """Learn from how a step from a feasible front has turned out."""
        self.surrogates.calibrate(row)
        if gain <= 0 and self._archive.is_feasible(row) and np.isfinite(proposal.aim).all():
            self._tabu.note_miss(proposal.aim, focus.scale, self._archive.size)

    def best_of(self, focus: Focus, anchor: int, points: Array) -> Array:
        acquisition, _, _ = self._acquisition(focus, anchor, 1.0, self._cheap)
        return np.array(points[acquisition.worths(points).argmax()])

    def _acquisition(
        self, focus: Focus, anchor: int, radius: float, cheap: native.CheapPart
    ) -> tuple[native.Acquisition, Fit, Indices]:
        """Also returns the positions of the anchor and its neighbours on the front."""
        fit = self.surrogates.fit(focus, anchor, radius)
        size, k = focus.front.shape
        counted, believed = size * focus.feasible, self._believe_pending(fit, focus)
        believed = np.vstack([believed, *self._tabu.aims(focus.scale, self._archive.size)])
        gain, members = focus.window(
            np.vstack([focus.front[:counted], believed]), focus.front[anchor]
        )
        near = np.concatenate([[anchor], members[(members < counted) & (members != anchor)]])
        if self._front and (front := self._reestimate(self._front, fit, focus)) is not None:
            gain, _ = focus.window(np.vstack([front, believed]), focus.front[anchor])
        blur = BLUR * min(size ** (-1 / (k - 1)) if k > 1 else 1.0, radius)
        units = focus.scale.ideal[:k], focus.scale.range[:k]
        return native.Acquisition(cheap, fit.objectives, fit.limits, gain, *units, blur), fit, near

    def _reestimate(self, front: EstimatedFront, fit: Fit, focus: Focus) -> Array | None:
        """Under noise, the scaled front as this very fit sees it, so that luck promises no gain."""
        rows, k = np.union1d(fit.rows, focus.centres), len(fit.objectives)
        estimates = self.surrogates.estimates(rows)
        front.update(rows, estimates, self.surrogates.noise())
        best = estimates[best_rows(estimates, k)]
        return focus.scaled(best[(best[:, k:] <= 0).all(axis=1)]) if front.is_noisy else None

    def _holding(self, x: Array, free: Mask) -> native.CheapPart:
        whole = self._problem.space.region
        ends = np.where(free, whole.lower, x), np.where(free, whole.upper, x)
        region = core.Region(*ends, whole.rows, whole.limits)
        return cheap_part(
            self._problem, self._functions, self._columns, self._archive.notes, region
        )

    def _believe_pending(self, fit: Fit, focus: Focus) -> Array:
        """Take each pending design to turn out as predicted. Returns their scaled objectives."""
        awaited = self._archive.pending
        if self._front:  # So are replicates.
            awaited[[run.row for run in self._archive.log if run.values is None]] = True
        points = self._archive.unit[awaited]
        if not len(points):
            return focus.front[:0]
        believed = self._cheap_objectives(focus, points)
        older = max(len(points) - self.surrogates.most_points, 0)  # which bounds their growth
        for j, process in enumerate(fit.objectives):
            if process is not None:
                parts = process.predict(points[:older]), process.believe(points[older:])
                believed[:, j] = np.concatenate(parts)[:, 0]
        return np.where(np.isfinite(believed), believed, HUGE)

    def _aim(self, fit: Fit, focus: Focus, x: Array) -> Array:
        aim: Array = self._cheap_objectives(focus, x[None])[0]
        for j, process in enumerate(fit.objectives):
            if process is not None:
                (mean,), (deviation,) = regression.posterior(process, x[None])
                aim[j] = mean - OPTIMISM * deviation
        return aim

    def _cheap_objectives(self, focus: Focus, points: Array) -> Array:
        """The scaled objectives of `points`, of which only the cheap ones are filled in."""
        values = np.zeros((len(points), self._archive.layout.width))
        if len(self._columns):
            values[:, self._columns] = [self._functions.values(u) for u in points]
        return focus.scaled(values)
