"""The units in which hypervolume is measured, so that those of the objectives do not matter."""

from dataclasses import dataclass

import numpy as np

from paretrust._front.bayesian.parameters import FrontParameters
from paretrust._native import front as native
from paretrust._types import Array, Mask

REFERENCE = 1.1
"""Objective space counts in full up to this multiple of the front's range."""

DEPTH = 1.5
"""One step is believed to lower an objective by at most this many ranges."""

NEAR_LIMIT = 3.0
"""A user's reference point within this many ranges sets the range, as the front may reach it."""

HUGE = 1e100
"""Scaled objectives are clipped here, so that their squares stay finite."""


@dataclass(frozen=True)
class Normalization:
    """Objectives become (value - ideal) / range.

    The rows of `measure` are floor, reference, limit and tail. In scaled units, space counts
    little below the floor, in full up to the reference, and at the rate tail from there to the
    limit. The tail rewards a point that extends the front, however far out it lies.
    """

    ideal: Array
    range: Array
    measure: Array

    @np.errstate(over="ignore")
    def apply(self, objectives: Array) -> Array:
        scaled: Array = np.clip((objectives - self.ideal) / self.range, -HUGE, HUGE)
        return scaled


@np.errstate(over="ignore")
def normalization_of(
    front: Array, others: Array, limits: Array, parameters: FrontParameters, *, extend: bool
) -> Normalization:
    """The scale of a front's own range. `others` are a sample of the history's objectives.

    No space counts beyond `limits`.
    """
    ideal = front.min(axis=0)
    # An extreme design that gains next to nothing for a great loss would distort the range.
    nadir = native.trimmed_nadir(front) if parameters.trims_nadir else front.max(axis=0)
    size = _positive(nadir - ideal, ideal, others)
    size = np.where(limits - ideal < NEAR_LIMIT * size, limits - ideal, size)
    size = _positive(size, ideal, others)
    worst = np.maximum(front.max(axis=0), others.max(axis=0))
    beyond = np.minimum(np.maximum((worst - ideal) / size, 1.0), 1e6)
    tail = (parameters.extending_tail if extend else parameters.usual_tail) / beyond
    room = (limits - ideal) / size
    reference = np.minimum(room, REFERENCE)
    floor = _floor(ideal, size, others) if parameters.has_floor else np.full(len(size), -1e6)
    measure = [floor, reference, np.minimum(room, reference + beyond), tail]
    return Normalization(ideal, size, np.array(measure))


@np.errstate(over="ignore")
def within_reference(front: Array, others: Array, reference: Array) -> tuple[Array, Mask]:
    """The limits of interest, and the points of the front within them.

    While there is none, the reference recedes until it just takes in the nearest.
    """
    inside: Mask = np.asarray((front < reference).all(axis=1))
    if inside.any():
        return reference, inside
    ideal = front.min(axis=0)
    size = _positive(front.max(axis=0) - ideal, ideal, others)
    excess = np.minimum(((front - reference) / size).max(axis=1), HUGE)
    return reference + (excess.min() + 0.05) * size, excess <= excess.min() + 0.049


def _floor(ideal: Array, size: Array, others: Array) -> Array:
    """How far below its best each objective can be believed to fall.

    A smooth model dips below a least value that several points share, such as no violation at
    all, and below zero where the objective is a positive quantity. Neither promises much.
    """
    shared = (np.abs(others - ideal) <= 1e-12 * size).sum(axis=0) > 1
    depth = np.where(ideal >= 0, np.minimum(ideal / size, DEPTH), DEPTH)
    return np.where(shared, 0.0, -depth)


def _positive(size: Array, ideal: Array, others: Array) -> Array:
    """`size`, or where it is zero, how far the other points typically lie from `ideal`."""
    if not size.min() > 0:
        apart = np.abs(others - ideal)
        for substitute in (np.median(apart, axis=0), apart.max(axis=0), np.abs(ideal), 1.0):
            size = np.where(size > 0, size, substitute)
    finite: Array = np.minimum(size, np.finfo(float).max)
    return finite
