"""How good a point is, and how many evaluations a solver needs to reach a good one."""

import contextlib
import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import linprog

from bench.speed.solvers import Array, Objective, Solver
from paretrust._native import core


def omega_by_highs(jacobian: Array, x: Array, bounds: Array) -> float:
    """The true ω in the unit box."""
    gradients, lower, upper = _in_unit_box(jacobian, x, bounds)
    size = np.abs(gradients).max()
    k, n = gradients.shape
    solution = linprog(
        np.r_[np.zeros(n), 1.0],
        A_ub=np.column_stack([gradients / size, -np.ones(k)]),
        b_ub=np.zeros(k),
        bounds=[*zip(lower, upper, strict=True), (None, None)],
    )
    return float(-solution.fun * size)


def omega(jacobian: Array, x: Array, bounds: Array) -> float:
    """The same by the core's certified upper bound, which is quick enough for every evaluation."""
    gradients, lower, upper = _in_unit_box(jacobian, x, bounds)
    program = core.DirectionProgram()
    box = core.Region(lower, upper, np.empty((0, len(x))), np.empty(0))
    program.load(gradients, np.zeros(len(gradients)), box)
    return program.solve().omega


def _in_unit_box(jacobian: Array, x: Array, bounds: Array) -> tuple[Array, Array, Array]:
    width = bounds[:, 1] - bounds[:, 0]
    u = np.clip((x - bounds[:, 0]) / width, 0.0, 1.0)
    return jacobian * width, -u, 1 - u


class _Over(Exception):
    """Ends a solver's run."""


def evaluations_until(
    reached: Callable[[Array], bool],
    solver: Solver,
    fun: Objective,
    x0: Array,
    bounds: Array,
    budget: int,
) -> float:
    """The number of the first evaluation at a point that is `reached`; inf if there is none."""
    count, found = 0, math.inf

    def counted(x: Array) -> Array:
        nonlocal count, found
        count += 1
        if found == math.inf and count <= budget and reached(x):
            found = count
        if found < math.inf or count > budget:
            raise _Over
        return fun(x)

    with contextlib.suppress(_Over):
        solver(counted, x0, bounds, budget)
    return found


def geometric_mean(values: object) -> float:
    return float(np.exp(np.log(np.asarray(values, dtype=float)).mean()))


def verdict(value: float, *, at_most: float = math.inf, at_least: float = -math.inf) -> str:
    """`value` beside its target."""
    target = f"at most {at_most:g}" if at_most < math.inf else f"at least {at_least:g}"
    return f"{value:.3g} (target: {target}; {'met' if at_least <= value <= at_most else 'MISSED'})"
