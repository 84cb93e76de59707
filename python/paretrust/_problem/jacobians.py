"""Reads the Jacobian that an expensive call gives, in any of the forms that users may choose."""

import math
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from paretrust._checks import shown
from paretrust._limits import MAX_GRADIENT_NUMBERS
from paretrust._problem.cheap import dense
from paretrust._problem.outputs import BARE, Outputs, as_array, by_name
from paretrust._problem.source import Source
from paretrust._tables.labelled import Labelled, labelled
from paretrust._types import Array, Indices


class GradientRows(NamedTuple):
    """The gradients of some numbers of an array, with NaN for a derivative that is not known."""

    places: Indices
    """Where those numbers stand in the flattened array."""
    matrix: Array
    """A row for each of them, and a column for each variable, in the user's units."""


class Jacobian(dict[str, GradientRows]):
    """The gradients of one call, by output name. A black box's values count as one bare array."""

    @classmethod
    def of(cls, matrices: dict[str, Array]) -> "Jacobian | None":
        """Rows without a finite number take no memory. None if there are no others."""
        jacobian = cls()
        for name, matrix in matrices.items():
            finite = np.isfinite(matrix)
            if len(places := np.flatnonzero(finite.any(axis=1))):
                jacobian[name] = GradientRows(places, np.where(finite, matrix, np.nan)[places])
        return jacobian or None

    @property
    def size(self) -> int:
        return sum(rows.matrix.size for rows in self.values())

    def equals(self, other: "Jacobian") -> bool:
        return self.keys() == other.keys() and all(
            np.array_equal(ours, theirs, equal_nan=True)
            for name, rows in self.items()
            for ours, theirs in zip(rows, other[name], strict=True)
        )


def is_pair(returned: Any, variables: int) -> bool:
    """Whether it can be (values, jacobian). Two plain numbers are rather two values."""
    if not isinstance(returned, tuple | list) or len(returned) != 2:
        return False
    second = returned[1]
    single = isinstance(second, int | float) or getattr(second, "shape", None) == ()
    return not single or variables == 1 or not math.isfinite(second)


def values_jacobian(
    given: Any, source: Source, returned: object, variables: Sequence[str], subject: str
) -> Jacobian | None:
    """That of a black box which has `returned` its values. `subject` names it in errors."""
    size, names = source.width, list(source.names or ())
    reader = _Reader(variables, subject)
    result = labelled(returned) if names else None
    order = [i for i in result.places(names, subject) if i is not None] if result else []
    others = [label for i, label in enumerate(result.labels) if i not in order] if result else []
    if (named := reader.by_output(given, names)) is None:
        if order != sorted(order) and not (size == 1 or given is None):
            raise ValueError(
                f"{subject} has rows without names, while the values come in another order than "
                f"names = {shown(names)}. Return it as a dict by name too."
            )
        return Jacobian.of({BARE: reader.matrix(given, (size,))})
    names += others[len(others) - max(0, size - len(names)) :]  # Constraints may have no names.
    found = named._replace(kind=dict).places(names, subject)
    reader.refuse_unknown(
        named, [*(named.labels[i] for i in found if i is not None), *others], names
    )
    matrix = np.full((size, len(variables)), np.nan)
    for row, (name, i) in enumerate(zip(names, found, strict=True)):
        if i is not None:
            matrix[row] = reader.matrix(named.entries[i], (), name)
    return Jacobian.of({BARE: matrix})


def outputs_jacobian(
    given: Any, outputs: Outputs, variables: Sequence[str], subject: str
) -> Jacobian | None:
    """That of a simulation. One matrix for a dict has the rows of each output in turn."""
    reader, arrays = _Reader(variables, subject), by_name(outputs)
    if (named := reader.by_output(given, arrays)) is not None:
        reader.refuse_unknown(named, arrays, list(arrays))
        entries = zip(named.labels, named.entries, strict=True)
        return Jacobian.of({n: reader.matrix(entry, arrays[n].shape, n) for n, entry in entries})
    if len(arrays) == 1:
        return Jacobian.of({n: reader.matrix(given, array.shape) for n, array in arrays.items()})
    ends = np.cumsum([0, *(array.size for array in arrays.values())])
    matrices = np.split(reader.matrix(given, (int(ends[-1]),)), ends[1:-1])
    return Jacobian.of(dict(zip(arrays, matrices, strict=True)))


