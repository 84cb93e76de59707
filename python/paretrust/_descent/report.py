"""What a descent reports, in the user's units."""

import math
from typing import NamedTuple

import numpy as np

from paretrust._descent.iterate import Iterate, Trial
from paretrust._descent.surrogates import Surrogates
from paretrust._native import core
from paretrust._record.archive import Archive
from paretrust._results.result import Iteration
from paretrust._variables.space import Space


class _Entry(NamedTuple):
    row: int
    omega: float
    trial: Trial


class Trace:
    """What a descent shows to the outside while it runs. No decision depends on it but N_it."""

    def __init__(self) -> None:
        self.at: Iterate | None = None
        self._entries: list[_Entry] = []

    @property
    def nit(self) -> int:
        return len(self._entries)

    @property
    def omega(self) -> float:
        """Of the last iteration."""
        return self._entries[-1].omega if self._entries else math.nan

    def visit(self, at: Iterate) -> Iterate:
        self.at = at
        return at

    def record(self, at: Iterate, models: Surrogates, trial: Trial) -> None:
        omega = core.criticality(at.values, models.jacobian, models.k, models.steps)
        self._entries.append(_Entry(at.row, omega, trial))

    def iterations(self, archive: Archive, space: Space) -> tuple[Iteration, ...]:
        rows = np.array([entry.row for entry in self._entries], np.intp)
        designs, values = archive.x[rows], archive.user_values(rows)[:, : archive.layout.k]
        regions = space.limits_around(designs, np.array([e.trial.radius for e in self._entries]))
        return tuple(
            Iteration(
                x=x, fun=fun, radius=t.radius, omega=omega, rho=t.rho, kind=t.kind, region=region
            )
            for (_, omega, t), x, fun, region in zip(
                self._entries, designs, values, regions, strict=True
            )
        )
