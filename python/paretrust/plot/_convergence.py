"""How a run got on."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from paretrust._analysis.selection import estimated
from paretrust._analysis.summary import best_so_far, volume_shares
from paretrust._checks import check_choice
from paretrust._record.history import History
from paretrust._results.front import Front
from paretrust._results.result import Result
from paretrust._types import Array
from paretrust.plot._axes import (
    axes,
    count_along_x,
    history_of,
    legend,
    objective_labels,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_HYPERVOLUMES = 200


def convergence(
    result: Front | Result,
    ax: "Axes | None" = None,
    *,
    quantity: Literal["objectives", "criticality", "hypervolume"] | None = None,
) -> "Axes":
    """Draw a run's progress, to see what its last evaluations gained.

    Parameters
    ----------
    result
        What `pareto_front` or `minimize` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    quantity
        For a `Result`, ``"objectives"`` (the default) follows the current design, and
        ``"criticality"`` shows ω and the radius by iteration. For a `Front`, ``"hypervolume"``
        (the default) is relative to the final one, and ``"objectives"`` follows the best of each.

    Returns
    -------
    matplotlib.axes.Axes
    """
    history = history_of(result)
    single = isinstance(result, Result)
    choices = ("objectives", "criticality") if single else ("hypervolume", "objectives")
    chosen = quantity or choices[0]
    check_choice("quantity", chosen, choices)
    ax = axes(ax)
    if isinstance(result, Result):
        if chosen == "criticality":
            _criticality(ax, result)
        else:
            _objectives(ax, history, *_iterates(result))
    elif chosen == "hypervolume":
        _hypervolume(ax, result)
    else:
        _objectives(ax, history, *best_so_far(history))
    return ax


def _iterates(result: Result) -> tuple[Array, Array]:
    """The current design's values, by the evaluation that found it."""
    history = result.history
    row_of = {x.tobytes(): row for row, x in enumerate(history.x) if not history.failed[row]}
    designs = [*(iteration.x for iteration in result.iterations), result.x]
    rows = np.array([row_of[x.tobytes()] for x in designs if x.tobytes() in row_of], dtype=int)
    return np.maximum.accumulate(rows) + 1.0, estimated(history)[2][rows]


def _objectives(ax: Any, history: History, counts: Array, values: Array) -> None:
    """Objectives differ in units, so several are each scaled to their own range."""
    count_along_x(ax, "evaluations")
    names = objective_labels(history, 40)
    ax.set_ylabel(names[0] if len(names) == 1 else "objective, scaled to its range")
    if not len(values):
        return
    counts, values = np.r_[counts, len(history)], np.vstack([values, values[-1]])
    for name, column in zip(names, values.T, strict=True):
        scaled = column if len(names) == 1 else (column - column.min()) / (np.ptp(column) or 1.0)
        # The space keeps matplotlib from hiding a name that starts with an underscore.
        text = f" {name}: {column[0]:.4g} → {column[-1]:.4g}"
        ax.step(counts, scaled, where="post", marker="o", markevery=[0, -1], label=text)
    legend(ax)


def _criticality(ax: Any, result: Result) -> None:
    numbers = np.arange(1, len(result.iterations) + 1)
    for field, name in (("omega", "criticality ω"), ("radius", "trust-region radius")):
        values = np.array([getattr(iteration, field) for iteration in result.iterations])
        ax.plot(numbers, np.where(values > 0, values, np.nan), marker=".", label=name)
    if result.iterations:
        ax.set_yscale("log")
    count_along_x(ax, "iteration")
    legend(ax)


def _hypervolume(ax: Any, result: Front) -> None:
    history = result.history
    count_along_x(ax, "evaluations")
    ax.set(ylabel="share of the final hypervolume", ylim=(-0.03, 1.03))
    if not len(result.fun):
        return
    counts = np.unique(np.linspace(1, len(history), _MOST_HYPERVOLUMES).round())
    ax.step(counts, volume_shares(result, counts), where="post", marker="o", markevery=[-1])
