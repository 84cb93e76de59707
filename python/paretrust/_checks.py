"""Argument checks whose errors name the argument, its value and the rule."""

import math
import numbers
import reprlib
import sys
import warnings
from collections.abc import Collection
from types import FrameType

import numpy as np

from paretrust._types import Array


def shown(value: object) -> str:
    """A repr that stays short."""
    short = reprlib.Repr()
    short.maxstring = short.maxother = 80
    return short.repr(value)


def warn(message: str) -> None:
    """Warn at the line of the user's program that called the package, however deep this is."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("paretrust."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def check_integer(name: str, value: object, minimum: int) -> int:
    whole = isinstance(value, int | numbers.Integral) and not isinstance(value, bool)
    if whole and (number := int(value)) >= minimum:  # type: ignore[call-overload]
        return int(number)
    rule = f"{name} = {shown(value)} must be an integer of at least {minimum}."
    raise (ValueError if whole else TypeError)(rule)


def check_number(name: str, value: object, low: float, high: float, ends: str = "()") -> float:
    """Check that `value` lies in an interval whose brackets are `ends`, such as "[)"."""
    error: type[Exception] = TypeError
    if isinstance(value, float | numbers.Real) and not isinstance(value, bool):
        number, error = float(value), ValueError
        above = number >= low if ends[0] == "[" else number > low
        below = number <= high if ends[1] == "]" else number < high
        if above and below and math.isfinite(number):
            return number
    interval = f"{ends[0]}{low:g}, {high:g}{ends[1]}"
    raise error(f"{name} = {shown(value)} must be a number in {interval}.")


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} = {shown(value)} must be one of {listed}.")


def check_flag(name: str, value: object) -> None:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} = {shown(value)} must be True or False.")


def real_array(name: str, value: object) -> Array:
    """A float64 copy of `value`. Text and complex numbers are refused, not converted."""
    try:
        array = np.asarray(value)
        if array.dtype.kind in "fiub" or (
            array.dtype.kind == "O" and all(isinstance(v, numbers.Real) for v in array.flat)
        ):
            return np.array(array, dtype=np.float64, order="C")
    except (ValueError, OverflowError):
        pass
    raise TypeError(f"{name} = {shown(value)} must be a regular array of real numbers.")


def finite_vector(name: str, value: object) -> Array:
    vector = np.atleast_1d(real_array(name, value))
    if vector.ndim != 1 or vector.size == 0 or not np.isfinite(vector).all():
        raise ValueError(f"{name} = {shown(value)} must be a list of finite numbers.")
    return vector
