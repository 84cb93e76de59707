"""Each problem's first objective alone, which the paper takes as cheap.

The steps call it millions of times, and a `Benchmark` would compute all k gradients each time.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

import paretrust as pt
from bench.speed.solvers import Array
from paretrust.problems import Benchmark


def first_objective(problem: Benchmark) -> pt.Cheap:
    formula: Callable[[Array], float]
    if problem.name.startswith("zdt"):
        slope = np.eye(problem.n)[0]
        return pt.Cheap(lambda x: float(x[0]), jac=lambda x: slope)
    formula = partial({"dtlz1": _dtlz1, "dtlz6": _dtlz6}[problem.name], problem.k - 1)
    if not math.isclose(formula(problem.x0), problem(problem.x0)[0]):
        raise AssertionError(f"The formula differs from {problem.name}'s first objective.")
    return pt.Cheap(formula, jac=lambda x: problem.jac(x)[0])


def _dtlz1(positions: int, point: Array) -> float:
    x = point.tolist()
    g = sum(1 + (v - 0.5) ** 2 - math.cos(20 * math.pi * (v - 0.5)) for v in x[positions:])
    return float((1 + 100 * g) * math.prod(x[:positions]) / 2)


def _dtlz6(positions: int, point: Array) -> float:
    x = point.tolist()
    g = sum(v**0.1 for v in x[positions:])
    turns = [x[0], *(0.5 + g / (1 + g) * (v - 0.5) for v in x[1:positions])]
    return float((1 + g) * math.prod(math.cos(math.pi / 2 * turn) for turn in turns))
