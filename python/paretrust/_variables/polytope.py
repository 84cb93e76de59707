"""Reduces linear constraints to a polytope with an interior, by eliminating equalities."""

from dataclasses import dataclass

import numpy as np

from paretrust._types import Array, Indices, Mask

TOLERANCE = 1e-10
"""How far a row of length 1 in the scaled variables may be broken. Users are promised 1e-9."""

DUST = 1e-11
"""A scaled variable this near to zero or to a bound differs from it only by rounding."""

_CONTRADICTION = (
    "The linear constraints contradict each other or the bounds: no point satisfies them all."
)


@dataclass(frozen=True)
class Rows:
    """The relations `matrix @ s <= limits`, or `==`."""

    matrix: Array
    limits: Array
    keep_feasible: Mask | bool = False
    """Which of the user's inequalities must hold to the last digit: a flag per row, or for all."""

    def __add__(self, other: "Rows") -> "Rows":
        return Rows(
            np.vstack([self.matrix, other.matrix]),
            np.concatenate([self.limits, other.limits]),
            np.concatenate([self.kept, other.kept]),
        )

    @property
    def kept(self) -> Mask:
        return np.broadcast_to(self.keep_feasible, len(self.limits))

    def substitute(self, basis: Array, shift: Array) -> "Rows":
        """The same relations in u, where s = basis @ u + shift."""
        return Rows(self.matrix @ basis, self.limits - self.matrix @ shift)

    def normalized(self, *, equal: bool = False, negligible: float = 0.0) -> "Rows":
        """Rows of unit length. Those with no variable left are checked and dropped."""
        lengths = np.linalg.norm(self.matrix, axis=1)
        kept = lengths > negligible
        excess = np.abs(self.limits[~kept]) if equal else -self.limits[~kept]
        if (excess > 5 * TOLERANCE).any():
            raise ValueError(_CONTRADICTION)
        return Rows(self.matrix[kept] / lengths[kept, None], self.limits[kept] / lengths[kept])


@dataclass(frozen=True)
class Polytope:
    """The scaled variables are s = basis @ u + shift, where u = s[independent] obeys `rows`."""

    independent: Indices
    basis: Array
    shift: Array
    rows: Rows
    interior: Array


def reduce_polytope(
    lower: Array, upper: Array, inequalities: Rows, equalities: Rows, discrete: Mask
) -> Polytope:
    """Eliminate the equalities, and the inequalities that leave no room and so act as such.

    Eliminating variables, rather than rotating into the null space, keeps the bounds of the
    other variables a box. Each pass removes a dimension, so the loop ends.
    """
    while True:
        independent, basis, shift = _eliminate(equalities, discrete)
        dependent = np.setdiff1d(np.arange(len(lower)), independent)
        rows = (inequalities + _bound_rows(lower, upper, dependent)).substitute(basis, shift)
        rows = rows.normalized(negligible=1e-12)
        box = _bound_rows(lower[independent], upper[independent], np.arange(len(independent)))
        interior, pinched = _deepest_point(rows + box)
        if pinched is None:
            return Polytope(independent, basis, shift, rows, interior)
        lifted = np.zeros((len(pinched), len(lower)))
        lifted[:, independent] = pinched
        equalities += Rows(lifted, pinched @ interior)


def _bound_rows(lower: Array, upper: Array, variables: Indices) -> Rows:
    axes = np.eye(len(lower))[variables]
    limits = np.r_[upper[variables], -lower[variables]]
    finite = np.isfinite(limits)
    return Rows(np.vstack([axes, -axes])[finite], limits[finite])


def _eliminate(equalities: Rows, discrete: Mask) -> tuple[Indices, Array, Array]:
    """The independent variables, and the basis and the shift that give all variables from them.

    Continuous variables are eliminated first, so a discrete one depends only on discrete ones.
    """
    from scipy.linalg import qr, solve_triangular

    n = equalities.matrix.shape[1]
    if not len(equalities.limits):
        return np.arange(n), np.eye(n), np.zeros(n)
    q, r, order = qr(equalities.matrix, mode="economic", pivoting=True)
    if discrete.any() and not discrete.all():
        order = _continuous_first(equalities.matrix, discrete)
        q, r = qr(equalities.matrix[:, order], mode="economic")
    rank = int((np.abs(np.diag(r)) > 1e-11).sum())
    dependent, independent = order[:rank], order[rank:]
    basis, shift = np.eye(n)[:, independent], np.zeros(n)
    basis[dependent] = -solve_triangular(r[:rank, :rank], r[:rank, rank:])
    shift[dependent] = solve_triangular(r[:rank, :rank], q[:, :rank].T @ equalities.limits)
    if np.abs(equalities.matrix @ shift - equalities.limits).max() > 5 * TOLERANCE:
        raise ValueError(_CONTRADICTION)
    ascending = np.argsort(independent)
    return independent[ascending].astype(np.intp), basis[:, ascending], shift


def _continuous_first(matrix: Array, discrete: Mask) -> Indices:
    """The columns in an order that begins with a basis, which prefers continuous variables."""
    from scipy.linalg import qr

    leading: list[int] = []
    for columns in (np.flatnonzero(~discrete), np.flatnonzero(discrete)):
        q, r, order = qr(matrix[:, columns], mode="economic", pivoting=True)
        rank = int((np.abs(np.diag(r)) > 1e-11).sum())
        leading += columns[order[:rank]].tolist()
        matrix = matrix - q[:, :rank] @ (q[:, :rank].T @ matrix)
    return np.array([*leading, *np.setdiff1d(np.arange(len(discrete)), leading)], dtype=np.intp)


def _deepest_point(rows: Rows) -> tuple[Array, Array | None]:
    """The Chebyshev centre. If there is no interior, also the rows that act as equalities."""
    from scipy.optimize import linprog

    n = rows.matrix.shape[1]
    if not len(rows.limits):
        return np.zeros(n), None
    solution = linprog(
        np.r_[np.zeros(n), -1.0],
        A_ub=np.column_stack([rows.matrix, np.ones(len(rows.limits))]),
        b_ub=rows.limits,
        bounds=[(None, None)] * n + [(None, 1.0)],
        options={"primal_feasibility_tolerance": TOLERANCE, "presolve": False},
    )
    if solution.status != 0:
        raise ValueError(f"The linear constraints could not be analysed: {solution.message}")
    centre, radius = solution.x[:-1], solution.x[-1]
    if radius < -2 * TOLERANCE:
        raise ValueError(_CONTRADICTION)
    if radius > 2 * TOLERANCE:
        return centre, None
    return centre, rows.matrix[np.abs(solution.ineqlin.marginals) > 1e-9]
