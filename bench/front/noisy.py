"""The noisy suites, which judge a run by the true values of the designs that it returns."""

import time
from typing import NamedTuple

import numpy as np

import paretrust as pt

from . import stored
from .problem import REFERENCE, Array
from .problems import (
    AGAINST_BOTORCH,
    AGAINST_BOTORCH_HELD_OUT,
    NOISY,
    NOISY_HELD_OUT,
    STANDARD,
    load,
)
from .quality import median_gap
from .report import Report, geometric_mean

FLOOR = 1e-3


class Figures(NamedTuple):
    gap: float
    """The gap of the true values of the front's designs."""
    evaluated: float
    """The gap of all evaluated designs, which is what a perfect selection would return."""
    optimism: float
    """The estimates' share of the best hypervolume, less that of the true values."""
    coverage: float
    """The share of the true values that lie within two errors of their estimates."""
    seconds: float
    """Our own processor time per evaluation."""


def measure(
    name: str,
    seed: int,
    options: pt.Options | None = None,
    *,
    stated: bool = False,
    guided: bool = False,
) -> Figures:
    """One run. The noise is declared as "auto", or with its true size if it is `stated`.

    A `guided` run is told the true reference point, as BoTorch always is.
    """
    problem, rng = load(name), np.random.default_rng(seed)
    k, scale, inside = problem.objectives, problem.scale, 0.0

    def noisy(x: Array) -> Array:
        nonlocal inside
        start, values = time.process_time(), problem.with_noise(problem.evaluate(x), rng)
        inside += time.process_time() - start
        return values

    start = time.process_time()
    sizes = [*(problem.noise * (scale.nadir - scale.ideal)), *[0.0] * problem.constraints]
    rig = pt.Expensive(noisy, constraints=problem.constraints, noise=sizes if stated else "auto")
    corner = scale.ideal + REFERENCE * (scale.nadir - scale.ideal)
    front = pt.pareto_front(
        rig,
        bounds=problem.bounds,
        max_evals=problem.budget(10),
        reference_point=corner.tolist() if guided else None,
        seed=seed,
        options=options,
        progress=False,
    )
    seconds = (time.process_time() - start - inside) / front.nfev
    true = np.array([problem.evaluate(x) for x in front.x]).reshape(-1, k + problem.constraints)
    covered = np.abs(front.estimate - true[:, :k]) <= 2 * front.error
    optimism = scale.share(front.estimate) - scale.share(true[:, :k])
    evaluated = problem.gap(np.array([problem.evaluate(x) for x in front.history.x]))
    return Figures(problem.gap(true), evaluated, optimism, float(covered.mean()), seconds)


def noisy(report: Report, seeds: range, aside: bool = False) -> None:
    """Test functions with Gaussian noise of 2% and 10% of the front's range."""
    names = NOISY_HELD_OUT if aside else NOISY
    runs = np.array([[measure(name, seed) for seed in seeds] for name in names])
    gaps, means = np.maximum(np.median(runs[..., :2], axis=1), FLOOR), runs[..., 2:].mean(axis=1)
    rows = [[name, *gap, *rest] for name, gap, rest in zip(names, gaps, means, strict=True)]
    overall = Figures(*map(geometric_mean, gaps.T), *means.mean(axis=0))
    report.table(
        "After 10(n + 1) evaluations", ["problem", *Figures._fields], [*rows, ["mean", *overall]]
    )
    if aside:
        return
    report.at_most("the geometric mean of the gap", overall.gap, 0.05)
    report.at_most("the estimates' mean error in hypervolume", np.abs(runs[:, :, 2]).mean(), 0.02)
    report.at_most("the share that two errors miss", 1 - overall.coverage, 0.15)


def engineering(report: Report, seeds: range, aside: bool = False) -> None:
    """Engineering formulas with the same noise, against the stored runs of BoTorch."""
    names = AGAINST_BOTORCH_HELD_OUT if aside else AGAINST_BOTORCH
    gaps = np.array([_gaps_beside_botorch(name, seeds) for name in names])
    ours, evaluated, stated, guided, theirs, their_evaluated = gaps.T
    header = ["problem", "returned", "evaluated", "size stated", "reference given"]
    report.table(
        "Gap after 10(n + 1) evaluations",
        [*header, "botorch returned", "botorch evaluated", "ratio"],
        zip(names, *gaps.T, ours / theirs, strict=True),
    )
    ratios = np.array([ours, evaluated, stated, guided]) / [theirs, their_evaluated, theirs, theirs]
    levels = {"at 2%": "@0.02", "at 10%": "@0.1", "at both levels": ""}
    logs = {
        level: np.log(ratios[:, [name.endswith(ending) for name in names]])
        for level, ending in levels.items()
    }
    report.table(
        "Geometric mean of the ratio to BoTorch",
        ["noise", *header[1:], "relative standard error of the first"],
        [
            [level, *np.exp(rows.mean(axis=1)), rows[0].std(ddof=1) / rows[0].size ** 0.5]
            for level, rows in logs.items()
        ],
    )
    for level, rows in logs.items():
        report.at_most(f"the mean ratio to BoTorch {level}", np.exp(rows[0].mean()), 0.8)


def _gaps_beside_botorch(name: str, seeds: range) -> list[float]:
    """Ours are geometric means. A median would hide our bad runs, and BoTorch has only one."""
    plain = [measure(name, seed) for seed in seeds]
    values = stored.values("botorch", name)
    assert values is not None
    columns = (
        [run.gap for run in plain],
        [run.evaluated for run in plain],
        [measure(name, seed, stated=True).gap for seed in seeds],
        [measure(name, seed, guided=True).gap for seed in seeds],
        [load(name).gap(stored.returned("botorch", name))],
        [load(name).gap(values)],
    )
    return [geometric_mean(np.maximum(column, FLOOR)) for column in columns]


def declared(report: Report, seeds: range) -> None:
    """What declaring noise costs on exact values."""
    plain = geometric_mean(median_gap("paretrust", name, 10, seeds, 10) for name in STANDARD)
    wary = geometric_mean(np.median([measure(name, s).gap for s in seeds]) for name in STANDARD)
    report.at_most(f'the gap with noise="auto", {wary:.3g}, over that without', wary / plain, 1.25)
