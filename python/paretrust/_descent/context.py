"""The iterate with its models: what every part of Algorithm 2 works on."""

import math

import numpy as np

from paretrust._descent.direction import DirectionSolver
from paretrust._descent.gauge import NEIGHBOURHOOD, Gauge
from paretrust._descent.goal import Goal
from paretrust._descent.iterate import Iterate, Stop
from paretrust._descent.walls import Walls
from paretrust._models.local.base import Site
from paretrust._models.local.model_set import ModelSet
from paretrust._native import core
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import Search
from paretrust._record.ranking import best_known
from paretrust._record.status import Status
from paretrust._settings.options import Options
from paretrust._types import Array
from paretrust._variables.space import size_of

FIRST_SPACING = 1e-2
"""Wide enough for noisy values, which nothing is known of yet."""


class Context:
    """Keeps the models, and their Jacobian, in step with the iterate."""

    def __init__(
        self, problem: Problem, archive: Archive, options: Options, row: int, adopted: int = 0
    ) -> None:
        self.problem, self.archive, self.options = problem, archive, options
        self.k = problem.layout.k
        self.models = ModelSet(problem, archive, options)
        self.gauge = Gauge(archive, self.models.expensive, problem.space.resolution)
        spacing = max(min(FIRST_SPACING, options.initial_radius), 1e3 * problem.space.resolution)
        self.iterate = Iterate(row, np.empty(0), np.empty(0), options.initial_radius, spacing)
        self.move_to(row)
        self.walls = Walls(archive, problem.space.region, enabled=options.scale_objectives)
        self._adopted = adopted
        self.jacobian: Array
        self.steps: core.Region
        """The steps that (Pm) allows from the iterate."""
        self._directions = DirectionSolver()
        guarded = [source for source in problem.cheap if source.keep_feasible is not False]
        self._guards = problem.cheap_functions(guarded)
        self._guarded = np.concatenate([np.empty(0, bool), *(s.keep_feasible for s in guarded)])
        self.unbreakable = problem.layout.columns_of(guarded)[self._guarded]
        """The constraints that no evaluation may break."""

    def move_to(self, row: int) -> None:
        iterate, archive = self.iterate, self.archive
        iterate.row = row
        iterate.x, iterate.values = archive.unit[row].copy(), archive.values[row].copy()
        if (iterate.values[self.k :] <= 0).all():
            iterate.last_feasible = row

    def return_to_feasible(self) -> bool:
        """Go back to the last feasible iterate. Returns whether that was a move."""
        at = self.iterate
        if at.last_feasible is None or at.feasible:
            return False
        self.move_to(at.last_feasible)
        return True

    def adopt_earlier_data(self) -> bool:
        """Move to the best of the rows that arrived unasked, if one dominates the iterate."""
        at, rows = self.iterate, self.archive.unasked[self._adopted :]
        if not rows:
            return False
        self._adopted += len(rows)
        standard = at.row if at.last_feasible is None else at.last_feasible
        best = best_known(self.archive, standard, np.array(rows))
        if best != standard:
            self.walls.remove()
            self.move_to(best)
        return best != standard

    def learn(self, row: int) -> bool:
        """Take in a good trial point. Returns whether a model changed."""
        at, archive = self.iterate, self.archive
        step, changes = archive.unit[row] - at.x, archive.values[row] - at.values
        self.gauge.note_step(step, changes, self.jacobian)
        return self.models.learn(row)

    def site(self, radius: float | None = None) -> Site:
        at = self.iterate
        return Site(at.row, at.x, radius or at.radius, at.spacing, self._sampling_region())

    def refresh(
        self, *, fully_linear: bool = False, improve: bool = False, radius: float | None = None
    ) -> Search[None]:
        """Build the models at the iterate, within `radius` if that is given."""
        site = self.site(radius)
        if not (yield from self.models.build(site, fully_linear=fully_linear, improve=improve)):
            raise Stop(Status.EVALUATIONS_FAILED)
        self.jacobian = self.models.stack.jacobian(site.x)
        self.steps = self.walls.region.steps_from(site.x, 1.0)
        self._check_gradients(self.jacobian)

    def steepest(self, goal: Goal) -> core.Direction:
        """The solution of (Pm) for `goal`."""
        program = goal.linearized(self.iterate.values, self.jacobian, self.steps)
        if not all(np.isfinite(part).all() for part in program[:2]):
            raise Stop(Status.SUBPROBLEM_FAILED)
        return self._directions.solve(*program)

    def scales(self) -> Array:
        """Each objective's own unit: what a step of length 1 could gain for it alone.

        At an objective's own minimum that is zero, so the gain from its slope's change over a small
        neighbourhood is added.
        """
        if not self.options.scale_objectives:
            return np.ones(self.k)
        scales = core.largest_falls(self.jacobian[: self.k], self.steps)
        scales += self.slope_changes()[: self.k]
        scales = np.maximum(scales, 1e-9 * np.abs(self.jacobian[: self.k]).sum(axis=1))
        return np.where(scales > 0, scales, 1.0)

    def slope_changes(self) -> Array:
        x = self.iterate.x
        return self.gauge.curvature * (NEIGHBOURHOOD * size_of(x) * len(x) / 2)

    def finest_spacing(self) -> float:
        return self.gauge.finest_spacing(self.iterate.x, self.iterate.values, self.jacobian)

    def _sampling_region(self) -> core.Region:
        """The feasible region, cut by the tangents of the constraints that must never be broken."""
        region, at = self.problem.space.region, self.iterate
        if not len(self.unbreakable):
            return region
        gradients = self._guards.jacobian(at.x)[self._guarded]
        lengths = np.linalg.norm(gradients, axis=1)
        usable = np.isfinite(lengths) & (lengths > 0)
        normals = gradients[usable] / lengths[usable, None]
        room = -at.values[self.unbreakable][usable] / lengths[usable]
        return region.with_rows(normals, normals @ at.x + room / 2)

    def _check_gradients(self, jacobian: Array) -> None:
        if math.isfinite(np.abs(jacobian).max()):
            return
        layout = self.problem.layout
        column = int(np.flatnonzero(~np.isfinite(jacobian).all(axis=1))[0])
        for source in self.problem.cheap:
            if column in layout.columns[source]:
                raise Stop(Status.BAD_GRADIENT, f'It is "{layout.names[column]}", {source.label}.')
        raise Stop(Status.SUBPROBLEM_FAILED)
