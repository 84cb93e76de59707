"""The models about the iterate, with their gradients and what is known of their error."""

import math

import numpy as np

from paretrust._descent.direction import DirectionSolver
from paretrust._descent.errors import NEIGHBOURHOOD, ErrorEstimate
from paretrust._descent.goal import Goal
from paretrust._descent.iterate import Iterate
from paretrust._descent.units import Units
from paretrust._models.interpolation.base import Site
from paretrust._models.interpolation.geometry import Geometry
from paretrust._models.interpolation.model_set import ModelSet
from paretrust._native import core
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import Search
from paretrust._record.status import Status
from paretrust._types import Array


class Breakdown(Exception):
    """There are no models to go on with, or their numbers are not finite."""

    def __init__(self, status: Status, note: str = "") -> None:
        self.status = status
        self.note = note


class Surrogates:
    """m in the paper. It learns from evaluations, and never changes an iterate."""

    def __init__(
        self,
        problem: Problem,
        archive: Archive,
        region: core.Region,
        geometry: Geometry,
        units: Units,
    ) -> None:
        self.problem, self.archive, self.units = problem, archive, units
        self.region = region
        """The feasible region."""
        self.k = problem.layout.k
        self.local = ModelSet(problem, archive, geometry)
        self.errors = ErrorEstimate(archive, self.local.expensive, problem.space.resolution)
        self.jacobian: Array
        """At the iterate of the last `refresh`."""
        self.steps: core.Region
        """The steps that (Pm) allows from there."""
        self.precise = bool((self.local.expensive >= self.k).any())
        """Whether every step needs nearly exact slopes, as one must that ends on a limit."""
        self._directions = DirectionSolver()
        guarded = [source for source in problem.cheap if source.keep_feasible is not False]
        self._guards = problem.cheap_functions(guarded)
        self._guarded = np.concatenate([np.empty(0, bool), *(s.keep_feasible for s in guarded)])
        self.unbreakable = problem.layout.columns_of(guarded)[self._guarded]
        """The constraints that no evaluation may break."""

    def site(self, at: Iterate, radius: float | None = None) -> Site:
        region, precise = self._sampling_region(at), at.phase.polishing or self.precise
        return Site(at.row, at.x, radius or at.radius, at.spacing, region, at.rejections, precise)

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
            raise Breakdown(Status.EVALUATIONS_FAILED)
        self.jacobian = self.local.stack.jacobian(at.x)
        self.steps = at.region.steps_from(at.x, 1.0)
        self._check_gradients()

    def learn(self, at: Iterate, row: int) -> bool:
        """Take in a good trial point. Returns whether a model changed."""
        step, changes = self.archive.unit[row] - at.x, self.archive.values[row] - at.values
        self.errors.note_step(step, changes, self.jacobian)
        return self.local.learn(row)

    def measure_noise(self, at: Iterate, *, precisely: bool) -> Search[None]:
        errors, before = self.errors, self.errors.noisy
        if self.local.provisional:
            yield from errors.detect_noise(self.site(at))
        else:
            yield from errors.measure_noise(self.site(at), self.jacobian, precisely=precisely)
        if (errors.noisy & ~before).any():
            self.local.note_noise(errors.noisy * errors.noise(at.values), at.values)

    @property
    def smooths_noise(self) -> bool:
        return self.local.provisional and bool(self.errors.noisy.any())

    def steepest(self, at: Iterate, goal: Goal) -> core.Direction:
        """The solution of (Pm) for `goal`."""
        gradients, offsets, steps = goal.linearized(at.values, self.jacobian, self.steps)
        if not (math.isfinite(core.max_norm(gradients)) and math.isfinite(core.max_norm(offsets))):
            raise Breakdown(Status.SUBPROBLEM_FAILED)
        return self._directions.solve(gradients, offsets, steps)

    def scales(self, at: Iterate) -> Array:
        """Each objective's unit."""
        k = self.k
        return self.units.scales(self.jacobian[:k], self.steps, self.slope_changes(at)[:k])

    def slope_changes(self, at: Iterate) -> Array:
        """What each column's change of slope over a small neighbourhood could gain."""
        return self.errors.curvature * (NEIGHBOURHOOD * at.size * len(at.x) / 2)

    def finest_spacing(self, at: Iterate) -> float:
        return self.errors.finest_spacing(at.x, at.values, self.jacobian)

    def _sampling_region(self, at: Iterate) -> core.Region:
        """The feasible region, cut by the tangents of the constraints that must never be broken."""
        if not len(self.unbreakable):
            return self.region
        gradients = self._guards.jacobian(at.x)[self._guarded]
        lengths = np.linalg.norm(gradients, axis=1)
        usable = np.isfinite(lengths) & (lengths > 0)
        normals = gradients[usable] / lengths[usable, None]
        room = -at.values[self.unbreakable][usable] / lengths[usable]
        return self.region.with_rows(normals, normals @ at.x + room / 2)

    def _check_gradients(self) -> None:
        if math.isfinite(core.max_norm(self.jacobian)):
            return
        layout = self.problem.layout
        column = int(np.flatnonzero(~np.isfinite(self.jacobian).all(axis=1))[0])
        for source in self.problem.cheap:
            if column in layout.columns[source]:
                note = f'It is "{layout.names[column]}", {source.label}.'
                raise Breakdown(Status.BAD_GRADIENT, note)
        raise Breakdown(Status.SUBPROBLEM_FAILED)
