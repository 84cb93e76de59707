"""The stand-ins as a descent asks them: by paid runs, or from a model of their data."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from paretrust._models.process.fitting import Data
from paretrust._models.process.outputs import OutputData, OutputModel
from paretrust._models.process.regression import Regression, spread_subset
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive, StandInArchive
from paretrust._record.protocol import Evaluate, Search
from paretrust._types import Array

MOST_ROWS, LEARNING_STEPS, SEPARATE_OUTPUTS = 200, 40, 16
"""A model of recorded outputs has at most so many rows, takes so many steps of learning, and gives
up to so many outputs a process each."""


class Reading(NamedTuple):
    numbers: Array
    """A black box's columns of the values, or a simulation's outputs."""
    row: int
    """In the stand-in's archive; -1 for a prediction."""


class Reader(ABC):
    def __init__(self, archive: StandInArchive) -> None:
        self.archive = archive
        self.has_outputs = archive.output_columns.stop > archive.output_columns.start

    @abstractmethod
    def read(self, points: Array) -> Search[list[Reading | None]]:
        """One reading for each point of the whole space; None where it failed."""


class PaidRuns(Reader):
    def __init__(self, archive: StandInArchive, source: int) -> None:
        super().__init__(archive)
        self._source = source

    def read(self, points: Array) -> Search[list[Reading | None]]:
        archive, rows = self.archive, (yield Evaluate(points, source=self._source)).tolist()
        table = archive.outputs if self.has_outputs else archive.values
        own = archive.output_columns if self.has_outputs else archive.columns
        return [Reading(table[row, own], row) if archive.is_good(row) else None for row in rows]


class RecordedRuns(Reader):
    """Gaussian processes of the data. They are flat outside the box that holds it."""

    def __init__(self, archive: StandInArchive, problem: Problem) -> None:
        super().__init__(archive)
        rows, categorical = np.flatnonzero(archive.good), problem.space.categorical
        self._low, widths = archive.unit[rows].min(axis=0), np.ptp(archive.unit[rows], axis=0)
        bounded = np.isfinite(problem.space.upper - problem.space.lower)
        self._low[bounded], self._widths = 0.0, np.where(bounded | (widths == 0), 1.0, widths)
        points, ones = (archive.unit[rows] - self._low) / self._widths, np.ones(len(rows))
        noise = np.nan if problem.noisy else 0.0
        if not self.has_outputs:
            self._models = [
                Regression(Data(points, values, ones), noise, categorical)
                for values in archive.values[rows][:, archive.columns].T
            ]
            return
        kept = spread_subset(points, MOST_ROWS)
        outputs = archive.outputs[rows[kept], archive.output_columns]
        values, width = archive.values[rows[kept]][:, archive.columns], outputs.shape[1]
        self._model = OutputModel(
            categorical, [slice(0, width)], np.full(width, noise), SEPARATE_OUTPUTS, 1.0
        )
        data = OutputData(points[kept], np.nan_to_num(outputs), ones[kept], values)
        self._model.fit(data, np.ones(width, bool), 0, LEARNING_STEPS, 1.0, ones[kept] > 0)

    def read(self, points: Array) -> Search[list[Reading | None]]:
        yield from ()
        points = (points - self._low) / self._widths
        if self.has_outputs:
            table = self._model.outputs(self._model.predict(points))
        else:
            table = np.column_stack([model.predict(points)[0] for model in self._models])
        return [Reading(numbers, -1) for numbers in table]


class Level(NamedTuple):
    """At most one stand-in for each expensive function. Together they stand in for the problem."""

    readers: list[Reader]
    is_whole: bool
    """Whether every expensive function has one."""

    @property
    def cost(self) -> float:
        """Of one design."""
        return sum(reader.archive.cost for reader in self.readers)


def levels_of(problem: Problem, archive: Archive) -> list[Level]:
    """From the cheapest to the dearest. A function that has fewer stand-ins keeps its last."""
    ladders: dict[object, list[Reader]] = {}
    for source in np.argsort([own.cost for own in archive.stand_ins], kind="stable").tolist():
        own, call = archive.stand_ins[source], problem.stand_ins[source].call
        if own.cost:
            ladders.setdefault(call, []).append(PaidRuns(own, source))
        elif own.good.sum() > problem.space.n + 1:  # Fewer rows do not even show the slopes.
            ladders.setdefault(call, []).append(RecordedRuns(own, problem))
    return [
        Level(
            [ladder[min(rung, len(ladder) - 1)] for ladder in ladders.values()],
            len(ladders) == len(problem.expensive),
        )
        for rung in range(max(map(len, ladders.values()), default=0))
    ]
