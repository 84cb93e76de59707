"""How much of the front each solver finds within a budget."""

from collections.abc import Sequence
from functools import cache

import numpy as np

import paretrust as pt

from . import peers, stored
from .problem import Array, Problem
from .problems import CONSTRAINED, HELD_OUT, STANDARD, TUNING, load
from .report import Report, geometric_mean

TARGETS = {5: 0.045, 10: 0.020, 20: 0.012}
PEERS = ("nsga2", "nomad", "optuna_tpe", "optuna_gp", "botorch")


@cache
def _values(solver: str, name: str, multiple: int, seed: int) -> Array:
    run: peers.Run = getattr(peers, solver)(load(name), load(name).budget(multiple), seed)
    return run.values


def median_gap(solver: str, name: str, multiple: int, seeds: range, run_for: int = 20) -> float:
    """The gap of the first `multiple` (n + 1) evaluations; NaN if a slow peer was not run."""
    problem = load(name)
    budget = problem.budget(multiple)
    if solver in stored.PEERS:
        values = stored.values(solver, name)
        if values is None or len(values) < budget:
            return np.nan
        return problem.gap(values[:budget])
    runs = [_values(solver, name, max(multiple, run_for), seed) for seed in seeds]
    return float(np.median([problem.gap(values[:budget]) for values in runs]))


def _compare(
    report: Report, names: Sequence[str], solvers: Sequence[str], multiple: int, seeds: range
) -> Array:
    """Print the gaps. Returns them, with a row per problem and then the geometric means."""
    gaps = np.array([[median_gap(s, name, multiple, seeds) for s in solvers] for name in names])
    gaps = np.vstack([gaps, [geometric_mean(column) for column in gaps.T]])
    rows = [[name, *row] for name, row in zip([*names, "geometric mean"], gaps, strict=True)]
    report.table(f"Gap after {multiple}(n + 1) evaluations", ["problem", *solvers], rows)
    return gaps


def standard(report: Report, seeds: range) -> None:
    """The eight standard problems against every peer."""
    for multiple, target in TARGETS.items():
        gaps = _compare(report, STANDARD, ["paretrust", *PEERS], multiple, seeds)
        report.at_most("the geometric mean of the gap", gaps[-1, 0], target)
        if multiple == 10:
            ratios = gaps[:-1, 0] / np.nanmin(gaps[:-1, 1:], axis=1)
            report.at_most("the largest ratio to a problem's best peer", ratios.max(), 1.5)


def others(report: Report, seeds: range) -> None:
    """Engineering designs and further problems: those used in tuning, then those kept out."""
    _compare(report, TUNING, ["paretrust", "nsga2"], 10, seeds)
    for multiple in (5, 10):
        _compare(report, HELD_OUT, ["paretrust", "nsga2", "optuna_gp"], multiple, seeds)


def constraints(report: Report, seeds: range) -> None:
    """Four problems with every constraint expensive."""
    gaps = _compare(report, CONSTRAINED, ["paretrust", "nomad", "optuna_gp"], 20, seeds)
    report.at_most("our geometric mean against NOMAD's", gaps[-1, 0], gaps[-1, 1])
    report.at_most("our geometric mean against Optuna's GP's", gaps[-1, 0], gaps[-1, 2])
    for name, ours in zip(CONSTRAINED, gaps[:-1, 0], strict=True):
        theirs = median_gap("nsga2", name, 100, seeds)
        report.at_most(f"the gap on {name} against NSGA-II's with 5 times the budget", ours, theirs)


def wide(report: Report, seeds: range) -> None:
    """50 and 100 variables, against NSGA-II with ten times the budget."""
    for name in ("zdt1-50", "bowls-50", "zdt1-100", "bowls-100"):
        ours = median_gap("paretrust", name, 10, seeds, run_for=10)
        theirs = median_gap("nsga2", name, 100, seeds)
        # Two gaps of 1 are a draw, not a win.
        what = f"the gap on {name} against NSGA-II's with 10 times the budget"
        report.at_most(what, ours, min(theirs, 0.999))


def _gaps_with_cheap(problem: Problem, seed: int) -> Array:
    """The gap after each evaluation, with the last objective cheap."""
    front = pt.pareto_front(
        [lambda x: problem.evaluate(x)[:-1], pt.Cheap(lambda x: problem.evaluate(x)[-1])],
        bounds=problem.bounds,
        max_evals=problem.budget(10),
        seed=seed,
        progress=False,
    )
    return np.array([problem.gap(front.history.fun[: i + 1]) for i in range(front.nfev)])


def cheap(report: Report, seeds: range) -> None:
    """What declaring the last objective cheap saves."""
    rows = []
    for name in ("bbob-f2-i1-5", "bbob-f4-i1-5", "bbob-f5-i2-3", "branin_currin", "kursawe"):
        problem, goal = load(name), median_gap("paretrust", name, 5, seeds)
        gaps = np.median([_gaps_with_cheap(problem, seed) for seed in seeds], axis=0)
        needed = int(np.argmax(gaps <= goal)) + 1 if gaps[-1] <= goal else f"over {len(gaps)}"
        rows.append([name, problem.budget(5), goal, gaps[problem.budget(5) - 1], needed])
    header = ["problem", "evaluations", "gap", "gap if cheap", "evaluations to the first gap"]
    report.table("The last objective expensive, and cheap", header, rows)
