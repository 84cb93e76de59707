"""The designs whose gradients are known, and the quadratic models that they give."""

import math
from typing import NamedTuple

import numpy as np

from paretrust._front.continuation.columns import Columns
from paretrust._front.continuation.parameters import ContinuationParameters
from paretrust._native import continuation as native
from paretrust._record.archive import Archive
from paretrust._types import Array

SECANTS_PER_DIRECTION = 4
"""So many of the nearest secants are looked at for each direction in a model's memory. Most of
them lie along the front, and add nothing."""

FIRST_MOVE = 0.125
"""Until a curvature is seen, it is guessed so that a variable typically moves this far."""


class Centre(NamedTuple):
    """Where a model is wanted. Unless it has a `row`, its values are predicted."""

    x: Array
    values: Array
    row: int = -1
    jacobian: Array | None = None
    """Of the modelled columns, if it is known or interpolated."""


class Anchors:
    """Each anchor and the nearest earlier one give a secant, which serves all models around it."""

    def __init__(
        self, archive: Archive, columns: Columns, parameters: ContinuationParameters
    ) -> None:
        self._archive, self._columns, self._parameters = archive, columns, parameters
        self._known: dict[int, native.FirstOrder] = {}
        self.rows: list[int] = []
        self._partners: list[int] = []
        self.measured: set[int] = set()
        """The rows at which every derivative was given or measured, and none interpolated."""

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, row: int) -> bool:
        return row in self._known

    def add(self, row: int, jacobian: Array, *, measured: bool) -> None:
        distances, columns = self._distances(self._archive.unit[row]), self._columns
        self._partners.append(int(distances.argmin()) if len(self) else 0)
        self.rows.append(row)
        self._known[row] = native.FirstOrder(columns.values(row)[columns.modelled], jacobian)
        if measured:
            self.measured.add(row)

    def centre(self, row: int) -> Centre:
        jacobian = self._known[row].jacobian if row in self else None
        return Centre(self._archive.unit[row].copy(), self._columns.values(row), row, jacobian)

    def between(self, first: int, second: int) -> Centre:
        """The middle of two designs. Between anchors, its values are those of the Hermite cubic."""
        a, b, columns = self.centre(first), self.centre(second), self._columns
        x, values, jacobian = (a.x + b.x) / 2, (a.values + b.values) / 2, None
        if a.jacobian is not None and b.jacobian is not None:
            jacobian, change = (a.jacobian + b.jacobian) / 2, b.jacobian - a.jacobian
        else:
            model = self.model(Centre(x, values))
            change = model.jacobian(b.x) - model.jacobian(a.x)
        values[columns.modelled] -= change @ (b.x - a.x) / 8
        return Centre(x, columns.with_cheap_values(x, values), -1, jacobian)

    def model(self, centre: Centre) -> native.SecantModel:
        """Of the modelled columns. It has the centre's values, and any gradients that it has."""
        unit, settings, rows = self._archive.unit, self._parameters, self.rows
        n, values = len(centre.x), centre.values[self._columns.modelled]
        model = native.SecantModel(
            n,
            len(values),
            settings.memory,
            settings.amplification,
            settings.warps,
            settings.diagonal,
        )
        # A secant shows the curvature at its middle, and is as far off as its ends are.
        distances = self._distances(centre.x)
        order = 1 + np.argsort((distances + distances[self._partners])[1:], kind="stable")
        for i in order[: SECANTS_PER_DIRECTION * settings.memory].tolist():
            new, old = rows[i], rows[self._partners[i]]
            if not model.add_secant(unit[new] - unit[old], self._known[new], self._known[old]):
                break
        reach = FIRST_MOVE * math.sqrt(n)
        if centre.jacobian is not None:
            model.fit(centre.x, native.FirstOrder(values, centre.jacobian), reach)
        else:
            nearest = rows[distances.argmin()]
            model.fit(unit[nearest], self._known[nearest], reach)
            model.move(centre.x, values)
        return model

    def _distances(self, x: Array) -> Array:
        offsets = self._archive.unit[self.rows] - x
        return np.array(np.sqrt(np.einsum("ij,ij->i", offsets, offsets)))
