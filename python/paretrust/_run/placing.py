"""Turns the points that a solver asks for into designs, with the keys that tell them apart."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeAlias

import numpy as np

from paretrust._native import core
from paretrust._record.replicates import LONGEST_KEY, design_keys
from paretrust._types import Array
from paretrust._variables.space import Space

Placement: TypeAlias = tuple[bytes | None, bytes | None, Array, Array]
"""The key of a point, that of its design, the design, and that in the solver's coordinates again.
A key is None for what is not finite."""


def placer(space: Space) -> Callable[[Array], Iterable[Placement]]:
    """The function that places rows of points in `space`. In a plain box the core does it all."""
    table = space.box_table()
    if table is None or not 0 < 8 * space.n <= LONGEST_KEY:
        return partial(_placed, space)
    return partial(core.placed, table)


def _placed(space: Space, points: Array) -> Iterable[Placement]:
    places = design_keys(points)
    if None in places:
        points = np.where(np.isfinite(points).all(axis=1, keepdims=True), points, space.interior)
    designs = space.to_user(points)
    return zip(places, design_keys(designs), designs, space.to_unit(designs), strict=True)
