"""An archive's gradients, less those that its values have contradicted."""

from typing import Protocol

import numpy as np

from paretrust._problem.layout import Layout
from paretrust._record.gradient_check import GradientCheck, StepEvidence, contradiction
from paretrust._types import Array

NEIGHBOURS = 64
"""A new design is compared with the nearest of so many designs before it."""
SHORTEST_STEP = 1e-10
"""A shorter step is mostly the rounding of its ends."""
MOST_NAMED = 6
"""Of a whole field of outputs with wrong gradients, the message names only the first few."""


class _Rows(Protocol):
    """What is needed of an archive."""

    layout: Layout
    notes: list[str]
    finished: list[int]

    @property
    def unit(self) -> Array: ...
    @property
    def values(self) -> Array: ...
    @property
    def outputs(self) -> Array: ...
    def given_gradients(self, row: int, of_outputs: bool) -> Array | None: ...


class CheckedGradients:
    """The gradients of the values, or of the outputs. Asking for one checks all new rows."""

    def __init__(self, *, of_outputs: bool) -> None:
        self._of_outputs = of_outputs
        self.distrusted: set[int] = set()
        """The columns whose gradients are wrong. Archives of the same run share this set."""
        self._check = GradientCheck()
        self._rows: list[int] = []
        self._seen = 0

    def at(self, archive: _Rows, row: int) -> Array | None:
        self.follow(archive)
        return self._trusted(archive, row)

    def follow(self, archive: _Rows) -> set[int]:
        """Check the new rows, whatever the order of their arrival. Returns `distrusted`."""
        fresh, self._seen = sorted(archive.finished[self._seen :]), len(archive.finished)
        for row in fresh[-NEIGHBOURS:]:
            if (gradients := self._trusted(archive, row)) is not None:
                self._compare(archive, row, gradients)
                self._rows = [*self._rows[1 - NEIGHBOURS :], row]
        return self.distrusted

    def distrust(self, archive: _Rows, column: int, factor: float | None) -> None:
        if column in self.distrusted:
            return
        layout = archive.layout
        if self._of_outputs:
            name, columns = _output_name(layout, column), [column]
        else:  # Both sides of a band go together.
            name = layout.names[column]
            columns = np.flatnonzero(layout.origins == layout.origins[column]).tolist()
        if len(self.distrusted) < MOST_NAMED:
            archive.notes.append(contradiction(name, factor))
        self.distrusted.update(columns)

    def _trusted(self, archive: _Rows, row: int) -> Array | None:
        gradients = archive.given_gradients(row, self._of_outputs)
        if gradients is not None and self.distrusted:
            gradients[list(self.distrusted)] = np.nan
        return gradients

    def _compare(self, archive: _Rows, row: int, gradients: Array) -> None:
        if not self._rows:
            return
        points = archive.unit
        distances = np.abs(points[self._rows] - points[row]).max(axis=1, initial=0.0)
        other = self._rows[int(distances.argmin())]
        if distances.min() < SHORTEST_STEP or (earlier := self._trusted(archive, other)) is None:
            return
        values = (archive.outputs if self._of_outputs else archive.values)[[other, row]]
        with np.errstate(all="ignore"):
            self._check.take(
                StepEvidence.of(points[row] - points[other], values, (earlier, gradients))
            )
        while self._check.wrong:
            column = min(self._check.wrong)
            self.distrust(archive, column, self._check.wrong.pop(column))


def _output_name(layout: Layout, column: int) -> str:
    for simulation in layout.simulations:
        own, packing = column - layout.outputs_of(simulation).start, simulation.packing
        for name, places in packing.slices.items() if packing else ():
            if packing and places.start <= own < places.stop:
                index = np.unravel_index(own - places.start, packing.shapes[name])
                return f"{name}[{', '.join(map(str, index))}]" if index else name
    raise IndexError(column)
