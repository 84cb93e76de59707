"""What an iteration tries to lower, and what it must keep."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from paretrust._native import core
from paretrust._types import Array, Indices, Mask


@dataclass(frozen=True)
class Merit:
    """max((values[outputs] - levels) / scales), as in the core."""

    outputs: Indices
    levels: Array
    scales: Array

    def terms(self, values: Array) -> Array:
        terms: Array = (values[self.outputs] - self.levels) / self.scales
        return terms

    def __call__(self, values: Array) -> float:
        return float(self.terms(values).max(initial=-np.inf))

    def __add__(self, other: "Merit") -> "Merit":
        return Merit(
            np.concatenate([self.outputs, other.outputs]),
            np.concatenate([self.levels, other.levels]),
            np.concatenate([self.scales, other.scales]),
        )

    def __len__(self) -> int:
        return len(self.outputs)

    def __getitem__(self, chosen: object) -> "Merit":
        index = np.asarray(chosen)
        return Merit(self.outputs[index], self.levels[index], self.scales[index])

    def at_levels(self, levels: Array) -> "Merit":
        return replace(self, levels=levels)

    def in_core(self) -> core.Merit:
        return core.Merit(self.outputs.tolist(), self.levels, self.scales)


NOTHING = Merit(np.empty(0, np.intp), np.empty(0), np.empty(0))


@dataclass(frozen=True)
class Goal:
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
            rows = jacobian[self.limits.outputs] / self.limits.scales[:, None]
            steps = steps.with_rows(rows, room)
        gradients = jacobian[self.merit.outputs] / self.merit.scales[:, None]
        return gradients, self.merit.terms(values), self.confine(steps, 0.0)
