"""Which runs there are, and what is measured of each."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from bench.paper import methods
from bench.speed.measures import omega_by_highs
from bench.speed.solvers import Array
from paretrust import problems
from paretrust.problems import Benchmark

SOLVED = 0.1
"""The paper counts a run as solved if its true ω ends below this."""
PROBLEMS = ("zdt1", "zdt2", "zdt3", "dtlz1", "dtlz6")
SPREAD_PROBLEMS = ("zdt1", "zdt2")
SPREAD_METHODS = (methods.COBYLA, "RBF SD", "RBF PS")
BOWLS_METHODS = (*(f"{model} SD" for model in methods.MODELS), *methods.PRECISE, methods.DEFAULT)


@dataclass(frozen=True)
class Scope:
    sizes: tuple[int, ...]
    detailed_sizes: tuple[int, ...]
    """Those of `sizes` that Figures 4, 5 and 7 show."""
    bowls_sizes: tuple[int, ...]
    starts: int


FULL = Scope(tuple(range(2, 16)), (5, 10, 15), (6, 15), 12)
QUICK = Scope((2, 3, 5), (2, 5), (6,), 1)


class Case(NamedTuple):
    experiment: str
    problem: str
    n: int
    method: str
    start: int


class Run(NamedTuple):
    evaluations: int
    status: str
    values: list[float]
    first_omega: float
    omega: float
    smooth: bool
    """Whether the objectives are differentiable at the end. If not, the paper takes ω = 0."""
    distance: float
    false_if_stricter: bool
    """Whether it is a false success, and stays one under a stricter stopping test."""


def cases(scope: Scope) -> list[Case]:
    grids = [
        ("first", ("t6",), (2,), ("RBF", "LP2"), 12),
        ("scaling", PROBLEMS, scope.sizes, methods.COMPARED, scope.starts),
        ("spread", SPREAD_PROBLEMS, (10,), SPREAD_METHODS, 10),
        ("kernels", ("zdt3",), scope.detailed_sizes, tuple(methods.KERNELS), scope.starts),
        ("bowls", ("bowls",), scope.bowls_sizes, BOWLS_METHODS, scope.starts),
    ]
    return [
        Case(experiment, name, n, method, start)
        for experiment, names, sizes, compared, starts in grids
        for start in range(starts)
        for n in sizes
        for name in names
        for method in compared
    ]


def measure(case: Case, stricter: bool = False) -> Run:
    problem, x0 = _instance(case)
    budget, reference = 1000 * case.n, None
    if case.experiment == "spread":
        budget = 30
        reference = np.array([0.0, -10.0 * (case.start + 1)]) if "PS" in case.method else None
    ending = methods.solve(case.method, problem, x0, budget, reference, stricter)
    values, jacobian = problem(ending.x), problem.jac(ending.x)
    smooth = bool(np.isfinite(jacobian).all())
    omega = _omega(jacobian, ending.x, problem.bounds) if smooth else 0.0
    false = case.experiment == "scaling" and ending.status == "CRITICAL" and omega >= SOLVED
    return Run(
        ending.evaluations,
        ending.status,
        values.tolist(),
        omega_by_highs(problem.jac(x0), x0, problem.bounds),
        omega,
        smooth,
        distance_to_front(case.problem, values),
        false and (stricter or measure(case, stricter=True).false_if_stricter),
    )


def _omega(jacobian: Array, x: Array, bounds: Array) -> float:
    """An objective with no slope at all makes the point critical."""
    return max(omega_by_highs(jacobian, x, bounds), 0.0) if jacobian.any(axis=1).all() else 0.0


def _instance(case: Case) -> tuple[Benchmark, Array]:
    if case.problem == "bowls":
        problem = problems.bowls(case.n, seed=case.start)
        return problem, problem.x0
    sizes = {"t": (), "z": (case.n,), "d": (case.n, max(2, case.n - 4))}[case.problem[0]]
    problem = getattr(problems, case.problem)(*sizes)
    # The sequence's first point is the corner 0, which is left out.
    unit = qmc.Halton(case.n, scramble=False).random(case.start + 2)[-1]
    return problem, qmc.scale(unit[None], *problem.bounds.T)[0]


def distance_to_front(name: str, values: Array) -> float:
    """Euclidean, in the objectives. For DTLZ6 it is that to the unit sphere, which is g."""
    if name == "bowls":
        return float("nan")
    if name == "dtlz6":
        return abs(float(np.linalg.norm(values)) - 1)
    if name == "dtlz1":
        # The projection on the simplex lowers all values by one amount, and stops each at zero.
        shift = ((np.cumsum(np.sort(values)[::-1]) - 0.5) / np.arange(1, len(values) + 1)).max()
        return float(np.linalg.norm(np.minimum(values, shift)))
    return float(np.linalg.norm(front_of(name) - values, axis=1).min())


@functools.cache
def front_of(name: str) -> Array:
    front: Array = getattr(problems, name)().front(20_000)
    return front
