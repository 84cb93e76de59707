"""Test problems with bounds, a start, exact gradients and, where it is known, the Pareto front."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from paretrust._checks import check_integer, check_number
from paretrust._types import Array

__all__ = [
    "Benchmark",
    "bowls",
    "dtlz1",
    "dtlz2",
    "dtlz6",
    "dtlz7",
    "t6",
    "zdt1",
    "zdt2",
    "zdt3",
]

_ValuesAndJacobian = tuple[Array, Array]


@dataclass(frozen=True, eq=False)
class Benchmark:
    """A test problem. Calling it with a point returns its k objective values.

    Attributes
    ----------
    name : str
        The problem's family, such as ``"zdt1"``.
    n, k : int
        The numbers of variables and of objectives.
    bounds : ndarray of shape (n, 2)
        Each variable's lower and upper bound.
    x0 : ndarray of shape (n,)
        A start inside the bounds and away from the front.
    """

    name: str
    n: int
    k: int
    bounds: Array = field(repr=False)
    x0: Array = field(repr=False)
    _formula: Callable[[Array], _ValuesAndJacobian] = field(repr=False)
    _front: Callable[[int], Array] | None = field(repr=False)

    def __call__(self, x: ArrayLike) -> Array:
        """Return the k objective values at `x`."""
        return self._evaluate(x)[0]

    def jac(self, x: ArrayLike) -> Array:
        """Return the exact k x n Jacobian. Where a slope is unbounded, it is not finite."""
        return self._evaluate(x)[1]

    def front(self, points: int = 200) -> Array | None:
        """Return at most `points` rows of values on the Pareto front, or None if it is unknown."""
        check_integer("points", points, self.k)
        return None if self._front is None else self._front(points)

    def _evaluate(self, x: ArrayLike) -> _ValuesAndJacobian:
        point = np.asarray(x, dtype=np.float64)
        if point.shape != (self.n,):
            raise ValueError(f"x has shape {point.shape}, but {self.name} needs ({self.n},).")
        with np.errstate(divide="ignore", invalid="ignore"):  # roots have no slope at zero
            return self._formula(point)


def t6() -> Benchmark:
    """Return T6, from section 7.2 of the paper. Its only optimum is the box's lower corner."""
    bounds = np.array([[1e-12, 30.0], [0.0, 30.0]])
    return Benchmark("t6", 2, 2, bounds, bounds.mean(axis=1), _t6, _t6_front)


def zdt1(n: int = 30) -> Benchmark:
    """Return ZDT1 in `n` variables: two objectives with a convex front."""
    return _zdt_problem(1, n)


def zdt2(n: int = 30) -> Benchmark:
    """Return ZDT2 in `n` variables: two objectives with a concave front."""
    return _zdt_problem(2, n)


def zdt3(n: int = 30) -> Benchmark:
    """Return ZDT3 in `n` variables: two objectives with a front in five pieces."""
    return _zdt_problem(3, n)


def dtlz1(n: int = 7, k: int = 3) -> Benchmark:
    """Return DTLZ1 in `n` variables and `k` objectives: a flat front behind many local ones."""
    return _unit_box_problem("dtlz1", n, k, partial(_dtlz1, k), partial(_dtlz1_front, k))


def dtlz2(n: int = 12, k: int = 3) -> Benchmark:
    """Return DTLZ2 in `n` variables and `k` objectives: a front on the unit sphere."""
    return _unit_box_problem("dtlz2", n, k, partial(_dtlz2, k), partial(_dtlz2_front, k))


def dtlz6(n: int = 12, k: int = 3) -> Benchmark:
    """Return DTLZ6 in `n` variables and `k` objectives. Its front is a known curve for k <= 3."""
    front = partial(_dtlz6_front, k) if k in (2, 3) else None
    return _unit_box_problem("dtlz6", n, k, partial(_dtlz6, k), front)


def dtlz7(n: int = 22, k: int = 3) -> Benchmark:
    """Return DTLZ7 in `n` variables and `k` objectives: a front in 2^(k - 1) patches."""
    return _unit_box_problem("dtlz7", n, k, partial(_dtlz7, k), partial(_dtlz7_front, k))


