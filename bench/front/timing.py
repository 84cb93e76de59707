"""The solver's own time per evaluation."""

import time
from collections.abc import Sequence

import numpy as np

import paretrust as pt

from . import peers
from .problem import Array
from .problems import STANDARD, load
from .report import Report, geometric_mean
from .suites import SUITES


def _times_between_calls(name: str, budget: int) -> Array:
    problem = load(name)
    starts, ends = [], []

    def objectives(x: Array) -> Array:
        starts.append(time.perf_counter())
        values = problem.evaluate(x)
        ends.append(time.perf_counter())
        return values

    pt.pareto_front(objectives, bounds=problem.bounds, max_evals=budget, progress=False)
    return np.subtract(starts[1:], ends[:-1])


def _against_nomad(
    report: Report, names: Sequence[str], multiple: int, seeds: range, limit: float
) -> None:
    rows = []
    for problem in map(load, names):
        budget = problem.budget(multiple)
        ours, theirs = (
            1e3 * float(np.median([solve(problem, budget, s).overhead for s in seeds]))
            for solve in (peers.paretrust, peers.nomad)
        )
        rows.append((problem.name, ours, theirs, ours / theirs))
    report.table("Milliseconds per evaluation", ["problem", "paretrust", "nomad", "ratio"], rows)
    report.at_most("the mean ratio to NOMAD", geometric_mean(row[3] for row in rows), limit)


def overhead(report: Report, seeds: range) -> None:
    """Against NOMAD's in the same run, and against our own with more variables and history."""
    _against_nomad(report, STANDARD, 20, seeds, 1)
    _against_nomad(report, SUITES["mixed"].named.split(), 10, seeds, 2)

    sizes = []
    for family in ("zdt1", "bowls"):
        # The last steps of each run, when the models have their full size.
        few, many = (
            1e3 * _times_between_calls(f"{family}-{n}", budget)[-60:].mean()
            for n, budget in ((10, 220), (200, 430))
        )
        sizes.append((family, few, many, many / few))
    report.table("Milliseconds per step, by variables", ["problem", "10", "200", "ratio"], sizes)
    report.at_most("the largest ratio", max(row[3] for row in sizes), 20)

    growth = []
    for name in ("zdt1-10", "dtlz2-7"):
        times = 1e3 * _times_between_calls(name, 5_100)
        growth.append((name, times[400:600].mean(), times[4_900:].mean()))
    report.table("Milliseconds per evaluation, by history", ["problem", "500", "5,000"], growth)
    report.at_most("the largest growth", max(late / early for _, early, late in growth), 2)
