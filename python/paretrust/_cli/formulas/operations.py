"""What a formula can do with numbers.

A value is one number, a row of points such as a curve, a column with an entry per case, or a table
of both. Cases are always the first of two axes, so NumPy's broadcasting pairs them rightly.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

Operation = Callable[..., Any]

ROUNDING = 1e-6
"""A place may lie outside a curve by this share of the curve's span, as when a program prints its
last time with seven digits."""


def _comparison(holds: Operation) -> Operation:
    """It gives 1 or 0, and NaN if a side is NaN, so that a failure is not hidden."""
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, 1.0 * holds(a, b))


def _choose(condition: Any, yes: Any, no: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, yes, no))


def interpolate(at: Any, x: Any, y: Any) -> Any:
    """The piecewise linear curve through (x, y), at the places `at`. It is NaN beyond its ends."""
    if max(np.ndim(at), np.ndim(x), np.ndim(y)) == 2:
        tables = [np.atleast_2d(table) for table in (at, x, y)]
        cases = range(max(map(len, tables)))
        return np.array([interpolate(*(t[i % len(t)] for t in tables)) for i in cases])
    if x[0] > x[-1]:
        x, y = x[::-1], y[::-1]
    if not (np.diff(x) >= 0).all():
        return np.full(np.shape(at), np.nan)
    slack = ROUNDING * (x[-1] - x[0])
    return np.where((at >= x[0] - slack) & (at <= x[-1] + slack), np.interp(at, x, y), np.nan)


def _integral(x: Any, y: Any) -> Any:
    """The trapezoidal rule, for each case."""
    areas = np.diff(x) * (y[..., 1:] + y[..., :-1]) / 2
    return areas.sum(axis=-1, keepdims=areas.ndim == 2)


def _root_mean_square(values: Any, **axes: Any) -> Any:
    return np.sqrt(np.mean(np.square(values), **axes))


COMPARISONS: dict[str, Operation] = {
    "<": _comparison(operator.lt),
    "<=": _comparison(operator.le),
    ">": _comparison(operator.gt),
    ">=": _comparison(operator.ge),
    "==": _comparison(operator.eq),
    "!=": _comparison(operator.ne),
}

ELEMENTWISE: dict[str, tuple[Operation, int]] = {
    "abs": (np.abs, 1),
    "sqrt": (np.sqrt, 1),
    "exp": (np.exp, 1),
    "log": (np.log, 1),
    "ln": (np.log, 1),
    "log10": (np.log10, 1),
    "log2": (np.log2, 1),
    "sin": (np.sin, 1),
    "cos": (np.cos, 1),
    "tan": (np.tan, 1),
    "asin": (np.arcsin, 1),
    "acos": (np.arccos, 1),
    "atan": (np.arctan, 1),
    "atan2": (np.arctan2, 2),
    "sinh": (np.sinh, 1),
    "cosh": (np.cosh, 1),
    "tanh": (np.tanh, 1),
    "floor": (np.floor, 1),
    "ceil": (np.ceil, 1),
    "hypot": (np.hypot, 2),
    "if": (_choose, 3),
}
"""The functions that work on each entry, with their numbers of arguments."""

REDUCTIONS: dict[str, Operation] = {
    "sum": np.sum,
    "mean": np.mean,
    "max": np.max,
    "min": np.min,
    "rms": _root_mean_square,
    "std": np.std,
}
"""The functions that make one number of many."""

ALONG_POINTS: dict[str, tuple[Operation, int]] = {
    "diff": (np.diff, 1),
    "integral": (_integral, 2),
    "interp": (interpolate, 3),
}
"""The functions of a curve, with their numbers of arguments. They take each case by itself."""

OPERATORS: dict[str, Operation] = {
    "add": lambda *terms: functools.reduce(operator.add, terms),
    "negate": operator.neg,
    "power": np.power,
    "greatest": lambda *values: functools.reduce(np.maximum, values),
    "least": lambda *values: functools.reduce(np.minimum, values),
    **COMPARISONS,
}
