"""The own time of `minimize` per evaluation, as a simulation's outputs grow in number."""

import time

import numpy as np

import paretrust as pt
from bench.speed.measures import verdict
from bench.speed.solvers import Array

VARIABLES = 10
COUNTS = (50, 5_000, 100_000)
TARGET = 20.0
"""Milliseconds at 5,000 outputs."""


def milliseconds(count: int, reduce: str | None) -> float:
    """A curve is fitted to data that it cannot match. The formula's calls count as our own time."""
    grid = np.linspace(0, np.pi, count)
    modes, data = (
        np.sin(np.outer(grid, np.arange(1, VARIABLES + 1))),
        np.tanh(3 * np.sin(grid) ** 3),
    )
    inside = 0.0

    def simulate(x: Array) -> Array:
        nonlocal inside
        start, outputs = time.process_time(), np.sinh(modes @ x)
        inside += time.process_time() - start
        return outputs

    def terms(x: Array, y: Array) -> Array:
        return np.abs(y - data) if reduce else np.abs(y - data).sum()

    goal = pt.Formula(terms, of=pt.Simulation(simulate), reduce=reduce)
    start, bounds = time.process_time(), [(-1, 1)] * VARIABLES
    result = pt.minimize(goal, np.full(VARIABLES, 0.3), bounds=bounds, max_evals=80, progress=False)
    return 1e3 * (time.process_time() - start - inside) / result.nfev


def report() -> None:
    print(f"\nMilliseconds per evaluation in {VARIABLES} variables, at {COUNTS} outputs")
    for reduce in ("squares", "max", None):
        milliseconds(COUNTS[0], reduce)  # The first run pays for imports.
        few, many, most = (milliseconds(count, reduce) for count in COUNTS)
        print(f"  {reduce or 'no reduce'}: {few:.2f}, {verdict(many, at_most=TARGET)}, {most:.0f}")
        growth = np.log(most / many) / np.log(COUNTS[2] / COUNTS[1])
        print(f"    the exponent of the growth: {verdict(growth, at_most=1)}")
