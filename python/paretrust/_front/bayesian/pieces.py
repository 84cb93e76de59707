"""A piecewise linear stand-in for the formulas, which the core can sample and differentiate.

The formulas' terms are linearized in the components of the outputs, by finite differences. That is
exact for residuals and for load cases. A term with convex kinks, such as a penalty or an absolute
value, becomes the largest of several tangents, as in Kelley's cutting-plane method. What the pieces
still miss, the core takes from calls of the true formulas.
"""

from typing import NamedTuple

import numpy as np

from paretrust._models.process.outputs import OutputModel
from paretrust._problem.formulas import Formulas
from paretrust._types import Array, Indices, Mask

DIFFERENCE, JITTER = 1e-6, 1e-4
"""As shares of a component's spread: the step of a finite difference, and how far a tangent's
point is moved first. Good designs often lie right on a kink, where differences would mix pieces."""

TOLERANCE = 1e-4
"""A piece agrees with a term if it errs by less than this share of the change that it predicts."""

BEND = 1e-7
"""A term is curved if its second difference, over steps of `JITTER`, exceeds this share of its
first. Tangents would follow such a term only slowly."""

PROBED_DESIGNS = 5
"""At so many known designs the terms are compared with their pieces."""

FARTHEST_PROBE = 30
"""An output that is probed alone moves past all its known values, but at most so many spreads."""

MOST_TERMS = 128
"""Of more terms, a worst case keeps those that govern at the probes, and an even sample."""


class Piecewise(NamedTuple):
    """A column as `factor` times the largest or the sum of squares of its pieces, plus `offset`."""

    column: int
    squares: bool
    factor: float
    offset: float
    pieces: Array
    """A row per piece: its slopes in the components, and its constant."""

    def value(self, components: Array) -> float:
        pieces = self.pieces[:, :-1] @ components + self.pieces[:, -1]
        return self.factor * float(pieces @ pieces if self.squares else pieces.max()) + self.offset


def largest_of(limits: list[Piecewise], known: Array) -> Piecewise:
    """Several upper limits as one. `known` has rows of components, with the centre's first."""
    pieces = np.vstack([limit.pieces for limit in limits])
    pieces[:, -1] += np.repeat([f.offset for f in limits], [len(f.pieces) for f in limits])
    if len(pieces) > MOST_TERMS:
        pieces = pieces[_governing(known @ pieces[:, :-1].T + pieces[:, -1])]
    return Piecewise(limits[0].column, False, 1.0, 0.0, pieces)


