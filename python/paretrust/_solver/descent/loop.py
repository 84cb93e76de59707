"""Algorithm 2."""

import numpy as np

from paretrust._native import core
from paretrust._results.result import Iteration
from paretrust._results.status import Status
from paretrust._solver.descent import criticality
from paretrust._solver.descent.acceptance import Judge, Trial
from paretrust._solver.descent.context import Context
from paretrust._solver.descent.goal import Goal
from paretrust._solver.descent.iterate import Stop
from paretrust._solver.descent.planner import Planner
from paretrust._solver.descent.radius import radius_after
from paretrust._solver.descent.report import best_known, record
from paretrust._solver.descent.steering import steering_merit
from paretrust._solver.descent.trials import try_steps
from paretrust._solver.protocol import IterationDone, Search

STEERED = 1e-4
"""Steering ends when its ω, or the radius, is this small."""
CLOSENESS = 1e-4
"""Geometry points lie at this share of the last step, if the noise allows."""


class Descent:
    """Runs until it raises `Stop`."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self.iterations: list[Iteration] = []
        self.last_feasible: int | None = None
        self._rejections = 0
        self._polish_entries = 0
        self._polishing = False
        self._imported = 0

    def run(self) -> Search[None]:
        context = self._context
        yield from self._begin()
        improve = False
        while True:
            yield from context.refresh(improve=improve)
            if self._adopt_earlier_data():
                improve = False
                continue
            goal, direction = yield from self._check_criticality(*self._planner.plan())
            self._enter(goal)
            tried = yield from try_steps(context, self._judge, goal, direction, self._planner.phi)
            if tried is None:
                self._planner.may_polish, improve = False, False
                continue
            trial, radius = tried
            self.iterations.append(record(context, trial, radius))
            ending = self._small_progress(trial)
            yield from self._advance(goal, trial, radius)
            yield IterationDone()
            yield from self._check_stopping(goal, ending)
            improve = trial.kind == "model-improving"

    def _begin(self) -> Search[None]:
        context = self._context
        self._reference = context.problem.reference()
        self._note_feasible()
        self._adopt_earlier_data()
        yield from context.refresh()
        self._planner = Planner(context)
        self._judge = Judge(context, self._planner)
        if context.options.close_geometry:
            yield from context.gauge.measure_noise(context.site(), context.jacobian, precisely=False)
        if self._reference is not None:
            self._planner.steering = yield from steering_merit(
                context, self._planner, self._reference
            )
        self._lower_ceiling()

    def _check_criticality(
        self, goal: Goal, direction: core.Direction
    ) -> Search[tuple[Goal, core.Direction]]:
        context, planner = self._context, self._planner
        options = context.options
        if planner.violation(context.iterate.values) > 0:
            return goal, direction
        if goal.kind == "steer":
            slopes = np.abs(context.jacobian[: context.k]).sum(axis=1) / goal.merit.scales
            small = direction.omega <= STEERED * (direction.weights[: context.k] @ slopes)
            if not (small and context.models.spacing <= 10 * STEERED):
                return goal, direction
            self._end_steering()
            goal, direction = planner.plan()
        if goal.kind == "polish":
            return goal, direction
        if not options.scale_objectives:
            return (yield from criticality.published_routine(context, planner, goal, direction))
        if direction.omega <= options.criticality_tolerance:
            if status := (
                yield from criticality.confirm(context, planner, options.criticality_tolerance)
            ):
                better = planner.plan()
                if better[0].kind == "polish":
                    return better
                raise Stop(status)
            return planner.plan()
        if not direction.certified and direction.slope == 0:
            raise Stop(Status.SUBPROBLEM_FAILED)
        return goal, direction

    def _enter(self, goal: Goal) -> None:
        """Polishing starts with a wide region, since the descent before it may have closed in."""
        at, options = self._context.iterate, self._context.options
        if goal.kind == "polish" and not self._polishing and self._polish_entries < 3:
            at.radius = max(at.radius, options.initial_radius)
            self._polish_entries += 1
            self._rejections = 0
        self._polishing = goal.kind == "polish"

    def _advance(self, goal: Goal, trial: Trial, radius: float) -> Search[None]:
        context, at = self._context, self._context.iterate
        at.radius = radius_after(trial, radius, at.x, context.options)
        self._rejections = (
            0 if trial.accepted else self._rejections + (trial.kind == "unacceptable")
        )
        if context.options.close_geometry and context.gauge.noise_row != at.row:
            limited = context.finest_spacing() > 0.02 * trial.length
            if (limited or not trial.accepted) and context.archive.is_good(trial.row):
                yield from context.gauge.measure_noise(context.site(), context.jacobian, precisely=True)
        if trial.accepted:
            if trial.for_feasibility:
                self._judge.remember_iterate()
            context.move_to(trial.row)
            self._note_feasible()
            self._lower_ceiling()
            at.spacing = max(CLOSENESS * trial.length, context.finest_spacing())
        elif self._rejections >= 2 and self.last_feasible not in (None, at.row):
            context.move_to(self.last_feasible)
        elif goal.kind == "polish" and self._rejections >= 3:
            self._planner.may_polish = False
        if not trial.accepted:
            finest = context.finest_spacing()
            if at.spacing > max(0.1 * at.radius, 3 * finest) or at.spacing < finest / 3:
                at.spacing = max(CLOSENESS * at.radius, finest)

    def _small_progress(self, trial: Trial) -> Status | None:
        """The relative tests of section 7.1, which apply to accepted steps only."""
        context, at, options = self._context, self._context.iterate, self._context.options
        if not trial.accepted or trial.for_feasibility:
            return None
        if trial.length <= options.step_tolerance * np.abs(at.x).max():
            return Status.SMALL_STEP
        before, after = at.values[: context.k], context.archive.values[trial.row, : context.k]
        small = np.abs(before - after).max() < options.value_tolerance * np.abs(before).max()
        return Status.SMALL_CHANGE if small else None

    def _check_stopping(self, goal: Goal, ending: Status | None) -> Search[None]:
        context, at, options = self._context, self._context.iterate, self._context.options
        size = max(1.0, float(np.abs(at.x).max()))
        if size > 1e12:
            raise Stop(Status.UNBOUNDED)
        if len(self.iterations) == options.max_iterations:
            raise Stop(Status.MAX_ITERATIONS)
        floor = max(options.min_radius, 100 * context.problem.space.resolution * size)
        if options.close_geometry and self._rejections:
            floor = max(floor, 0.1 * context.finest_spacing())
        feasible = self._planner.violation(at.values) == 0
        if goal.kind == "steer" and feasible:
            if ending or at.radius <= max(floor, STEERED / 10):
                self._end_steering()
        elif goal.kind == "polish":
            self._planner.may_polish &= not ending and at.radius > floor
        elif at.radius <= floor or (goal.kind == "restore" and self._rejections > 5):
            yield from self._stall()
        elif ending and feasible:
            raise Stop(ending)

    def _stall(self) -> Search[None]:
        """No step gains anything, however short. Say why, or go back to a feasible point."""
        context, at, options = self._context, self._context.iterate, self._context.options
        if self.last_feasible is None:
            raise Stop(Status.INFEASIBLE)
        if self.last_feasible != at.row:
            context.move_to(self.last_feasible)
            return
        if not options.scale_objectives:
            raise Stop(Status.SMALL_RADIUS)
        yield from context.refresh(fully_linear=True)
        tolerance = criticality.STALLED_TOLERANCE * options.criticality_tolerance
        status = yield from criticality.confirm(context, self._planner, tolerance)
        noisy = context.finest_spacing() > 1e-5
        raise Stop(status or (Status.NOISE if noisy else Status.SMALL_RADIUS))

    def _end_steering(self) -> None:
        self._planner.steering = self._reference = None
        self._planner.phi = self._planner.descent().merit
        self._judge.forget()
        self._lower_ceiling()
        at = self._context.iterate
        at.radius = max(at.radius, min(10 * STEERED, self._context.options.max_radius))

    def _note_feasible(self) -> None:
        at = self._context.iterate
        if (at.values[self._context.k :] <= 0).all():
            self.last_feasible = at.row

    def _lower_ceiling(self) -> None:
        """Under strict acceptance, no later iterate may be worse than a feasible one."""
        context, at = self._context, self._context.iterate
        if self.last_feasible == at.row and self._reference is None:
            if context.options.acceptance == "strict":
                self._planner.ceiling = at.values[: context.k]

    def _adopt_earlier_data(self) -> bool:
        """Move to the best of the rows that arrived unasked, if one dominates the iterate."""
        context, unasked = self._context, self._context.archive.unasked
        if len(unasked) == self._imported:
            return False
        rows, self._imported = np.array(unasked[self._imported :]), len(unasked)
        row = best_known(context.archive, context.iterate.row, rows)
        if row == context.iterate.row:
            return False
        context.move_to(row)
        self._note_feasible()
        return True
