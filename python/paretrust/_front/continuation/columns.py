"""The smooth functions that the continuation works with."""

import math

import numpy as np

from paretrust._models.composed import DIFFERENCE_STEP, is_a_max
from paretrust._native import core
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._types import Array, Indices, Mask


class Columns:
    """The archive's columns, followed by the terms of each formula that is a maximum.

    A maximum has kinks, so its smooth terms take its place in every subproblem.
    """

    def __init__(self, problem: Problem, archive: Archive) -> None:
        self._problem, self._archive, layout = problem, archive, problem.layout
        self.k, self._width = layout.k, layout.width
        self._formulas = problem.formulas() if problem.simulations else None
        parts = self._formulas.parts if self._formulas else ()
        self._maxima = [part for part in parts if is_a_max(part)]
        pieces = [np.full(p.terms.stop - p.terms.start, p.column) for p in self._maxima]
        self.owners: Indices = np.concatenate([np.arange(self._width), *pieces])
        """The archive's column that each belongs to."""
        self._smooth = ~np.isin(np.arange(len(self.owners)), [p.column for p in self._maxima])
        self.constraints = np.flatnonzero(self._smooth & (self.owners >= self.k))
        self.exact = layout.columns_of(problem.cheap)
        self.modelled = np.setdiff1d(np.arange(len(self.owners)), self.exact)
        self._cheap = problem.cheap_functions()
        self._last_jacobian = b"", np.empty(0)

    def of(self, objectives: Mask) -> Indices:
        """The smooth columns of these objectives."""
        return np.flatnonzero(self._smooth & np.isin(self.owners, np.flatnonzero(objectives)))

    def values(self, row: int) -> Array:
        archive, formulas = self._archive, self._formulas
        if formulas is None or not self._maxima:
            return np.array(archive.values[row])
        terms = formulas.terms_at(archive.x[row], archive.outputs[row])
        return np.concatenate([archive.values[row], self._pieces(terms)])

    def with_cheap_values(self, x: Array, values: Array) -> Array:
        """Predicted `values` at `x`, with the true ones in the cheap columns."""
        if len(self.exact):
            values[self.exact] = self._cheap.values(x)
        return values

    def given_gradients(self, row: int) -> Array:
        """The user's gradients of the modelled columns, with NaN where there are none."""
        jacobian = np.full((len(self.owners), self._problem.space.n), np.nan)
        if self._problem.has_gradients:
            if (given := self._archive.gradients(row)) is not None:
                jacobian[: self._width] = given
            if self._formulas and (slopes := self._archive.output_gradients(row)) is not None:
                rows = np.r_[self._formulas.columns, self._width : len(self.owners)]
                jacobian[rows] = self._through_formulas(row, slopes)
        return jacobian[self.modelled]

    def stack(self, model: core.Surrogate) -> core.Surrogate:
        """All columns, from a model of the modelled ones."""
        parts = [(model, self.modelled.tolist())]
        if len(self.exact):
            cheap, n = self._cheap, self._problem.space.n
            exact = core.CallbackModel(n, cheap.width, cheap.values, self._cheap_jacobian)
            parts.append((exact, self.exact.tolist()))
        return core.ModelStack(parts) if len(self.exact) else model

    def criticality(self, row: int, modelled: Array, scales: Array) -> float:
        """ω at a feasible row, from these gradients of the modelled columns."""
        x, values = self._archive.unit[row], self.values(row)
        jacobian = np.empty((len(values), len(x)))
        jacobian[self.modelled] = modelled
        if len(self.exact):
            jacobian[self.exact] = self._cheap_jacobian(x)
        if not np.isfinite(jacobian).all():
            return math.nan
        steps = self._problem.space.region.steps_from(x, 1.0)
        if len(limited := self.constraints):
            steps = steps.with_rows(jacobian[limited], np.maximum(-values[limited], 0.0))
        goals = self.of(np.ones(self.k, dtype=bool))
        units, program = scales[self.owners[goals]], core.DirectionProgram()
        offsets = (values[goals] - values[self.owners[goals]]) / units
        program.load(jacobian[goals] / units[:, None], offsets, steps)
        return program.solve().omega

    def _cheap_jacobian(self, x: Array) -> Array:
        """The last one is kept, since by differences it takes 2n calls."""
        if self._last_jacobian[0] != x.tobytes():
            self._last_jacobian = x.tobytes(), self._cheap.jacobian(x)
        return self._last_jacobian[1]

    def _pieces(self, terms: Array) -> Array:
        pieces = [part.sign * terms[..., part.terms] + part.offset for part in self._maxima]
        return np.concatenate([terms[..., :0], *pieces], axis=-1)

    def _through_formulas(self, row: int, slopes: Array) -> Array:
        """The chain rule, by differences of the formulas along the outputs' tangents."""
        formulas, archive, space = self._formulas, self._archive, self._problem.space
        assert formulas is not None
        u, outputs = archive.unit[row], archive.outputs[row]
        slopes = np.where(formulas.used[:, None], slopes, 0.0)
        points = np.vstack([u, u + space.region.spanning_steps(u, DIFFERENCE_STEP)])
        moved = zip(space.to_user(points), outputs + (points - u) @ slopes.T, strict=True)
        terms = np.array([formulas.terms_at(x, y) for x, y in moved])
        table = np.hstack([formulas.values(terms), self._pieces(terms)])
        steps, changes = points[1:] - u, table[1:] - table[0]
        if not len(space.rows.limits):
            return np.array(changes.T / steps.sum(axis=0))
        return np.asarray(np.linalg.solve(steps, changes).T, np.float64)