def bowls(
    n: int, k: int = 2, *, condition: float = 10.0, quartic: float = 0.01, seed: int = 0
) -> Benchmark:
    """Return `k` rotated convex bowls on [-5, 5]^n.

    Objective j is ``mean(z**2 + quartic * z**4)`` with ``z = D Q_j (x - c_j)``. Each Q_j is a
    random rotation, each c_j is uniform in [-1, 1]^n, and the start is uniform in [-4, 4]^n.

    Parameters
    ----------
    n, k : int
        The numbers of variables and of objectives.
    condition : float
        The Hessians' condition number at the centres: D runs geometrically from 1 to its root.
    quartic : float
        The weight of the term that keeps quadratic models from being exact.
    seed : int
        Chooses the rotations, the centres and the start.
    """
    check_integer("n", n, 1)
    check_integer("k", k, 1)
    check_number("condition", condition, 1, math.inf, "[)")
    check_number("quartic", quartic, 0, math.inf, "[)")
    rng = np.random.default_rng(seed)
    rotations = np.linalg.qr(rng.standard_normal((k, n, n)))[0]
    maps = np.geomspace(1.0, math.sqrt(condition), n)[:, None] * rotations
    formula = partial(_bowls, maps, rng.uniform(-1, 1, (k, n)), quartic)
    bounds = np.tile([-5.0, 5.0], (n, 1))
    front = partial(_convex_front, formula, bounds, k)
    return Benchmark("bowls", n, k, bounds, rng.uniform(-4, 4, n), formula, front)


def _unit_box_problem(
    name: str,
    n: int,
    k: int,
    formula: Callable[[Array], _ValuesAndJacobian],
    front: Callable[[int], Array] | None,
) -> Benchmark:
    check_integer("k", k, 2)
    check_integer("n", n, k)
    x0 = np.random.default_rng(0).uniform(0.1, 0.9, n)  # the centre lies on some of the fronts
    return Benchmark(name, n, k, np.tile([0.0, 1.0], (n, 1)), x0, formula, front)


def _t6(x: Array) -> _ValuesAndJacobian:
    a, b = x
    values = [a + np.log(a) + b**2, a**2 + b**4]
    return np.array(values), np.array([[1 + 1 / a, 2 * b], [2 * a, 4 * b**3]])


def _t6_front(points: int) -> Array:
    problem = t6()
    return problem(problem.bounds[:, 0])[None]


def _zdt_problem(number: int, n: int) -> Benchmark:
    formula, front = partial(_zdt, number), partial(_zdt_front, number)
    return _unit_box_problem(f"zdt{number}", n, 2, formula, front)


def _zdt_second(number: int, f: Array, g: float) -> tuple[Array, Array, Array]:
    """The second objective and its slopes, from the first objective f and the distance g."""
    if number == 2:
        return g - f**2 / g, -2 * f / g, 1 + (f / g) ** 2
    value, by_f, by_g = g - np.sqrt(f * g), -0.5 * np.sqrt(g / f), 1 - 0.5 * np.sqrt(f / g)
    if number == 3:
        phase = 10 * np.pi * f
        return value - f * np.sin(phase), by_f - np.sin(phase) - phase * np.cos(phase), by_g
    return value, by_f, by_g


def _zdt(number: int, x: Array) -> _ValuesAndJacobian:
    rate = 9 / (x.size - 1)
    second, by_f, by_g = _zdt_second(number, x[0], 1 + rate * x[1:].sum())
    jacobian = np.zeros((2, x.size))
    jacobian[:, 0] = 1.0, float(by_f)
    jacobian[1, 1:] = rate * by_g
    return np.array([x[0], second]), jacobian


def _zdt_front(number: int, points: int) -> Array:
    with np.errstate(divide="ignore"):
        first = _record_lows(lambda f: _zdt_second(number, f, 1.0)[0], points)
        return np.column_stack([first, _zdt_second(number, first, 1.0)[0]])


def _record_lows(curve: Callable[[Array], Array], points: int) -> Array:
    """Evenly spread points of [0, 1] at which `curve` is lower than anywhere to their left."""
    grid = np.linspace(0, 1, max(100_001, 10 * points))
    heights = curve(grid)
    lows = grid[heights <= np.minimum.accumulate(heights)]
    spread: Array = lows[np.linspace(0, lows.size - 1, points).astype(int)]
    return spread


def _nested_products(a: Array, b: Array, da: Array, db: Array) -> _ValuesAndJacobian:
    """DTLZ's shape (a_1 ... a_m, a_1 ... a_(m-1) b_m, ..., b_1), and its slope in each pair."""
    m = a.size
    last, column = np.arange(m, -1, -1)[:, None], np.arange(m)
    factors = np.select([column < last, column == last], [a, b], 1.0)
    slopes = np.select([column < last, column == last], [da, db], 0.0)
    others = np.where(np.eye(m, dtype=bool), 1.0, factors[:, None, :]).prod(axis=2)
    return factors.prod(axis=1), slopes * others


def _sphere(turns: Array) -> _ValuesAndJacobian:
    cos, sin = np.cos(np.pi / 2 * turns), np.sin(np.pi / 2 * turns)
    return _nested_products(cos, sin, -np.pi / 2 * sin, np.pi / 2 * cos)


