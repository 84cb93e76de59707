"""Tries other values of the discrete variables: a pattern search with a stride per variable."""

import itertools
from collections.abc import Iterator

import numpy as np

from paretrust._descent.search.levels import LevelModel
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import Evaluate, Search
from paretrust._record.ranking import violations
from paretrust._settings.descent import DescentParameters
from paretrust._types import Array, Indices
from paretrust._variables.branched import BranchedSpace
from paretrust._variables.mixed import MixedSpace

NEAREST_LEVELS = 8
"""Of a variable with descriptors, so many of the most alike levels are neighbours. As many again
are tried first, wherever a model finds them promising."""


class Neighbours:
    """A neighbour has one variable at its next value or at another level.

    Where that breaks a linear constraint, the others move as little as restores it. Two such
    moves at once are tried if their effects add up to a gain, or if neither is allowed alone. A
    neighbour may also have an ingredient added, dropped or exchanged.
    """

    def __init__(
        self, problem: Problem, space: MixedSpace, archive: Archive, parameters: DescentParameters
    ) -> None:
        self._parameters, share = parameters, parameters.first_stride
        self._problem, self._space, self._archive = problem, space, archive
        self._strides = {i: max(1, int(share * axis.count)) for i, axis in space.stepped}
        self._visited: set[int] = set()
        self._last = 0
        self._earlier = archive.size
        self._repeated: set[int] = set()
        if isinstance(space, BranchedSpace):
            self._model = LevelModel(problem, space, archive)
            self._strides |= {i: 1 for i, _ in space.described}

    def better_one(self, row: int) -> Search[int | None]:
        """A row that is better than `row`; None once no neighbour is."""
        self._visited.add(row)
        x = self._archive.x[row].copy()
        if (found := (yield from self._first_better(row, self._promising_levels(row)))) is not None:
            return found
        # A success earns its variable the next turn, and a longer stride.
        turns = self._space.stepped[self._last :] + self._space.stepped[: self._last]
        while True:
            short = all(stride == 1 for stride in self._strides.values())
            singles: list[tuple[int, float, int]] = []
            for i, axis in turns:
                values = self._values(i, x)
                rows = yield from self._evaluate([self._space.moved(x, i, v) for v in values])
                singles += [(i, *pair) for pair in zip(values, rows, strict=True)]
                if (found := self._best(row, rows)) is not None:
                    self._strides[i] = min(
                        2 * self._strides[i],
                        max(1, int(2 * self._parameters.first_stride * axis.count)),
                    )
                    if self._parameters.resume_with_winner:
                        self._last = self._space.stepped.index((i, axis))
                    return found
                self._strides[i] = max(1, self._strides[i] // 2)
            if short:
                break
        others = itertools.chain(self._other_branches(x), self._promising_pairs(row, singles))
        return (yield from self._first_better(row, others))

    def _first_better(self, row: int, designs: Iterator[Array]) -> Search[int | None]:
        for design in designs:
            if (found := self._best(row, (yield from self._evaluate([design])))) is not None:
                return found
        return None

    def _promising_levels(self, row: int) -> Iterator[Array]:
        for i in self._described(self._archive.x[row]) * NEAREST_LEVELS:
            design = self._model.most_promising(row, i)
            yield from () if design is None else [design]

    def _other_branches(self, x: Array) -> Iterator[Array]:
        if isinstance(space := self._space, BranchedSpace):
            for i in self._described(x):
                alike = space.neighbourhood.alike(i, x[i])[:NEAREST_LEVELS]
                yield from (d for value in alike if (d := space.moved(x, i, value)) is not None)
            yield from space.neighbourhood.exchanges(x)

    def _described(self, x: Array) -> list[int]:
        """The variables with descriptors that exist in `x`."""
        active = self._space.bounds.active(x)
        return [i for i, axis in self._space.stepped if axis.descriptors is not None and active[i]]

    def _values(self, i: int, x: Array) -> list[float]:
        axis = self._space.bounds.axes[i]
        assert axis is not None
        if axis.descriptors is not None or not self._space.bounds.active(x)[i]:
            return []
        strides = np.array([-1.0, 1.0]) * self._strides[i]
        every = np.arange(0 if axis.ordered else axis.count, dtype=float)
        places = axis.place(x[i : i + 1]) + strides if axis.ordered else every
        return [value for value in axis.at(places).tolist() if value != x[i]]

    def _evaluate(self, designs: list[Array | None]) -> Search[list[int]]:
        """Their rows, with -1 where there is no design."""
        known = [-1 if x is None else self._archive.find(x) for x in designs]
        new = [x for x, row in zip(designs, known, strict=True) if row is None and x is not None]
        rows: Indices = np.empty(0, np.intp)
        if new:
            rows = yield Evaluate(self._space.to_unit(np.array(new)))
        if self._problem.noisy and (again := self._doubtful(known)):
            yield Evaluate(self._archive.unit[again], repeat=True)
        fresh = iter(rows.tolist())
        return [next(fresh) if row is None else row for row in known]

    def _doubtful(self, known: list[int | None]) -> list[int]:
        """With noise, a neighbour that lost to an earlier search may have been unlucky."""
        archive = self._archive
        rows = [row for row in known if row is not None and archive.is_good(row)]
        rows = [row for row in rows if row < self._earlier and row not in self._repeated]
        self._repeated.update(rows)
        return rows

    def _promising_pairs(self, row: int, singles: list[tuple[int, float, int]]) -> Iterator[Array]:
        archive, x = self._archive, self._archive.x[row].copy()
        for (i, a, first), (j, b, second) in itertools.combinations(singles, 2):
            both = x.copy()
            both[[i, j]] = a, b
            if i == j or (design := self._space.completed(both)) is None:
                continue
            alone = all(
                archive.is_good(r) and (archive.x[r] != x)[self._space.bounds.discrete].sum() == 1
                for r in (first, second)
            )
            values = archive.values[[row, first, second]]
            if not alone or self._beats(values[1] + values[2] - values[0], values[0]):
                yield design

    def _best(self, row: int, candidates: list[int]) -> int | None:
        best, archive = row, self._archive
        for other in candidates:
            fresh = (
                archive.is_good(other) and not archive.outside(other) and other not in self._visited
            )
            if fresh and self._beats(archive.values[other], archive.values[best]):
                best = other
        return None if best == row else best

    def _beats(self, new: Array, old: Array) -> bool:
        """By less violation, then by coming nearer to the reference point, then by dominance."""
        k, reference = self._archive.layout.k, self._problem.reference()
        ours, theirs = violations(np.array([new[k:], old[k:]]))
        if ours or theirs:
            return bool(ours < theirs)
        new, old = new[:k], old[:k]
        if reference is not None and (np.maximum(new, old) > reference)[new != old].any():
            new, old = np.maximum(new - reference, 0), np.maximum(old - reference, 0)
        return bool((new <= old).all() and (new < old).any())
