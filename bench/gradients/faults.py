"""How often a wrong gradient is named, and how often a right one is blamed."""

import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import paretrust as pt
from bench.speed.solvers import Array

from .problems import Case

Change = Callable[[Array, float, Array, np.random.Generator], tuple[float, Array]]
"""Takes the design, its true value and gradient, and gives what the solver is told."""


def _one_entry(factor: float) -> Change:
    return lambda x, f, g, rng: (f, np.r_[g[:-1], factor * g[-1]])


def _kinked(x: Array, f: float, g: Array, rng: np.random.Generator) -> tuple[float, Array]:
    waves = np.sin(3 * x + 1)
    return f + np.abs(waves).sum(), g + 3 * np.sign(waves) * np.cos(3 * x + 1)


def _rippled(x: Array, f: float, g: Array, rng: np.random.Generator) -> tuple[float, Array]:
    return f + 0.01 * np.sin(300 * x).sum(), g + 3 * np.cos(300 * x)


WRONG: dict[str, Change] = {
    "sign": lambda x, f, g, rng: (f, -g),
    "half": lambda x, f, g, rng: (f, g / 2),
    "1000 times": lambda x, f, g, rng: (f, 1000 * g),
    "zero": lambda x, f, g, rng: (f, 0 * g),
    "entry's sign": _one_entry(-1),
    "entry left out": _one_entry(0),
    "order": lambda x, f, g, rng: (f, g[::-1]),
    "term left out": lambda x, f, g, rng: (f + 0.3 * np.sin(x + 1).sum(), g),
}
RIGHT: dict[str, Change] = {
    "noise of 1e-3": lambda x, f, g, rng: (f * (1 + 1e-3 * rng.normal()), g),
    "noise of 1e-7": lambda x, f, g, rng: (f + 1e-7 * rng.normal(), g),
    "six digits": lambda x, f, g, rng: (float(f"{f:.6g}"), g),
    "rough gradient": lambda x, f, g, rng: (f, g * (1 + 1e-4 * rng.normal(size=len(g)))),
    "kinks": _kinked,
    "ripples": _rippled,
}


class Verdict(NamedTuple):
    named: bool
    false_success: bool
    nfev: int


def verdict(case: Case, change: Change) -> Verdict:
    """A success is false if differences of the values that the solver saw gain 0.01% more."""
    rng = np.random.default_rng(zlib.crc32(case.name.encode()))

    def told(x: Array) -> tuple[float, Array]:
        return change(x, *case.fun(x), rng)

    settings = {"bounds": case.bounds, "progress": False}
    with np.errstate(all="ignore"):
        result = pt.minimize(pt.Expensive(told, jac=True), case.start, max_evals=300, **settings)
        named, false = "contradicts" in result.message, False
        if result.success and not named and change in WRONG.values():
            again = pt.minimize(lambda x: told(x)[0], result.x, max_evals=100, **settings)
            false = result.fun[0] - again.fun[0] > 1e-4 * (told(case.start)[0] - again.fun[0])
    return Verdict(named, false, result.nfev)
