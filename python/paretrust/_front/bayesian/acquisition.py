"""Finds the design with the largest expected hypervolume improvement near a part of the front."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from paretrust._front.bayesian.composed import FormulaPosterior
from paretrust._front.bayesian.estimated import EstimatedFront
from paretrust._front.bayesian.incumbents import Incumbents
from paretrust._front.bayesian.maximizer import maximizer_for
from paretrust._front.bayesian.models import LocalModels, Posterior
from paretrust._front.bayesian.objectives import ObjectiveMap
from paretrust._front.bayesian.parameters import FrontParameters
from paretrust._front.bayesian.stand_ins.information import information
from paretrust._front.bayesian.tabu import OPTIMISM, TabuList
from paretrust._native import front as native
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._settings.options import Options
from paretrust._settings.tuning import tuned
from paretrust._types import Array, Indices, Mask

SMOOTHING = 0.01
"""The least standard deviation of an objective, as a share of the spacing of the front's designs.
Without it the acquisition would have no slope where the objectives are known exactly."""

AS_IF_EXACT = 1e4
"""So many imagined measurements leave a hundredth of the noise."""

STAND_IN_RADIUS = 0.25
"""A climb from a stand-in's design stays so near to it, since the models know only that part."""

FRESH_FITS = 10
"""New models need about so many fits to learn their hyperparameters."""


class AcquisitionMaximum(NamedTuple):
    x: Array
    centre: int
    """The row in whose trust region `x` lies."""
    expected_gain: float
    searched: Indices
    """The rows whose trust regions were searched."""
    aim: Array
    """The scaled objectives that `x` would have if it turned out a little better than predicted."""
    information: Array | None = None
    """Per stand-in, what its run at `x` would tell, as a share of the expected gain."""


