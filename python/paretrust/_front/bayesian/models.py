"""Gaussian processes of the expensive values, refitted around one design at a time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from paretrust._front.bayesian import penalties
from paretrust._front.bayesian.composed import FormulaPosterior
from paretrust._front.bayesian.incumbents import Incumbents
from paretrust._front.bayesian.limits import ManyLimits, ModelledLimit, slack
from paretrust._front.bayesian.margin import AdaptiveMargin
from paretrust._front.bayesian.parameters import FrontParameters
from paretrust._front.bayesian.stand_ins.training import StandInRows
from paretrust._models.noise import noise_in_archive
from paretrust._models.process.fitting import Data, Process
from paretrust._models.process.regression import pooled, squared_distances
from paretrust._native import front as native
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._settings.options import Options
from paretrust._settings.tuning import tuned
from paretrust._types import Array, Indices, Mask

SCREENED_POINTS = 72
"""The search for penalties costs as much as a fit. While it finds none, a model of m points
therefore runs it only on every (m / 72)th fit."""

CLOSE_SHARE = 0.6
"""A model's errors shrink where designs lie close together, and noise does not. Errors at close
designs that are still this share of the usual ones are therefore taken for noise."""

LEAST_SLOPE = 0.1
"""An error smaller than this multiple of the distance to the nearest design is not taken for noise.
In many variables no two designs are close, and a smooth function can err that much."""

FARTHEST = 4.0
"""An isotropic model leaves out designs beyond so many median distances from its centre. It cannot
adapt to their far larger values, which would drown the slopes."""


def model_points(n: int, options: Options, *, noisy: bool = False) -> int:
    """The most points in one model. A fit costs its cube, so this keeps a step's cost flat."""
    return max(
        options.max_model_points or max(150 if noisy else 72, min(10 * n, 180 + n // 2), n + 60),
        n + 2,
    )


class Posterior(NamedTuple):
    objectives: list[Process | None]
    """The models of the scaled objectives. None stands for a cheap one."""
    limits: list[ModelledLimit]
    rows: Indices
    """The designs that the models were trained on."""


class _ConstraintModels(NamedTuple):
    column: int
    width: float
    """The distance between the two limits of a band. It is infinite for a single limit."""
    smooth: Process
    censored: Process


class _TrainingSet(NamedTuple):
    rows: Indices
    extent: float
    steps: int
    partial: Indices
    """Nearby rows that have only some of their values."""
    others: Indices
    """The good rows that did not fit in. Noisy values are pooled with those that did."""


class LocalModels:
    """One process per expensive value, unless limits are many, and one for penalties and failures.

    `modelled` marks the objectives that need a process. All train on designs within `reach` radii,
    since ones much farther off would cost the models their digits inside the trust region. The
    `composed` model, if any, takes care of the formulas, and trains on the same designs. With
    `joint`, all of them also learn from the stand-ins. `isotropic` ones keep the hyperparameters
    of their prior.
    """

    def __init__(
        self,
        problem: Problem,
        archive: Archive,
        options: Options,
        modelled: Mask,
        reach: float,
        composed: FormulaPosterior | None,
        *,
        joint: bool = False,
        isotropic: bool = False,
    ) -> None:
        layout, space = problem.layout, problem.space
        self._archive, self._reach, self._categorical = archive, reach, space.categorical
        self._parameters = tuned(FrontParameters(), options)
        self.most_points = model_points(space.n, options, noisy=problem.noisy)
        self._noise, self._replicates = problem.noise(), 0
        self._fitted: list[tuple[int, Process, float, float]] = []
        """The last fit's smooth models: the column, and the origin and unit of what they model."""
        self._trained: Indices = np.empty(0, np.intp)
        self._steps_owed = 0.0
        self._unscreened = 0
        self.margin = AdaptiveMargin(self._parameters.margin_rate)
        self._composed, self._isotropic = composed, isotropic
        self.stand_ins = StandInRows(archive, archive.stand_ins if joint else (), self._parameters)

        def smooth(column: int) -> Process:
            noisy, may_warp = self._noise[column] != 0, self._parameters.output_warp
            return self.stand_ins.process(space.categorical, noisy=noisy, may_warp=may_warp)

        def censored() -> Process:
            return Process(space.categorical, may_warp=False)

        self._objectives = [smooth(j) if flag else None for j, flag in enumerate(modelled)]
        widths = {upper: width for upper, _, width in layout.bands}
        lower_sides = [lower for _, lower, _ in layout.bands]
        columns = layout.columns_of(problem.expensive)
        columns = columns[(columns >= layout.k) & ~np.isin(columns, lower_sides)]
        formulas = composed.columns if composed else columns[:0]
        self._many = ManyLimits(archive, columns, formulas, space.categorical, self._parameters)
        self._constraints: dict[int, _ConstraintModels] = {}
        self._new_constraint: Callable[[int], _ConstraintModels] = lambda column: _ConstraintModels(
            column, widths.get(column, np.inf), smooth(column), censored()
        )
        self._penalty = censored()

    def fit(self, incumbents: Incumbents, anchor: int, radius: float) -> Posterior:
        """The models about the incumbent at position `anchor`."""
        archive, centre = self._archive, int(incumbents.rows[anchor])
        self._follow_replicates()
        rows = self._near(centre, radius, archive.good)
        if self._isotropic:
            distances = np.linalg.norm(archive.unit[rows] - archive.unit[centre], axis=1)
            rows = rows[distances <= FARTHEST * np.median(distances)]
        rows = rows[np.argsort(incumbents.lag(archive.values[rows]), kind="stable")]
        extent = min(max(float(np.ptp(archive.unit[rows], axis=0).max()), radius), 1.0)
        partial = self._near(centre, radius, archive.partial)
        others = np.setdiff1d(np.flatnonzero(archive.good), rows) if self._noise.any() else rows[:0]
        if self.stand_ins.sources:
            self.stand_ins.choose(rows, centre, self.most_points)
            extent = 1.0
        steps = self._learning_steps(len(rows) + len(partial) + self.stand_ins.size)
        data = _TrainingSet(rows, 1.0 if len(partial) else extent, steps, partial, others)

        self._fitted = []
        clean, excess = self._fit_objectives(data, incumbents)
        limits, flags = self._fit_limits(data)
        if self._composed:
            self._composed.stand_ins = self.stand_ins.outputs(self._composed.columns)
            outlying = ~self._composed.fit(rows, centre, incumbents, flags, steps, extent)
            clean, excess[outlying] = clean & ~outlying, 2 * penalties.LARGEST_EXCESS
        failed = self._near(
            centre, radius, (archive.good | archive.failed) & bool(archive.failures)
        )
        failed = failed[archive.failed[failed]]
        if len(failed) or not clean.all():
            signs = np.r_[penalties.penalty_signs(excess, clean), np.ones(len(failed))]
            values = np.r_[penalties.softened(excess), np.ones(len(failed))]
            points = archive.unit[np.r_[rows, failed]]
            self._penalty.fit_censored(points, values, signs, max(data.steps, 1), extent)
            margin = self._flag_margin() if len(failed) else self._parameters.penalty_margin
            limits.append(ModelledLimit(self._penalty, -np.inf, 0.0, margin))
        return Posterior(self._objectives, limits, rows)

    def adapt_margin(self, row: int) -> None:
        """Note whether a step from a feasible front has failed or broken a constraint."""
        archive = self._archive
        broken = archive.failed[row] or (archive.values[row, archive.layout.k :] > 0).any()
        self.margin.note(broken=bool(broken))

    def estimates(self, rows: Indices) -> Array:
        """The values of `rows`, with the noisy ones as the last fit sees them.

        A black box's constraint is one standard deviation stricter than its mean, as in the result.
        """
        archive, k = self._archive, self._archive.layout.k
        values = archive.values[rows]
        if (composed := self._composed) and composed.noisy:
            predicted, measured = composed.predict(archive.unit[rows]), values[:, composed.columns]
            values[:, composed.columns] = np.where(np.isfinite(predicted), predicted, measured)
        if len((shared := self._many.noisy).columns):
            values[:, shared.columns] = shared.upper_estimates(archive.unit[rows])
        for column, process, origin, unit in self._fitted:
            if self._noise[column]:
                mean, deviation = process.predict(archive.unit[rows])
                values[:, column] = origin + unit * (mean + deviation * (column >= k))
                for upper, lower, width in archive.layout.bands:
                    if upper == column:
                        values[:, lower] = unit * (deviation - mean) - width
        return values

    def noise(self) -> float:
        """The last fit's largest noise, as a share of the front's range or a constraint's size."""
        noises = [process.noise for column, process, _, _ in self._fitted if self._noise[column]]
        if self._composed and self._composed.noisy:
            noises.append(self._composed.noise())
        return max([*noises, self._many.noisy.noise()])

    def evident_noise(self) -> float:
        """The noise that the last fit's errors show in the objectives, as a share of the range."""
        points, found = self._archive.unit[self._trained], 0.0
        if len(points) < 10:
            return found
        gaps = np.partition(squared_distances(points, points), 1, axis=1)[:, 1]
        close = gaps <= np.quantile(gaps, 0.25)
        distance = np.sqrt(np.median(gaps[close]))
        for process in filter(None, self._objectives):
            errors = np.abs(process.leave_one_out()[0][: len(points)]) * process.warp[1]
            near, usual = np.median(errors[close]), np.median(errors)
            if near > max(CLOSE_SHARE * usual, LEAST_SLOPE * distance):
                found = max(found, float(usual) / 0.6745)  # The median of |N(0, 1)| is 0.6745.
        return found

    def _flag_margin(self) -> float:
        return self._parameters.flag_margin * self.margin.deviations

    def _follow_replicates(self) -> None:
        """Only a further result for a known design can change what is known of the noise."""
        archive = self._archive
        if (replicates := len(archive.changed) - len(archive.finished)) != self._replicates:
            self._noise, self._replicates = noise_in_archive(archive), replicates

    def _near(self, centre: int, radius: float, usable: Mask) -> Indices:
        if not usable.any():
            return np.empty(0, np.intp)
        unit, reach = self._archive.unit, self._reach * radius
        least = min(2 * unit.shape[1] + 3, self.most_points)
        return native.graded_points(
            unit, np.flatnonzero(usable), unit[centre], reach, least, self.most_points
        )

    def _fit_objectives(self, data: _TrainingSet, incumbents: Incumbents) -> tuple[Mask, Array]:
        """Returns which designs carry no penalty, and each penalty over the spread of those."""
        archive, scale = self._archive, incumbents.scale
        processes = {j: process for j, process in enumerate(self._objectives) if process}
        points = archive.unit[data.rows]
        objectives = incumbents.scaled(archive.values[data.rows])[:, list(processes)]
        clean = np.ones(len(points), bool)
        self._unscreened += 1
        screens = self._parameters.screens_penalties and not self._isotropic
        if screens and self._unscreened * SCREENED_POINTS >= len(clean):
            clean = penalties.unpenalized(list(processes.values()), points, data.extent, objectives)
            self._unscreened = 0 if clean.all() else len(clean)
        kept = data._replace(
            rows=data.rows[clean], others=data.others if clean.all() else data.others[:0]
        )
        self._trained = kept.rows
        for j, process in processes.items():
            self._fit(process, kept, j, incumbents.scaled, scale.range[j])
            self._fitted.append((j, process, scale.ideal[j], scale.range[j]))
        excess = np.zeros(len(clean))
        if not clean.all():
            smooth = np.array([p.predict(points[~clean])[0] for p in processes.values()])
            spread = np.ptp(objectives[clean], axis=0).max(initial=1.0)
            excess[~clean] = (objectives[~clean] - smooth.T).max(axis=1, initial=0.0) / spread
        return clean, excess

    def _fit_limits(self, data: _TrainingSet) -> tuple[list[ModelledLimit], list[int]]:
        """Also returns the columns that a process of their own, or that of the flags, covers."""
        many, learning = self._many, (data.steps, data.extent)
        own, flags, shared = many.groups(data.rows, self._noise)
        self._constraints = {
            column: self._constraints.get(column) or self._new_constraint(column)
            for column in own.tolist()
        }
        fitted = {c.column: self._fit_constraint(data, c) for c in self._constraints.values()}
        limits = [limit for limit in fitted.values() if limit is not None]
        for process, worst in many.fit_shared(data.rows, shared, self._noise, *learning):
            limits.append(ModelledLimit(process, -np.inf, 0.0, self.margin.deviations, worst))
        if len(flags):
            process = many.fit_flags(data.rows, flags, *learning)
            limits.append(ModelledLimit(process, -np.inf, 0.0, self._flag_margin()))
        return limits, [c for c, limit in fitted.items() if limit is not None] + flags.tolist()

    def _fit_constraint(
        self, data: _TrainingSet, constraint: _ConstraintModels
    ) -> ModelledLimit | None:
        column, width, smooth, censored = constraint
        points, values = self._archive.unit[data.rows], self._archive.values[data.rows, column]
        size, parameters = max(np.abs(values).max(), 1e-300), self._parameters
        if width == np.inf and not self._noise[column]:
            if slack(values):
                return None
            if parameters.censors_flags and (signs := penalties.flag_signs(points, values)).any():
                censored.fit_censored(points, values / size, signs, data.steps, data.extent)
                return ModelledLimit(censored, -np.inf, 0.0, self._flag_margin())
        if self._composed and column in self._composed.columns:
            return None
        self._fit(smooth, data, column, lambda values: values / size, size)
        self._fitted.append((column, smooth, 0.0, size))
        return ModelledLimit(smooth, -width / size, 0.0, self.margin.deviations)

    def _fit(
        self,
        process: Process,
        data: _TrainingSet,
        column: int,
        scaled: Callable[[Array], Array],
        unit: float,
    ) -> None:
        """Fit one column of the `scaled` values, in which `unit` of the measured ones make 1."""
        archive, noise = self._archive, self._noise[column] / unit
        rows = np.concatenate([data.rows, data.partial, data.others if noise else data.others[:0]])
        values = scaled(archive.values[rows])[:, column]
        rows, values = rows[known := np.isfinite(values)], values[known]
        counts = archive.counts[rows, column].astype(np.float64) if noise else values[:0]
        measured = Data(archive.unit[rows], values, counts)
        if noise and len(data.others):
            measured = pooled(measured, np.arange(len(rows) - len(data.others)), self._categorical)
        self.stand_ins.inform(process, column, scaled, unit)
        process.fit(measured, noise, data.steps, data.extent)

    def _learning_steps(self, size: int) -> int:
        """A step costs about the square of the points, so small models get several steps a fit."""
        if self._isotropic:
            return 0
        self._steps_owed += min(0.5 * (100 / size) ** 2 + 0.1, 5.0)
        steps = int(self._steps_owed)
        self._steps_owed -= steps
        return steps
