"""The problems on which the descent's mechanisms are compared. A seed moves the start."""

import contextlib
import zlib
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

import paretrust as pt
from bench import workers
from bench.residuals import PROBLEMS
from bench.speed.solvers import Array
from paretrust import problems

from .paired import Suite

BUDGET = 30
"""In multiples of n + 1. An accuracy that is never reached counts as twice the budget."""
ACCURACIES = np.array([1e-1, 1e-3, 1e-5])
Gap = Callable[[Array], float]


class _Solved(Exception):
    """Ends a run."""


class _Fit(NamedTuple):
    residuals: Callable[[Array], Array]
    start: Array
    best: Array

    def squares(self, x: Array) -> float:
        return float((r := self.residuals(x)) @ r)

    def gap(self, merit: Gap | None = None, best: Array | None = None) -> Gap:
        """The share of the possible gain that is left at a design."""
        merit = merit or self.squares
        least = merit(self.best if best is None else best)
        whole = abs(merit(self.start) - least) or 1.0
        return lambda x: (merit(x) - least) / whole


def _rng(case: str, seed: int) -> np.random.Generator:
    return np.random.default_rng([zlib.crc32(case.encode()), seed])


@cache
def _fit(name: str, seed: int) -> _Fit:
    residuals, start = PROBLEMS[name]
    start = start * _rng(name, seed).uniform(0.8, 1.2, len(start))
    with np.errstate(all="ignore"):
        best = optimize.least_squares(residuals, start, x_scale="jac", xtol=1e-14, ftol=1e-14).x
    return _Fit(residuals, start, best)


def _cost(
    gap: Gap,
    make: Callable[[Callable[[Array], None]], Any],
    start: Array,
    options: pt.Options,
    **arguments: Any,
) -> float:
    """The mean logarithm of the evaluations until each accuracy. `make` gives the objectives."""
    budget, gaps = BUDGET * (len(start) + 1), []

    def note(x: Array) -> None:
        gaps.append(gap(x))
        if gaps[-1] <= ACCURACIES[-1]:
            raise _Solved

    with contextlib.suppress(_Solved), np.errstate(all="ignore"):
        pt.minimize(
            make(note), start, max_evals=budget, options=options, progress=False, **arguments
        )
    reached = np.array(gaps) <= ACCURACIES[:, None]
    return float(np.log(np.where(reached.any(1), reached.argmax(1) + 1, 2 * budget)).mean())


def _plain(fun: Callable[[Array], Any], **declared: Any) -> Callable[[Any], pt.Expensive]:
    return lambda note: pt.Expensive(lambda x: note(x) or fun(x), **declared)


def one_objective(case: str, seed: int, options: pt.Options) -> float:
    fit = _fit(case, seed)
    return _cost(fit.gap(), _plain(fit.squares), fit.start, options)


def to_success(case: str, seed: int, options: pt.Options) -> float:
    """The evaluations until the run itself ends with success."""
    fit = _fit(case, seed)
    budget = 2 * BUDGET * (len(fit.start) + 1)
    with np.errstate(all="ignore"):
        result = pt.minimize(
            fit.squares, fit.start, max_evals=budget, options=options, progress=False
        )
    return float(np.log(result.nfev if result.success else 2 * budget))


def roots(case: str, seed: int, options: pt.Options) -> float:
    """The evaluations until a run on DTLZ6 ends. Its objectives rise from a bound as x^0.1."""
    p = problems.dtlz6(int(case), int(case) - 4)
    start = _rng(case, seed).random(p.n)
    return float(
        np.log(pt.minimize(p, start, bounds=p.bounds, options=options, progress=False).nfev)
    )


def formulas(case: str, seed: int, options: pt.Options) -> float:
    """A formula of the residuals: by the seed, their sum of squares or their largest size."""
    fit = _fit(case, seed)
    squares, merit = seed % 2, lambda x: float(np.abs(fit.residuals(x)).max())

    def make(note: Callable[[Array], None]) -> pt.Formula:
        simulation = pt.Simulation(lambda x: note(x) or fit.residuals(x))
        terms = (lambda x, y: y) if squares else (lambda x, y: np.abs(y))
        return pt.Formula(terms, of=simulation, reduce="squares" if squares else "max")

    return _cost(fit.gap() if squares else fit.gap(merit), make, fit.start, options)


def kinks(case: str, seed: int, options: pt.Options) -> float:
    """The sum of the residuals' sizes, as a formula that does not show its terms."""
    fit = _fit(case, seed)

    def make(note: Callable[[Array], None]) -> pt.Formula:
        simulation = pt.Simulation(lambda x: note(x) or fit.residuals(x))
        return pt.Formula(lambda x, y: np.abs(y).sum(), of=simulation)

    gap = fit.gap(lambda x: float(np.abs(fit.residuals(x)).sum()))
    return _cost(gap, make, fit.start, options)


