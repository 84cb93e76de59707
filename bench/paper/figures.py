"""Our versions of Figures 2 to 7."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from bench.paper.cases import PROBLEMS, SOLVED, SPREAD_METHODS, SPREAD_PROBLEMS, Scope, front_of
from bench.paper.methods import COBYLA, COMPARED, DEFAULT, KERNELS, ORBIT, first_example
from bench.paper.runs import NEAR, Results
from paretrust.problems import t6

_COLOURS = {
    "LP1": "#e69f00",
    "LP2": "#cc79a7",
    "TP1": "#0072b2",
    "RBF": "#222222",
    COBYLA: "#009e73",
    ORBIT: "#7fd6b8",
    DEFAULT: "#d55e00",
}
_FLOOR = 1e-8
"""Smaller criticalities and distances are drawn as this."""


def draw_all(results: Results, scope: Scope, folder: Path) -> None:
    scaling = results.where(experiment="scaling")
    drawn = {
        2: _first_example(),
        3: _evaluations(scaling, scope),
        4: _boxes(scaling, scope),
        5: _shares(scaling, scope),
        6: _spread(results.where(experiment="spread")),
        7: _kernels(results.where(experiment="kernels"), scope),
    }
    for number, figure in drawn.items():
        figure.savefig(folder / f"paper-figure-{number}.png", dpi=100, metadata={"Software": None})


def _panels(rows: int, columns: int, height: float, **shared: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(11, height), layout="constrained")
    axes = figure.subplots(rows, columns, **shared)
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _colour(method: str) -> str:
    return _COLOURS.get(method) or _COLOURS[method.split()[0]]


def _legend(figure: Figure, columns: int) -> None:
    entries = figure.axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=columns, frameon=False)


def _first_example() -> Figure:
    figure, axes = _panels(1, 3, 4.1)
    for ax, model in zip(axes, ("RBF", "LP2"), strict=False):
        result = first_example(model, t6().x0)
        for iteration in result.iterations:
            corner, sides = iteration.region[:, 0], np.ptp(iteration.region, axis=1)
            ax.add_patch(Rectangle(tuple(corner), *sides, fc="#0072b210", ec="#0072b2", lw=0.8))
        path = np.array([*(iteration.x for iteration in result.iterations), result.x])
        ax.plot(*result.history.x.T, "o", mfc="white", color="grey", label="evaluated")
        ax.plot(*path.T, "o-", color="black", ms=4, label="iterates")
        ax.plot(*result.x, "*", color="#d55e00", ms=14, label="end")
        title = f"{model}: {result.nfev} evaluations"
        ax.set(title=title, xlabel="$x_1$", ylabel="$x_2$", xlim=(-1, 31), ylim=(-1, 31))
        values = np.array([*(iteration.fun for iteration in result.iterations), result.fun])
        axes[2].plot(*values.T, "o-" if model == "RBF" else "s--", c=_colour(model), label=model)
    axes[2].set(title="The iterates' objectives", xlabel="$f_1$", ylabel="$f_2$", yscale="symlog")
    axes[2].legend(frameon=False)
    _legend(figure, 3)
    return figure


def _evaluations(runs: Results, scope: Scope) -> Figure:
    figure, axes = _panels(2, 3, 7.2, sharex=True)
    groups = {"All five problems": PROBLEMS, **{name.upper(): (name,) for name in PROBLEMS}}
    for ax, (title, names) in zip(axes.flat, groups.items(), strict=True):
        for method in COMPARED:
            own = runs.where(method=method, problem=names)
            means = [own.where(n=n).evaluations for n in scope.sizes]
            style = "--" if method.endswith("PS") else "-"
            ax.plot(scope.sizes, means, style, color=_colour(method), label=method)
        ax.set(title=title, yscale="log", xticks=scope.sizes)
    for ax in axes[1]:
        ax.set_xlabel("variables n")
    figure.supylabel("mean evaluations", fontsize="medium")
    _legend(figure, 6)
    return figure


def _boxes(runs: Results, scope: Scope) -> Figure:
    figure, axes = _panels(2, 3, 6.5, sharey=True, sharex="col")
    columns = {"evaluations": "evaluations", "omega": "true ω", "distance": "distance to the front"}
    for row, n in zip(axes, (scope.detailed_sizes[0], scope.detailed_sizes[-1]), strict=True):
        for ax, (column, label) in zip(row, columns.items(), strict=True):
            for place, method in enumerate(COMPARED):
                values = np.maximum(runs.where(n=n, method=method)[column], _FLOOR)
                low, first, median, third, high = np.percentile(values, [5, 25, 50, 75, 95])
                ax.plot([low, high], [place] * 2, color=_colour(method), lw=1)
                ax.barh(place, third - first, 0.6, first, color=_colour(method))
                ax.plot(median, place, "o", mfc="white", color="black", ms=5)
            ax.use_sticky_edges = False
            ax.set(title=f"n = {n}: {label}", xscale="log", ylim=(len(COMPARED) - 0.4, -0.6))
            ax.set_yticks(range(len(COMPARED)), COMPARED)
    return figure


def _bars(
    ax: Any,
    runs: Results,
    sizes: Sequence[int],
    styles: Mapping[str, tuple[str, bool]],
    height: Callable[[Results], float],
) -> None:
    """One group per size. A style is a colour, and whether the bar is hatched."""
    width, groups = 0.85 / len(styles), np.arange(len(sizes))
    for i, (method, (colour, hatched)) in enumerate(styles.items()):
        heights = [height(runs.where(method=method, n=n)) for n in sizes]
        places = groups + (i - (len(styles) - 1) / 2) * width
        ax.bar(places, heights, width, fc=colour, ec="white", hatch="///" * hatched, label=method)
    ax.set_xticks(groups, [f"n = {n}" for n in sizes])


def _shares(runs: Results, scope: Scope) -> Figure:
    figure, (above, below) = _panels(2, 1, 6.0)
    styles = {method: (_colour(method), method.endswith("PS")) for method in COMPARED}
    _bars(above, runs, scope.detailed_sizes, styles, lambda own: 100 * own.solved)
    _bars(below, runs, scope.detailed_sizes, styles, lambda own: 100 * own.near)
    above.set(title=f"The paper's measure: true ω < {SOLVED}", ylabel="% of runs", ylim=(0, 100))
    below.set(title=f"Distance to the true front < {NEAR}", ylabel="% of runs", ylim=(0, 100))
    _legend(figure, 6)
    return figure


def _spread(runs: Results) -> Figure:
    figure, axes = _panels(2, 3, 6.0, sharex=True, sharey="row")
    for row, name in zip(axes, SPREAD_PROBLEMS, strict=True):
        for ax, method in zip(row, SPREAD_METHODS, strict=True):
            ax.plot(*front_of(name).T, color="grey", lw=1, label="Pareto front")
            ends = runs.where(problem=name, method=method)["values"]
            ax.plot(*ends.T, "o", color="#d55e00", alpha=0.6, label="end of a run")
            ax.set(title=f"{name.upper()}: {method}", xlabel="$f_1$", ylabel="$f_2$")
            ax.label_outer()
    _legend(figure, 2)
    return figure


def _kernels(runs: Results, scope: Scope) -> Figure:
    figure, ax = _panels(1, 1, 3.8)
    colours = ["#222222", "#e69f00", "#e69f00", "#0072b2", "#0072b2"]
    styles = {name: (colour, "Δ" in name) for name, colour in zip(KERNELS, colours, strict=True)}
    _bars(ax, runs, scope.detailed_sizes, styles, lambda own: own.evaluations)
    ax.set(title="ZDT3", ylabel="mean evaluations")
    _legend(figure, 5)
    return figure
