"""The acceptance rule: ρ of (3) or Remark 1, and the kinds of Definition 5."""

import math
from dataclasses import dataclass

import numpy as np

from paretrust._descent.goal import Goal, Merit
from paretrust._descent.iterate import Iterate, Trial
from paretrust._descent.models import DescentModels
from paretrust._descent.steps.base import Step
from paretrust._native import core
from paretrust._record.archive import Archive
from paretrust._results.result import IterationKind
from paretrust._settings.descent import DescentParameters
from paretrust._types import Array

SWITCHING = 1e-4
"""From an infeasible iterate, a step that promises less than this multiple of θ² is judged by how
far it lowers the violation θ, and not by the objectives."""
VIOLATION_PRICE = 10.0
"""When the trials of one iteration are compared, a violation θ counts as this many times its size
in lost decrease."""


@dataclass(frozen=True)
class AcceptanceRule:
    monotone: bool
    """Whether every objective must fall (Remark 1), and not only the largest (3)."""
    acceptable_ratio: float
    successful_ratio: float
    parameters: DescentParameters

    def merit(self, at: Iterate, goal: Goal) -> Merit:
        """What a step towards `goal` must lower."""
        return at.phase.phi if goal.kind == "descend" and not self.monotone else goal.merit

    def ceiling(self, at: Iterate, archive: Archive) -> Array | float:
        """Under a monotone rule, no iterate may be worse in any objective than a feasible one."""
        if at.last_feasible is None or at.phase.steering is not None or not self.monotone:
            return np.inf
        ceiling: Array = archive.values[at.last_feasible, : archive.layout.k]
        return ceiling

    def judge(self, at: Iterate, models: DescentModels, goal: Goal, step: Step, row: int) -> Trial:
        """The verdict on `step`, whose end was evaluated as `row`."""
        archive, phase = models.archive, at.phase
        length = core.distance(step.x, at.x)
        smoothing = models.smooths_noise and self.parameters.noise_keeps_radius
        if row == at.row or not archive.is_good(row):
            rho = 0.0 if row == at.row else -math.inf
            excused = row == at.row and smoothing
            return Trial(
                row, step.radius, length, rho, self._kind(-math.inf, models), False, excused
            )
        values = archive.values[row]
        before, after = phase.violation(at.values), phase.violation(values)
        merit = self.merit(at, goal)
        each = goal.kind == "polish" or (goal.kind == "descend" and self.monotone)
        for_feasibility = goal.kind == "restore" or (
            before > 0 and merit.fall(at.values, step.values, each) < SWITCHING * before**2
        )
        if for_feasibility:
            rho = core.decrease_ratio(before - after, before - phase.violation(step.values))
        else:
            rho = merit.ratio(at.values, values, step.values, each)
        if not self._keeps_limits(at, archive, goal, values):
            rho = min(rho, -1.0)
        # With ν₊ = 0, a step that changes nothing could otherwise be accepted for ever.
        kind = self._kind(rho if core.distance(values, at.values) else -math.inf, models)
        excused = smoothing and kind != "successful"
        excused = excused and models.local.within_noise(
            values - step.values, models.noise.at(values)
        )
        return Trial(row, step.radius, length, rho, kind, for_feasibility, excused)

    def _keeps_limits(self, at: Iterate, archive: Archive, goal: Goal, values: Array) -> bool:
        k = archive.layout.k
        if any((values[:k] > self.ceiling(at, archive)).tolist()):
            return False
        if any(values[held] > at.values[held] for held in goal.limits.outputs if held < k):
            return False
        return goal.kind != "polish" or at.phase.violation(values) == 0

    def _kind(self, rho: float, models: DescentModels) -> IterationKind:
        if rho >= self.successful_ratio:
            return "successful"
        if models.local.improvable:
            return "model-improving"
        return "acceptable" if rho >= self.acceptable_ratio else "unacceptable"


def gain(at: Iterate, goal: Goal, weights: Array, values: Array) -> float:
    """The decrease by the subproblem's weights, less a price for violations."""
    if goal.kind in ("steer", "restore"):
        fall = goal.merit(at.values) - goal.merit(values)
    else:
        fall = -goal.merit.weighted(weights, values)
    return fall - (0.0 if goal.kind == "restore" else VIOLATION_PRICE * at.phase.violation(values))
