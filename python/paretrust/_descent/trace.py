"""The record of a descent's iterations. No decision depends on it."""

import math

import numpy as np

from paretrust._descent.iterate import Trial
from paretrust._record.archive import Archive
from paretrust._results.result import Iteration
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

    def iterations(self, archive: Archive, space: Space) -> list[Iteration]:
        """The entries, in the user's units."""
        rows = np.array([row for row, _, _ in self._entries], np.intp)
        designs, values = archive.x[rows], archive.user_values(rows)[:, : archive.layout.k]
        regions = space.limits_around(designs, np.array([t.radius for _, _, t in self._entries]))
        return [
            Iteration(
                x=x, fun=fun, radius=t.radius, omega=omega, rho=t.rho, kind=t.kind, region=region
            )
            for (_, omega, t), x, fun, region in zip(
                self._entries, designs, values, regions, strict=True
            )
        ]
