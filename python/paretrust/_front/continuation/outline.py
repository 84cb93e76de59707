"""The front so far: its designs, its ends and its gaps."""

import itertools
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from paretrust._native import continuation as native
from paretrust._native import front as dominance
from paretrust._record.archive import Archive
from paretrust._record.ranking import best_rows
from paretrust._types import Array, Indices, Mask

TILT = 1e-3
"""At the ends and edges of the front, each objective counts this share of the sum of all as well.
So the front ends where it trades a whole range for less than this share of another."""

MOST_WITH_EDGES = 4
"""With more objectives the fronts of their subsets are too many to fill one by one."""

EDGE_WEIGHT = 1.5
"""A gap on an edge of the front counts for this multiple of its length. The edges bound the
hypervolume, and filling the inside never reaches them."""

BEYOND_REFERENCE = 0.02
"""A design this far beyond the reference point still counts, since an end is aimed right at it."""

BREAK_DISCOUNT = 0.5
"""A gap counts for this share of its length, for each of its ends that is a break."""


class Point(NamedTuple):
    """A design of the front; or a break, where one was sought in vain."""

    x: Array
    objectives: Array
    row: int = -1


class Gap(NamedTuple):
    length: float
    ends: tuple[Point, Point]
    objectives: Mask
    """It lies on the front of these objectives, which is an edge of the whole front."""

    @property
    def key(self) -> int:
        return zlib.crc32(self.middle.x.tobytes() + self.objectives.tobytes())

    @property
    def middle(self) -> Point:
        first, second = self.ends
        return Point((first.x + second.x) / 2, (first.objectives + second.objectives) / 2)


def _tilted(values: Array, tilt: float) -> Array:
    shares: Array = (values - values.min(axis=0)) / np.maximum(np.ptp(values, axis=0), 1e-300)
    return np.array(shares + tilt * shares.sum(axis=1, keepdims=True))


