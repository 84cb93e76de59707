"""The path of a descent through the variables' space."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from paretrust._checks import shown
from paretrust._extras import require
from paretrust._results.result import Result
from paretrust._tables.names import Header
from paretrust.plot._axes import MARKS, axes, legend
from paretrust.plot._panels import show_variable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def trust_regions(
    result: Result, ax: "Axes | None" = None, *, variables: Sequence[str | int] | None = None
) -> "Axes":
    """Draw the evaluations, the iterates and their trust regions, over two variables.

    Parameters
    ----------
    result
        What `minimize` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    variables
        The names or indices of the two variables to show, if the problem has more.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if not isinstance(result, Result):
        raise TypeError(f"result is a {type(result).__name__}; it must be a Result, from minimize.")
    history = result.history
    columns = _columns(history.variable_names, variables)
    ax = axes(ax)
    rectangle = require("matplotlib.patches", "plot").Rectangle
    blue = MARKS["iterates"]["color"]
    for i, iteration in enumerate(result.iterations):
        low, high = iteration.region[columns].T
        style = {"facecolor": f"{blue}10", "edgecolor": f"{blue}80", "linewidth": 0.8}
        ax.add_patch(rectangle(low, *(high - low), label=None if i else "trust regions", **style))
    path = np.array([*(iteration.x for iteration in result.iterations), result.x])
    layers = {
        "evaluated": history.x[~history.failed],
        "failed": history.x[history.failed],
        "iterates": path,
        "start": path[:1],
        "result": path[-1:],
    }
    for kind, rows in layers.items():
        if len(rows):
            line = "-" if kind == "iterates" else "none"
            ax.plot(*rows[:, columns].T, linestyle=line, label=kind, **MARKS[kind])
    for side, column in zip("xy", columns, strict=True):
        show_variable(ax, side, history, column)
    legend(ax)
    return ax


def _columns(names: tuple[str, ...], variables: Sequence[str | int] | None) -> list[int]:
    chosen = names if variables is None else variables
    header = Header(names, "The result")
    columns = [header.find([v])[0] if isinstance(v, str) else v for v in chosen]
    if len(columns) != 2 or not all(column in range(len(names)) for column in columns):
        raise ValueError(
            f"variables = {shown(variables)} must choose two of {shown(names)}, by name or index."
        )
    return [int(column) for column in columns if column is not None]
