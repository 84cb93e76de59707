"""The plots of docs/performance.md."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bench.speed.evaluations import Instance
from bench.speed.solvers import Array


def overhead(times: dict[str, dict[int, float]], path: Path) -> None:
    figure = Figure(figsize=(6, 3.8), layout="constrained")
    ax = figure.subplots()
    for name, by_size in times.items():
        ax.loglog(*zip(*sorted(by_size.items()), strict=True), "o-", label=name)
    ax.set(xlabel="variables", ylabel="own time per evaluation (ms)")
    ax.legend()
    figure.savefig(path, dpi=110)


def _data_profile(ax: Any, costs: Mapping[str, Array], most: float) -> None:
    """Moré and Wild's profile: the share solved within each budget, in units of n + 1."""
    budgets = np.linspace(0, most, 400)
    for name, cost in costs.items():
        ax.plot(budgets, (cost[:, None] <= budgets).mean(axis=0), label=name)
    ax.set_ylim(-0.03, 1.03)


def bowls(cases: list[Instance], counts: dict[str, list[float]], path: Path) -> None:
    figure = Figure(figsize=(6, 3.8), layout="constrained")
    ax = figure.subplots()
    sizes = np.array([case.n + 1 for case in cases])
    _data_profile(ax, {name: np.array(found) / sizes for name, found in counts.items()}, 50)
    ax.set(xlabel="evaluations / (n + 1)", ylabel="share of bowls with ω cut 1000-fold")
    ax.legend()
    figure.savefig(path, dpi=110)


def families(costs: dict[str, dict[str, Array]], path: Path) -> None:
    figure = Figure(figsize=(10, 6), layout="constrained")
    axes = figure.subplots(3, 4, sharex=True, sharey=True).ravel()
    for ax, (family, by_name) in zip(axes, costs.items(), strict=False):
        _data_profile(ax, by_name, 25)
        ax.set_title(family)
    for ax in axes[len(costs) :]:
        ax.axis("off")
    axes[-1].legend(*axes[0].get_legend_handles_labels(), loc="center")
    figure.supxlabel("evaluations / (n + 1)")
    figure.supylabel("share solved")
    figure.savefig(path, dpi=100)


def cutest(costs: dict[str, dict[str, Array]], tolerances: Array, path: Path) -> None:
    """`costs` has, per kind of values and solver, a row per problem and a column per tolerance."""
    figure = Figure(figsize=(10, 5.6), layout="constrained")
    axes = figure.subplots(len(costs), len(tolerances), sharex=True, sharey=True)
    for row, (kind, by_name) in zip(axes, costs.items(), strict=True):
        for i, ax in enumerate(row):
            _data_profile(ax, {name: cost[:, i] for name, cost in by_name.items()}, 50)
            ax.set_title(f"{kind}, τ = {tolerances[i]:g}")
    axes[0, 0].legend()
    figure.supxlabel("evaluations / (n + 1)")
    figure.supylabel("share solved")
    figure.savefig(path, dpi=100)