class _Reader:
    def __init__(self, variables: Sequence[str], subject: str) -> None:
        self._variables, self._subject = variables, subject
        self._numbers = 0

    def by_output(self, given: Any, names: Collection[str]) -> Labelled | None:
        """The entries under the names of values or outputs; None if it has no such labels."""
        if (named := labelled(given)) is None:
            return None
        labels = set(named.labels)
        if labels <= set(names) or not labels <= set(self._variables):
            return named
        # Its labels are variables. A DataFrame, or a dict of dicts, has the names one level down.
        turned: dict[str, dict[str, Any]] = {}
        for variable, entry in zip(named.labels, named.entries, strict=True):
            if (inner := labelled(entry)) is None:
                return None
            for name, slope in zip(inner.labels, inner.entries, strict=True):
                turned.setdefault(name, {})[variable] = slope
        return labelled(turned)

    def refuse_unknown(self, named: Labelled, known: Collection[str], names: list[str]) -> None:
        if unknown := [label for label in named.labels if label not in known]:
            raise ValueError(
                f"{self._subject} has the labels {shown(unknown)}. It may be labelled either with "
                f"the names {shown(names)}, or with the variables {shown(list(self._variables))}."
            )

    def matrix(self, given: Any, shape: tuple[int, ...], name: str = "") -> Array:
        """The gradients of an array of this shape, with a row for each of its numbers."""
        if given is None:
            return np.full((math.prod(shape) if not shape else 0, len(self._variables)), np.nan)
        self._numbers += math.prod(shape) * len(self._variables)
        if self._numbers > MAX_GRADIENT_NUMBERS:
            raise ValueError(
                f"{self._subject} has {self._numbers:,} numbers; the limit is "
                f"{MAX_GRADIENT_NUMBERS:,}. Give the gradients of only some outputs, in a dict."
            )
        return self._rows(given, shape, f'{self._subject} for "{name}"' if name else self._subject)

    def _rows(self, given: Any, shape: tuple[int, ...], subject: str) -> Array:
        count, n = math.prod(shape), len(self._variables)
        if given is None or (isinstance(given, float) and not math.isfinite(given)):
            return np.full((count, n), np.nan)
        if (named := labelled(given)) is not None:
            return self._by_variable(named, count, subject)
        array = as_array(dense(given))
        if array is not None:
            forms = [(*shape, n), (count, n)]
            if _squeezed(array.shape) in map(_squeezed, forms):
                return array.reshape(count, n)
        listed = isinstance(given, list | tuple) and shape and len(given) == shape[0]
        if listed and (array is None or not np.isfinite(array).any()):
            rows = (
                self._rows(row, shape[1:], f"{subject}, row {i},") for i, row in enumerate(given)
            )
            return np.concatenate(list(rows))
        found = f"is {shown(given)}" if array is None else f"has the shape {array.shape}"
        rule = "a row for each value, and a column" if shape else "a number"
        raise ValueError(
            f"{subject} {found}, but must be real numbers of the shape {(*shape, n)}: {rule} for "
            "each variable, the fixed ones too. None or NaN stands for an unknown gradient."
        )

    def _by_variable(self, named: Labelled, count: int, subject: str) -> Array:
        """A variable that is left out has unknown derivatives. They are not taken to be zero."""
        columns = {name: j for j, name in enumerate(self._variables)}
        matrix = np.full((count, len(columns)), np.nan)
        for name, entry in zip(named.labels, named.entries, strict=True):
            if name not in columns:
                raise ValueError(
                    f'{subject} has the label "{name}", which is none of the variables '
                    f"{shown(list(columns))}."
                )
            if entry is not None:
                if (slopes := as_array(dense(entry))) is None or slopes.size != count:
                    raise ValueError(
                        f'{subject} has {shown(entry)} for "{name}", but must have {count} real '
                        "number(s) there, one for each value."
                    )
                matrix[:, columns[name]] = slopes.ravel()
        return matrix


def _squeezed(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(size for size in shape if size != 1)
