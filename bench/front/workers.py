"""What a front loses when many evaluations run at once, on a simulated clock."""

import heapq
import zlib
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

import paretrust as pt
from bench.fields import problems as fields

from . import problems
from .problem import Array, Problem
from .report import Report, geometric_mean
from .suites import FLOOR

WORKERS, BUDGET, TARGET = 64, 640, 2.0
NAMED = (
    *("bowls-100", "field-bowls-100", "field-control-100", "zdt1-100"),
    *("sparse-100-coco-f2-i1-5", "sparse-60-inner-zdt3-10"),
)
KEPT_ASIDE = ("field-ridges-120", "field-chain-100", "field-beam-60", "sparse-80-brake")


def load(name: str) -> Problem:
    """`field-…` is one of the smooth problems of `bench.fields`."""
    if (own := name.removeprefix("field-")) == name:
        return problems.load(name)
    field = fields.load(own)
    return Problem(name, field.lower, field.upper, field.k, 0, field.values, fields.scale(own))


def uneven(x: Array) -> float:
    """A run time between 1 and 10, with mean 3.9, that has nothing to do with the values."""
    return float(10 ** (zlib.crc32(x.tobytes()) / 2**32))


def equal(x: Array) -> float:
    return 1.0


def on_a_simulated_clock(
    problem: Problem, workers: int, duration: Callable[[Array], float], **arguments: Any
) -> tuple[float, float]:
    """The gap and the elapsed time. Results that finish together are told together."""
    objectives = pt.Expensive(None, constraints=problem.constraints)
    search = pt.FrontSearch(objectives, bounds=problem.bounds, **arguments)
    running: list[tuple[float, int, Array]] = []
    now, started = 0.0, 0
    while not search.done:
        for x in search.ask(workers - len(running)):
            heapq.heappush(running, (now + duration(x), started := started + 1, x))
        now = running[0][0] if running else now
        while running and running[0][0] == now:
            x = heapq.heappop(running)[2]
            search.tell(x, problem.evaluate(x))
    history = search.result().history
    return problem.gap(np.hstack([history.fun, history.constraints])), now


@cache
def _run(
    name: str, method: str, workers: int, duration: Callable[[Array], float], seed: int
) -> tuple[float, float]:
    settings = {"method": method, "seed": seed, "max_evals": BUDGET}
    gap, elapsed = on_a_simulated_clock(load(name), workers, duration, **settings)
    return max(gap, FLOOR), elapsed


def workers(report: Report, seeds: range, aside: bool = False) -> None:
    """64 workers against one, after 640 evaluations in 60 to 120 variables."""
    drivers = (1, equal), (WORKERS, equal), (WORKERS, uneven)
    for method in ("bayesian", "auto"):
        rows = []
        for name in KEPT_ASIDE if aside else NAMED:
            runs = [[_run(name, method, *driver, seed) for seed in seeds] for driver in drivers]
            (serial, _), (together, rounds), (apart, _) = np.median(runs, axis=1)
            rows.append([name, serial, together / serial, apart / serial, rounds])
        header = ["problem", "serial gap", "ratio, equal times", "ratio, uneven times", "rounds"]
        report.table(f'{WORKERS} workers with method="{method}"', header, rows)
        for column, times in ((2, "equal"), (3, "uneven")):
            mean = geometric_mean(row[column] for row in rows)
            report.at_most(f"the geometric mean of the ratio with {times} times", mean, TARGET)
