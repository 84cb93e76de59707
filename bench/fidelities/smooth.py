"""Smooth problems for `minimize`, each with a coarse model. A name is KIND:FAMILY-N.

The families `rod`, `beam` and `reactor` are discretized, and their kind `mesh` has fewer cells.
"""

import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, special

from bench.front.problem import Array
from paretrust import problems

Model = Callable[[Array], Array]
FINE_CELLS, COARSE_CELLS = 20, 2
"""Per variable."""


class Smooth(NamedTuple):
    evaluate: Model
    """The objectives, and then the constraints."""
    start: Array
    bounds: Array
    constraints: int = 0


def _box(n: int, low: float, high: float) -> Array:
    return np.tile([low, high], (n, 1))


def bowls(n: int, rng: np.random.Generator, k: int = 2) -> Smooth:
    p = problems.bowls(n, k, condition=100.0, quartic=0.05, seed=int(rng.integers(10**6)))
    return Smooth(lambda x: np.asarray(p(x)), p.x0, p.bounds)


def bowl(n: int, rng: np.random.Generator) -> Smooth:
    return bowls(n, rng, 1)


def valleys(n: int, rng: np.random.Generator, k: int = 2) -> Smooth:
    """Rosenbrock's function, shifted for each objective."""
    shifts = rng.uniform(-0.5, 0.5, (k, n))
    return Smooth(lambda x: optimize.rosen((x - shifts).T), rng.uniform(-2, 2, n), _box(n, -3, 3))


def valley(n: int, rng: np.random.Generator) -> Smooth:
    return valleys(n, rng, 1)


def softmax(n: int, rng: np.random.Generator) -> Smooth:
    """Two smoothed maxima of 3n planes."""
    slopes, levels = rng.normal(size=(2, 3 * n, n)), rng.normal(size=(2, 3 * n))
    return Smooth(
        lambda x: np.log(np.exp(slopes @ x + levels).sum(axis=1)) + 0.05 * x @ x,
        rng.uniform(-2, 2, n),
        _box(n, -3, 3),
    )


def logistic(n: int, rng: np.random.Generator) -> Smooth:
    """The loss of a logistic regression on correlated features."""
    features = rng.normal(size=(10 * n, n)) @ (np.eye(n) + rng.normal(size=(n, n)) / n**0.5)
    chances = special.expit(features @ rng.normal(size=n) / n**0.5)
    signed = features * np.where(rng.random(10 * n) < chances, 1, -1)[:, None]
    return Smooth(
        lambda x: np.array([np.logaddexp(0, -signed @ x).mean() + 0.005 * x @ x]),
        rng.uniform(-2, 2, n),
        _box(n, -3, 3),
    )


def ball(n: int, rng: np.random.Generator) -> Smooth:
    """A bowl whose centre lies outside the ball that is allowed."""
    inner = bowl(n, rng)
    centre = inner.start / 2
    square = 1.2 * centre @ centre / 4

    def evaluate(x: Array) -> Array:
        return np.append(inner.evaluate(x), (x - 1.5 * centre) @ (x - 1.5 * centre) / square - 1)

    return Smooth(evaluate, inner.start, inner.bounds, 1)


def _cells(x: Array, cells: int) -> tuple[Array, Array]:
    """The midpoints of the cells of [0, 1], and there the broken line through `x`."""
    s = (np.arange(cells * len(x)) + 0.5) / (cells * len(x))
    return s, np.interp(s, np.linspace(0, 1, len(x)), x)


def rod(n: int, rng: np.random.Generator, cells: int = FINE_CELLS) -> Smooth:
    """Heaters bring a rod near a wanted temperature, for little and even power."""
    phase = rng.uniform(0, 6)

    def evaluate(x: Array) -> Array:
        s, heat = _cells(x, cells)
        bands = np.outer([-1, 2, -1], np.full(len(s), 0.002 * len(s) ** 2))
        bands[1] += 1
        warmth = linalg.solve_banded((1, 1), bands, heat + 0.1 * heat**3, check_finite=False)
        misfit = np.mean((warmth - np.sin(7 * s + phase)) ** 2)
        return np.array([misfit + 0.01 * np.mean(x**2)])

    return Smooth(evaluate, rng.uniform(-1, 1, n), _box(n, -3, 3))


def beam(n: int, rng: np.random.Generator, cells: int = FINE_CELLS) -> Smooth:
    """A cantilever's mass against its deflection, over the logarithms of its depths."""

    def evaluate(x: Array) -> Array:
        s, depth = _cells(np.exp(x), cells)
        return np.array([depth.mean(), np.mean((1.2 - s) ** 2 / depth**3)])

    return Smooth(evaluate, rng.uniform(-0.5, 0.5, n), _box(n, -2, 1.5))


def reactor(n: int, rng: np.random.Generator, cells: int = FINE_CELLS) -> Smooth:
    """The temperatures along a tube that yield most B in A -> B -> C, by implicit Euler steps."""

    def evaluate(x: Array) -> Array:
        s, heat = _cells(x, cells)
        first, second = 3 * np.exp(heat) / len(s), np.exp(2 * heat) / len(s)
        made = first * np.cumprod(1 / (1 + first))
        return np.array([-made @ np.cumprod(1 / (1 + second[::-1]))[::-1]])

    return Smooth(evaluate, rng.uniform(-1, 1, n), _box(n, -3, 3))


FAMILIES: dict[str, Callable[..., Smooth]] = {
    family.__name__: family
    for family in (bowl, bowls, valley, valleys, softmax, logistic, ball, rod, beam, reactor)
}


def smooth_problem(name: str, seed: int) -> tuple[Smooth, Model]:
    kind, base = name.split(":")
    family, n = FAMILIES[base.split("-")[0]], int(base.split("-")[1])
    entropy = [zlib.crc32(base.encode()), seed]
    problem = family(n, rng := np.random.default_rng(entropy))
    if kind == "mesh":
        return problem, family(n, np.random.default_rng(entropy), COARSE_CELLS).evaluate
    f, (low, high) = problem.evaluate, problem.bounds.T
    sizes = np.abs(f(problem.start) - f((low + high) / 2))
    mix, drift = rng.normal(size=(n, n)) / n**0.5, rng.normal(size=(len(sizes), n)) / n**0.5
    shift = 0.01 * rng.normal(size=n)

    def model(x: Array) -> Array:
        u = (x - low) / (high - low)
        if kind == "unrelated":
            return f(low + (high - low) * (1 - np.roll(u, 1)))
        if kind == "stiff":  # A factor that changes slowly with the design.
            return f(x) * (0.8 + 0.08 * np.sin(3 * drift @ u + 1))
        if kind == "shifted":  # By 1% of the box, with a wrong scale and an offset.
            return 0.9 * f(x + (high - low) * shift) - 0.1 * sizes
        assert kind == "blurred", kind  # By up to 2.5% of the box, with a drift as well.
        moved = x + (high - low) * 0.1 * u * (1 - u) * np.sin(2 * mix @ u)
        return 0.85 * f(moved) + 0.01 * sizes * (np.sin(2 * drift @ u) - 2)

    return problem, model
