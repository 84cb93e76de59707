"""Formulas as the solvers see them: cheap functions of a design and of the simulations' outputs.

The solvers' columns fall into three disjoint sets: those of black boxes, which must be modelled
(`layout.columns_of(problem.black_boxes)`); those of cheap functions; and those of formulas
(`problem.formulas().columns`). A solver may model a formula's column like a black box's. It does
better to model the outputs, which are `archive.outputs`, and to apply the formulas to the model:

    formulas = problem.formulas()
    terms = formulas.terms(u, predicted_outputs)
    row[formulas.columns] = formulas.values(terms)

The flat vector of outputs holds those of each simulation in turn. Its size is known, and
`problem.formulas()` may be called, once a row of the archive is good.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from paretrust._problem.layout import Layout
from paretrust._problem.simulation import REDUCTIONS, FormulaSource
from paretrust._types import Array, Indices, Mask
from paretrust._variables.space import Space


class Part(NamedTuple):
    """One solver column: it is `sign * reduced(all_terms[terms]) + offset`.

    Without `reduce`, the slice holds one term. Both sides of a band have the same slice.
    """

    column: int
    terms: slice
    reduce: str | None
    """None, "squares", "max" or "min"."""
    sign: float
    offset: float


class Formulas:
    """All formulas of a problem, as one function of the solver's point and the flat outputs."""

    def __init__(self, layout: Layout, space: Space) -> None:
        self._space = space
        self._simulations = layout.simulations
        self._steps: list[tuple[FormulaSource, Callable[[Array], Any], slice, slice]] = []
        parts: list[Part] = []
        outputs = terms = 0
        for simulation in self._simulations:
            assert simulation.packing is not None, "No evaluation has worked yet."
            inputs = slice(outputs, outputs := outputs + simulation.packing.size)
            for formula in simulation.formulas:
                own = slice(terms, terms := terms + (formula.term_count or formula.width))
                self._steps.append((formula, simulation.packing.unflatten, inputs, own))
                parts += _parts(layout, formula, own)
        self.size = terms
        """How many terms there are."""
        self.parts = tuple(sorted(parts, key=lambda part: part.column))
        self.columns: Indices = np.array([part.column for part in self.parts], dtype=np.intp)
        """The solvers' columns that `values` gives, ascending."""
        self._first_terms = np.array([part.terms.start for part in self.parts], dtype=np.intp)
        self._reduced = [(j, part) for j, part in enumerate(self.parts) if part.reduce]
        self._signs = np.array([part.sign for part in self.parts])
        self._offsets = np.array([part.offset for part in self.parts])

    @property
    def used(self) -> Mask:
        """The outputs that a formula has read in a true evaluation. The others need no model.

        It grows later only if a formula reads an entry of a dict at some designs and not at others.
        """
        return np.concatenate([np.empty(0, bool), *(s.used() for s in self._simulations)])

    @property
    def arrays(self) -> list[slice]:
        """The places of each named output, or of a bare array, among the flat outputs."""
        places, start = [], 0
        for simulation in self._simulations:
            assert simulation.packing is not None
            own = simulation.packing.slices.values()
            places += [slice(start + place.start, start + place.stop) for place in own]
            start += simulation.packing.size
        return places

    def terms(self, u: Array, y: Array) -> Array:
        """All formulas' terms at the point `u`, for one vector of outputs or for rows of them.

        A term is NaN where its formula raises or is not finite. Nothing is called outside the
        space, and NumPy does not warn.
        """
        if not math.isfinite(u.sum()):
            return np.full((*y.shape[:-1], self.size), np.nan)
        return self.terms_at(self._space.to_user(u), y)

    def terms_at(self, x: Array, y: Array) -> Array:
        """`terms`, at an allowed design in the user's units."""
        terms = np.empty((*y.shape[:-1], self.size))
        with np.errstate(all="ignore"):
            if y.ndim == 1:
                self._fill(terms, x, y)
            else:
                for row, outputs in zip(terms, y, strict=True):
                    self._fill(row, x, outputs)
        terms[np.isinf(terms)] = np.nan
        return terms

    def values(self, terms: Array) -> Array:
        """The solvers' `columns`, for one vector of terms or for rows of them."""
        values = terms[..., self._first_terms]
        with np.errstate(all="ignore"):
            for j, part in self._reduced:
                values[..., j] = REDUCTIONS[part.reduce or ""](terms[..., part.terms])
            signed: Array = values * self._signs + self._offsets
        return signed

    def _fill(self, terms: Array, x: Array, y: Array) -> None:
        for formula, unflatten, inputs, own in self._steps:
            try:
                # A formula may write into its arguments.
                found = formula.numbers(formula.fun(x.copy(), unflatten(y[inputs].copy())))
            except Exception:
                found = None
            terms[own] = np.nan if found is None or len(found) != own.stop - own.start else found


def _parts(layout: Layout, formula: FormulaSource, terms: slice) -> list[Part]:
    offsets = layout.for_solvers(np.zeros(len(layout.measured)))
    parts = []
    for column in layout.columns[formula].tolist():
        i = terms.start + layout.places[formula].tolist().index(layout.origins[column])
        own = terms if formula.reduce else slice(i, i + 1)
        sign = float(layout.slopes[column])
        parts.append(Part(column, own, formula.reduce, sign, float(offsets[column])))
    return parts
