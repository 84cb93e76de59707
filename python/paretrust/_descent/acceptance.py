"""Judges a trial point: ρ of (3) or Remark 1, the filter, and the kinds of Definition 5."""

import math
from dataclasses import dataclass

import numpy as np

from paretrust._descent.context import Context
from paretrust._descent.goal import Goal, Merit
from paretrust._descent.planner import Planner
from paretrust._descent.steps.base import Proposal
from paretrust._results.result import IterationKind
from paretrust._types import Array

FILTER_MARGIN = 1e-4
"""γ: the share of its violation by which a trial must beat an entry of the filter."""


@dataclass(frozen=True)
class Trial:
    row: int
    radius: float
    length: float
    """Of the step, in the ∞-norm."""
    rho: float
    kind: IterationKind
    for_feasibility: bool = False
    """Whether it is accepted for its smaller violation, not for its objectives."""

    @property
    def accepted(self) -> bool:
        return self.kind in ("successful", "acceptable")


class Judge:
    def __init__(self, context: Context, planner: Planner) -> None:
        self._context = context
        self._planner = planner
        self._filter: list[int] = []
        """The rows whose pairs (θ, Φ) a trial must beat in one of the two."""

    def judge(self, goal: Goal, proposal: Proposal, row: int, radius: float) -> Trial:
        context, planner = self._context, self._planner
        at = context.iterate
        length = float(np.abs(proposal.x - at.x).max())
        if row == at.row or not context.archive.is_good(row):
            rho = 0.0 if row == at.row else -math.inf
            return Trial(row, radius, length, rho, self._kind(-math.inf))
        values = context.archive.values[row]
        before, after = planner.violation(at.values), planner.violation(values)
        merit = self._merit(goal)
        promised = _fall(merit, at.values, proposal.values, self._is_strict(goal))
        for_feasibility = goal.kind == "restore" or (before > 0 and promised < 1e-4 * before**2)
        if for_feasibility:
            rho = _ratio(before - after, before - planner.violation(proposal.values))
        elif self._is_strict(goal):
            actual, predicted = ((at.values - v)[merit.outputs] for v in (values, proposal.values))
            rho = min(map(_ratio, actual.tolist(), predicted.tolist()))
        else:
            rho = _ratio(merit(at.values) - merit(values), promised)
        if not self._keeps_limits(goal, values, before, after, length):
            rho = min(rho, -1.0)
        # With ν₊ = 0, a step that changes nothing could otherwise be accepted for ever.
        kind = self._kind(rho if (values != at.values).any() else -math.inf)
        return Trial(row, radius, length, rho, kind, for_feasibility)

    def gain(self, goal: Goal, weights: Array, values: Array) -> float:
        """The decrease by the subproblem's weights, less a price for violations."""
        if goal.kind in ("steer", "restore"):
            fall = goal.merit(self._context.iterate.values) - goal.merit(values)
        else:
            fall = -float(weights @ goal.merit.terms(values))
        return fall - (0.0 if goal.kind == "restore" else 10 * self._planner.violation(values))

    def remember_iterate(self) -> None:
        """Add the iterate to the filter, so that the descent cannot come back to its violation."""
        self._filter.append(self._context.iterate.row)

    def _is_strict(self, goal: Goal) -> bool:
        strict = self._context.options.acceptance == "strict"
        return goal.kind == "polish" or (goal.kind == "descend" and strict)

    def _merit(self, goal: Goal) -> Merit:
        standard = goal.kind == "descend" and not self._is_strict(goal)
        return self._planner.phi if standard else goal.merit

    def _entry(self, values: Array) -> tuple[float, float]:
        planner = self._planner
        return planner.violation(values), (planner.steering or planner.phi)(values)

    def _keeps_limits(
        self, goal: Goal, values: Array, before: float, after: float, length: float
    ) -> bool:
        at, k = self._context.iterate, self._context.k
        held = goal.limits.outputs[goal.limits.outputs < k]
        if (values[:k] > self._planner.ceiling()).any() or (values[held] > at.values[held]).any():
            return False
        if after == 0 or goal.kind == "restore":
            return True
        # A violation that is large against the step shows that the constraints' models fail here.
        if goal.kind == "polish" or after > max(before, 0.1 * length):
            return False
        phi = self._entry(values)[1]
        return all(
            after <= (1 - FILTER_MARGIN) * theta or phi <= level - FILTER_MARGIN * theta
            for theta, level in map(
                self._entry, self._context.archive.values[[*self._filter, at.row]]
            )
        )

    def _kind(self, rho: float) -> IterationKind:
        options = self._context.options
        if rho >= options.successful_ratio:
            return "successful"
        if not self._context.models.fully_linear:
            return "model-improving"
        return "acceptable" if rho >= options.acceptable_ratio else "unacceptable"


def _fall(merit: Merit, before: Array, after: Array, strict: bool) -> float:
    if strict:
        return float(((before - after)[merit.outputs] / merit.scales).min())
    return merit(before) - merit(after)


def _ratio(actual: float, predicted: float) -> float:
    """A correctly predicted rise must not look like a success, so it gives no positive ratio."""
    if predicted > 0:
        return actual / predicted
    return 1.0 if actual > 0 else (0.0 if actual == 0 else -math.inf)
