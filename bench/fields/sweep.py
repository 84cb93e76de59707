"""The peer: an expert's script, which runs L-BFGS-B on weighted sums and then interpolates."""

import contextlib

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.optimize import Bounds, minimize

from ..front.problem import Array
from .problems import gap, load, scale, simplex


class _Spent(Exception):
    pass


def sweep(name: str, budget: int, gradients: bool, divisions: int) -> Array:
    """The values of all its evaluations. It is told the true ranges of the front."""
    field, ranges = load(name), scale(name).nadir - scale(name).ideal
    weights = sorted(simplex(field.k, divisions), key=lambda w: w @ w)
    between = min(budget // 3, 100 * (field.k - 1) ** 2)
    share = (budget - between) // len(weights)
    values: list[Array] = []

    def solve(scaled: Array, start: Array) -> Array:
        seen = [(np.inf, start)]

        def total(x: Array) -> object:
            if len(seen) > share:
                raise _Spent
            own, jacobian = field(x)
            values.append(own)
            seen.append((scaled @ own, x.copy()))
            return (scaled @ own, scaled @ jacobian) if gradients else scaled @ own

        box, options = Bounds(field.lower, field.upper), {"ftol": 0, "gtol": 0, "maxfun": budget}
        with contextlib.suppress(_Spent):
            minimize(total, start, jac=gradients, method="L-BFGS-B", bounds=box, options=options)
        return min(seen, key=lambda pair: pair[0])[1]

    found: list[Array] = []
    for i, w in enumerate(weights):
        apart = [np.abs(earlier - w).sum() for earlier in weights[:i]]
        start = found[np.argmin(apart)] if found else (field.lower + field.upper) / 2
        found.append(solve((w + 0.02) / ranges, start))
    path = RBFInterpolator(np.array(weights)[:, :-1], found, kernel="cubic", degree=1)
    drawn = np.random.default_rng(0).dirichlet([1] * field.k, between)
    designs = np.clip(path(drawn[:, :-1]), field.lower, field.upper)
    return np.array([*values, *map(field.values, designs)])


def best_sweep(name: str, budget: int, gradients: bool) -> float:
    """The least gap with 1, 2 or 4 divisions of the weights."""
    return min(gap(name, sweep(name, budget, gradients, divisions)) for divisions in (1, 2, 4))
