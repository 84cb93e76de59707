"""Tells the designs that may be answers from those that were run just outside the space."""

import numpy as np

from paretrust._types import EPSILON, Array
from paretrust._variables.polytope import Rows
from paretrust._variables.rounding import is_inside
from paretrust._variables.space import Space


def distance_outside(space: Space, linear: tuple[Rows, Rows] | None, x: Array) -> float:
    """The most by which `x` breaks a bound, a linear row or an `AtMost`, in the user's units.

    It is 0 exactly if `x` is admissible. An equality counts as met to the digits in which `x` was
    written, since no balance weighs three thirds exactly.
    """
    beyond = np.maximum(space.bounds.lower - x, x - space.bounds.upper)
    if space.bounds.at_most:
        beyond = np.append(beyond, space.bounds.surplus(x))
    if linear is None:
        return max(0.0, *beyond.tolist())
    if is_inside(space, x[None])[0]:
        return 0.0
    below, level = (rows.matrix @ x - rows.limits for rows in linear)
    return float(np.concatenate([beyond, below, np.abs(level)]).max(initial=EPSILON))
