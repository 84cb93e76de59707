"""Describes the allowed values and the linear constraints to the core, which rounds to them."""

from collections.abc import Sequence

import numpy as np

from paretrust._native import front as native
from paretrust._types import Array
from paretrust._variables.axis import Axis
from paretrust._variables.polytope import TOLERANCE, Rows


def rounding_for(axes: Sequence[Axis | None], linear: tuple[Rows, Rows]) -> native.Rounding:
    """The rows are in variables whose bounds are scaled to 0 and 1, none of them by a logarithm."""
    below, level = linear
    matrix = np.concatenate([below.matrix, level.matrix, -level.matrix])
    limits = np.concatenate([below.limits, level.limits, -level.limits])
    tied = np.count_nonzero(matrix, axis=0).tolist()
    grids = [_grid(axis if in_a_row else None) for axis, in_a_row in zip(axes, tied, strict=True)]
    return native.Rounding(grids, matrix, limits, TOLERANCE)


def _grid(axis: Axis | None) -> tuple[int, Array]:
    if axis is None or axis.values is None:
        return (0 if axis is None else axis.count), np.empty(0)
    return axis.count, (axis.values - axis.low) / (axis.high - axis.low or 1.0)