def several_objectives(case: str, seed: int, options: pt.Options) -> float:
    """Bowls and valleys by their criticality, and the others by their distance from the front."""
    kind, n, rng = case.split("-")[0], int(case.split("-")[1]), _rng(case, seed)
    if kind in ("bowls", "valleys"):
        p = problems.bowls(n, condition=50.0, quartic=0.05, seed=int(rng.integers(10**6)))
        fun, jac, bounds, start = p, p.jac, p.bounds, p.x0
        if kind == "valleys":
            shifts, bounds = rng.uniform(-0.5, 0.5, (2, n)), np.tile([-3.0, 3.0], (n, 1))
            fun = lambda x: [optimize.rosen(x - shift) for shift in shifts]  # noqa: E731
            jac = lambda x: [optimize.rosen_der(x - shift) for shift in shifts]  # noqa: E731
            start = rng.uniform(-2, 2, n)

        def measure(x: Array) -> float:
            g, h = jac(x)
            share = np.clip(h @ (h - g) / ((h - g) @ (h - g)), 0, 1)
            return float(((share * g + (1 - share) * h) ** 2).sum())
    else:
        p = getattr(problems, kind)(n)
        fun, bounds, start = p, p.bounds, rng.uniform(0.1, 0.9, n)
        best = np.full(n - p.k + 1, 0.5 * (kind == "dtlz2"))

        def measure(x: Array) -> float:
            return float(np.abs(p(x) - p(np.concatenate([x[: p.k - 1], best]))).max())

    first = measure(start)
    return _cost(lambda x: measure(x) / first, _plain(fun), start, options, bounds=bounds)


def noisy(case: str, seed: int, options: pt.Options) -> float:
    """Nothing is declared. Odd seeds scatter each value by 0.1%, and even ones round it."""
    fit, rng = _fit(case, seed), _rng(case, seed)

    def spoiled(x: Array) -> float:
        value = fit.squares(x)
        return value * (1 + 1e-3 * rng.standard_normal()) if seed % 2 else float(f"{value:.4e}")

    return _cost(fit.gap(), _plain(spoiled), fit.start, options)


def declared(case: str, seed: int, options: pt.Options) -> float:
    """The true gap of the returned design, under a declared noise of 1% of the possible gain."""
    (n, kind), rng = case.split("-"), _rng(case, seed)
    p = problems.bowls(int(n), 1, condition=10.0, quartic=0.05, seed=int(rng.integers(10**6)))
    least = optimize.minimize(lambda x: p(x)[0], p.x0, jac=lambda x: p.jac(x)[0]).fun
    size = 0.01 * (p(p.x0)[0] - least)
    rig = pt.Expensive(
        lambda x: p(x) + size * rng.standard_normal(), noise="auto" if kind == "auto" else size
    )
    budget = BUDGET * (p.n + 1)
    result = pt.minimize(
        rig, p.x0, bounds=p.bounds, max_evals=budget, options=options, progress=False
    )
    return float(np.log((p(result.x)[0] - least) / size + 1e-2))


def constrained(case: str, seed: int, options: pt.Options) -> float:
    """Three expensive ellipsoids, which cut off the free minimum. Even seeds start outside."""
    fit, rng = _fit(case, seed), _rng(case, seed)
    n, way = len(fit.start), fit.best - fit.start
    unit = np.abs(way) + 0.1 * np.abs(fit.start) + 1e-3
    inner = fit.start + (0.2 if seed % 2 else 0.6) * way
    centres = inner + 0.3 * unit * rng.standard_normal((3, n))
    weights = rng.uniform(0.3, 3, (3, n)) / unit**2

    def distances(x: Array) -> Array:
        return ((x - centres) ** 2 * weights).sum(axis=1)

    radii = 1.2 * np.maximum(distances(inner), distances(fit.start) * (seed % 2))
    limits = optimize.NonlinearConstraint(distances, 0, radii)
    scale = fit.squares(inner)
    with np.errstate(all="ignore"):
        best = optimize.minimize(
            lambda x: fit.squares(x) / scale, inner, method="SLSQP", constraints=limits, tol=1e-12
        ).x
    gap = fit.gap(best=best)
    return _cost(
        lambda x: gap(x) if (distances(x) <= radii).all() else np.inf,
        _plain(lambda x: np.append(fit.squares(x), distances(x) - radii), constraints=3),
        fit.start,
        options,
    )


