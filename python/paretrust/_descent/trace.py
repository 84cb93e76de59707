"""The record of a descent's iterations. No decision depends on it."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from paretrust._descent.iterate import Trial
from paretrust._record.archive import Archive
from paretrust._results.result import Iteration
from paretrust._types import Array
from paretrust._variables.space import Space


class Trace:
    def __init__(self) -> None:
        self._entries: list[tuple[int, float, Trial]] = []

    @property
    def nit(self) -> int:
        return len(self._entries)

    @property
    def omega(self) -> float:
        return self._entries[-1][1] if self._entries else math.nan

    def record(self, row: int, omega: float, trial: Trial) -> None:
        self._entries.append((row, omega, trial))

    def iterations(self, archive: Archive, space: Space) -> Iterable[Iteration]:
        rows = np.array([row for row, _, _ in self._entries], np.intp)
        values = archive.user_values(rows)[:, : archive.layout.k]
        return _Records(self._entries.copy(), archive.x.take(rows, 0), values, space)


@dataclass(slots=True)
class _Records:
    """Entries in the user's units. Most results never show them, so they are made on demand."""

    entries: list[tuple[int, float, Trial]]
    designs: Array
    values: Array
    space: Space

    def __iter__(self) -> Iterator[Iteration]:
        radii = np.array([trial.radius for _, _, trial in self.entries])
        places = self.designs, self.values, self.space.limits_around(self.designs, radii)
        for (_, omega, t), x, fun, region in zip(self.entries, *places, strict=True):
            yield Iteration(
                x=x, fun=fun, radius=t.radius, omega=omega, rho=t.rho, kind=t.kind, region=region
            )

    def __reduce__(self) -> tuple[type, tuple[list[Iteration]]]:
        """A space holds objects of the core, which cannot be pickled."""
        return tuple, (list(self),)
