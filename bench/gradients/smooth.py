"""The evaluations of `minimize` over those of L-BFGS-B, until each reaches the same accuracy."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

import paretrust as pt
from bench.cutest import PROBLEMS
from bench.speed.solvers import Array

from .problems import Case

ACCURACIES = np.array([1e-3, 1e-6, 1e-9])
"""The share of the possible gain that is left. What is possible is the better solver's end."""
BUDGET = 1000


class Comparison(NamedTuple):
    name: str
    ratios: Array
    """Ours over the peer's, per accuracy. One that is never reached counts as twice the budget."""
    whole: float
    """All our evaluations, over those that the peer takes to reach the value that we end at."""
    same_minimum: bool
    result: pt.Result


def peer_values(case: Case) -> Array:
    """The value of each evaluation of L-BFGS-B, which goes on until it can gain no more."""
    values = []

    def fun(x: Array) -> tuple[float, Array]:
        values.append((found := case.fun(x))[0])
        return found

    settings = {"ftol": 1e-16, "gtol": 0, "maxfun": BUDGET}
    with _quiet():
        optimize.minimize(
            fun, case.start, jac=True, bounds=case.bounds, method="L-BFGS-B", options=settings
        )
    return np.array(values, float)


def compare(case: Case, theirs: Array, options: pt.Options | None = None) -> Comparison:
    with _quiet():
        result = pt.minimize(
            pt.Expensive(case.fun, jac=True),
            case.start,
            bounds=case.bounds,
            max_evals=BUDGET,
            options=options,
            progress=False,
        )
    ours = result.history.fun[:, 0]
    best, worst = sorted([np.nanmin(ours), np.nanmin(theirs)])
    gain = ours[0] - best
    # Two runs that end at different minima are compared on their way to the worse one.
    same = not (result.success and len(theirs) < BUDGET and worst - best > 1e-6 * gain)
    goals = (best if same else worst) + ACCURACIES * gain
    ratios = np.array([_until(ours, goal) / _until(theirs, goal) for goal in goals])
    end = max(result.fun[0], worst) + 1e-15 * abs(worst)
    return Comparison(case.name, ratios, result.nfev / _until(theirs, end), same, result)


def cutest_cases() -> Iterator[Case]:
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    def both(problem: Any) -> Callable[[Array], tuple[float, Array]]:
        return lambda x: (float(problem.fun(x)), np.asarray(problem.grad(x), float))

    for name in PROBLEMS.split():
        p = s2mpj_load(name)
        yield Case(name, both(p), np.clip(p.x0, p.xl, p.xu), np.c_[p.xl, p.xu])


def _until(values: Array, goal: float) -> int:
    reached = values <= goal
    return int(reached.argmax()) + 1 if reached.any() else 2 * BUDGET


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield
