"""The objectives against each other."""

from typing import TYPE_CHECKING, Any

import numpy as np

from paretrust._analysis.selection import estimated
from paretrust._analysis.terms import evaluations_of
from paretrust._extras import require
from paretrust._record import queries
from paretrust._record.history import History, context
from paretrust._results.front import Front
from paretrust._results.result import Result
from paretrust._types import Array
from paretrust.plot._axes import (
    MARKS,
    axes,
    count_along_x,
    history_of,
    legend,
    objective_labels,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Layers = dict[str, Array]
"""Rows of objective values for each kind of mark, in drawing order."""

_MOST_LEVEL_LABELS = 6
_BACKGROUND = ("dominated", "evaluated", "infeasible", "outside")


def front(result: Front | Result, ax: "Axes | None" = None, *, zoom: bool = True) -> "Axes":
    """Draw the evaluations in objective space.

    Two or three objectives give a scatter plot, and more give parallel coordinates. One is drawn
    against the evaluation's number. A `Front` has its knee marked, and a `Result` its start and
    end. With ``noise``, it draws the estimates, and the front's errors as bars.

    Parameters
    ----------
    result
        What `pareto_front` or `minimize` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. With three objectives, Axes that are not 3-D get parallel coordinates.
    zoom
        Leave out points that lie farther from the front than its own extent, and say how many.

    Returns
    -------
    matplotlib.axes.Axes
    """
    history = history_of(result)
    k = len(history.objective_names)
    ax = axes(ax, "3d" if k == 3 else None)
    layers = {kind: rows for kind, rows in _layers(result, history).items() if len(rows)}
    shown = _near_the_front(layers) if zoom else layers
    names = {kind: _counted(kind, len(shown[kind]), len(layers[kind])) for kind in layers}
    if k == 1:
        _against_number(ax, shown, names, history)
    elif k == 2 or (k == 3 and ax.name == "3d"):
        _scatter(ax, shown, names, objective_labels(history, 50 if k == 2 else 28))
    else:
        _parallel(
            ax, shown, names, objective_labels(history, 24 if k > _MOST_LEVEL_LABELS else 72 // k)
        )
    if isinstance(result, Front) and context(history).noise and k > 1:
        _error_bars(ax, result, shown, parallel=k > 2 and ax.name != "3d")
    return ax


def _layers(result: Front | Result, history: History) -> Layers:
    chosen = {x.tobytes() for x in np.atleast_2d(result.x)}
    usable, feasible, fun = estimated(history)
    others = usable & ~np.array([x.tobytes() in chosen for x in history.x], dtype=bool)
    inside = queries.admissible(history)
    layers = {"infeasible": fun[others & inside & ~feasible], "outside": fun[others & ~inside]}
    if isinstance(result, Result):
        start = [evaluations_of(history, iteration.x)[:1] for iteration in result.iterations[:1]]
        end = fun[evaluations_of(history, result.x)[:1]]
        return layers | {
            "evaluated": fun[others & feasible],
            "start": fun[start[0]] if start else fun[:0],
            "result": end[np.isfinite(end).all(axis=1)],
        }
    layers |= {"dominated": fun[others & feasible], "front": result.estimate}
    if len(result.fun) > 2:
        layers["knee"] = result.knee().estimate[None]
    return layers


def _error_bars(ax: Any, result: Front, layers: Layers, *, parallel: bool) -> None:
    """One standard deviation to either side of each design of the front."""
    if not len(result):
        return
    centres, errors = result.estimate, np.nan_to_num(result.error)
    style = {"fmt": "none", "ecolor": MARKS["front"]["color"], "elinewidth": 0.8, "alpha": 0.6}
    if not parallel:
        ax.errorbar(
            *centres.T, **dict(zip(("xerr", "yerr", "zerr"), errors.T, strict=False)), **style
        )
        return
    everything = np.vstack(list(layers.values()))
    span = np.where(np.ptp(everything, axis=0) > 0, np.ptp(everything, axis=0), np.inf)
    heights = (centres - everything.min(axis=0)) / span + 0.5 * np.isinf(span)
    beside = np.arange(centres.shape[1]) + np.linspace(0.02, 0.1, len(centres))[:, None]
    ax.errorbar(beside.ravel(), heights.ravel(), (errors / span).ravel(), **style)


def _near_the_front(layers: Layers) -> Layers:
    """The first samples are often so poor that they would squeeze the front into a corner."""
    marked = [rows for kind, rows in layers.items() if kind not in _BACKGROUND]
    if not marked:
        return layers
    low, high = np.vstack(marked).min(axis=0), np.vstack(marked).max(axis=0)
    reach = np.where(high > low, high - low, np.inf)
    return {
        kind: rows[((rows >= low - reach) & (rows <= high + reach)).all(axis=1)]
        for kind, rows in layers.items()
    }


def _counted(kind: str, shown: int, total: int) -> str:
    return kind if shown == total else f"{kind} ({total - shown} out of view)"


def _scatter(ax: Any, layers: Layers, names: dict[str, str], labels: list[str]) -> None:
    for kind, rows in layers.items():
        ax.plot(*rows.T, linestyle="none", label=names[kind], **MARKS[kind])
    ax.set(**dict(zip(("xlabel", "ylabel", "zlabel"), labels, strict=False)))
    if len(labels) == 3:
        _give_depth(ax, [rows for kind, rows in layers.items() if kind not in _BACKGROUND])
    legend(ax)


def _give_depth(ax: Any, marked: list[Array]) -> None:
    """A stem to the floor shows where each point lies. matplotlib lays out no labels in 3-D."""
    floor = ax.get_zlim()[0]
    for rows in marked:
        feet = np.c_[rows[:, :2], np.full(len(rows), floor)]
        stems = np.hstack([rows, feet, np.full_like(rows, np.nan)]).reshape(-1, 3)
        ax.plot(*stems.T, color=MARKS["front"]["color"], linewidth=0.5, alpha=0.35, zorder=1)
    ax.set_zlim(bottom=floor)
    ax.set_box_aspect(None, zoom=0.88)
    ax.view_init(elev=22, azim=40)
    ax.locator_params(nbins=5)
    ax.tick_params(labelsize="small", pad=0)
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.label.set_fontsize("small")
        axis.labelpad = 2 + 6 * axis.get_label_text().count("\n")


def _against_number(ax: Any, layers: Layers, names: dict[str, str], history: History) -> None:
    values = estimated(history)[2][:, 0]
    for kind, rows in layers.items():
        found = np.flatnonzero(np.isin(values, rows) | np.isin(history.fun[:, 0], rows))
        found = found if kind in _BACKGROUND else found[:1]
        ax.plot(found + 1, values[found], ls="none", label=names[kind], **MARKS[kind])
    count_along_x(ax, "evaluation")
    ax.set_ylabel(objective_labels(history)[0])
    legend(ax)


def _parallel(ax: Any, layers: Layers, names: dict[str, str], labels: list[str]) -> None:
    """One upright axis per objective, with its range written at its ends."""
    k = len(labels)
    slant = {"rotation": 55, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(range(k), labels, fontsize="small", **(slant if k > _MOST_LEVEL_LABELS else {}))
    ax.tick_params(axis="x", length=0)
    ax.set(xlim=(-0.4, k - 0.6), ylim=(-0.08, 1.2), yticks=[], frame_on=False)
    ax.vlines(range(k), 0, 1, color="black", linewidth=0.8, zorder=3)
    if not layers:
        return
    everything = np.vstack(list(layers.values()))
    low, high = everything.min(axis=0), everything.max(axis=0)
    for kind, rows in layers.items():
        heights = np.divide(rows - low, high - low, out=np.full_like(rows, 0.5), where=high > low)
        lines = require("matplotlib.collections", "plot").LineCollection(
            np.stack(np.broadcast_arrays(np.arange(k), heights), axis=-1),
            color=MARKS[kind]["color"],
            linewidth=2.2 if len(rows) == 1 and kind not in _BACKGROUND else 0.8,
            alpha=1.0 if len(rows) < 10 else 0.55,
            label=names[kind],
        )
        ax.add_collection(lines, autolim=False)
    for j in range(k):
        ax.text(j, -0.015, f"{low[j]:.3g}", ha="center", va="top", fontsize="small")
        ax.text(j, 1.01, f"{high[j]:.3g}", ha="center", va="bottom", fontsize="small")
    legend(ax, loc="upper center", ncols=len(layers), frameon=False)
