"""Reads a reference point, which may leave objectives without a limit."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from paretrust._checks import real_array, shown
from paretrust._tables.labelled import Labelled, labelled
from paretrust._tables.names import is_default
from paretrust._types import Array

Reference: TypeAlias = ArrayLike | Sequence[float | None] | Mapping[str, float | None]

ARGUMENT = "reference_point"


class ReferencePoint:
    """A checked copy of the argument. Its objectives may be known only later."""

    def __init__(self, given: object) -> None:
        self._shown = f"{ARGUMENT} = {shown(given)}"
        self._named: Labelled | None = labelled(given)
        entries = given if self._named is None else self._named.entries
        if isinstance(entries, list | tuple):
            entries = [np.inf if entry is None else entry for entry in entries]
        self._values = np.atleast_1d(real_array(ARGUMENT, entries))
        if self._values.ndim != 1 or np.isnan(self._values).any():
            raise ValueError(f"{self._shown} must hold numbers, with an infinity for no limit.")

    def check_labels(self, known: Sequence[str]) -> None:
        """Refuse a dict's label that no objective can turn out to have."""
        if self._named is not None and self._named.kind is dict:
            names = list(dict.fromkeys([*known, *filter(is_default, self._named.labels)]))
            self._named.refuse_others(self._named.places(names, ARGUMENT), names, ARGUMENT)

    def minimized(self, objectives: Sequence[str], signs: Array) -> Array:
        """The point in the solvers' signs, with +inf for each objective that has no limit."""
        values = self._values
        if self._named is not None:
            found = self._named.places(objectives, ARGUMENT)
            self._named.refuse_others(found, objectives, ARGUMENT)
            values = np.array([np.inf if i is None else values[i] for i in found])
        if len(values) != len(objectives):
            raise ValueError(
                f"{self._shown} must have {len(objectives)} entries, one per objective: "
                f"{shown(list(objectives))}. An infinity stands for no limit."
            )
        return np.where(np.isinf(values), np.inf, values * signs)
