"""The stand-ins' rows that join the true ones in the models of a step."""

from collections.abc import Callable

import numpy as np

from paretrust._front.bayesian.parameters import FrontParameters
from paretrust._models.process.cokriging import CoKriging, StandInData
from paretrust._models.process.fitting import Process
from paretrust._models.process.outputs import OutputData
from paretrust._native import front as native
from paretrust._record.archive import Archive, StandInArchive
from paretrust._types import Array, Indices, Mask

LEAST_SHARE = 0.25
"""Stand-ins fill the room that the true rows leave in a model, and add at least this share."""

BEST_STARTS, LATEST_STARTS = 12, 4
"""So many of a stand-in's best designs, and of its latest, are rated as starts of a climb."""


class StandInRows:
    """Without `sources`, it leaves the models as they are."""

    def __init__(
        self, archive: Archive, sources: tuple[StandInArchive, ...], parameters: FrontParameters
    ) -> None:
        self._archive, self.sources, self._parameters = archive, sources, parameters
        self._chosen: list[tuple[StandInArchive, Indices]] = []
        self.size = 0
        """How many rows the present fit has."""

    def process(self, categorical: Mask, *, noisy: bool, may_warp: bool) -> Process:
        """One that `inform` can give the stand-ins' values."""
        if not self.sources:
            return Process(categorical, noisy=noisy, may_warp=may_warp)
        contested = self._parameters.contests_stand_ins
        return CoKriging(categorical, noisy=noisy, may_warp=may_warp, contested=contested)

    def choose(self, rows: Indices, centre: int, most: int) -> None:
        """Their rows for a model of up to `most` points, with the true `rows` about row `centre`.

        Designs that the truth has too go first, since such pairs show the discrepancy directly.
        """
        archive, sizes = self._archive, [int(source.good.sum()) for source in self.sources]
        share = _fair_share(sizes, max(most - len(rows), int(LEAST_SHARE * most)))
        self._chosen = []
        for source in self.sources:
            own = np.flatnonzero(source.good)
            if len(own) > share:
                found = [row for x in archive.x[rows] if (row := source.find(x)) is not None]
                pairs = np.array([*filter(source.is_good, found)][: share // 2], np.intp)
                rest, count = np.setdiff1d(own, pairs), share - len(pairs)
                near = native.graded_points(
                    source.unit, rest, archive.unit[centre], np.inf, count, count
                )
                own = np.r_[pairs, near]
            self._chosen.append((source, own))
        self.size = sum(len(own) for _, own in self._chosen)

    def inform(
        self, process: Process, column: int, scaled: Callable[[Array], Array], unit: float
    ) -> None:
        """Give it one column of their `scaled` values, where `unit` of the measured ones is 1."""
        if isinstance(process, CoKriging):
            origin = -unit * scaled(np.zeros((1, self._archive.layout.width)))[0, column]
            blocks = [
                StandInData.known(source.unit[rows], scaled(self._values(source, rows))[:, column])
                for source, rows in self._chosen
            ]
            process.set_stand_ins(blocks, (origin, unit))

    def outputs(self, columns: Indices) -> list[OutputData]:
        """Their outputs, with the `columns` of their values that are formulas."""
        found = []
        for source, rows in self._chosen:
            outputs = np.full((len(rows), self._archive.outputs.shape[1]), np.nan)
            if len(rows) and (own := source.output_columns).stop:
                outputs[:, own] = source.outputs[rows, own]
            values = self._values(source, rows)[:, columns]
            found.append(OutputData(source.unit[rows], outputs, np.ones(len(rows)), values))
        return found

    def with_pending(self, points: Array) -> Array:
        """`points`, after the designs that stand-ins are still at work on."""
        return np.vstack([*(source.unit[source.pending] for source in self.sources), points])

    def starts(self, rng: np.random.Generator) -> Array:
        """Their latest designs, and some that are best by their own values.

        These may lie far from the true front's designs, about which the other climbs start.
        """
        found, k = [self._archive.unit[:0]], self._archive.layout.k
        for source, chosen in self._chosen if self._parameters.starts_at_stand_ins else ():
            if len(rows := chosen[source.admissible[chosen]]):
                values = np.nan_to_num(source.values[rows])
                met = np.asarray((values[:, k:] <= 0).all(axis=1))
                met |= not met.any()
                best = rng.permutation(rows[met][native.nondominated(values[met, :k])])
                found.append(source.unit[np.r_[best[:BEST_STARTS], np.sort(rows)[-LATEST_STARTS:]]])
        return np.vstack(found)

    def _values(self, source: StandInArchive, rows: Indices) -> Array:
        """A stand-in that has not worked yet may not know how many values there are."""
        return source.values[rows].reshape(len(rows), self._archive.layout.width)


def _fair_share(sizes: list[int], room: int) -> int:
    """The most rows of each, if small sources leave their room to the others."""
    for i, size in enumerate(sorted(sizes)):
        if size > (share := room // (len(sizes) - i)):
            return max(share, 2)
        room -= size
    return max(sizes, default=0)
