"""What the tests share: small problems, and references that do not use the package."""

import numpy as np
from scipy.optimize import linprog

BOX = [(-2.0, 2.0)] * 2
START = (1.5, -0.5)


def spheres(x):
    """Its Pareto set is the segment from -1 to 1 on the diagonal."""
    return float(np.sum((x - 1) ** 2)), float(np.sum((x + 1) ** 2))


def spheres_jacobian(x):
    return np.array([2 * (x - 1), 2 * (x + 1)])


class Recorder:
    """Wraps an objective and keeps every point that it is called at."""

    def __init__(self, fun=spheres):
        self.fun = fun
        self.points = []

    def __call__(self, x):
        self.points.append(x.copy())
        return self.fun(x)

    @property
    def calls(self):
        return len(self.points)


def highs_omega(gradients, lower, upper, rows=None, limits=None):
    """-min max(gradients @ d) for lower <= d <= upper and rows @ d <= limits."""
    k, n = gradients.shape
    sizes = np.abs(gradients).max(axis=1)
    unit = sizes[sizes > 0].min(initial=np.inf)
    if unit == np.inf:
        return 0.0
    rows, limits = (np.empty((0, n)), np.empty(0)) if rows is None else (rows, limits)
    solution = linprog(
        np.r_[np.zeros(n), 1.0],
        A_ub=np.block([[gradients / unit, -np.ones((k, 1))], [rows, np.zeros((len(rows), 1))]]),
        b_ub=np.r_[np.zeros(k), limits],
        bounds=[*zip(lower, upper, strict=True), (None, None)],
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    assert solution.status == 0, solution.message
    return -solution.fun * unit


def true_omega(jacobian, x, bounds):
    """The paper's ω in the unit box, from an exact Jacobian in the user's units."""
    lower, upper = np.asarray(bounds, dtype=float).T
    u = (x - lower) / (upper - lower)
    return highs_omega(np.atleast_2d(jacobian) * (upper - lower), -u, 1 - u)


def box(core, lower, upper):
    """A core region without rows."""
    lower, upper = np.asarray(lower, dtype=float), np.asarray(upper, dtype=float)
    return core.Region(lower, upper, np.empty((0, len(lower))), np.empty(0))


def differences(function, x, step=1e-6):
    """Central differences, with a row per variable."""
    steps = step * np.eye(len(x))
    return np.array([function(x + h) - function(x - h) for h in steps]) / (2 * step)
