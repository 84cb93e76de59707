"""Mixtures: ingredients whose amounts add up to a total."""

import numpy as np

from paretrust._types import Array
from paretrust._variables.bounds import Bounds
from paretrust._variables.polytope import Rows

LEAST_INGREDIENTS = 3
"""With two, one amount determines the other, and ordinary samples are already even."""

NO_BOUND = 50.0
"""An upper bound that no recipe can reach is put at this multiple of the total, out of the way."""

BISECTIONS = 26
"""They bring a recipe's sum to within a millionth of its total. A projection does the rest."""


def find_mixtures(bounds: Bounds, linear: tuple[Rows, Rows] | None) -> Rows:
    """The equalities whose coefficients have one sign, with that sign made positive."""
    if linear is None:
        return Rows(np.empty((0, len(bounds.names))), np.empty(0))
    signs = np.sign(linear[1].matrix.sum(axis=1))
    matrix, totals = signs[:, None] * linear[1].matrix, signs * linear[1].limits
    free = bounds.lower < bounds.upper
    found = (matrix >= 0).all(axis=1) & ((matrix[:, free] > 0).sum(axis=1) >= LEAST_INGREDIENTS)
    found &= ~matrix[:, ~(bounds.lower >= 0)].any(axis=1)
    return Rows(matrix[found], totals[found])


def recipes(weights: Array, total: float, shares: Array, lower: Array, upper: Array) -> Array:
    """Turns rows of uniform numbers into amounts between the ends, whose weighted sum is `total`.

    A uniform point of a simplex is a set of exponential numbers, scaled to the total. Here each is
    cut off at its ingredient's bound, and their common rate is found by bisection. That treats the
    ingredients alike, whatever their order and however their ranges differ.
    """
    spare = np.maximum(total - lower @ weights, 1e-300)[:, None]
    room = np.minimum((upper - lower) * weights, spare) / spare
    room[room >= 1] = NO_BOUND
    low, high = np.full_like(spare, -11.0), np.full_like(spare, 12.0)
    for _ in range(BISECTIONS):
        rate = np.sinh(middle := (low + high) / 2)
        parts = -np.log1p(shares * np.expm1(np.minimum(-rate * room, 700))) / rate
        over = parts.sum(axis=1, keepdims=True) > 1
        low, high = np.where(over, middle, low), np.where(over, high, middle)
    return np.asarray(np.minimum(lower + parts * spare / weights, upper))
