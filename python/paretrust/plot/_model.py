"""What the model of a front says, and how well it predicts."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from paretrust._analysis.limits import constraint_limits
from paretrust._analysis.model import Model
from paretrust._results.front import Front
from paretrust.plot._axes import MARKS, axes, draw_limits, label
from paretrust.plot._panels import checked, grid, placed, places, show_variable, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BLUE = MARKS["front"]["color"]
_MOST_RANKED, _MOST_SLICED, _MOST_OUTPUTS, _SLICE_POINTS = 20, 8, 8, 61


def importance(result: Front, ax: "Axes | None" = None) -> "Axes":
    """Draw the model's total Sobol indices as a shaded table, for up to 20 leading variables.

    Parameters
    ----------
    result
        A front.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
    """
    model = checked(result).model
    chosen = sorted(model._leading(_MOST_RANKED), key=lambda i: -model._importance[:, i].max())
    table, ax = model._importance[:, chosen].T, axes(ax)
    ax.imshow(table, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), share in np.ndenumerate(table):
        ink = "white" if share > 0.6 else "black"
        ax.text(column, row, f"{share:.2f}", ha="center", va="center", color=ink, size="small")
    slant: dict[str, Any] = {"rotation": 45, "ha": "right"} if table.shape[1] > 4 else {}
    ax.set_xticks(range(table.shape[1]), _output_labels(model, 18), **slant)
    ax.set_yticks(range(len(chosen)), [label(model.variable_names[i], 30) for i in chosen])
    ax.set_title("Share of the variance that involves each variable", size="medium")
    return ax


def slices(
    result: Front,
    ax: Any = None,
    *,
    design: Any = None,
    variables: Sequence[str] | None = None,
    outputs: Sequence[str] | None = None,
) -> Any:
    """Draw the model as one variable changes at a time, within two standard deviations.

    Every slice meets the linear constraints. It ends where it would break an inequality, and
    variables that share an equality, as in a mixture, make up for each other in proportion.
    A constraint's limits are dashed.

    Parameters
    ----------
    result
        A front.
    ax : array of matplotlib.axes.Axes, optional
        A row per output, and a column per variable.
    design
        Where the other variables are held. The default is the knee, or ``least_violating``.
    variables, outputs
        Their names. The default is up to eight of each: the variables that matter most at that
        design, and the first outputs.

    Returns
    -------
    array of matplotlib.axes.Axes
    """
    model, history = checked(result).model, result.history
    if design is None:  # The least violating design may lie a little outside the bounds.
        design = np.clip(result.least_violating or result.knee(), model._box.low, model._box.high)
    designs = model._read(design, "design")
    if len(designs) != 1:
        raise ValueError(f"design holds {len(designs)} designs, but must be one.")
    x, names, rows = designs[0], model.variable_names, _rows(model, outputs)
    columns = (
        model._leading_at(x, _MOST_SLICED)
        if variables is None
        else places("variables", variables, names)
    )
    limits = {limit.name: limit.ends() for limit in constraint_limits(history)}
    panels = grid(ax, len(rows), len(columns), sharex="col", sharey="row")
    for column, i in zip(panels.T, columns, strict=True):
        if not (bounds := model._box.bounds).active(x)[i]:
            raise ValueError(
                f'variables names "{names[i]}", which exists only when {bounds.condition(i)}. '
                "Pass such a design."
            )
        among, means, deviations = model._slice(x, i, _SLICE_POINTS)
        values, own = placed(history, i, among, among), among == x[i]
        few = bounds.discrete[i] and len(values) < _SLICE_POINTS / 3
        for panel, j in zip(column, rows, strict=True):
            mean, reach = means[:, j], 2 * deviations[:, j]
            if few or model._box.categorical[i]:
                panel.errorbar(values, mean, reach, fmt="o", color=_BLUE, markersize=4, capsize=3)
            else:
                panel.fill_between(values, mean - reach, mean + reach, color=_BLUE, alpha=0.2, lw=0)
                panel.plot(values, mean, color=_BLUE)
            panel.plot(values[own], mean[own], zorder=3, **MARKS["knee"] | {"markersize": 11})
            draw_limits(panel, limits.get(model.output_names[j], ()))
            show_variable(panel, "x", history, i, among)
            panel.set_ylabel(_output_labels(model, 22)[j])
            panel.label_outer()
    return panels


def validation(result: Front, ax: Any = None, *, outputs: Sequence[str] | None = None) -> Any:
    """Draw each left-out evaluation's prediction, within two deviations, against its value.

    Parameters
    ----------
    result
        A front.
    ax : array of matplotlib.axes.Axes, optional
        One per output.
    outputs
        Their names. The default is all, up to eight.

    Returns
    -------
    array of matplotlib.axes.Axes
    """
    model = checked(result).model
    rows, (means, deviations) = _rows(model, outputs), model.validate()
    panels = wrapped(ax, len(rows))
    for panel, j in zip(panels, rows, strict=True):
        known = model._known[:, j]
        measured, mean, reach = model._measured[known, j], means[known, j], 2 * deviations[known, j]
        panel.errorbar(measured, mean, reach, fmt="o", color=_BLUE, markersize=3, elinewidth=0.6)
        ends = np.array([measured.min(), measured.max()])
        panel.plot(ends, ends, color="0.5", linewidth=0.8, zorder=0)
        panel.set(xlabel="measured", ylabel="predicted")
        panel.set_title(_output_labels(model, 26)[j], size="medium")
    return panels


def _rows(model: Model, outputs: Sequence[str] | None) -> list[int]:
    names = model.output_names
    return places("outputs", names[:_MOST_OUTPUTS] if outputs is None else outputs, names)


def _output_labels(model: Model, width: int) -> list[str]:
    pairs = zip(model.output_names, model.trusted, strict=True)
    return [label(name, width) + "\n(poor model)" * (not trusted) for name, trusted in pairs]
