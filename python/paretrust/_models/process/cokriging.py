"""A Gaussian process of a true value that also learns from the values of stand-ins.

`cpp/process/discrepancy.hpp` has the model of how they relate.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from paretrust._models.process.fitting import Data, Process
from paretrust._types import Array, Indices, Mask

CLOSE_CORRELATION = 0.95
"""If the first common designs correlate so well, their spreads give a stand-in's first scale and
its sign. Otherwise they say too little, and the scale starts at 1."""

OTHER_UNITS = 2.0
"""A first scale that differs from 1 by more than this factor is what the prior expects."""

FREE_OF_NOISE = 1e4
"""A stand-in's noise is part of its discrepancy. With this count, it has none of the truth's."""

DIVERGED = 1e5
"""A stand-in's value is left out if it lies so many times farther from their median than three
quarters of them do. Beside it, all the others would look alike."""

FIRST_LEAD, MEMORY, LOST = 2.0, 0.8, -1.0
"""The contest's score is a sum of the logarithms of the ratio of the two predictions' errors. It
starts in favour of the stand-ins, keeps this share at each new true value, and has them left out
while it is below the last number."""

RIVAL_STEPS, MOST_JUDGED = 2, 3
"""The process that is not in use is fitted only for new true values, with so many steps of learning
at least. At most so many of those values are scored."""

Units = tuple[float, float]
"""The values of a fit are (measured − first) / second."""


class StandInData(NamedTuple):
    points: Array
    values: Array

    @classmethod
    def known(cls, points: Array, values: Array) -> "StandInData":
        """The rows that have a value, other than those of runs that have diverged."""
        known = np.isfinite(values)
        if (count := np.count_nonzero(known)) > 4:
            apart = np.abs(values - np.partition(values[known], count // 2)[count // 2])
            usual = np.partition(apart[known], 3 * count // 4)[3 * count // 4]
            known &= apart <= (DIVERGED * usual or np.inf)
        return cls(points[known], values[known])


class CoKriging(Process):
    """With `contested`, a process of the true values alone runs beside the joint one.

    Both predict each new true value, and the one that has lately done better is in use. A stand-in
    can so be left out for one value and serve for another, and it may come back.
    """

    def __init__(self, categorical: Mask, *, noisy: bool, may_warp: bool, contested: bool) -> None:
        super().__init__(categorical, noisy=noisy, may_warp=may_warp)
        self._joint = Process(categorical, noisy=noisy, may_warp=may_warp)
        self._alone = Process(categorical, noisy=noisy, may_warp=may_warp) if contested else None
        self.native, self._noisy = self._joint.native, noisy
        self._stand_ins: Sequence[StandInData] = ()
        self._units: Units = 0.0, 1.0
        self._fitted_in: dict[Process, Units] = {}
        self._seen: set[bytes] = set()
        self._lead = FIRST_LEAD
        self._alignments: dict[int, tuple[float, float, float]] = {}
        """Per stand-in, the offset and the scale that map its measured values onto the true ones,
        and the scale that the prior expects."""

    @property
    def uses_stand_ins(self) -> bool:
        return self.native is self._joint.native

    def set_stand_ins(self, stand_ins: Sequence[StandInData], units: Units = (0.0, 1.0)) -> None:
        """Their rows for the next fit. What it learns of them carries over, in any `units`."""
        self._stand_ins, self._units = stand_ins, units

    def fit(self, data: Data, noise: float, steps: int, extent: float = 1.0) -> None:
        chosen, rival = self._joint, None
        if self._alone is not None:
            is_new = self._judge(data, self._alone)
            chosen, other = self._joint, self._alone
            if self._lead < LOST:
                chosen, other = other, chosen
            rival = other if is_new else None
        if rival is not None:
            self._fit(rival, data, noise, max(steps, RIVAL_STEPS), extent)
        self._fit(chosen, data, noise, steps, extent)
        self.native, self._stated = chosen.native, noise > 0

    def resolvable(self, point: Array) -> Array:
        """Per stand-in, the share of the deviation at `point` that its value there would resolve.

        That part is the standard deviation of the change in the mean which the value would bring.
        """
        if not self.uses_stand_ins:
            return np.zeros(len(self._stand_ins))
        deviation = self.native.predict(point[None])[0, 2]
        shares: Array = np.minimum(self.native.resolvable(point) / max(deviation, 1e-300), 1.0)
        return shares

    def _judge(self, data: Data, alone: Process) -> bool:
        """Score the last fits on the true values that they did not have. Says if there are any."""
        keys = [point.tobytes() for point in data.points]
        new = [i for i, key in enumerate(keys) if key not in self._seen][:MOST_JUDGED]
        self._seen = set(keys)
        if new and self._fitted_in:
            true = self._units[0] + self._units[1] * data.values[new]
            errors = []
            for process in (alone, self._joint):
                origin, unit = self._fitted_in[process]
                predicted = origin + unit * process.native.predict(data.points[new])[:, 0]
                errors.append(np.abs(predicted - true) + 1e-9 * self._units[1] + 1e-300)
            for score in (
                np.nan_to_num(np.log(errors[0] / errors[1]), nan=-2.0).clip(-2, 2).tolist()
            ):
                self._lead = MEMORY * self._lead + score
        return bool(new)

    def _fit(self, process: Process, data: Data, noise: float, steps: int, extent: float) -> None:
        self._fitted_in[process] = self._units
        if process is not self._joint:
            process.fit(data, noise, steps, extent)
            return
        stand_ins, (origin, unit) = self._stand_ins, self._units
        table = np.array([self._alignment(s, data) for s in range(len(stand_ins))]).reshape(-1, 3)
        table[:, 0] = (table[:, 0] + (table[:, 1] - 1) * origin) / unit
        sizes = [len(own.values) for own in stand_ins]
        process.native.set_stand_ins(sizes, table, [self._noisy] * len(sizes))
        whole = Data(
            np.vstack([data.points, *(own.points for own in stand_ins)]),
            np.concatenate([data.values, *(own.values for own in stand_ins)]),
            np.concatenate([data.counts, np.full(sum(sizes), FREE_OF_NOISE)]),
        )
        process.fit(whole, noise, steps, extent)
        learned = process.native.discrepancies()[:, :2].tolist()
        for s, (_, _, expected) in self._alignments.items():
            offset, scale = learned[s]
            self._alignments[s] = offset * unit - (scale - 1) * origin, scale, expected

    def _alignment(self, s: int, data: Data) -> tuple[float, float, float]:
        """The last fit's; or a first guess from the designs that both have.

        That is exact at the least true value, near which a logarithmic warp is most sensitive.
        """
        own, (origin, unit) = self._stand_ins[s], self._units
        if s in self._alignments or not len(own.values):
            return self._alignments.get(s, (0.0, 1.0, 1.0))
        ours, theirs = common_points(data.points, own.points)
        true, coarse, offset, scale = data.values[ours], own.values[theirs], 0.0, 1.0
        if len(true) > 2 and true.std() > 0 and coarse.std() > 0:
            correlation = np.corrcoef(true, coarse)[0, 1]
            if abs(correlation) > CLOSE_CORRELATION:
                scale = float(np.sign(correlation) * true.std() / coarse.std())
        if len(true):
            offset = (true.min() - scale * coarse[true.argmin()]) * unit - (scale - 1) * origin
        expected = 1.0 if 1 / OTHER_UNITS < scale < OTHER_UNITS else scale
        return self._alignments.setdefault(s, (offset, scale, expected))


def common_points(first: Array, second: Array) -> tuple[Indices, Indices]:
    """The positions, in each, of the points that both have."""
    places = {point.tobytes(): i for i, point in enumerate(first)}
    pairs = [(places[key], j) for j, u in enumerate(second) if (key := u.tobytes()) in places]
    ours, theirs = np.array(pairs, np.intp).reshape(-1, 2).T
    return ours, theirs
