"""Formulas of modelled outputs: the outputs come from a model, and the formulas are exact."""

import numpy as np

from paretrust._models.interpolation.base import LocalModel, Site
from paretrust._models.verification import generic_step
from paretrust._native import core
from paretrust._problem.formulas import Part
from paretrust._problem.problem import Problem
from paretrust._types import Array, Indices
from paretrust._variables.space import size_of

DIFFERENCE_STEP = 1e-7
"""The relative step of the finite differences that give a formula's derivatives. They cost no
evaluation, since they follow the model's outputs."""
MOST_GAUSS_NEWTON_VARIABLES = 1000
"""In more variables a dense Hessian costs too much, and steps use limited-memory BFGS instead."""


def is_a_max(part: Part) -> bool:
    """Whether its column is the largest of its terms, each times the part's sign."""
    return part.reduce == ("max" if part.sign > 0 else "min")


class ComposedModel:
    """The formulas' columns as functions of the design.

    A column that is a maximum has a kink wherever two terms cross. So `pieces` gives the smooth
    terms of such maxima, for the subproblems to keep apart.
    """

    def __init__(self, problem: Problem) -> None:
        self._space, self._formulas = problem.space, problem.formulas()
        self.columns = self._formulas.columns
        self._slopes: Array | None = None
        self._lengths: Array | None = None
        self._modelled: Indices | slice
        self.piece_owners: Indices
        """For each output of `pieces`, the column that it is a term of."""

    def used_outputs(self) -> Indices:
        return np.flatnonzero(self._formulas.used)

    def centre_on(self, site: Site, outputs: LocalModel) -> None:
        """Follow a newly built model of the outputs."""
        archive, smoothing = outputs.archive, outputs.smoothing()
        self._surrogate, self._modelled = outputs.surrogate, outputs.targets.columns
        self._is_exact = outputs.is_exact
        self._measured = archive.outputs[site.row].copy()
        if len(outputs.targets.columns) == len(self._measured):
            self._modelled = slice(None)  # which is far quicker to index by
        self._lift = smoothing[0] if smoothing else 0.0
        self._point, self._lengths = b"", None
        # Steps are judged against the measured values, so the model is made to meet them.
        self.shifts = archive.values[site.row, self.columns]
        self.shifts -= self._formulas.values(self._terms_at(site.x))
        self._choose_pieces(site.x)
        n, columns, pieces = len(site.x), len(self.columns), len(self.piece_owners)
        self.surrogate = core.CallbackModel(n, columns, self._values, self._jacobian, self._hessian)
        self.pieces = core.CallbackModel(n, pieces, self._pieces, self._piece_jacobian)

    def _choose_pieces(self, u: Array) -> None:
        """A piece is factor * term + offset."""
        found = [np.empty((4, 0))]
        for part, shift in zip(self._formulas.parts, self.shifts, strict=True):
            if is_a_max(part):
                terms = np.arange(part.terms.start, part.terms.stop)
                for side in (1, -1) if self._are_magnitudes(u, part) else (1,):
                    own = terms, part.column, side * part.sign, part.offset + shift
                    found.append(np.array(np.broadcast_arrays(*own)))
        terms, owners, self._factors, self._offsets = np.hstack(found)
        self._piece_terms, self.piece_owners = terms.astype(np.intp), owners.astype(np.intp)

    def _are_magnitudes(self, u: Array, part: Part) -> bool:
        """Whether the terms turn back at zero, as |r| = max(r, −r) does. Each is then two pieces.

        The outputs are moved so far that the largest term would change its sign if it could.
        """
        terms = part.sign * self._terms_at(u)[part.terms]
        if not terms.min() >= 0:
            return False
        gradient = part.sign * self._term_jacobian(u)[part.terms][terms.argmax()]
        step = -2 * terms.max() * gradient / (gradient @ gradient or 1.0)
        outputs = self._outputs.copy()
        outputs[self._modelled] += self._surrogate.jacobian(u) @ step
        beyond = self._formulas.terms(
            np.clip(u + step, self._space.lower, self._space.upper), outputs
        )
        return bool(terms.max() > 0 and (part.sign * beyond[part.terms]).min() >= 0)

    def _values(self, u: Array) -> Array:
        values: Array = self._formulas.values(self._terms_at(u)) + self.shifts
        return values

    def _pieces(self, u: Array) -> Array:
        pieces: Array = self._factors * self._terms_at(u).take(self._piece_terms) + self._offsets
        return pieces

    def _jacobian(self, u: Array) -> Array:
        terms, slopes, rows = self._terms_at(u), self._term_jacobian(u), []
        for part in self._formulas.parts:
            own, gradients = terms[part.terms], slopes[part.terms]
            if part.reduce == "squares":
                rows.append(2 * part.sign * own @ gradients)
            else:
                rows.append(
                    part.sign * gradients[own.argmin() if part.reduce == "min" else own.argmax()]
                )
        return np.array(rows)

    def _piece_jacobian(self, u: Array) -> Array:
        pieces: Array = self._factors[:, None] * self._term_jacobian(u).take(self._piece_terms, 0)
        return pieces

    def _hessian(self, u: Array, output: int) -> tuple[float, Array] | None:
        """Of a sum of squares that is to be small: its value, and the Gauss–Newton matrix."""
        part = self._formulas.parts[output]
        if part.reduce != "squares" or part.sign < 0 or len(u) > MOST_GAUSS_NEWTON_VARIABLES:
            return None
        residuals, slopes = self._terms_at(u)[part.terms], self._term_jacobian(u)[part.terms]
        return float(residuals @ residuals), 2 * part.sign * slopes.T @ slopes

    def _terms_at(self, u: Array) -> Array:
        """The last point's terms are kept, since a subproblem asks for each several times."""
        if u.tobytes() != self._point:
            self._outputs = self._measured.copy()
            self._outputs[self._modelled] = self._surrogate.values(u) + self._lift
            self._design = self._space.to_user(u)
            self._terms = self._formulas.terms_at(self._design, self._outputs)
            self._point, self._slopes = u.tobytes(), None
        return self._terms

    def _term_jacobian(self, u: Array) -> Array:
        """By the chain rule, one part comes through the outputs and one from the design itself."""
        self._terms_at(u)
        if self._slopes is None:
            self._slopes = self._through_outputs(u)
            if (direct := self._through_design(u)) is not None:
                self._slopes = self._slopes + direct
        return self._slopes

    def _through_outputs(self, u: Array) -> Array:
        slopes = self._surrogate.jacobian(u).T
        chain = None
        if self._is_exact and slopes.shape[1] < len(u):
            # Gradients allow thousands of variables, so the outputs are moved one at a time.
            sizes = np.abs(self._outputs[self._modelled]) + 0.01 * np.abs(slopes).max(axis=0)
            sizes = np.where(sizes > 0, sizes, 1.0)
            chain, slopes = (slopes / sizes).T, np.diag(sizes)
            self._lengths = np.full((len(sizes), 1), DIFFERENCE_STEP)
        if self._lengths is None:
            # Each direction's step changes some output by a fixed share of that output's size.
            magnitudes = np.abs(slopes)
            sizes = np.abs(self._outputs[self._modelled]) + 0.01 * magnitudes.max(axis=0)
            rates = (magnitudes / np.where(sizes > 0, sizes, 1.0)).max(axis=1, keepdims=True)
            self._lengths = DIFFERENCE_STEP / np.where(rates > 0, rates, 1.0)

        def quotients(lengths: Array) -> Array:
            moved = np.tile(self._outputs, (len(slopes), 1))
            moved[:, self._modelled] += lengths * slopes
            return (self._formulas.terms_at(self._design, moved) - self._terms) / lengths

        found = quotients(self._lengths)
        # At the edge of a formula's domain, the other side may still work.
        if np.isnan(found).any():
            found = np.where(np.isnan(found), quotients(-self._lengths), found)
        return found.T if chain is None else found.T @ chain

    def _through_design(self, u: Array) -> Array | None:
        region, length = self._space.region, DIFFERENCE_STEP * size_of(u)
        if self._is_exact and not len(region.limits):
            return self._along_axes(u, generic_step(region, u, length))
        steps = region.spanning_steps(u, length)
        formulas, weights = self._formulas, np.sqrt(np.arange(2, len(u) + 2))
        # Most formulas ignore the design, which one step in no special direction shows.
        probe = formulas.terms(u + weights @ steps / weights.sum(), self._outputs)
        if np.array_equal(probe, self._terms):
            return None
        moved = [formulas.terms_at(x, self._outputs) for x in self._space.to_user(u + steps)]
        return np.asarray(np.linalg.solve(steps, np.array(moved) - self._terms).T, np.float64)

    def _along_axes(self, u: Array, step: Array) -> Array | None:
        """`_through_design` in a box, without any matrix of n × n numbers."""
        if np.array_equal(self._formulas.terms(u + step, self._outputs), self._terms):
            return None
        axes = np.arange(len(u))
        moved = [self._formulas.terms(u + step * (axes == j), self._outputs) for j in axes]
        slopes: Array = (np.array(moved) - self._terms).T / np.where(step != 0, step, 1.0)
        return slopes
