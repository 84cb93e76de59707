"""What a descent has in common with the searches that are made of descents."""

import math
from collections.abc import Iterable
from typing import Protocol

import numpy as np

from paretrust._record.archive import Archive
from paretrust._record.protocol import Search
from paretrust._record.status import Status
from paretrust._results.result import Iteration


class LocalSearch(Protocol):
    """`Descent` documents these members."""

    @property
    def notes(self) -> list[str]: ...

    @property
    def row(self) -> int: ...

    @property
    def nit(self) -> int: ...

    @property
    def omega(self) -> float: ...

    def run(self, until: float = math.inf) -> Search[Status]: ...

    def criticality(self, row: int) -> float: ...

    def iterations(self) -> Iterable[Iteration]: ...


class SearchInStages:
    """What the searches that run one search after another have in common."""

    def __init__(self, first: LocalSearch) -> None:
        self.stage = first
        self.earlier: list[Iteration] = []
        """The iterations before the present stage."""

    def begin(self, stage: LocalSearch, *between: Iteration) -> None:
        self.earlier, self.stage = [*self.iterations(), *between], stage

    @property
    def notes(self) -> list[str]:
        return self.stage.notes

    @property
    def row(self) -> int:
        return self.stage.row

    @property
    def nit(self) -> int:
        return len(self.earlier) + self.stage.nit

    @property
    def omega(self) -> float:
        return self.stage.omega

    def criticality(self, row: int) -> float:
        return self.stage.criticality(row)

    def iterations(self) -> list[Iteration]:
        return [*self.earlier, *self.stage.iterations()]


class Standstill:
    """The stage at a design from which no descent has started yet."""

    nit, omega = 0, math.nan

    def __init__(self, row: int) -> None:
        self.row = row
        self.notes: list[str] = []

    def run(self, until: float = math.inf) -> Search[Status]:
        yield from ()
        return Status.MAX_ITERATIONS

    def criticality(self, row: int) -> float:
        return math.nan

    def iterations(self) -> list[Iteration]:
        return []


def jump(archive: Archive, row: int, better: int) -> Iteration:
    """The record of a move between two rows, in which no local model had a part."""
    ends = archive.x[[row, better]]
    return Iteration(
        x=ends[0].copy(),
        fun=archive.user_values(row)[: archive.layout.k],
        radius=float(np.abs(archive.unit[better] - archive.unit[row]).max()),
        omega=math.nan,
        rho=math.nan,
        kind="successful",
        region=np.sort(ends, axis=0).T,
    )