def _pushed_out(shape: _ValuesAndJacobian, g: float, slope_of_g: Array) -> _ValuesAndJacobian:
    values, jacobian = shape
    return (1 + g) * values, np.hstack([(1 + g) * jacobian, np.outer(values, slope_of_g)])


def _dtlz1(k: int, x: Array) -> _ValuesAndJacobian:
    position, z, ones = x[: k - 1], x[k - 1 :] - 0.5, np.ones(k - 1)
    g = 100 * np.sum(1 + z**2 - np.cos(20 * np.pi * z))
    slope_of_g = 100 * (2 * z + 20 * np.pi * np.sin(20 * np.pi * z))
    shape = _nested_products(position, 1 - position, ones, -ones)
    values, jacobian = _pushed_out(shape, g, slope_of_g)
    return values / 2, jacobian / 2


def _dtlz2(k: int, x: Array) -> _ValuesAndJacobian:
    z = x[k - 1 :] - 0.5
    return _pushed_out(_sphere(x[: k - 1]), float(z @ z), 2 * z)


def _dtlz6(k: int, x: Array) -> _ValuesAndJacobian:
    offset, distance = x[: k - 1] - 0.5, x[k - 1 :]
    g, slope_of_g = np.sum(distance**0.1), 0.1 * distance**-0.9
    # Every angle but the first collapses to 45 degrees as g falls to 0.
    spread, slope_of_spread = np.full(k - 1, g / (1 + g)), np.full(k - 1, (1 + g) ** -2)
    spread[0], slope_of_spread[0] = 1.0, 0.0
    shape, by_turn = _sphere(0.5 + spread * offset)
    values, jacobian = _pushed_out((shape, by_turn * spread), g, slope_of_g)
    jacobian[:, k - 1 :] += np.outer((1 + g) * by_turn @ (slope_of_spread * offset), slope_of_g)
    return values, jacobian


def _ripple(f: Array) -> Array:
    wave: Array = 1 + np.sin(3 * np.pi * f)
    return -f * wave


def _dtlz7(k: int, x: Array) -> _ValuesAndJacobian:
    f, distance = x[: k - 1], x[k - 1 :]
    phase = 3 * np.pi * f
    jacobian = np.eye(k, x.size)
    jacobian[-1, : k - 1] = -1 - np.sin(phase) - phase * np.cos(phase)
    jacobian[-1, k - 1 :] = 9 * k / distance.size
    return np.append(f, k * (2 + 9 * distance.mean()) + _ripple(f).sum()), jacobian


def _simplex_lattice(k: int, points: int) -> Array:
    """The finest regular lattice of weights that has at most `points` rows."""
    parts = 1
    while k > 1 and math.comb(parts + k, k - 1) <= points:
        parts += 1
    cuts = itertools.combinations_with_replacement(range(parts + 1), k - 1)
    edges: Array = np.array([(0, *cut, parts) for cut in cuts]) / parts
    return np.diff(edges)


def _dtlz1_front(k: int, points: int) -> Array:
    return _simplex_lattice(k, points) / 2


def _dtlz2_front(k: int, points: int) -> Array:
    weights = _simplex_lattice(k, points)
    lengths: Array = np.linalg.norm(weights, axis=1, keepdims=True)
    return weights / lengths


def _dtlz6_front(k: int, points: int) -> Array:
    return np.array([_sphere(np.array([t, 0.5][: k - 1]))[0] for t in np.linspace(0, 1, points)])


def _dtlz7_front(k: int, points: int) -> Array:
    axis = _record_lows(_ripple, int(points ** (1 / (k - 1)) + 1e-9))
    f = np.array(list(itertools.product(axis, repeat=k - 1)))
    return np.column_stack([f, 2 * k + _ripple(f).sum(axis=1)])


def _bowls(maps: Array, centres: Array, quartic: float, x: Array) -> _ValuesAndJacobian:
    z = np.einsum("jab,jb->ja", maps, x - centres)
    jacobian = np.einsum("ja,jab->jb", 2 * z + 4 * quartic * z**3, maps) / x.size
    return np.mean(z**2 + quartic * z**4, axis=1), jacobian


def _convex_front(
    formula: Callable[[Array], _ValuesAndJacobian], bounds: Array, k: int, points: int
) -> Array:
    """Each point of a convex problem's front minimizes a weighted sum."""
    from scipy.optimize import minimize  # At the top, it would double a worker's start-up time.

    def weighted_sum(x: Array, weights: Array) -> tuple[float, Array]:
        values, jacobian = formula(x)
        return float(weights @ values), weights @ jacobian

    x, rows, tight = bounds.mean(axis=1), [], {"ftol": 0.0, "gtol": 1e-10}
    for weights in _simplex_lattice(k, points):
        x = minimize(weighted_sum, x, (weights,), jac=True, bounds=bounds, options=tight).x
        rows.append(formula(x)[0])
    return np.array(rows)
