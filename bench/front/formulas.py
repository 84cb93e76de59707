"""Fronts of formulas: how much modelling the outputs gains over a black box, and what it costs."""

import time
from dataclasses import replace
from functools import cache

import numpy as np

import paretrust as pt

from . import peers, simulations
from .problem import Array, Problem
from .problems import load
from .report import Report, geometric_mean
from .simulations import SIMULATED, Simulated

FLOOR, TARGET = 1e-3, 0.024

NAMED = "kinetics", "ladder", "mounts", "formula-osy", "formula-welded_beam"
TUNING = (
    *("ringing", "spectrum", "short_ladder", "absorbers", "antenna", "beam"),
    *("formula-two_bar", "formula-vessel", "formula-tnk", "by_hand-kinetics", "by_hand-absorbers"),
)
HELD_OUT = (
    *("dosing", "coating", "controller", "formula-brake", "formula-i_beam", "formula-bnh"),
    *("by_hand-dosing", "by_hand-coating"),
)
"""No setting of the search was chosen on these."""


@cache
def simulated(name: str) -> tuple[Simulated, Problem]:
    """A problem with its structure, and as a black box."""
    match name.split("-", 1):
        case ["formula", base]:
            structure = simulations.with_penalty(load(base))
        case ["by_hand" | "diverging" as variation, base]:
            structure = getattr(simulations, variation)(SIMULATED[base]())
        case _:
            return SIMULATED[name](), load(name)
    return structure, replace(structure.black_box(name), own_scale=load(base).scale)


def _front(structure: Simulated, budget: int, seed: int, options: pt.Options | None) -> pt.Front:
    simulation = pt.Simulation(structure.simulate)
    formulas = [pt.Formula(f, of=simulation, reduce=reduce) for f, reduce in structure.formulas]
    if structure.limits:
        names = [f"limit {i}" for i in range(structure.constraints)]
        limits = dict.fromkeys(names, (None, 0.0))
        formulas.append(pt.Formula(structure.limits, of=simulation, names=names, limits=limits))
    return pt.pareto_front(
        formulas,
        bounds=structure.bounds,
        max_evals=budget,
        seed=seed,
        options=options,
        progress=False,
    )


def values(name: str, seed: int, options: pt.Options | None = None) -> Array:
    """The values of a run of 10(n + 1) evaluations, with the formulas declared."""
    structure, problem = simulated(name)
    designs = _front(structure, problem.budget(10), seed, options).history.x
    return np.array([problem.evaluate(x) for x in designs])


def _black_box_values(name: str, seed: int) -> Array:
    problem = simulated(name)[1]
    return peers.paretrust(problem, problem.budget(10), seed).values


def _compare(report: Report, title: str, names: tuple[str, ...], seeds: range) -> float:
    rows = []
    for name in names:
        gap = simulated(name)[1].gap
        gaps = [[gap(run(name, seed)) for seed in seeds] for run in (values, _black_box_values)]
        rows.append((name, *np.maximum(np.median(gaps, axis=1), FLOOR)))
    means = [geometric_mean(row[j] for row in rows) for j in (1, 2)]
    header = ["problem", "with formulas", "as a black box"]
    report.table(
        f"Gap after 10(n + 1) evaluations{title}", header, [*rows, ["geometric mean", *means]]
    )
    return means[0]


def formulas(report: Report, seeds: range, aside: bool = False) -> None:
    """Fits, worst cases and penalties, as formulas of a simulation and as a black box."""
    if aside:
        _compare(report, ", also used in tuning", TUNING, seeds)
        _compare(report, ", kept out of tuning", HELD_OUT, seeds)
    else:
        report.at_most("the geometric mean of the gap", _compare(report, "", NAMED, seeds), TARGET)


def milliseconds(kind: str, size: int, budget: int = 110) -> float:
    """Our own processor time per evaluation, with `size` outputs in 10 variables.

    The calls of the formulas count as ours.
    """
    grid, inside = np.linspace(0, 1, size), 0.0
    waves = np.sin(np.pi * np.outer(np.arange(1, 11), grid))

    def curve(x: Array) -> Array:
        nonlocal inside
        start, outputs = time.process_time(), np.tanh(x @ waves / 2) + 0.3 * x[0] * x[1] * grid
        inside += time.process_time() - start
        return np.asarray(outputs)

    def formula(target: Array) -> tuple[simulations.Terms, str | None]:
        return {
            "squares": (lambda x, y: y - target, "squares"),
            "max": (lambda x, y: np.abs(y - target), "max"),
            "other": (lambda x, y: np.sqrt(np.mean((y - target) ** 2)) + 0.01 * x[0] ** 2, None),
        }[kind]

    targets = curve(np.linspace(-0.5, 0.5, 10)), curve(np.linspace(0.6, 0.1, 10))
    start, inside = time.process_time(), 0.0
    _front(Simulated([(-1, 1)] * 10, curve, [formula(t) for t in targets]), budget, 1, None)
    return 1e3 * (time.process_time() - start - inside) / budget


def outputs(report: Report, seeds: range) -> None:
    """Our own time per evaluation, by the number of a simulation's outputs."""
    sizes, kinds = (50, 500, 5_000, 100_000), ("squares", "max", "other")
    times = np.array([[milliseconds(kind, size) for size in sizes] for kind in kinds])
    rows = [[kind, *row] for kind, row in zip(kinds, times, strict=True)]
    header = ["formulas", *(f"{size:,} outputs" for size in sizes)]
    report.table("Milliseconds per evaluation in 10 variables", header, rows)
    report.at_most("the longest time with 5,000 outputs", times[:, 2].max(), 20)
    report.at_most("the growth from there to 100,000", (times[:, 3] / times[:, 2]).max(), 20)
