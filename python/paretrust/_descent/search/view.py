"""A search in other coordinates, or in a part of the space, on an archive of its own."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from paretrust._descent.method import Method
from paretrust._descent.search.base import LocalSearch, SearchInStages
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import REFUSED, Evaluate, Request, Search, relayed
from paretrust._record.replicates import design_key
from paretrust._record.status import Status
from paretrust._types import Array, Indices
from paretrust._variables.space import Space


class View(SearchInStages):
    """Runs the search that `make` gives from `row`, within `space`. Its rows are the outer ones."""

    def __init__(
        self,
        problem: Problem,
        archive: Archive,
        method: Method,
        row: int,
        space: Space,
        make: Callable[[Problem, Archive, Method, int], LocalSearch],
    ) -> None:
        self._whole, self._outer, self._space = problem.space, archive, space
        self._archive = Archive(space, archive.layout)
        self._archive.notes = archive.notes
        self._outer_rows: list[int] = []
        self._rows: dict[int, int] = {}
        self._at_point: dict[bytes, int] = {}
        inside = space.inside(archive.x) & (archive.good | archive.failed)
        for known in np.flatnonzero(inside).tolist():
            self._copy(known, asked=known == row)
        part = problem.within(space, archive.x[row])
        super().__init__(make(part, self._archive, method, self._copy(row, asked=True)))

    def run(self, until: float = math.inf) -> Search[Status]:
        return relayed(self.stage.run(until), self._serve)

    @property
    def row(self) -> int:
        return self._outer_rows[self.stage.row]

    def criticality(self, row: int) -> float:
        return self.stage.criticality(self._rows[row]) if row in self._rows else math.nan

    def _serve(self, request: Request) -> Search[Indices]:
        if isinstance(request, Evaluate):
            return (yield from self._evaluate(request.points, request.spare))
        return (yield request)

    def _evaluate(self, points: Array, spare: Iterator[Array] | None) -> Search[Indices]:
        """Scaling there and back may round, so a known point does not take that way."""
        rows = np.array([self._at_point.get(design_key(u), REFUSED) for u in points], np.intp)
        new = np.flatnonzero((rows == REFUSED) & np.isfinite(points).all(axis=1))
        if len(new):
            further = None if spare is None else map(self._outside, spare)
            outer = yield Evaluate(self._outside(points[new]), spare=further)
            own = np.array([self._copy(row, asked=True) for row in outer.tolist()], np.intp)
            rows[new] = own[: len(new)]
            rows = np.append(rows, own[len(new) :])
        return rows

    def _outside(self, points: Array) -> Array:
        return self._whole.to_unit(self._space.to_user(points))

    def _copy(self, row: int, *, asked: bool) -> int:
        if row != REFUSED and row not in self._rows:
            x, own = self._outer.x[row], self._archive
            unit = self._space.place(x)
            self._rows[row] = self._at_point[design_key(unit)] = own.size
            self._outer_rows.append(row)
            own.copy_row(self._outer, row, unit, asked=asked)
        return self._rows.get(row, REFUSED)
