"""Outputs: the numbers that a call returns, apart from any objective made of them."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from paretrust._tables.labelled import labelled
from paretrust._types import Array

Outputs: TypeAlias = Array | dict[str, Array]
"""A bare array, or arrays by name. A single number is an array without axes. None is changed."""

BARE = "y"
"""The name under which a bare array is shown."""


def by_name(outputs: Outputs | None) -> dict[str, Array]:
    if outputs is None:
        return {}
    return outputs if isinstance(outputs, dict) else {BARE: outputs}


def count(outputs: Outputs | None) -> int:
    return sum(array.size for array in by_name(outputs).values())


def as_array(value: object) -> Array | None:
    """A float64 copy of the same shape, with NaN for None. None if it is not real numbers."""
    try:
        if isinstance(value, np.ma.MaskedArray) and value.dtype.kind != "c":
            value = np.ma.filled(value.astype(np.float64), np.nan)
        array = np.array(value, order="C")
        if array.dtype.kind == "O":
            if any(isinstance(item, str | bytes | np.complexfloating) for item in array.flat):
                return None
            numbers = [np.nan if item is None else float(item) for item in array.flat]
            array = np.array(numbers).reshape(array.shape)
    except (TypeError, ValueError, OverflowError):
        return None
    return array.astype(np.float64, copy=False) if array.dtype.kind in "fiub" else None


def numeric_entries(entries: Iterable[tuple[str, object]]) -> tuple[dict[str, Array], list[str]]:
    """The entries that are real numbers or arrays of them, and the names of the others."""
    arrays = {name: as_array(entry) for name, entry in entries}
    others = [name for name, array in arrays.items() if array is None]
    return {name: array for name, array in arrays.items() if array is not None}, others


def read_outputs(returned: object) -> tuple[Outputs | None, list[str]]:
    """What a simulation returned, and the names of the entries that are not numbers.

    The outputs are None if it is neither labelled nor an array of real numbers.
    """
    if (named := labelled(returned)) is None:
        return as_array(returned), []
    return numeric_entries(zip(named.labels, named.entries, strict=True))


def element_names(name: str, shape: tuple[int, ...], labels: Sequence[str] = ()) -> list[str]:
    """How tables and messages call each number of an output: "lift", "gain[slow]", "v[2,0]"."""
    if not shape:
        return [name]
    if shape == (len(labels),):
        return [f"{name}[{label}]" for label in labels]
    return [f"{name}[{','.join(map(str, index))}]" for index in np.ndindex(shape)]


class Packing:
    """Where each output of one simulation stands in a flat vector.

    It is made from the first outputs on which the simulation's formulas worked.
    """

    def __init__(self, first: Outputs) -> None:
        self.bare = not isinstance(first, dict)
        self.shapes = {name: array.shape for name, array in by_name(first).items()}
        self.slices: dict[str, slice] = {}
        self.size = 0
        for name, array in by_name(first).items():
            self.slices[name] = slice(self.size, self.size + array.size)
            self.size += array.size
        self.first = np.nan_to_num(self.flatten(first))
        """Those first outputs, with 0 for any that is not finite."""

    def flatten(self, outputs: Outputs | None) -> Array:
        """NaN stands for an output that is missing, not finite or of another shape."""
        flat = np.full(self.size, np.nan)
        for name, array in by_name(outputs).items():
            if self.shapes.get(name) == array.shape:
                flat[self.slices[name]] = array.ravel()
        flat[np.isinf(flat)] = np.nan
        return flat

    def unflatten(self, flat: Array) -> Outputs:
        """The outputs as a formula takes them: views of `flat`, and floats for single numbers."""
        if self.bare:
            return flat.reshape(self.shapes[BARE])[()]
        return {
            name: flat[place].reshape(shape) if (shape := self.shapes[name]) else flat[place.start]
            for name, place in self.slices.items()
        }