def messy(case: str, seed: int, options: pt.Options) -> float:
    """By the seed: kinks, a flat minimum, failures beyond an edge, or rounded earlier data."""
    fit, kind = _fit(case, seed), seed % 4
    if kind == 0:
        absolute: Gap = lambda x: float(np.abs(fit.residuals(x)).sum())  # noqa: E731
        return _cost(fit.gap(absolute), _plain(absolute), fit.start, options)
    if kind == 1:
        return _cost(fit.gap(), _plain(lambda x: fit.squares(x) ** 3), fit.start, options)
    if kind == 2:
        i = int(np.abs((fit.best - fit.start) / np.maximum(np.abs(fit.start), 1)).argmax())
        ends = np.tile([[-np.inf], [np.inf]], len(fit.start))
        ends[int(fit.best[i] > fit.start[i]), i] = (fit.best[i] + fit.start[i]) / 2
        with np.errstate(all="ignore"):
            gap = fit.gap(best=optimize.least_squares(fit.residuals, fit.start, bounds=ends).x)

        def works(x: Array) -> bool:
            return bool(ends[0, i] <= x[i] <= ends[1, i])

        fragile = _plain(lambda x: fit.squares(x) if works(x) else None)
        return _cost(lambda x: gap(x) if works(x) else np.inf, fragile, fit.start, options)
    with np.errstate(all="ignore"):
        old = pt.minimize(fit.squares, fit.start, max_evals=4 * len(fit.start), progress=False)
    rounded = np.vectorize(lambda v: float(f"{v:.2e}"))
    earlier = rounded(old.history.x), rounded(old.history.fun)
    return _cost(fit.gap(), _plain(fit.squares), fit.start, options, initial_data=earlier)


def mixed(case: str, seed: int, options: pt.Options) -> float:
    """A rotated bowl in which every other variable is an integer."""
    n, rng = int(case), _rng(case, seed)
    best, start = rng.integers(10, 50, (2, n)).astype(float)
    factor = np.eye(n) + 0.4 * rng.standard_normal((n, n)) / np.sqrt(n)
    fit = _Fit(partial(lambda m, x: m @ (x - best), factor), start, best)
    bounds = [pt.Integer(0, 60) if i % 2 == 0 else (0, 60) for i in range(n)]
    return _cost(fit.gap(), _plain(fit.squares), start, options, bounds=bounds)


def noisy_mixed(case: str, seed: int, options: pt.Options) -> float:
    """The true gap of the returned design, with two integers and declared noise."""
    rng = np.random.default_rng(seed)
    best = np.array([rng.integers(2, 7), rng.integers(2, 7), rng.uniform(2, 6)])

    def bowl(x: Array) -> float:
        return float(((x - best) ** 2).sum() / 8)

    rig = pt.Expensive(lambda x: bowl(x) + 0.15 * rng.normal(), noise="auto")
    bounds = [pt.Integer(0, 8), pt.Integer(0, 8), (0, 8)]
    result = pt.minimize(
        rig, [0, 8, 0.0], bounds=bounds, max_evals=4 * BUDGET, options=options, progress=False
    )
    return float(np.log(bowl(result.x) + 1e-2))


def with_workers(case: str, seed: int, options: pt.Options) -> float:
    """The rounds of ten workers until success. The case names a task and its variables."""
    place, n = map(int, case.split("-"))
    task = list(workers.tasks(n, seed, kept_aside=False))[place]
    return float(np.log(workers.rounds(task, 10, options=options).until[-1]))


_SEVERAL = "bowls-4 bowls-10 valleys-3 valleys-7 zdt1-6 zdt2-6 zdt3-6 dtlz2-7 dtlz6-5 dtlz7-6"
SUITES = {
    "one": Suite(list(PROBLEMS), 3, one_objective),
    "success": Suite(list(PROBLEMS), 2, to_success),
    "roots": Suite(["7", "9", "12"], 8, roots),
    "formulas": Suite(list(PROBLEMS), 4, formulas),
    "kinks": Suite(list(PROBLEMS), 1, kinks),
    "several": Suite(_SEVERAL.split(), 5, several_objectives),
    "large": Suite(["bowls-55", "valleys-55", "zdt1-60", "dtlz2-60"], 3, several_objectives),
    "noisy": Suite(list(PROBLEMS), 4, noisy),
    "declared": Suite(["2-auto", "2-size", "5-auto", "5-size"], 15, declared),
    "constrained": Suite(list(PROBLEMS), 2, constrained),
    "messy": Suite(list(PROBLEMS), 4, messy),
    "mixed": Suite(["3", "4", "6"], 10, mixed),
    "noisy-mixed": Suite(["bowl"], 24, noisy_mixed),
    "workers": Suite([f"{place}-{n}" for place in range(12) for n in (3, 6)], 2, with_workers),
}
