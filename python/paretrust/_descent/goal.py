"""What an iteration tries to lower, and what it must keep."""

from typing import TypeAlias

import numpy as np

from paretrust._native import core
from paretrust._types import Array

Merit: TypeAlias = core.Merit
"""max((values[outputs] - levels) / scales)."""

Goal: TypeAlias = core.Goal
"""Lower `merit` from `start`, with every term of `limits` at most zero. Its `kind` says why.

"descend" lowers every objective from its present value, and "polish" some of them while `limits`
holds the others. "steer" lowers the distance to the reference point, and "restore" the largest
violation of a constraint.
"""

NOTHING = Merit([], np.empty(0), np.empty(0))


def at_levels(merit: Merit, levels: Array) -> Merit:
    return Merit(merit.outputs, levels, merit.scales)


def in_scales(merit: Merit, scales: Array) -> Merit:
    return Merit(merit.outputs, merit.levels, scales)
