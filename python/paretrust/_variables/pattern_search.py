"""Moves the discrete variables of a design until it meets constraints that are cheap to check."""

from collections.abc import Callable, Iterator

import numpy as np

from paretrust._limits import MAX_LEVELS
from paretrust._types import Array
from paretrust._variables.mixed import MixedSpace

MAX_MOVES = 200
"""Doubling strides cross any range in far fewer moves, so this only ends a slow zigzag."""


def least_violating(space: MixedSpace, x: Array, violation: Callable[[Array], float]) -> Array:
    """A design near `x` whose violation is at most 0, or than which no neighbour's is lower.

    Gradients are of no use here, since a formula may not be called between two allowed values.
    """

    def excess(design: Array) -> float:
        value = violation(space.to_unit(design))
        return np.inf if np.isnan(value) else max(value, 0.0)

    least = excess(x)
    for _ in range(MAX_MOVES):
        if least == 0:
            break
        rated = ((excess(design), design) for design in _neighbours(space, x))
        value, best = min(rated, key=lambda pair: pair[0], default=(least, x))
        if value >= least:
            break
        least, x = value, best
    return x


def _neighbours(space: MixedSpace, x: Array) -> Iterator[Array]:
    """Designs with one variable at another level, or 1, 2, 4... values away; the nearest first."""
    moves: list[tuple[float, int, float]] = []
    for i, axis in space.stepped:
        own = axis.place(x[i : i + 1])
        strides = 2.0 ** np.arange(axis.count.bit_length())
        places = own + np.r_[strides, -strides] if axis.ordered else np.arange(float(axis.count))
        places = places[:: 1 + (len(places) - 1) // MAX_LEVELS]  # A long list is only sampled.
        places = np.setdiff1d(places.clip(0, axis.count - 1), own)
        distances = np.abs(places - own) / axis.count
        moves += [(d, i, value) for d, value in zip(distances, axis.at(places), strict=True)]
    for _, i, value in sorted(moves):
        if (design := space.moved(x, i, value)) is not None:
            yield design
