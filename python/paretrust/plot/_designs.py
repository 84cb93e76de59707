"""The designs of a front, in several panels."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from paretrust._record.history import context
from paretrust._results.front import Front
from paretrust.plot._axes import MARKS, objective_labels
from paretrust.plot._panels import checked, grid, placed, places, show_variable, wrapped

_MOST_VARIABLES, _MOST_OBJECTIVES = 24, 8


def variables(
    result: Front,
    ax: Any = None,
    *,
    along: str | None = None,
    variables: Sequence[str] | None = None,
) -> Any:
    """Draw each variable along the front, between its bounds, with the knee marked.

    A variable is drawn only where it exists.

    Parameters
    ----------
    result
        A front.
    ax : array of matplotlib.axes.Axes, optional
        One per variable.
    along
        The objective on the horizontal axes. The default is the first.
    variables
        Their names. The default is all, up to 24.

    Returns
    -------
    array of matplotlib.axes.Axes
    """
    history = checked(result).history
    names, bounds = history.variable_names, context(history).bounds
    j = 0 if along is None else places("along", along, history.objective_names)[0]
    chosen = places("variables", names[:_MOST_VARIABLES] if variables is None else variables, names)
    panels = wrapped(ax, len(chosen))
    knee = result.knee() if len(result) > 2 else None
    active = bounds.active(result.x) if bounds else np.ones(result.x.shape, dtype=bool)
    for panel, i in zip(panels, chosen, strict=True):
        across, values = result.estimate[active[:, i], j], result.x[active[:, i], i]
        panel.plot(across, placed(history, i, values, values), linestyle="none", **MARKS["front"])
        if knee is not None and names[i] in knee.variables:
            panel.plot(knee.estimate[j], placed(history, i, knee.x[i], values), **MARKS["knee"])
        if len(result) and not active[:, i].all():  # The panels must cover the same stretch.
            panel.dataLim.update_from_data_x(result.estimate[:, j], ignore=False)
            panel.autoscale_view()
        ordered = bounds is not None and getattr(bounds.axes[i], "ordered", True)
        for end in (bounds.lower[i], bounds.upper[i]) if bounds and ordered else ():
            if np.isfinite(end):
                panel.axhline(end, color="0.75", linewidth=0.8, zorder=0)
        show_variable(panel, "y", history, i, values)
        panel.set_xlabel(objective_labels(history, 28)[j])
    return panels


def pairs(result: Front, ax: Any = None, *, objectives: Sequence[str] | None = None) -> Any:
    """Draw a front of three or more objectives pair by pair, with the knee marked.

    Three give a row of panels, each coloured by the objective that it leaves out, with the better
    end dark. More give a triangle of panels, all coloured by the first, to follow a design by.

    Parameters
    ----------
    result
        A front.
    ax : array of matplotlib.axes.Axes, optional
        One per pair for up to three objectives, and (k − 1) × (k − 1) for more.
    objectives
        Their names. The default is all, up to eight.

    Returns
    -------
    array of matplotlib.axes.Axes
    """
    history = checked(result).history
    names, labels = history.objective_names, objective_labels(history, 26)
    wanted = names[:_MOST_OBJECTIVES] if objectives is None else objectives
    chosen = places("objectives", wanted, names)
    if (k := len(chosen)) < 2:
        raise ValueError(f"A pair needs two objectives, but there is only {names[chosen[0]]!r}.")
    knee = result.knee().estimate if len(result) > 2 else None

    def draw(panel: Any, across: int, up: int, shade: int) -> Any:
        x, y, colours = result.estimate[:, [across, up, shade]].T
        scale = "viridis_r" if history.maximize[shade] else "viridis"
        dots = panel.scatter(x, y, c=colours, s=22 if k < 4 else 10, cmap=scale, linewidths=0)
        if knee is not None:
            panel.plot(knee[across], knee[up], **MARKS["knee"] | {"markersize": 11})
        panel.set(xlabel=labels[across], ylabel=labels[up])
        return dots

    if k == 3:
        panels = grid(ax, 1, 3)[0]
        for panel, order in zip(panels, ((0, 1, 2), (0, 2, 1), (1, 2, 0)), strict=True):
            across, up, shade = (chosen[place] for place in order)
            dots = draw(panel, across, up, shade)
            panel.figure.colorbar(dots, ax=panel, location="top", label=labels[shade])
        return panels
    panels = grid(ax, k - 1, k - 1, sharex="col", sharey="row")
    for (row, column), panel in np.ndenumerate(panels):
        panel.set_visible(column <= row)
        if column <= row:
            draw(panel, chosen[column], chosen[row + 1], chosen[0])
            panel.label_outer()
    return panels
