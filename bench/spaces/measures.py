"""What the benchmarks of design spaces share."""

from collections.abc import Iterable
from typing import NamedTuple

import moocore
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Verdict(NamedTuple):
    line: str
    met: bool


class Hypervolume:
    """The share of the hypervolume of `best` that some values reach. All are minimized."""

    def __init__(self, best: Array, reference: Array | None = None) -> None:
        front = best[moocore.is_nondominated(best)]
        self._reference = reference
        if reference is None:
            self._reference = front.max(axis=0) + 0.1 * np.ptp(front, axis=0)
        self._whole = float(moocore.hypervolume(front, ref=self._reference))

    def share(self, values: Array) -> float:
        if not len(values):
            return 0.0
        return float(moocore.hypervolume(values, ref=self._reference)) / self._whole

    def gap(self, values: Array) -> float:
        return 1 - self.share(values)


def median(values: Iterable[float]) -> float:
    return float(np.median(list(values)))


def title(name: str, kept_aside: bool) -> str:
    return f"{name + ' (kept aside)' * kept_aside:34}"