class Pieces:
    """The formulas at the design `u`, about the components `centre`.

    They are also compared with the true formulas at the design and the components of `witness`.
    Every solver column has its own copy of its terms, turned so that it takes their largest.
    """

    def __init__(
        self,
        formulas: Formulas,
        model: OutputModel,
        u: Array,
        centre: Array,
        witness: tuple[Array, Array],
        most_tangents: int,
        rng: np.random.Generator,
    ) -> None:
        self._formulas, self._model, self._u, self._rng = formulas, model, u, rng
        offsets = np.abs(model.components - centre)
        usual = np.median(offsets, axis=0) + 1e-3 * offsets.mean(axis=0) + 1e-6 * np.abs(centre)
        self._spread = np.where(usual > 0, usual, 1.0)
        stencil = self._stencil(centre)
        self._centre = stencil[0]
        self._probes = np.vstack([self._first_probes(), witness[1]])
        terms = formulas.terms(u, model.outputs(np.vstack([stencil, self._probes])))
        kinked = self._choose_terms(terms[len(stencil) :])
        terms = self._chosen(terms)
        values, slopes = _differences(stencil, terms[: len(stencil)])
        self._tangents = [(np.arange(len(values)), np.vstack([slopes, values]))]
        """The terms of each, and a column per term: the slopes, and the value at `_centre`."""
        self._truth = terms[len(stencil) :]
        self._covered, self._slack = self._predicted(self._probes, self._truth)

        missed = self._truth - self._covered
        linear = (np.abs(missed) <= self._slack).all(axis=0)
        before, middle, after = self._truth[1:4]
        change = np.abs(self._probes[3] - self._probes[1]) @ np.abs(slopes) + np.abs(after - before)
        straight = np.abs(before + after - 2 * middle) <= BEND * change + 1e-14 * np.abs(middle)
        self._convex = kinked & straight
        self._convex &= ~(missed < -self._slack).any(axis=0) & (most_tangents > 0)
        for probe in range(4, len(self._probes)) if (self._convex & ~linear).any() else ():
            if len(self._tangents) <= most_tangents:
                self._add_tangent(probe)
        elsewhere = self._chosen(formulas.terms(witness[0], model.outputs(self._centre)))
        same = np.abs(elsewhere - values) <= 1e-3 * self._slack[1:].min(axis=0)
        self.curved = not ((linear | self._convex) & same).all()
        """Whether the formulas differ from the pieces by more than a missing tangent."""

    def add_tangent(self, components: Array) -> bool:
        """Add the tangents that are missing at `components`. Says whether there were any."""
        truth = self._terms(components[None])
        covered, slack = self._predicted(components[None], truth)
        self._probes = np.vstack([self._probes, components])
        self._truth = np.vstack([self._truth, truth])
        self._covered = np.vstack([self._covered, covered])
        self._slack = np.vstack([self._slack, slack])
        return self._add_tangent(len(self._probes) - 1)

    def piecewise(self, origins: Array, units: Array) -> list[Piecewise]:
        """Each column as (value - origin) / unit."""
        (_, table), owners = self._tangents[0], self._owners
        if len(self._tangents) > 1:
            owners = np.concatenate([owners[terms] for terms, _ in self._tangents])
            order = np.argsort(owners, kind="stable")
            table, owners = np.hstack([t for _, t in self._tangents])[:, order], owners[order]
        ends = np.searchsorted(owners, np.arange(len(units) + 1)).tolist()
        found = []
        for j, part in enumerate(self._formulas.parts):
            pieces, squares = table[:, ends[j] : ends[j + 1]].T, part.reduce == "squares"
            pieces = _same_squares(pieces) / units[j] ** 0.5 if squares else pieces / units[j]
            pieces[:, -1] -= pieces[:, :-1] @ self._centre
            offset = (part.offset - origins[j]) / units[j]
            factor = part.sign * self._turns[j]
            found.append(Piecewise(part.column, squares, factor, offset, pieces))
        return found

    def _choose_terms(self, probed: Array) -> Mask:
        """Settle each column's terms. Returns which of them may have several tangents."""
        parts = self._formulas.parts
        self._turns = [{None: part.sign, "min": -1.0}.get(part.reduce, 1.0) for part in parts]
        places = []
        for part, turn in zip(parts, self._turns, strict=True):
            own = np.arange(part.terms.start, part.terms.stop)
            if part.reduce != "squares" and len(own) > MOST_TERMS:
                own = own[_governing(turn * probed[:, part.terms])]
            places.append(own)
        lengths = [len(own) for own in places]
        self._places, self._signs = np.concatenate(places), np.repeat(self._turns, lengths)
        self._as_given = np.array_equal(self._places * self._signs, np.arange(probed.shape[1]))
        self._as_given &= bool((self._signs > 0).all())
        self._owners = np.repeat(np.arange(len(parts)), lengths)
        return np.repeat([part.reduce != "squares" for part in parts], lengths)

    def _chosen(self, terms: Array) -> Array:
        return terms if self._as_given else terms.take(self._places, axis=-1) * self._signs

    def _terms(self, components: Array) -> Array:
        return self._chosen(self._formulas.terms(self._u, self._model.outputs(components)))

    def _stencil(self, near: Array) -> Array:
        """A point close to `near`, and then one small step from it in each component."""
        spread = self._spread + 1e-3 * np.abs(near)
        at = near + JITTER * spread * self._rng.uniform(-1, 1, len(near))
        return np.vstack([at, at + np.diag(DIFFERENCE * spread)])

    def _first_probes(self) -> Array:
        """The centre, three close points in a line, each separate output moved alone, and designs.

        The line shows curvature. Moving one output alone finds a penalty's kinks one at a time.
        """
        known, centre, spread = self._model.components, self._centre, self._spread
        aside, along = spread * self._rng.uniform(-1, 1, (2, len(spread)))
        line = aside + JITTER * np.outer([-1, 0, 1], along)
        ends = np.array([known.max(axis=0) + spread, known.min(axis=0) - spread]) - centre
        ends = ends.clip(-FARTHEST_PROBE * spread, FARTHEST_PROBE * spread)
        alone = [np.diag(end)[: self._model.separate] for end in ends]
        designs = known[:: 1 + len(known) // PROBED_DESIGNS]
        return np.vstack([centre, centre + np.vstack([line, *alone]), designs])

    def _predicted(self, components: Array, truth: Array) -> tuple[Array, Array]:
        """Per row and term, the largest tangent, and by how much it may err and still agree."""
        steps = np.column_stack([components - self._centre, np.ones(len(components))])
        (_, first), *others = self._tangents
        covered = steps @ first
        slack = (TOLERANCE * np.abs(steps[:, :-1])) @ np.abs(first[:-1]) + 1e-9 * np.abs(truth)
        for terms, tangent in others:
            covered[:, terms] = np.maximum(covered[:, terms], steps @ tangent)
            own = TOLERANCE * np.abs(steps[:, :-1]) @ np.abs(tangent[:-1])
            slack[:, terms] = np.maximum(slack[:, terms], own)
        return covered, slack

    def _add_tangent(self, probe: int) -> bool:
        """Add the tangents at a probe of the convex terms that lie above their pieces there."""
        wanted = self._convex & (self._truth[probe] - self._covered[probe] > self._slack[probe])
        if not wanted.any():
            return False
        terms, stencil = np.flatnonzero(wanted), self._stencil(self._probes[probe])
        values, slopes = _differences(stencil, self._terms(stencil)[:, terms])
        steps = self._probes - stencil[0]
        predicted = values + steps @ slopes
        slack = self._slack[:, terms] + TOLERANCE * np.abs(steps) @ np.abs(slopes)
        below = ~(predicted > self._truth[:, terms] + slack).any(axis=0)
        tangent = np.vstack([slopes, values + (self._centre - stencil[0]) @ slopes])
        terms = terms[below]
        self._tangents.append((terms, tangent[:, below]))
        self._covered[:, terms] = np.maximum(self._covered[:, terms], predicted[:, below])
        self._slack[:, terms] = slack[:, below]
        return len(terms) > 0


def _differences(stencil: Array, terms: Array) -> tuple[Array, Array]:
    """The terms at the stencil's first point, and their slopes, with a row per component."""
    slopes = terms[1:] - terms[0]
    slopes /= np.diag(stencil[1:] - stencil[0])[:, None]
    slopes[np.isnan(slopes)] = 0
    return np.where(np.isnan(terms[0]), 0.0, terms[0]), slopes


def _governing(terms: Array) -> Indices:
    """The largest of each row, more of the largest in the first row, and an even sample."""
    size = terms.shape[1]
    leading = np.argpartition(-terms[0], MOST_TERMS // 4)[: MOST_TERMS // 4]
    even = np.linspace(0, size - 1, MOST_TERMS // 2).astype(np.intp)
    return np.unique(np.concatenate([terms.argmax(axis=1), leading, even]))


def _same_squares(pieces: Array) -> Array:
    """No more rows than columns, with the same sum of squares everywhere."""
    if len(pieces) <= pieces.shape[1]:
        return pieces
    gram = pieces.T @ pieces
    sizes = np.sqrt(np.diag(gram)).clip(min=1e-150)
    squares, directions = np.linalg.eigh(gram / sizes / sizes[:, None])
    fewer: Array = np.sqrt(squares.clip(min=0))[:, None] * directions.T * sizes
    return fewer
