"""Fronts in hundreds of variables, beside a sweep of L-BFGS-B. A missed target exits with 1."""

import argparse
import resource
import sys
import time
from typing import Any

import numpy as np
from scipy.optimize import linprog

import paretrust as pt

from ..front.report import Report, geometric_mean
from .problems import KEPT_ASIDE, NAMED, gap, load, scale
from .stalls import stalls
from .sweep import best_sweep


def budget_for(name: str, gradients: bool) -> int:
    return 100 if gradients else 20 * (load(name).n + 1)


def trace(name: str, gradients: bool, **arguments: Any) -> pt.Front:
    field = load(name)
    costly = pt.Expensive(field, jac=True) if gradients else field.values
    arguments.setdefault("max_evals", budget_for(name, gradients))
    return pt.pareto_front(costly, bounds=field.bounds, progress=False, **arguments)


def _gaps(report: Report, names: list[str], gradients: bool) -> None:
    rows = [
        (n, gap(n, trace(n, gradients).fun), best_sweep(n, budget_for(n, gradients), gradients))
        for n in names
    ]
    ours, theirs = (geometric_mean(row[column] for row in rows) for column in (1, 2))
    title = "Gap after " + ("100 values with gradients" if gradients else "20(n + 1) values")
    report.table(
        title, ["problem", "paretrust", "sweep"], [*rows, ("geometric mean", ours, theirs)]
    )
    report.at_most("our geometric mean over the sweep's", ours / theirs, 0.5)


def named(report: Report) -> None:
    """The six problems that have targets."""
    for gradients in (True, False):
        _gaps(report, NAMED, gradients)


def aside(report: Report) -> None:
    """Six problems that were kept out of the tuning."""
    for gradients in (True, False):
        _gaps(report, KEPT_ASIDE, gradients)


def _omega(name: str, x: np.ndarray) -> float:
    """By HiGHS, from the exact gradients."""
    field = load(name)
    steps = [*zip(field.lower - x, field.upper - x, strict=True), (None, None)]
    rows = np.column_stack([field(x)[1], -np.ones(field.k)])
    return -float(linprog(np.eye(field.n + 1)[-1], rows, np.zeros(field.k), bounds=steps).fun)


def converged(report: Report) -> None:
    """The spacing and the criticality after 500 values with gradients, in 200 variables."""
    rows = []
    for name in ("beam-200", "control-200", "pendulum-200", "sheet-200"):
        front, ranges = trace(name, True, max_evals=500), scale(name).nadir - scale(name).ideal
        true = np.array([_omega(name, x) for x in front.x])
        widest = float((np.abs(np.diff(front.fun, axis=0)) / ranges).max())
        error = float(np.abs(front.criticality - true).max() / ranges.min())
        start = _omega(name, front.history.x[0])
        rows.append((name, len(front), widest, float(np.median(true)), start, error))
    header = ["problem", "designs", "widest step", "median ω", "ω at the start", "error of ω"]
    report.table("After 500 values with gradients", header, rows)
    report.at_most("50 over the fewest designs", 50 / min(row[1] for row in rows), 1)
    report.at_most("the widest step", max(row[2] for row in rows), 0.05)
    report.at_most("the largest error of ω, over the range", max(row[5] for row in rows), 1e-6)


def overhead(report: Report) -> None:
    """Our own time and memory at n = 1,000, without gradients. Run it alone, for the memory."""
    load("bowls-1000")
    start, front = time.perf_counter(), trace("bowls-1000", False)
    own = time.perf_counter() - start - front.history.seconds.sum()
    report.at_most("our milliseconds per evaluation", 1e3 * own / front.nfev, 1.0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    report.at_most("the peak memory in GB", peak / 1e9, 2.0)


def main() -> int:
    parts = {part.__name__: part for part in (overhead, named, aside, converged, stalls)}
    parser = argparse.ArgumentParser(prog="python -m bench.fields", description=__doc__)
    for name, part in parts.items():
        parser.add_argument(f"--{name}", action="store_true", help=part.__doc__)
    arguments, report = parser.parse_args(), Report()
    for name in [name for name in parts if getattr(arguments, name)] or ["named"]:
        parts[name](report)
    return int(report.missed > 0)


if __name__ == "__main__":
    sys.exit(main())
