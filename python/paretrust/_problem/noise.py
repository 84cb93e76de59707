"""Reads `Expensive(noise=...)`."""

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias

import numpy as np

from paretrust._checks import shown
from paretrust._tables.labelled import labelled

Deviation: TypeAlias = float | Literal["auto"] | None
Noise: TypeAlias = Deviation | Sequence[Deviation] | Mapping[str, Deviation]


def read_noise(noise: object, names: Sequence[str]) -> float | tuple[float, ...]:
    """One standard deviation, or one per value: 0 for an exact value, and NaN for "auto"."""
    if (named := labelled(noise)) is not None:
        found = named.places(names, "noise")
        named.refuse_others(found, names, "noise")
        return tuple(0.0 if i is None else _deviation(named.entries[i], noise) for i in found)
    if isinstance(noise, list | tuple) or (isinstance(noise, np.ndarray) and noise.ndim):
        return tuple(_deviation(entry, noise) for entry in noise)
    return _deviation(noise, noise)


def _deviation(entry: object, noise: object) -> float:
    if entry is None or (isinstance(entry, str) and entry == "auto"):
        return 0.0 if entry is None else math.nan
    number = isinstance(entry, numbers.Real) and not isinstance(entry, bool)
    if number and 0 <= (deviation := float(entry)) < math.inf:  # type: ignore[arg-type]
        return deviation
    raise (ValueError if number or isinstance(entry, str) else TypeError)(
        f'noise = {shown(noise)} must be None, "auto" or a standard deviation of at least 0; or '
        "one of these per value, in a list or by name."
    )
