"""Gaussian processes of the expensive values, refitted around one design at a time."""

from typing import NamedTuple

import numpy as np

from paretrust._front import penalties
from paretrust._front.focus import Focus
from paretrust._native import front as native
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._settings.options import Options
from paretrust._types import Array, Indices, Mask

PENALTY_CAUTION = 0.5
"""In deviations. A small penalty costs little and shows where the edge is, so this is low."""

FAILURE_CAUTION = 2.0
"""A factor on the constraints' caution, for flags and failures: a sign says little of the edge."""

SCREENED_POINTS = 72
"""The search for penalties costs as much as a fit. While it finds none, larger models skip some."""

SLACK_POINTS = 60
"""A constraint that so many nearby designs all meet is not modelled, which saves its time."""


def model_points(n: int, options: Options) -> int:
    """The most points in one model. A fit costs its cube, so this keeps a step's cost flat."""
    return max(options.max_model_points or max(72, min(10 * n, 180 + n // 2), n + 60), n + 2)


class Limit(NamedTuple):
    process: native.GaussianProcess
    low: float
    high: float
    caution: float


class Fit(NamedTuple):
    objectives: list[native.GaussianProcess | None]
    """None stands for a cheap objective."""
    limits: list[Limit]
    rows: Indices


class _Constraint(NamedTuple):
    column: int
    width: float
    """Of a band; infinite for one limit."""
    smooth: native.GaussianProcess
    censored: native.GaussianProcess


class _TrainingSet(NamedTuple):
    rows: Indices
    points: Array
    extent: float
    steps: int


class Surrogates:
    """Their hyperparameters carry over from one fit to the next.

    `modelled` marks the objectives that need a process. They train on designs within `reach` radii:
    ones much farther off would cost the models their digits inside the region.
    """

    def __init__(
        self, problem: Problem, archive: Archive, options: Options, modelled: Mask, reach: float
    ) -> None:
        layout, space = problem.layout, problem.space
        self._archive, self._reach = archive, reach
        self.most_points = model_points(space.n, options)
        self._credit = 0.0
        self._unscreened = 0

        def process(may_warp: bool) -> native.GaussianProcess:
            return native.GaussianProcess(space.categorical.tolist(), may_warp, False)

        self._objectives = [process(True) if flag else None for flag in modelled]
        widths = {upper: width for upper, _, width in layout.bands}
        twins = {lower for _, lower, _ in layout.bands}
        self._constraints = [
            _Constraint(column, widths.get(column, np.inf), process(True), process(False))
            for column in layout.columns_of(problem.expensive).tolist()
            if column >= layout.k and column not in twins
        ]
        self._penalty = process(False)

    def fit(self, focus: Focus, anchor: int, radius: float, caution: float) -> Fit:
        """The models about the design at position `anchor` of the focus."""
        archive, centre = self._archive, int(focus.centres[anchor])
        rows = self._near(centre, radius, archive.good)
        rows = rows[np.argsort(focus.lag(archive.values[rows]), kind="stable")]
        points = archive.unit[rows]
        extent = min(max(float(np.ptp(points, axis=0).max()), radius), 1.0)
        data = _TrainingSet(rows, points, extent, self._learning_steps(len(rows)))

        clean, excess = self._fit_objectives(data, focus.scaled(archive.values[rows]))
        fitted = (
            self._fit_constraint(data, constraint, caution) for constraint in self._constraints
        )
        limits = [limit for limit in fitted if limit is not None]
        failed = self._near(centre, radius, ~archive.pending) if archive.failures else rows[:0]
        failed = failed[archive.failed[failed]]
        if len(failed) or not clean.all():
            signs = np.r_[penalties.penalty_signs(excess, clean), np.ones(len(failed))]
            values = np.r_[penalties.softened(excess), np.ones(len(failed))]
            points = archive.unit[np.r_[rows, failed]]
            penalties.fit_censored(self._penalty, points, extent, values, signs, max(data.steps, 1))
            caution = FAILURE_CAUTION * caution if len(failed) else PENALTY_CAUTION
            limits.append(Limit(self._penalty, -np.inf, 0.0, caution))
        return Fit(self._objectives, limits, rows)

    def _near(self, centre: int, radius: float, usable: Mask) -> Indices:
        unit, reach = self._archive.unit, self._reach * radius
        least = min(2 * unit.shape[1] + 3, self.most_points)
        return native.graded_points(
            unit, np.flatnonzero(usable), unit[centre], reach, least, self.most_points
        )

    def _fit_objectives(self, data: _TrainingSet, objectives: Array) -> tuple[Mask, Array]:
        """Returns the designs with no penalty, and each one's penalty over their spread."""
        processes = [process for process in self._objectives if process is not None]
        objectives = objectives[:, [process is not None for process in self._objectives]]
        clean = np.ones(len(objectives), bool)
        self._unscreened += 1
        if self._unscreened * SCREENED_POINTS >= len(clean):
            clean = penalties.unpenalized(processes, data.points, data.extent, objectives)
            self._unscreened = 0 if clean.all() else len(clean)
        for process, values in zip(processes, objectives.T, strict=True):
            self._fit(process, data._replace(points=data.points[clean]), values[clean])
        excess = np.zeros(len(clean))
        if not clean.all():
            smooth = np.array([process.predict(data.points[~clean])[:, 0] for process in processes])
            spread = np.ptp(objectives[clean], axis=0).max(initial=1.0)
            excess[~clean] = (objectives[~clean] - smooth.T).max(axis=1, initial=0.0) / spread
        return clean, excess

    def _fit_constraint(
        self, data: _TrainingSet, constraint: _Constraint, caution: float
    ) -> Limit | None:
        values = self._archive.values[data.rows, constraint.column]
        size = max(np.abs(values).max(), 1e-300)
        if constraint.width == np.inf:
            if len(values) >= SLACK_POINTS and values.max() < -0.1 * np.ptp(values):
                return None
            if (signs := penalties.plateau_signs(data.points, values)).any():
                process = constraint.censored
                penalties.fit_censored(
                    process, data.points, data.extent, values / size, signs, data.steps
                )
                return Limit(process, -np.inf, 0.0, FAILURE_CAUTION * caution)
        self._fit(constraint.smooth, data, values / size)
        return Limit(constraint.smooth, -constraint.width / size, 0.0, caution)

    def _fit(self, process: native.GaussianProcess, data: _TrainingSet, values: Array) -> None:
        process.fit(
            data.points, data.extent, values, np.zeros(len(values)), penalties.NONE, 0.0, data.steps
        )

    def _learning_steps(self, size: int) -> int:
        """A step costs about the square of the points, so small models get several steps a fit."""
        self._credit += min(0.5 * (100 / size) ** 2 + 0.1, 5.0)
        steps = int(self._credit)
        self._credit -= steps
        return steps
