"""Tells whether a design is another one as it was written down, or as it was really run."""

from decimal import Decimal

import numpy as np

from paretrust._types import Array, Mask
from paretrust._variables.bounds import Bounds
from paretrust._variables.space import Space

SIX_DIGITS = 5e-6
"""The largest relative error of a number that was written with six digits."""
COARSEST = 0.2
"""A rounding's unit, as a share of the range. With more, earlier data would pass for one."""
STRAY = 0.1
"""How far outside the space a set point may have been run, as a share of the range."""
MIXTURE = 0.01
"""The coarsest rounding, likewise, by which a design that nobody asked for may miss an equality."""


def is_copy(bounds: Bounds, asked: Array, told: Array) -> Mask:
    """For each row of `asked`, whether `told` is it to six digits."""
    # Six decimals, not six digits, are as common; they serve only variables that are wide enough.
    decimals = np.minimum(5e-7, SIX_DIGITS * _widths(bounds, asked))
    reach = np.where(bounds.discrete, 0.0, np.maximum(SIX_DIGITS * np.abs(asked), decimals))
    with np.errstate(over="ignore"):
        return np.asarray((np.abs(asked - told) <= 1.001 * reach).all(axis=-1))


def is_set_point(bounds: Bounds, x: Array) -> bool:
    """Whether it has so few digits that it was run so, and not only written so."""
    return all(float(f"{value:.4g}") == value for value in x[~bounds.discrete].tolist())


def rounding_distances(bounds: Bounds, asked: Array, told: Array) -> Array:
    """From each row of `asked`, in ranges; infinite unless `told` is a rounding of it."""
    widths = _widths(bounds, told)
    reach = _units(bounds, told, COARSEST) / 2 + SIX_DIGITS * np.abs(asked) * ~bounds.discrete
    with np.errstate(over="ignore", invalid="ignore"):
        errors = np.abs(asked - told)
        rounded = (errors <= 1.001 * reach).all(axis=1) | is_copy(bounds, asked, told)
        return np.where(rounded, (errors / np.where(widths > 0, widths, 1.0)).sum(axis=1), np.inf)


def may_have_run(space: Space, x: Array) -> Mask:
    """For each row, whether a run of this study may really have had these set points.

    This is the one rule for every way in. A set point may miss a bound or a linear constraint by
    `STRAY` of its range, on a log scale also by that share of its decades.
    """
    bounds = space.bounds
    inside = np.clip(x, bounds.lower, bounds.upper)
    usual = np.maximum(np.abs(inside), np.abs(space.to_user(space.interior)))
    reach = np.where(bounds.discrete, 0.0, STRAY * _widths(bounds, usual))
    with np.errstate(over="ignore", invalid="ignore"):
        near = np.abs(x - inside) <= reach
    for i, axis in bounds.typed:
        if axis.log and not axis.count:
            near[:, i] &= x[:, i] >= axis.low * (axis.low / axis.high) ** STRAY
    return np.asarray(near.all(axis=1) & space.inside(inside, below=STRAY, level=STRAY))


def is_near(space: Space, x: Array) -> bool:
    """The laxer rule of earlier releases, by which the runs in their journals were accepted."""
    bounds = space.bounds
    inside = np.clip(x, bounds.lower, bounds.upper)
    reach = np.where(bounds.discrete, 0.0, STRAY * _widths(bounds, np.maximum(1.0, np.abs(x))))
    near = np.isfinite(x).all() and (np.abs(x - inside) <= reach).all()
    return bool(near and space.inside(inside[None], below=STRAY, level=STRAY)[0])


def is_inside(space: Space, x: Array) -> Mask:
    """For each row, whether it is in the space, but for the rounding of a linear equality."""
    inside = space.inside(x)
    for i in np.flatnonzero(~inside & space.inside(x, level=STRAY)):
        widths = _widths(space.bounds, x[i])
        shares = _units(space.bounds, x[i], MIXTURE) / np.where(widths > 0, widths, 1.0)
        slack = float(np.linalg.norm(shares)) / 2 + SIX_DIGITS
        inside[i] = space.inside(x[i : i + 1], level=slack)[0]
    return inside


def _widths(bounds: Bounds, x: Array) -> Array:
    """Each variable's range. Without one, its size in `x` stands in, or 1 where that is zero."""
    with np.errstate(over="ignore"):
        widths = bounds.upper - bounds.lower
    return np.where(
        np.isfinite(widths), widths, np.where(np.isfinite(x) & (x != 0), np.abs(x), 1.0)
    )


def _units(bounds: Bounds, x: Array, coarsest: float) -> Array:
    """Per variable, the coarsest unit that its value is a multiple of, such as 0.1, 0.5 or 10."""
    units = np.zeros(len(x))
    largest = 1.000001 * coarsest * _widths(bounds, x)
    for i in np.flatnonzero(~bounds.discrete & np.isfinite(x) & (largest > 0)).tolist():
        _, digits, power = Decimal(f"{x[i]:.7g}").normalize().as_tuple()  # Seven: a float32 too.
        own = 10.0 ** int(power) * (5 if digits[-1] == 5 else 1) if x[i] else np.inf
        cap = 10.0 ** np.floor(np.log10(largest[i]))
        units[i] = min(own, 5 * cap if 5 * cap <= largest[i] else cap)
    return units
