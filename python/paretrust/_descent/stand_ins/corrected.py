"""An archive of what the stand-ins say, shifted so that it equals the truth at one design."""

import contextlib

import numpy as np

from paretrust._descent.stand_ins.sources import Level, Reading
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.details import unflattened
from paretrust._record.protocol import REFUSED, Evaluate, Request, Search, T, relayed
from paretrust._record.replicates import design_key
from paretrust._record.status import Status
from paretrust._types import Array, Indices
from paretrust._variables.space import Space


class CorrectedArchive(Archive):
    """It covers `space`, a part of the problem's. Its row 0 is the true archive's row `anchor`.

    A function without a stand-in keeps the values that it has there.
    """

    def __init__(
        self, problem: Problem, truth: Archive, level: Level, anchor: int, space: Space
    ) -> None:
        super().__init__(space, truth.layout)
        self._problem, self._level, self._truth, self._anchor = problem, level, truth, anchor
        self._formulas = problem.formulas() if problem.simulations else None
        self._cheap = problem.layout.columns_of(problem.cheap)
        self._cheap_values = problem.cheap_functions().values if problem.cheap else None
        self._zero = truth.layout.for_solvers(np.zeros(len(truth.layout.measured)))
        self._at_point: dict[bytes, int] = {}
        self._at_anchor: list[Array] = []

    def begin(self) -> Search[bool]:
        """Read the stand-ins at the anchor. Returns whether they work there."""
        truth, anchor = self._truth, self._anchor
        for reader in self._level.readers:
            (reading,) = yield from reader.read(truth.unit[anchor][None])
            if reading is None:
                return False
            self._at_anchor.append(reading.numbers.copy())
        x = self._problem.space.to_user(truth.unit[anchor])
        yield from self.evaluate(self._space.place(x)[None])
        return self.is_good(0)

    def serving(self, search: Search[T]) -> Search[T]:
        """Run a search on this archive to its end."""

        def serve(request: Request) -> Search[Indices]:
            if isinstance(request, Evaluate):
                return (yield from self.evaluate(request.points))
            return np.empty(0, np.intp)

        return relayed(search, serve)

    def iterate(self, search: Search[Status]) -> Search[bool]:
        """Run a search on this archive to the end of an iteration. Returns whether it goes on."""
        request = next(search, None)
        with contextlib.suppress(StopIteration):
            while isinstance(request, Evaluate):
                request = search.send((yield from self.evaluate(request.points)))
            return request is not None
        return False

    def evaluate(self, points: Array) -> Search[Indices]:
        rows = np.array([self._at_point.get(design_key(u), REFUSED) for u in points], np.intp)
        new = np.flatnonzero((rows == REFUSED) & np.isfinite(points).all(axis=1))
        if not len(new):
            return rows
        designs, readings = self._space.to_user(points[new]), []
        whole = self._problem.space.to_unit(designs)
        for reader in self._level.readers:
            readings.append((yield from reader.read(whole)))
        own = self._space.to_unit(designs)
        for i, position in enumerate(new.tolist()):
            row = self.find(designs[i])
            if row is None:
                row = self._add(designs[i], own[i], whole[i], [each[i] for each in readings])
            rows[position] = self._at_point[design_key(own[i])] = row
        return rows

    def _add(self, x: Array, unit: Array, whole: Array, readings: list[Reading | None]) -> int:
        layout, row, run = self.layout, self.size, self.append(x, unit)
        measured = np.full(len(layout.measured), np.nan)
        if None in readings:
            self.finish(run, measured)
            return row
        values = self._truth.values[self._anchor].copy()
        outputs = self._truth.outputs[self._anchor].copy() if self._formulas else np.empty(0)
        for reader, reading, first in zip(
            self._level.readers, filter(None, readings), self._at_anchor, strict=True
        ):
            if reader.has_outputs:
                outputs[reader.archive.output_columns] += reading.numbers - first
            else:
                values[reader.archive.columns] += reading.numbers - first
            if len(readings) == 1 and reading.row >= 0:
                self._origins[row] = reader.archive, reading.row  # It has that row's gradients.
        if formulas := self._formulas:
            values[formulas.columns] = formulas.values(formulas.terms_at(x, outputs))
        if self._cheap_values:
            values[self._cheap] = self._cheap_values(whole)
        measured[layout.origins] = (values - self._zero) * layout.slopes
        self.finish(run, measured, details=unflattened(layout, outputs) if formulas else None)
        return row
