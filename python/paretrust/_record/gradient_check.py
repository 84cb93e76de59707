"""Finds gradients that contradict the values, from the evaluations that a search makes anyway.

Over a step s, a value changes by the mean of its slopes at the two ends, up to a term in |s|³.
What is left is the *miss*. It shrinks in proportion to the step if the gradient is wrong. Noise and
jumps leave a miss that does not shrink, and curvature one that shrinks far faster. At a kink the
miss is smaller than what the change of the gradient accounts for.
"""

import math
from typing import NamedTuple

import numpy as np

from paretrust._types import Array, Mask

ROUNDING = 1e-13
"""A miss below this share of the value is the rounding of its computation."""
SLOPE_TOLERANCE = 1e-3
"""A gradient may be wrong by this share of itself, as an adjoint that is not fully converged is."""
POSITION_TOLERANCE = 1e-5
"""It may also be the gradient of a point this far away, as a finite difference is."""
CHANCE = 1e-5
"""Misses count as shrinking once noise alone would make them so small with this probability."""
LEAST_SHARE = 0.05
"""One small miss counts for no less than this probability, so that a verdict takes several."""
SAME_ERROR = 10.0
"""Steps show the same error if their misses per length agree within this factor. They point in
different directions, and so see different parts of it."""
SAME_FACTOR, FACTOR_STEPS = 0.01, 4
"""A gradient is off by a factor if that agrees to this share over so many steps in a row."""


class StepEvidence(NamedTuple):
    """What one step shows of each of several values."""

    length: float
    changes: Array
    slopes: Array
    """The changes that the gradients at its start and at its end predict, as two rows."""
    bends: Array
    """The most that the gradient's change between the ends accounts for."""
    tolerances: Array
    """The misses that a gradient which is good enough may have."""

    @classmethod
    def of(cls, step: Array, values: Array, gradients: tuple[Array, Array]) -> "StepEvidence":
        """`values` has a row for each end. A slope may be unknown where the step does not move."""
        before, after = (np.where(step != 0, own, 0.0) for own in gradients)
        length, turn = math.sqrt(step @ step / len(step)), after - before
        tolerances = SLOPE_TOLERANCE * length * np.sqrt(np.square(before).sum(axis=1))
        tolerances += POSITION_TOLERANCE * np.sqrt(np.square(turn).sum(axis=1))
        tolerances += ROUNDING * np.abs(values[0])
        slopes, bends = np.array([before @ step, after @ step]), np.abs(turn) @ np.abs(step)
        return cls(length, values[1] - values[0], slopes, bends, tolerances)

    @property
    def misses(self) -> Array:
        misses: Array = self.changes - (self.slopes[0] + self.slopes[1]) / 2
        return misses

    @property
    def unexplained(self) -> Mask:
        """Where neither curvature nor a kink explains the miss. Noise still may."""
        return np.greater(np.abs(self.misses), self.bends + self.tolerances)


class GradientCheck:
    """Follows the steps of one table of values, and says when a gradient is beyond doubt wrong."""

    def __init__(self) -> None:
        self.wrong: dict[int, float | None] = {}
        """The columns, each with the factor by which its gradient is too large if there is one."""
        self._misses: dict[int, list[tuple[float, float]]] = {}
        """Per column, the lengths and misses of the latest steps that nothing else explains."""
        self._factors: dict[int, list[tuple[float, float, bool]]] = {}

    def take(self, step: StepEvidence) -> None:
        misses, unexplained = np.abs(step.misses), step.unexplained
        # A value that has not changed at all may only be rounded.
        telling = np.isfinite(misses) & (step.changes != 0)
        off = misses > step.tolerances + 5 * SAME_FACTOR * np.abs(step.changes)
        open_cases = {*self._misses, *self._factors}
        for column in sorted(open_cases.union(np.flatnonzero(unexplained | off).tolist())):
            if not telling[column]:
                continue
            if off[column]:
                self._note_factor(column, step, bool(unexplained[column]))
            else:
                self._factors.pop(column, None)
            if unexplained[column]:
                self._note_miss(column, step.length, float(misses[column]))
            elif column in self._misses and step.length <= self._misses[column][-1][0]:
                del self._misses[column]  # A longer step might not have shown the error.

    def _note_miss(self, column: int, length: float, miss: float) -> None:
        steps = self._misses.setdefault(column, [])
        steps.append((length, miss))
        while max(errors := [m / h for h, m in steps]) > SAME_ERROR * min(errors):
            del steps[0]
        del steps[:-20]
        # Noise of the size of the second largest miss gives one of a tenth of that a tenth of the
        # time. The largest is left out, since a long step may have crossed a ridge.
        sizes = sorted((m for _, m in steps), reverse=True)[1:]
        chance = math.prod(max(size / sizes[0], LEAST_SHARE) for size in sizes)
        if chance <= CHANCE and miss <= LEAST_SHARE * sizes[0]:
            self.wrong.setdefault(column, None)

    def _note_factor(self, column: int, step: StepEvidence, unexplained: bool) -> None:
        first, last = step.slopes[:, column].tolist()
        factor = (first + last) / 2 / float(step.changes[column])
        steps = self._factors.setdefault(column, [])
        if steps and not abs(factor - steps[0][0]) <= SAME_FACTOR * abs(factor):
            steps.clear()
        steps.append((factor, (last - first) / (abs(first) + abs(last) or 1.0), unexplained))
        del steps[: -5 * FACTOR_STEPS]
        # Steps towards the bottom of x⁴ or |x| all look alike, and so all miss by one factor.
        turns = [turn for _, turn, _ in steps]
        varied = max(turns) - min(turns) > 0.3 or all(own for _, _, own in steps)
        if len(steps) >= FACTOR_STEPS and varied and factor:
            self.wrong[column] = factor


def contradiction(name: str, factor: float | None) -> str:
    """The sentence for the result's message."""
    if factor is None:
        fault = "Check its entries, their signs and their order."
    elif abs(factor + 1) < 2 * SAME_FACTOR:
        fault = "It has the wrong sign."
    else:
        fault = f"It is about {factor:.2g} times the true one."
    return (
        f'The gradient of "{name}" contradicts its values, so from there on its slopes were '
        f"estimated from the values alone. {fault}"
    )
