"""The solver's own time per evaluation."""

import time

import numpy as np

import paretrust as pt

from . import peers
from .problem import Array
from .problems import STANDARD, load
from .report import Report, geometric_mean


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


def overhead(report: Report, seeds: range) -> None:
    """Against NOMAD's in the same run, and against our own as the history grows."""
    rows = []
    for name in STANDARD:
        problem = load(name)
        ours, theirs = (
            1e3 * float(np.median([solve(problem, problem.budget(20), s).overhead for s in seeds]))
            for solve in (peers.paretrust, peers.nomad)
        )
        rows.append((name, ours, theirs, ours / theirs))
    report.table("Milliseconds per evaluation", ["problem", "paretrust", "nomad", "ratio"], rows)
    report.at_most("the mean ratio to NOMAD", geometric_mean(row[3] for row in rows), 0.5)

    growth = []
    for name in ("zdt1-10", "dtlz2-7"):
        times = 1e3 * _times_between_calls(name, 5_100)
        growth.append((name, times[400:600].mean(), times[4_900:].mean()))
    report.table("Milliseconds per evaluation, by history", ["problem", "500", "5,000"], growth)
    report.at_most("the largest growth", max(late / early for _, early, late in growth), 2)
