"""What an iteration tries to lower, and what it must keep."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from paretrust._native import core
from paretrust._types import Array, Mask

Merit: TypeAlias = core.Merit
"""max((values[outputs] - levels) / scales)."""

NOTHING = Merit([], np.empty(0), np.empty(0))


def at_levels(merit: Merit, levels: Array) -> Merit:
    return Merit(merit.outputs, levels, merit.scales)


def in_scales(merit: Merit, scales: Array) -> Merit:
    return Merit(merit.outputs, merit.levels, scales)


class Goal(NamedTuple):
    """Lower `merit`, with every term of `limits` at most zero.

    "descend" lowers every objective from its present value, and "polish" some of them while
    `limits` holds the others. "steer" lowers the distance to the reference point, and "restore"
    the largest violation of a constraint.
    """

    kind: Literal["descend", "polish", "steer", "restore"]
    merit: Merit
    limits: Merit
    start: Array
    """Where the step starts: the iterate, or the end of its normal step."""
    frozen: Mask | None = None
    """The variables that must not move."""

    @property
    def is_plain(self) -> bool:
        """Whether it is the paper's: lower every objective, with no nonlinear constraint."""
        return self.kind == "descend" and not len(self.limits)

    def confine(self, region: core.Region, origin: Array | float | None = None) -> core.Region:
        """`region` with the frozen variables at `origin`, which by default is the start."""
        if self.frozen is None:
            return region
        fixed = self.start if origin is None else origin
        lower, upper = (np.where(self.frozen, fixed, end) for end in (region.lower, region.upper))
        return core.Region(lower, upper, region.rows, region.limits)

    def linearized(
        self, values: Array, jacobian: Array, steps: core.Region
    ) -> tuple[Array, Array, core.Region]:
        """The gradients, offsets and feasible steps of (Pm)."""
        if len(self.limits):
            room = np.maximum(-self.limits.terms(values), 0.0)
            steps = steps.with_rows(self.limits.gradients(jacobian), room)
        return self.merit.gradients(jacobian), self.merit.terms(values), self.confine(steps, 0.0)
