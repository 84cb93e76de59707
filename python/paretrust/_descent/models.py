"""The models about the iterate, with their gradients and what is known of their error."""

import itertools

import numpy as np

from paretrust._descent.constraints.kept import KeptConstraints
from paretrust._descent.goal import NOTHING, Goal, Merit
from paretrust._descent.iterate import Iterate
from paretrust._descent.safeguards.noise import NoiseEstimate
from paretrust._descent.safeguards.probes import ProbeLine
from paretrust._descent.steps.direction import direction_solver
from paretrust._models.interpolation.base import Site
from paretrust._models.interpolation.choice import ModelFactory
from paretrust._models.interpolation.regression import WIDEST_SPACING
from paretrust._models.model_set import ModelSet
from paretrust._native import core
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import Search
from paretrust._record.status import Status
from paretrust._types import Array

FIRST_SPACING = 1e-2
"""The spacing of the first finite differences. It is wide, since the noise is not yet known."""
STEP_ACCURACY = 1e-5
"""The minimax step is solved until an iteration adds less than this share of the decrease."""


class ModelFailure(Exception):
    """There are no models to go on with, or their numbers are not finite."""

    def __init__(self, status: Status, *notes: str) -> None:
        self.status, self.notes = status, list(notes)


class DescentModels:
    """m in the paper. It learns from evaluations, and never changes an iterate."""

    def __init__(
        self, problem: Problem, archive: Archive, factory: ModelFactory, slope_units: bool
    ) -> None:
        self.problem, self.archive, self._factory = problem, archive, factory
        self.slope_units = slope_units
        self.region, self.k = problem.space.region, problem.layout.k
        self.parameters = factory.parameters
        self.kept = KeptConstraints(problem)
        self.local = ModelSet(problem, archive, factory)
        modelled = self.local.modelled
        self.noise = NoiseEstimate(problem, archive, modelled)
        self._curvature = core.CurvatureEstimate(len(modelled))
        # Closer points would keep fewer than three digits of their offsets.
        self._least_spacing = 1e3 * problem.space.resolution
        self.spacing = max(min(FIRST_SPACING, factory.first_radius), self._least_spacing)
        """The step length of the next finite differences."""
        plain = problem.simulations and any(not p.reduce for p in problem.formulas().parts)
        self.kinks = bool(plain) and self.parameters.follows_kinks
        """Whether a formula may hide kinks, since it does not show its terms."""
        self.accuracy = self.parameters.formula_accuracy if problem.simulations else STEP_ACCURACY
        self.axes = itertools.count()
        """Counts the geometry points of idle workers, whose axes take turns."""
        self.spare_points = 0
        """How many points such workers evaluated beside the last trial point."""
        self.precise = False
        """Whether every step from now on needs gradients that are nearly exact."""
        self.linear: core.Linearization
        """The models to first order, at the iterate of the last `refresh`."""
        self._directions = direction_solver()

    @property
    def jacobian(self) -> Array:
        """The gradients of all columns there."""
        return self.linear.jacobian

    def site(self, at: Iterate, radius: float | None = None) -> Site:
        region = self.kept.sampling_region(self.region, at.x, at.values)
        radius, precise = radius or at.radius, self.precise or at.phase.polishing
        return Site(at.row, at.x, radius, self.spacing, region, at.rejections, precise)

    def refresh(
        self,
        at: Iterate,
        *,
        fully_linear: bool = False,
        improve: bool = False,
        radius: float | None = None,
    ) -> Search[None]:
        """Build the models at the iterate, within `radius` if that is given."""
        site = self.site(at, radius)
        if not (yield from self.local.build(site, fully_linear=fully_linear, improve=improve)):
            raise ModelFailure(Status.EVALUATIONS_FAILED)
        self.linear = core.Linearization(self.local.stack, at.x, at.values, self.k, at.region)
        if not self.linear.is_finite:
            raise self._blame_gradients()

    def start_afresh(self, at: Iterate) -> None:
        """Forget what the models have learned, after a jump to a distant iterate."""
        self.local = ModelSet(self.problem, self.archive, self._factory)
        self._pass_noise_on()
        self._curvature = core.CurvatureEstimate(len(at.values))

    def learn(self, row: int) -> bool:
        """Take in a good trial point. Returns whether a model changed."""
        self._note_curvature(row)
        return self.local.learn(row)

    def common_descent(self, at: Iterate, limits: Merit) -> Goal:
        """Lower every objective from the iterate, each in its unit, within `limits`."""
        curvature = self._curvature if self.slope_units else None
        return self.linear.common_descent(limits, curvature, at.size)

    def scales(self, at: Iterate) -> Array:
        """Each objective's unit."""
        return self.common_descent(at, NOTHING).merit.scales

    def steepest(self, goal: Goal) -> core.Direction:
        """The solution of (Pm) for `goal`."""
        if (direction := self.linear.steepest(goal, self._directions)) is None:
            raise ModelFailure(Status.SUBPROBLEM_FAILED)
        return direction

    def criticality(self, row: int) -> float:
        """ω at a good row, in the objectives' own units."""
        x, values = self.archive.unit[row], self.archive.values[row]
        return core.Linearization(self.local.stack, x, values, self.k, self.region).criticality()

    # The error of the gradients, which comes from noise and from curvature.

    @property
    def smooths_noise(self) -> bool:
        return self.noise.found and self.local.is_regression

    def begin_with_noise(self, at: Iterate) -> Search[None]:
        """Use noise that is known. Measure it at once if it is declared, or differences need it."""
        if self.problem.noisy or not self.local.is_regression:
            yield from self.measure_noise(at)
        self._pass_noise_on()

    def measure_noise(self, at: Iterate) -> Search[None]:
        local = self.local
        if local.is_exact and all(model.explains_values() for model in local.with_gradients):
            return
        if self.noise.is_due(at.row):
            before, jacobian = self.noise.noisy, self.jacobian if local.fully_linear else None
            yield from self.noise.measure(self.site(at), jacobian)
            if self.noise.noisy != before:
                self._pass_noise_on()

    def measure_curvature(self, at: Iterate) -> Search[None]:
        """Measure it right here. That of a far step can be far larger, and would excuse any ω."""
        self._curvature.forget()
        row = yield from self.verify_gradients(at)
        if row is None:
            line = ProbeLine(self.archive, site := self.site(at), core.NEIGHBOURHOOD * at.size)
            row = yield from line.row_at(1.0, self.noise.first_probes(site))
        if row is not None:
            self._note_curvature(row)

    def verify_gradients(self, at: Iterate) -> Search[int | None]:
        """Test the user's gradients at the iterate. Returns the row of a probe, if one worked."""
        row = None
        for model in self.local.with_gradients:
            row = yield from model.verify(self.site(at))
        return row

    def gradient_error(self, at: Iterate) -> Array:
        """Per column, how wrong one entry of its gradient may be."""
        return self.local.gradient_error(self.noise.at(at.values), self._curvature.latest)

    def slope_changes(self, at: Iterate) -> Array:
        """What each column's change of slope over a small neighbourhood could gain."""
        return self._curvature.slope_changes(len(at.x), at.size)

    def finest_spacing(self, at: Iterate) -> float:
        """The least spacing of finite differences that the noise allows."""
        size = at.size
        balanced = self._curvature.balanced_spacing(self.linear, self.noise.levels, at.values, size)
        return max(min(balanced, WIDEST_SPACING * size), 1e-9 * size, self._least_spacing)

    def _pass_noise_on(self) -> None:
        if self.noise.found:
            levels = self.noise.levels
            known = np.array(levels.known())
            self.local.note_noise(levels.rough_deviations(), levels.measured_at(), known)

    def _note_curvature(self, row: int) -> None:
        archive = self.archive
        self._curvature.note_step(self.linear, archive.point_at(row), archive.values_at(row))

    def _blame_gradients(self) -> ModelFailure:
        layout = self.problem.layout
        column = int(np.flatnonzero(~np.isfinite(self.jacobian).all(axis=1))[0])
        for source in self.problem.sources:
            if source not in self.problem.expensive and column in layout.columns[source]:
                return ModelFailure(
                    Status.BAD_GRADIENT, f'It is "{layout.names[column]}", {source.label}.'
                )
        return ModelFailure(Status.SUBPROBLEM_FAILED)