class AcquisitionOptimizer:
    """Fits the models, builds the acquisition function on them, and maximizes it.

    The models train on designs within `reach` radii. With `scalar`, the incumbents have weights,
    and the one objective is their weighted sum. A noisy `front` gets the estimates of each fit.
    With `joint`, the models also learn from the stand-ins. `isotropic` ones learn no
    hyperparameters, and only their means count in the improvement.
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
        joint: bool = False,
        isotropic: bool = False,
        front: EstimatedFront | None = None,
    ) -> None:
        self._archive, self._rng, self._front, self._reach = archive, rng, front, reach
        self._parameters = tuned(FrontParameters(), options)
        composes = problem.simulations and self._parameters.composes and not scalar
        composed = FormulaPosterior(problem, archive, self._parameters, rng) if composes else None
        self._composed = composed
        self._objectives = ObjectiveMap(problem, archive, scalar=scalar, composed=composed)
        modelled, self._isotropic = self._objectives.modelled, isotropic
        self.models = LocalModels(
            problem, archive, options, modelled, reach, composed, joint=joint, isotropic=isotropic
        )
        self._maximizer = maximizer_for(problem.space, archive, self._parameters)
        self._tabu, self._noise = TabuList(), problem.noise()
        self._black_box = partial(LocalModels, problem, archive, options)
        self._last_fit: tuple[Incumbents, int, float] | None = None
        self._fitted: tuple[Posterior, Incumbents] | None = None

    def fit(self, incumbents: Incumbents, anchor: int, radius: float) -> Posterior:
        posterior = self.models.fit(incumbents, anchor, radius)
        self._fitted = posterior, incumbents
        return posterior

    def errors(self, rows: Indices) -> Array | None:
        """By how much the last fit, if there was one, misses the expensive objectives of `rows`."""
        if self._fitted is None:
            return None
        archive, incumbents = self._archive, self._fitted[1]
        means, _ = self._objectives.predict(*self._fitted, archive.unit[rows])
        errors = np.abs(means - incumbents.scaled(archive.values[rows])) * incumbents.scale.range
        return np.asarray(errors[:, self._objectives.expensive])

    def maximize(
        self,
        incumbents: Incumbents,
        anchor: int,
        radii: Array | float,
        free: Mask | None = None,
        *,
        believes: bool = True,
    ) -> AcquisitionMaximum | None:
        """The best new design in the trust regions of incumbent `anchor` and of its neighbours.

        `radii` has an entry per incumbent. With `free`, only those variables of the anchor move.
        Unless it `believes` the pending designs' predictions, it acts as if none were pending.
        """
        unit, radii = self._archive.unit, np.broadcast_to(radii, len(incumbents.rows))
        exact = self._objectives.exact_part
        if free is not None:
            exact = self._objectives.exact_part_holding(unit[incumbents.rows[anchor]], free)
        self._last_fit = incumbents, anchor, radii[anchor]
        posterior = self.fit(*self._last_fit)
        acquire, near = self._acquisition(
            posterior, incumbents, anchor, radii[anchor], exact, believes
        )
        near = near if free is None else near[:1]
        rows, seed = incumbents.rows[near], int(self._rng.integers(2**63))
        # Under noise, running a known design again may be the best step.
        excluded = unit[:0] if self._front and self._front.is_noisy else unit
        regions = unit[rows], incumbents.front[near], radii[near]
        if not (found := self._maximizer.maximize(acquire(False), *regions, excluded, seed)):
            return None
        x, position, gain = found
        region = unit[rows[position]], radii[near[position]]
        if free is None and len(starts := self.models.stand_ins.starts(self._rng)):
            start = starts[acquire(False).values_at(starts).argmax()]
            around = start, STAND_IN_RADIUS
            other = self._maximizer.refine(acquire(False), *around, start, excluded, seed)
            if other and other[1] > gain:
                (x, gain), region = other, around
        if self._composed:

            def climb(start: Array) -> tuple[Array, float] | None:
                return self._maximizer.refine(acquire(True), *region, start, excluded, seed)

            x, gain = self._composed.refined(x, gain, climb)
        (mean,), (deviation,) = self._objectives.predict(posterior, incumbents, x[None])
        told, sources = None, self.models.stand_ins.sources
        if any(source.cost for source in sources):
            told = information(x, mean, posterior, self._composed, incumbents, len(sources))
        aim = mean - OPTIMISM * deviation
        return AcquisitionMaximum(x, int(rows[position]), gain, rows, aim, told)

    def review(
        self, incumbents: Incumbents, maximum: AcquisitionMaximum, row: int, gain: float
    ) -> None:
        """Learn from how a step from a feasible front has turned out."""
        self.models.adapt_margin(row)
        if self._parameters.tabu and gain <= 0 and self._archive.is_feasible(row):
            self._tabu.note_miss(maximum.aim, incumbents.scale, self._archive.size)

    def evident_noise(self) -> float:
        """The noise that the objectives show, as a share of the front's range."""
        models = self.models
        if self._composed and self._last_fit:  # Noise is judged on the formulas' own values.
            models = self._black_box(self._objectives.expensive, self._reach, None)
            for _ in range(FRESH_FITS):
                models.fit(*self._last_fit)
        return models.evident_noise()

    def best_of(self, incumbents: Incumbents, anchor: int, points: Array) -> Array:
        """The one of `points` that has the largest acquisition value."""
        posterior, exact = self.fit(incumbents, anchor, 1.0), self._objectives.exact_part
        acquire, _ = self._acquisition(posterior, incumbents, anchor, 1.0, exact)
        return np.array(points[acquire(False).values_at(points).argmax()])

    def gains(self, incumbents: Incumbents, points: Array, exploration: float) -> Array:
        """The expected gains of variants of one design, as if none were pending.

        `exploration` is a factor on the models' deviations.
        """
        distances = np.abs(self._archive.unit[incumbents.rows] - points.mean(axis=0)).sum(axis=1)
        anchor, exact = int(distances.argmin()), self._objectives.exact_part
        posterior = self.fit(incumbents, anchor, 1.0)
        acquire, _ = self._acquisition(posterior, incumbents, anchor, 1.0, exact, believes=False)
        (acquisition := acquire(False)).set_exploration(exploration)
        return np.exp(acquisition.values_at(points))

    def _acquisition(
        self,
        posterior: Posterior,
        incumbents: Incumbents,
        anchor: int,
        radius: float,
        exact: native.CheapPart,
        believes: bool = True,
    ) -> tuple[Callable[[bool], native.Acquisition], Indices]:
        """A maker of the acquisition function, and the positions of the anchor and its neighbours.

        The maker is told whether it serves the last climb, which matters only with formulas.
        """
        size, k = incumbents.front.shape
        counted, centre = size * incumbents.feasible, incumbents.front[anchor]
        estimated = self._estimated_front(posterior, incumbents)
        believed = self._believe_pending(posterior, incumbents) if believes else np.empty((0, k))
        believed = np.vstack([believed, *self._tabu.aims(incumbents.scale, self._archive.size)])
        gain, members = incumbents.window(np.vstack([incumbents.front[:counted], believed]), centre)
        near = np.concatenate([[anchor], members[(members < counted) & (members != anchor)]])
        if estimated is not None:
            gain, _ = incumbents.window(np.vstack([estimated, believed]), centre)
        smoothing = SMOOTHING * min(size ** (-1 / (k - 1)) if k > 1 else 1.0, radius)
        processes = [process.native if process else None for process in posterior.objectives]
        limits = [(c.process.native, c.low, c.high, c.margin, c.worst) for c in posterior.limits]
        units = incumbents.scale.ideal[:k], incumbents.scale.range[:k]

        def acquire(last: bool) -> native.Acquisition:
            composed, margin = self._composed, self.models.margin.deviations
            formulas = composed.composition(smoothing, margin, last=last) if composed else None
            made = native.Acquisition(exact, processes, limits, gain, *units, smoothing, formulas)
            made.set_exploration(0.0 if self._isotropic else 1.0)
            return made

        return acquire, near

    def _estimated_front(self, posterior: Posterior, incumbents: Incumbents) -> Array | None:
        """Under noise, the scaled front of this fit's means, on which a new design must improve.

        A new design next to a known one shares its error, so it cannot be much better, however
        unsure both are. The processes therefore take their means at the known designs for exact.
        This is called re-interpolation. It does in closed form much of what the noisy expected
        hypervolume improvement does by sampling.
        """
        if self._front is None:
            return None
        rows = np.union1d(posterior.rows, incumbents.rows)
        estimates = self.models.estimates(rows)
        self._front.update(rows, estimates, self.models.noise())
        if not self._front.is_noisy:
            return None
        best = self._front.best_among(rows, estimates)
        if self._parameters.reinterpolates:
            # An exact objective's model has these points already, and they would make it singular.
            noisy = [p if self._noise[j] else None for j, p in enumerate(posterior.objectives)]
            points = self._archive.unit[posterior.rows]
            self._believe(posterior._replace(objectives=noisy), points, AS_IF_EXACT)
        return incumbents.scaled(estimates[best])

    def _believe_pending(self, posterior: Posterior, incumbents: Incumbents) -> Array:
        """Take each pending design to turn out as predicted. Returns their scaled objectives."""
        awaited = self._archive.pending
        if self._front:  # A replicate is pending too, although its row is not.
            awaited[[run.row for run in self._archive.log if run.values is None]] = True
        points = self.models.stand_ins.with_pending(self._archive.unit[awaited])
        if not len(points):
            return incumbents.front[:0]
        means, _ = self._objectives.predict(posterior, incumbents, points)
        if not self._isotropic:
            self._believe(posterior, points[-self.models.most_points :])  # A cap bounds the cost.
        return means

    def _believe(self, posterior: Posterior, points: Array, count: float = 1.0) -> None:
        """Treat the models' predictions at `points` as the means of `count` measurements."""
        for process in filter(None, posterior.objectives):
            process.believe(points, count)
        if self._composed:
            self._composed.believe(points, count)
