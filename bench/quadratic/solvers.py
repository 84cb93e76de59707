"""The recorded programs, and each library's answer to one with the time that it reports."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path

import daqp
import highspy
import numpy as np
import osqp
import piqp
from scipy import sparse

from bench.crossings import Array

Answer = tuple[Array, float]
TOLERANCE = 1e-10


@dataclass(frozen=True)
class Program:
    """Minimize ½dᵀBd + t + penalty·v, with rows·d − shares·(t, v) ≤ limits and d in a box."""

    hessian: Array
    rows: Array
    shares: Array
    limits: Array
    lower: Array
    upper: Array
    guessed_sides: Array
    guessed_multipliers: Array
    our_step: Array
    interior_step: Array
    scalars: Array
    """The penalty, the seconds for each of the two steps, and whether ours had to fall back."""

    @cached_property
    def standard(self) -> tuple[Array, Array, Array, Array, Array]:
        """The Hessian, the costs, the rows and the bounds for the unknowns (d, t, v)."""
        costs = np.r_[np.zeros(len(self.lower)), 1, self.scalars[0]]
        ends = np.r_[self.lower, -np.inf, -np.inf], np.r_[self.upper, np.inf, np.inf]
        return np.pad(self.hessian, (0, 2)), costs, np.c_[self.rows, -self.shares], *ends

    def judge(self, answer: Array) -> tuple[float, float]:
        """The objective of a step with its best t and v, and its excess in the rows without one."""
        d = np.clip(answer[: len(self.lower)], self.lower, self.upper)
        excess = self.rows @ d - self.limits
        t, v = ((excess[s > 0] / s[s > 0]).max() for s in self.shares.T)
        value = d @ self.hessian @ d / 2 + t + self.scalars[0] * max(v - TOLERANCE, 0)
        return value, excess[~self.shares.any(axis=1)].max(initial=0.0)


def read(path: Path) -> Iterator[Program]:
    numbers, at = np.fromfile(path), 0
    while at < len(numbers):
        parts = []
        for i in range(len(fields(Program))):
            rows, columns = map(int, numbers[at : at + 2])
            entries = numbers[at + 2 : (at := at + 2 + rows * columns)]
            parts.append(entries.reshape(columns, rows).T.copy() if i < 3 else entries)
        yield Program(*parts)


def with_daqp(p: Program, *, warm: bool) -> Answer:
    hessian, costs, rows, lower, upper = p.standard
    ends = np.r_[upper, p.limits], np.r_[lower, np.full(len(rows), -np.inf)]
    # The Hessian is singular in t and v. With a smaller proximal term, DAQP often stops too early.
    settings = {"primal_tol": TOLERANCE, "eps_prox": -1.0, "eta_prox": TOLERANCE}
    if warm and len(p.guessed_sides):
        settings["dual_start"] = np.r_[p.guessed_sides, 0, 0, p.guessed_multipliers]
    x, _, _, info = daqp.solve(hessian, costs, np.ascontiguousarray(rows), *ends, **settings)
    return np.array(x), info["setup_time"] + info["solve_time"]


def with_piqp(p: Program) -> Answer:
    hessian, costs, rows, lower, upper = p.standard
    solver = piqp.DenseSolver()
    solver.settings.compute_timings = True
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = TOLERANCE
    hessian, rows = np.asfortranarray(hessian), np.asfortranarray(rows)
    solver.setup(hessian, costs, None, None, rows, None, p.limits, lower, upper)
    solver.solve()
    return np.array(solver.result.x), solver.result.info.run_time


def with_osqp(p: Program) -> Answer:
    hessian, costs, rows, lower, upper = p.standard
    ends = np.r_[np.full(len(rows), -np.inf), lower], np.r_[p.limits, upper]
    matrices = (
        sparse.csc_matrix(np.triu(hessian)),
        sparse.csc_matrix(np.r_[rows, np.eye(len(costs))]),
    )
    solver = osqp.OSQP()
    settings = {"eps_abs": TOLERANCE, "eps_rel": TOLERANCE, "max_iter": 2000, "verbose": False}
    solver.setup(matrices[0], costs, matrices[1], *ends, **settings)
    result = solver.solve(raise_error=False)
    return result.x, result.info.run_time


def with_highs(p: Program) -> Answer:
    hessian, costs, rows, lower, upper = p.standard
    solver, n = highspy.Highs(), len(costs)
    for name, value in {"output_flag": False, "qp_iteration_limit": 2000}.items():
        solver.setOptionValue(name, value)
    solver.addVars(n, lower, upper)
    solver.changeColsCost(n, np.arange(n, dtype=np.int32), costs)
    a, h = sparse.csr_matrix(rows), sparse.csc_matrix(np.tril(hessian))
    floors = np.full(len(rows), -np.inf)
    solver.addRows(len(rows), floors, p.limits, a.nnz, a.indptr[:-1], a.indices, a.data)
    solver.passHessian(n, h.nnz, 1, h.indptr[:-1], h.indices, h.data)
    solver.run()
    return np.array(solver.getSolution().col_value), solver.getRunTime()


SOLVERS = {
    "ours": lambda p: (p.our_step, p.scalars[1]),
    "our interior point": lambda p: (p.interior_step, p.scalars[2]),
    "DAQP": lambda p: with_daqp(p, warm=False),
    "DAQP, warm": lambda p: with_daqp(p, warm=True),
    "PIQP": with_piqp,
    "OSQP": with_osqp,
    "HiGHS": with_highs,
}
