"""The noisy suite: what the designs that a user is handed are really worth."""

import time
from typing import NamedTuple

import numpy as np

import paretrust as pt

from .problem import Array
from .problems import STANDARD, load
from .quality import median_gap
from .report import Report, geometric_mean

NAMED = [f"{p}@{s}" for p in ("coco-f1-i1-5", "coco-f2-i1-3", "inner-zdt1-10") for s in (0.02, 0.1)]
KEPT_ASIDE = [f"{p}@{s}" for p in ("coco-f11-i3-3", "inner-zdt3-10", "brake") for s in (0.02, 0.1)]

BOTORCH_SECONDS = 0.9
"""Its own time per evaluation on this suite, from a run on another machine."""


class Figures(NamedTuple):
    gap: float
    """Of the true values of the front's designs."""
    optimism: float
    """The estimates' share of the best hypervolume, less that of the true values."""
    coverage: float
    """The share of the true values that lie within two errors of their estimates."""
    seconds: float


def measure(name: str, seed: int) -> Figures:
    problem, rng = load(name), np.random.default_rng(seed)
    k, scale, inside = problem.objectives, problem.scale, 0.0

    def noisy(x: Array) -> Array:
        nonlocal inside
        start, values = time.process_time(), problem.evaluate(x)
        values[:k] += problem.noise * (scale.nadir - scale.ideal) * rng.standard_normal(k)
        inside += time.process_time() - start
        return values

    start = time.process_time()
    rig = pt.Expensive(noisy, constraints=problem.constraints, noise="auto")
    front = pt.pareto_front(
        rig, bounds=problem.bounds, max_evals=problem.budget(10), seed=seed, progress=False
    )
    seconds = (time.process_time() - start - inside) / front.nfev
    true = np.array([problem.evaluate(x) for x in front.x]).reshape(-1, k + problem.constraints)
    covered = np.abs(front.estimate - true[:, :k]) <= 2 * front.error
    optimism = scale.share(front.estimate) - scale.share(true[:, :k])
    return Figures(problem.gap(true), optimism, float(covered.mean()), seconds)


def noisy(report: Report, seeds: range, aside: bool = False) -> None:
    """Gaussian noise of 2% and 10% of the front's range, declared as "auto"."""
    names = KEPT_ASIDE if aside else NAMED
    runs = np.array([[measure(name, seed) for seed in seeds] for name in names])
    gaps, means = np.maximum(np.median(runs[:, :, 0], axis=1), 1e-3), runs[:, :, 1:].mean(axis=1)
    rows = [[name, gap, *rest] for name, gap, rest in zip(names, gaps, means, strict=True)]
    overall = Figures(geometric_mean(gaps), *means.mean(axis=0))
    report.table(
        "After 10(n + 1) evaluations", ["problem", *Figures._fields], [*rows, ["mean", *overall]]
    )
    if aside:
        return
    report.at_most("the geometric mean of the gap", overall.gap, 0.05)
    report.at_most("our own time over BoTorch's", overall.seconds / BOTORCH_SECONDS, 0.02)
    report.at_most("the estimates' mean error in hypervolume", np.abs(runs[:, :, 1]).mean(), 0.02)
    report.at_most("the share that two errors miss", 1 - overall.coverage, 0.15)


def declared(report: Report, seeds: range) -> None:
    """What declaring noise costs on exact values."""
    plain = geometric_mean(median_gap("paretrust", name, 10, seeds, 10) for name in STANDARD)
    wary = geometric_mean(np.median([measure(name, s).gap for s in seeds]) for name in STANDARD)
    report.at_most(f'the gap with noise="auto", {wary:.3g}, over that without', wary / plain, 1.25)
