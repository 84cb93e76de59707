"""Gaussian processes of the expensive values, refitted around one design at a time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from paretrust._front import penalties
from paretrust._front.caution import Caution
from paretrust._front.focus import Focus
from paretrust._models.process import regression
from paretrust._native import front as native
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._settings.options import Options
from paretrust._types import Array, Indices, Mask

CONSTRAINT_CAUTION, PENALTY_CAUTION = (1.2, 0.7), (0.6, 0.4)
"""The first and the least. A small penalty costs less, since the design still counts."""

FAILURE_CAUTION = 2.0
"""A factor on the constraints' caution, for flags and failures: a sign says little of the edge."""

SCREENED_POINTS = 72
"""The search for penalties costs as much as a fit. While it finds none, larger models skip some."""

CLOSE_SHARE = 0.6
"""Errors at close designs of this share of the usual ones show noise, and not a poor model."""

STEEP = 0.1
"""Smaller errors per distance may be a smooth function's: in many variables nothing is close."""

SLACK_POINTS = 60
"""A constraint that so many nearby designs all meet is not modelled, which saves its time."""


def model_points(n: int, options: Options, *, noisy: bool = False) -> int:
    """The most points in one model. A fit costs its cube, so this keeps a step's cost flat."""
    return max(
        options.max_model_points or max(150 if noisy else 72, min(10 * n, 180 + n // 2), n + 60),
        n + 2,
    )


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
    extent: float
    steps: int
    partial: Indices
    """Nearby rows that have only some of their values."""
    others: Indices
    """The good rows that did not fit in. Noisy values are pooled with those that did."""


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
        self._noise, self._categorical = problem.noise(), space.categorical
        self.most_points = model_points(space.n, options, noisy=problem.noisy)
        self._fitted: list[tuple[int, native.GaussianProcess, float, float]] = []
        """The last fit's smooth models: the column, and the origin and unit of what they model."""
        self._credit = 0.0
        self._cautions = Caution(*CONSTRAINT_CAUTION), Caution(*PENALTY_CAUTION)
        self._last_step = -1
        self._unscreened = 0
        self._trained: Indices = np.empty(0, np.intp)

        def process(may_warp: bool, noise: float = 0.0) -> native.GaussianProcess:
            return native.GaussianProcess(space.categorical.tolist(), may_warp, noise != 0)

        self._objectives = [
            process(True, self._noise[j]) if flag else None for j, flag in enumerate(modelled)
        ]
        widths = {upper: width for upper, _, width in layout.bands}
        twins = {lower for _, lower, _ in layout.bands}
        self._constraints = [
            _Constraint(
                column,
                widths.get(column, np.inf),
                process(True, self._noise[column]),
                process(False),
            )
            for column in layout.columns_of(problem.expensive).tolist()
            if column >= layout.k and column not in twins
        ]
        self._penalty = process(False)

    def fit(self, focus: Focus, anchor: int, radius: float) -> Fit:
        """The models about the design at position `anchor` of the focus."""
        archive, centre = self._archive, int(focus.centres[anchor])
        rows = self._near(centre, radius, archive.good)
        rows = rows[np.argsort(focus.lag(archive.values[rows]), kind="stable")]
        points = archive.unit[rows]
        extent = min(max(float(np.ptp(points, axis=0).max()), radius), 1.0)
        partial = self._near(centre, radius, archive.partial)
        others = np.setdiff1d(np.flatnonzero(archive.good), rows) if self._noise.any() else rows[:0]
        steps = self._learning_steps(len(rows) + len(partial))
        data = _TrainingSet(rows, 1.0 if len(partial) else extent, steps, partial, others)

        self._fitted = []
        clean, excess = self._fit_objectives(data, focus)
        if not clean.all() and self._last_step in rows:
            self._cautions[1].note(self._last_step in rows[~clean])
        caution, self._last_step = self._cautions[0].deviations, -1
        fitted = (
            self._fit_constraint(data, constraint, caution) for constraint in self._constraints
        )
        limits = [limit for limit in fitted if limit is not None]
        failed = self._near(
            centre, radius, (archive.good | archive.failed) & bool(archive.failures)
        )
        failed = failed[archive.failed[failed]]
        if len(failed) or not clean.all():
            signs = np.r_[penalties.penalty_signs(excess, clean), np.ones(len(failed))]
            values = np.r_[penalties.softened(excess), np.ones(len(failed))]
            points = archive.unit[np.r_[rows, failed]]
            penalties.fit_censored(self._penalty, points, extent, values, signs, max(data.steps, 1))
            caution = FAILURE_CAUTION * caution if len(failed) else self._cautions[1].deviations
            limits.append(Limit(self._penalty, -np.inf, 0.0, caution))
        return Fit(self._objectives, limits, rows)

    def calibrate(self, row: int) -> None:
        """Note whether a step kept the constraints. The next fit tells if it was penalized."""
        archive = self._archive
        self._cautions[0].note(
            bool(archive.failed[row] or (archive.values[row, archive.layout.k :] > 0).any())
        )
        self._last_step = row

    def estimates(self, rows: Indices) -> Array:
        """The values of `rows`, with the noisy ones as the last fit sees them.

        A constraint is one deviation stricter than its mean, as it is in the result.
        """
        archive, k = self._archive, self._archive.layout.k
        values = archive.values[rows]
        for column, process, origin, unit in self._fitted:
            if self._noise[column]:
                mean, deviation = regression.posterior(process, archive.unit[rows])
                values[:, column] = origin + unit * (mean + deviation * (column >= k))
                for upper, lower, width in archive.layout.bands:
                    if upper == column:
                        values[:, lower] = unit * (deviation - mean) - width
        return values

    def noise(self) -> float:
        """The last fit's largest noise or nugget, as a share of the range or the values' size."""
        return max((regression.noise_of(entry[1]) for entry in self._fitted), default=0.0)

    def scatter(self) -> float:
        """The last fit's evident noise in the objectives, as a share of the range.

        A model's errors shrink where designs lie close together. Noise does not.
        """
        points, found = self._archive.unit[self._trained], 0.0
        if len(points) < 10:
            return found
        gaps = np.partition(regression.squared_distances(points, points), 1, axis=1)[:, 1]
        close = gaps <= np.quantile(gaps, 0.25)
        distance = np.sqrt(np.median(gaps[close]))
        for process in filter(None, self._objectives):
            errors = np.abs(process.leave_one_out()[: len(points), 0]) * process.warp()[1]
            near, usual = np.median(errors[close]), np.median(errors)
            if near > max(CLOSE_SHARE * usual, STEEP * distance):
                found = max(found, float(usual) / 0.6745)  # The median of |N(0, 1)|.
        return found

    def _near(self, centre: int, radius: float, usable: Mask) -> Indices:
        if not usable.any():
            return np.empty(0, np.intp)
        unit, reach = self._archive.unit, self._reach * radius
        least = min(2 * unit.shape[1] + 3, self.most_points)
        return native.graded_points(
            unit, np.flatnonzero(usable), unit[centre], reach, least, self.most_points
        )

    def _fit_objectives(self, data: _TrainingSet, focus: Focus) -> tuple[Mask, Array]:
        """Returns the designs with no penalty, and each one's penalty over their spread."""
        archive, scale = self._archive, focus.scale
        processes = {
            j: process for j, process in enumerate(self._objectives) if process is not None
        }
        points, objectives = (
            archive.unit[data.rows],
            focus.scaled(archive.values[data.rows])[:, list(processes)],
        )
        clean = np.ones(len(points), bool)
        self._unscreened += 1
        if self._unscreened * SCREENED_POINTS >= len(clean):
            clean = penalties.unpenalized(list(processes.values()), points, data.extent, objectives)
            self._unscreened = 0 if clean.all() else len(clean)
        kept = data._replace(
            rows=data.rows[clean], others=data.others if clean.all() else data.others[:0]
        )
        self._trained = kept.rows
        for j, process in processes.items():
            self._fit(process, kept, j, focus.scaled, scale.range[j])
            self._fitted.append((j, process, scale.ideal[j], scale.range[j]))
        excess = np.zeros(len(clean))
        if not clean.all():
            smooth = np.array([p.predict(points[~clean])[:, 0] for p in processes.values()])
            spread = np.ptp(objectives[clean], axis=0).max(initial=1.0)
            excess[~clean] = (objectives[~clean] - smooth.T).max(axis=1, initial=0.0) / spread
        return clean, excess

    def _fit_constraint(
        self, data: _TrainingSet, constraint: _Constraint, caution: float
    ) -> Limit | None:
        column, width, smooth, censored = constraint
        points, values = self._archive.unit[data.rows], self._archive.values[data.rows, column]
        size = max(np.abs(values).max(), 1e-300)
        if width == np.inf and not self._noise[column]:
            if len(values) >= SLACK_POINTS and values.max() < -0.1 * np.ptp(values):
                return None
            if (signs := penalties.plateau_signs(points, values)).any():
                penalties.fit_censored(
                    censored, points, data.extent, values / size, signs, data.steps
                )
                return Limit(censored, -np.inf, 0.0, FAILURE_CAUTION * caution)
        self._fit(smooth, data, column, lambda values: values / size, size)
        self._fitted.append((column, smooth, 0.0, size))
        return Limit(smooth, -width / size, 0.0, caution)

    def _fit(
        self,
        process: native.GaussianProcess,
        data: _TrainingSet,
        column: int,
        scaled: Callable[[Array], Array],
        unit: float,
    ) -> None:
        """Fit one column of `scaled` values, in which `unit` of the measured ones make 1."""
        archive, noise = self._archive, self._noise[column] / unit
        rows = np.concatenate([data.rows, data.partial, data.others if noise else data.others[:0]])
        values = scaled(archive.values[rows])[:, column]
        rows, values = rows[known := np.isfinite(values)], values[known]
        counts = archive.counts[rows, column].astype(np.float64) if noise else values[:0]
        measured = regression.Data(archive.unit[rows], values, counts)
        if noise and len(data.others):
            measured = regression.pooled(
                measured, np.arange(len(rows) - len(data.others)), self._categorical
            )
        regression.fit(process, measured, data.extent, noise, data.steps)

    def _learning_steps(self, size: int) -> int:
        """A step costs about the square of the points, so small models get several steps a fit."""
        self._credit += min(0.5 * (100 / size) ** 2 + 0.1, 5.0)
        steps = int(self._credit)
        self._credit -= steps
        return steps
