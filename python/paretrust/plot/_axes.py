"""What all the pictures share: the Axes, the marks and the labels."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from paretrust._analysis.summary import value_labels
from paretrust._checks import shown
from paretrust._extras import require
from paretrust._record.history import History

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MARKS: dict[str, dict[str, Any]] = {
    "dominated": {"color": "0.72", "marker": "o", "markersize": 3},
    "evaluated": {"color": "0.6", "marker": "o", "markersize": 3},
    "infeasible": {"color": "#e0a458", "marker": "x", "markersize": 4},
    "outside": {"color": "#8e5ea2", "marker": "D", "markersize": 4, "markerfacecolor": "none"},
    "failed": {"color": "black", "marker": "x", "markersize": 5},
    "front": {"color": "#1f6fb4", "marker": "o", "markersize": 4.5},
    "iterates": {"color": "#1f6fb4", "marker": "o", "markersize": 4},
    "start": {"color": "black", "marker": "s", "markersize": 7, "markerfacecolor": "none"},
    "knee": {"color": "#d62728", "marker": "*", "markersize": 14},
    "result": {"color": "#d62728", "marker": "*", "markersize": 14},
}


def axes(ax: "Axes | None", projection: str | None = None) -> "Axes":
    """The caller's Axes, or those of a new figure."""
    if ax is not None:
        return ax
    figure = require("matplotlib.pyplot", "plot").figure(layout="constrained")
    new: Axes = figure.add_subplot(projection=projection)
    return new


def history_of(result: Any) -> History:
    history = getattr(result, "history", None)
    if not isinstance(history, History):
        raise TypeError(f"result = {shown(result)} must be a Result or a Front.")
    return history


def label(name: str, width: int = 50) -> str:
    """A name as plain text, on at most three lines."""
    lines = textwrap.wrap(name, width, max_lines=3, placeholder="…")
    return "\n".join(lines).replace("$", r"\$")


def objective_labels(history: History, width: int = 50) -> list[str]:
    """A noisy objective is drawn as its estimate, and its label says so."""
    pairs = zip(value_labels(history), history.maximize, strict=False)
    return [label(name, width) + " (max)" * maximize for name, maximize in pairs]


def draw_limits(ax: Any, ends: Sequence[float]) -> None:
    for i, end in enumerate(ends):
        style = {"color": MARKS["knee"]["color"], "linestyle": "--", "linewidth": 0.9}
        ax.axhline(end, label=None if i else "limit", zorder=1, **style)


def count_along_x(ax: Any, what: str) -> None:
    ax.set_xlabel(what)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)


def legend(ax: Any, **placement: Any) -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", **placement)