class Outline:
    def __init__(self, archive: Archive, reference: Array | None) -> None:
        self._archive, k = archive, archive.layout.k
        self.k, self._seen = k, 0
        self._wanted = np.full(k, np.inf) if reference is None else reference
        self.reference = np.full(k, np.inf)
        """The user's, from when a design is better than it."""
        self.front: Indices = np.empty(0, np.intp)
        """All feasible rows that no other dominates."""
        self.rows = self.front
        """Those that are of interest. If none is feasible, the least violating one."""
        self.ranges = np.zeros(k)
        self.put_off: set[int] = set()
        """Rejected trials. Later designs tend to dominate them, so they are of no interest yet."""
        self._infeasible: list[int] = []
        self._breaks: list[Point] = []
        self._under_way: list[Point] = []
        self._tried: set[int] = set()
        self._gaps: list[Gap] = []
        self._changes = 0
        """How many designs and breaks have come since the gaps were listed."""
        sizes = range(2, k + 1) if k <= MOST_WITH_EDGES else [k]
        subsets = (c for size in sizes for c in itertools.combinations(range(k), size))
        self._faces = [np.isin(np.arange(k), subset) for subset in subsets]

    def update(self) -> None:
        archive, k = self._archive, self.k
        rows = archive.finished[self._seen :]
        self._seen = len(archive.finished)
        rows = [row for row in rows if archive.is_good(row) and not archive.outside(row)]
        if feasible := [row for row in rows if archive.is_feasible(row)]:
            both = np.r_[self.front, feasible]
            self.front = both[dominance.nondominated(archive.values[both, :k])]
            self._changes += len(feasible)
        if not len(self.front):
            self._infeasible += rows
            self.rows = np.array(self._infeasible, np.intp)[
                best_rows(archive.values[self._infeasible], k)
            ]
            return
        # A design that gains next to nothing for a great loss would only distort the ranges.
        tilted = _tilted(archive.values[self.front, :k], TILT / 2)
        wanted = ~np.isin(self.front, list(self.put_off))
        wanted[tilted.argmin(axis=0)] = True
        kept = self.front[wanted][dominance.nondominated(tilted[wanted])]
        values = archive.values[kept, :k]
        inside = (values <= self._wanted).all(axis=1)
        self.reference = self._wanted if inside.any() else np.full(k, np.inf)
        self.ranges = np.minimum(values.max(axis=0), self.reference) - values.min(axis=0)
        near = values <= self.reference + BEYOND_REFERENCE * self.ranges
        self.rows = kept[near.all(axis=1)]

    def take_up(self) -> None:
        """Take an interest in the rejected trials that are still on the front."""
        self._changes += len(self.put_off)
        self.put_off = set()
        self.update()

    def point(self, row: int) -> Point:
        return Point(
            self._archive.unit[row].copy(), self._archive.values[row, : self.k].copy(), row
        )

    def ends(self) -> list[tuple[int, Mask]]:
        """The best design in each objective, with a mask of that objective."""
        best = self.rows[_tilted(self._archive.values[self.rows, : self.k], TILT).argmin(axis=0)]
        return list(zip(best.tolist(), np.eye(self.k, dtype=bool), strict=True))

    def widest_gap(self) -> Gap | None:
        # Listing the gaps costs the square of the designs' number, so a few changes wait.
        for stale in (self._changes > len(self.rows) // 20, True):
            if stale and self._changes:
                self._gaps, self._changes = sorted(self._all_gaps(), key=lambda g: g.length), 0
            while self._gaps and (
                self._gaps[-1].key in self._tried
                or not self._is_open(self._gaps[-1], self._under_way)
            ):
                self._gaps.pop()
            if self._gaps:
                return self._gaps[-1]
        return None

    def begin_filling(self, gap: Gap) -> Point:
        self._under_way.append(middle := gap.middle)
        self._tried.add(gap.key)
        return middle

    def end_filling(self, gap: Gap, middle: Point) -> None:
        """If no design has come to lie in the gap, its middle is a break."""
        self._under_way = [point for point in self._under_way if point is not middle]
        self.update()
        self._changes += 1
        if self._is_open(gap, []):
            self._breaks.append(middle)

    def forget_breaks(self) -> None:
        self._changes += len(self._breaks)
        self._breaks, self._tried = [], set()

    def _scaled(self, objectives: Array, face: Mask) -> Array:
        return np.array((objectives / np.where(self.ranges > 0, self.ranges, np.inf))[..., face])

    def _on_face(self, face: Mask) -> Indices:
        if face.all():
            return self.rows
        return self.rows[dominance.nondominated(self._archive.values[self.rows, : self.k][:, face])]

    def _all_gaps(self) -> Iterator[Gap]:
        """Two points are neighbours if the ball between them is empty: Gabriel's graph."""
        values = self._archive.values[self.rows, : self.k]
        self._breaks = [p for p in self._breaks if not (values < p.objectives).all(axis=1).any()]
        designs = {row: self.point(row) for row in self.rows.tolist()}
        for face in self._faces if len(self.front) else ():
            points = [designs[row] for row in self._on_face(face).tolist()] + self._breaks
            places = self._scaled(np.array([point.objectives for point in points]), face)
            pairs = np.array(native.gabriel_edges(places), np.intp).reshape(-1, 2)
            lengths = np.linalg.norm(places[pairs[:, 0]] - places[pairs[:, 1]], axis=1)
            for (i, j), length in zip(pairs.tolist(), lengths.tolist(), strict=True):
                breaks = (points[i].row < 0) + (points[j].row < 0)
                yield Gap(
                    length * BREAK_DISCOUNT**breaks * (1 if face.all() else EDGE_WEIGHT),
                    (points[i], points[j]),
                    face,
                )

    def _is_open(self, gap: Gap, planned: list[Point]) -> bool:
        if any(end.row >= 0 and end.row not in self.rows for end in gap.ends):
            return False
        face, values = gap.objectives, self._archive.values
        others = [values[self._on_face(face), : self.k], *(p.objectives for p in planned)]
        others += [point.objectives for point in self._breaks]
        first, second = (self._scaled(end.objectives, face) for end in gap.ends)
        offsets = self._scaled(np.vstack(others), face) - (first + second) / 2
        return bool((offsets**2).sum(axis=1).min() > 0.2 * ((first - second) ** 2).sum())
