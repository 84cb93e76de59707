"""Checks a declared variable. An error's text is the rule that it breaks."""

import math
import numbers
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from paretrust._checks import shown
from paretrust._limits import MAX_LEVELS, MAX_STEPS
from paretrust._variables.axis import Axis
from paretrust._variables.descriptors import MAX_DESCRIBED_LEVELS, read_descriptors
from paretrust._variables.kinds import Choice, Integer, Level, Real, Variable


def checked_axis(variable: Variable) -> Axis:
    if isinstance(variable, Choice):
        return _choice(variable)
    low, high, step, log = variable.low, variable.high, variable.step, variable.log
    integer = isinstance(variable, Integer)
    given = [low, high] + ([step] if integer or step is not None else [])
    if not all(map(_is_number, given)):
        raise ValueError("must have finite numbers for its ends and its step")
    if not isinstance(log, bool | np.bool_):
        raise ValueError("must have log = True or False")
    if integer and not all(v == int(v) and abs(v) <= 2**53 for v in given if v is not None):
        raise ValueError("must have whole numbers, of at most 2**53, for its ends and its step")
    low, high = _typed(low), _typed(high)
    if low > high:
        raise ValueError("must have low <= high")
    if log and low <= 0:
        raise ValueError("has a log scale, so low must be above 0")
    count = 0 if step is None else _steps(low, high, _typed(step), exact=integer) + 1
    return Axis(low, high, bool(log), count, integer)


def is_plain(variable: object) -> bool:
    """Whether it is a `Real` without a step or a log scale, and so equals a pair of bounds."""
    return isinstance(variable, Real) and variable.step is None and variable.log is False


def _steps(low: float, high: float, step: float, *, exact: bool) -> int:
    if step <= 0:
        raise ValueError("must have a step above 0")
    steps = (high - low) / step
    if exact:
        fits = (int(high) - int(low)) % int(step) == 0
    elif steps > MAX_STEPS:
        raise ValueError(f"has over {MAX_STEPS:,} steps, which is the limit; leave the step out")
    else:
        rounding = 1e-9 + 1e-15 * max(abs(low), abs(high)) / step
        fits = abs(steps - round(steps)) <= rounding and (round(steps) > 0 or low == high)
    if not fits:
        last = low + math.floor(steps) * step
        raise ValueError(
            f"has a step that does not fit: high - low must be a whole number of steps, as with "
            f"high = {last:.12g} or {last + step:.12g}"
        )
    return round(steps)


def _choice(choice: Choice) -> Axis:
    given = choice.levels
    if isinstance(given, str) or not isinstance(given, Sequence):
        raise ValueError("must have its levels in a list")
    if not 0 < len(given) <= (MAX_LEVELS if choice.descriptors is None else MAX_DESCRIBED_LEVELS):
        raise ValueError(
            f"has {len(given):,} levels; it must have from 1 to {MAX_LEVELS:,}, or with "
            f"descriptors to {MAX_DESCRIBED_LEVELS:,}"
        )
    if not (choice.ordered is None or isinstance(choice.ordered, bool | np.bool_)):
        raise ValueError("must have ordered = True, False or None")
    levels = tuple(map(_level, given))
    # A table holds only text, so levels must differ there too.
    texts = (str(float(v) + 0.0 if _is_number(v) else v).strip() for v in levels)  # type: ignore[arg-type]
    for keys in (texts, (str(level).strip() for level in levels)):
        for text, count in Counter(keys).items():
            if count > 1:
                raise ValueError(f"repeats the level {shown(text)}; levels must be distinct")
    if choice.descriptors is None:
        return Axis.of_levels(levels, None if choice.ordered is None else bool(choice.ordered))
    axis = Axis.of_levels(levels, bool(choice.ordered))
    rows = read_descriptors(choice.descriptors, levels)
    # A catalogue's levels are sorted, and their rows must follow.
    order = slice(None) if axis.indexed else np.argsort(np.array(levels, dtype=float))
    return replace(axis, descriptors=rows[order])


def _level(level: Any) -> Level:
    if isinstance(level, str):
        if not level.strip():
            raise ValueError("has an empty level, which a table could not tell from a blank cell")
        return str.__str__(level)
    if level is None or isinstance(level, bool | np.bool_):
        return None if level is None else bool(level)
    if not _is_number(level):
        raise ValueError(
            f"has the level {shown(level)}; each must be a finite number, a string, a boolean or "
            "None. Give other things names, and look them up in your function"
        )
    return int(level) if isinstance(level, numbers.Integral) else _typed(level)


def _typed(number: Any) -> float:
    """The float that a person would type, also for a float32."""
    return float(str(number)) if isinstance(number, np.floating) else float(number)


def _is_number(value: Any) -> bool:
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return real and bool(abs(value) < 1.7e308)
