"""The solvers' own time per call with a coarse model, against that per evaluation without one."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import paretrust as pt
from bench.front.peers import variables
from bench.front.problem import Array
from bench.front.report import Report, geometric_mean

from . import descents, fronts
from .models import Model, coarse_model
from .smooth import smooth_problem

LIMIT = 2.0


def _own_time(
    solve: Callable[..., Any], true: Model, constraints: int, coarse: Model | None
) -> tuple[float, int]:
    """The milliseconds between two calls of either function, and the number of calls."""
    starts, ends = [], []

    def timed(fun: Model, x: Array) -> Array:
        starts.append(time.process_time())
        values = fun(x)
        ends.append(time.process_time())
        return values

    fidelities = [pt.Fidelity(partial(timed, coarse), cost=fronts.COST)] if coarse else []
    objectives = pt.Expensive(partial(timed, true), constraints=constraints, fidelities=fidelities)
    solve(objectives, progress=False)
    return 1e3 * float(np.subtract(starts[1:], ends[:-1]).mean()), len(starts)


def _front_times(name: str, seed: int) -> tuple[float, float, float]:
    problem, model = coarse_model(name)

    def run(budget: int, coarse: Model | None) -> tuple[float, int]:
        solve = partial(pt.pareto_front, bounds=variables(problem), max_evals=budget, seed=seed)
        return _own_time(solve, problem.evaluate, problem.constraints, coarse)

    ours, calls = run(problem.budget(fronts.BUDGET), model)
    return ours, run(problem.budget(fronts.BUDGET), None)[0], run(calls, None)[0]


def _descent_times(name: str, seed: int) -> tuple[float, float]:
    problem, model = smooth_problem(name, seed)
    solve = partial(pt.minimize, x0=problem.start, bounds=problem.bounds)
    ours, alone = (
        _own_time(solve, problem.evaluate, problem.constraints, coarse)[0]
        for coarse in (model, None)
    )
    return ours, alone


def overhead(report: Report, seeds: range, aside: bool) -> None:
    """Our own time per call, with a coarse model and without. It needs a quiet machine."""
    rows = [
        (name, *np.median([_front_times(name, seed) for seed in seeds], axis=0))
        for name in (fronts.HELD_OUT if aside else fronts.NAMED).split()
    ]
    header = ["problem", "with the coarse model", "alone, at that cost", "alone, as many calls"]
    report.table("Milliseconds per call of pareto_front", header, rows)
    for j, against in ((2, "the same cost"), (3, "as many calls")):
        ratio = geometric_mean(row[1] / row[j] for row in rows)
        report.at_most(f"the mean ratio to a run of {against}", ratio, LIMIT)

    rows = [
        (name, *np.median([_descent_times(name, seed) for seed in seeds], axis=0))
        for name in (descents.HELD_OUT if aside else descents.NAMED).split()
    ]
    report.table("Milliseconds per call of minimize", [*header[:2], "alone"], rows)
    report.at_most("the mean ratio", geometric_mean(row[1] / row[2] for row in rows), LIMIT)
