"""Reads the `noise` of an `Expensive` or a `Simulation`."""

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from paretrust._checks import shown
from paretrust._problem.outputs import BARE, Packing
from paretrust._tables.labelled import labelled
from paretrust._types import Array

Deviation: TypeAlias = float | Literal["auto"] | None
Noise: TypeAlias = Deviation | Sequence[Deviation] | Mapping[str, Deviation]
SimulationNoise: TypeAlias = Deviation | ArrayLike | Mapping[str, Deviation | ArrayLike]
OutputNoise: TypeAlias = float | Array | dict[str, float | Array]


def read_noise(noise: object, names: Sequence[str]) -> float | tuple[float, ...]:
    """One standard deviation, or one per value: 0 for an exact value, and NaN for "auto"."""
    if noise is None:
        return 0.0
    if (named := labelled(noise)) is not None:
        found = named.places(names, "noise")
        named.refuse_others(found, names, "noise")
        return tuple(0.0 if i is None else _deviation(named.entries[i], noise) for i in found)
    if isinstance(noise, list | tuple) or (isinstance(noise, np.ndarray) and noise.ndim):
        return tuple(_deviation(entry, noise) for entry in noise)
    return _deviation(noise, noise)


def read_output_noise(noise: object) -> OutputNoise:
    """Like `read_noise`, for outputs whose names and shapes are not known yet."""

    def deviations(entry: object) -> float | Array:
        cells = np.array(entry, dtype=object)
        found = [_deviation(cell, noise) for cell in cells.flat]
        return np.array(found).reshape(cells.shape) if cells.ndim else found[0]

    if (named := labelled(noise)) is None:
        return deviations(noise)
    return dict(zip(named.labels, map(deviations, named.entries), strict=True))


def spread_noise(noise: OutputNoise, packing: Packing, label: str) -> Array:
    """The deviation of each of a simulation's outputs, in the order of its flat vector."""
    if isinstance(noise, float):
        return np.full(packing.size, noise)
    if not (isinstance(noise, dict) or packing.bare):
        raise ValueError(f"The noise of {label} must be given by name, since it returns a dict.")
    spread = np.zeros(packing.size)
    for name, deviations in (noise if isinstance(noise, dict) else {BARE: noise}).items():
        if name not in packing.shapes:
            raise ValueError(
                f'The noise of {label} names "{name}", but its outputs are '
                f"{shown(list(packing.shapes))}."
            )
        try:
            spread[packing.slices[name]] = np.broadcast_to(deviations, packing.shapes[name]).ravel()
        except ValueError:
            raise ValueError(
                f'The noise of {label} has the shape {np.shape(deviations)} for "{name}", which '
                f"has the shape {packing.shapes[name]}."
            ) from None
    return spread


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
