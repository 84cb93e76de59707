"""A fit against its data, and the terms of a worst case."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from paretrust._analysis.model import read_designs
from paretrust._analysis.panels import Panel, Panels
from paretrust._analysis.terms import evaluations_of, formula_terms
from paretrust._checks import real_array, shown
from paretrust._record.history import History
from paretrust._results.front import Front
from paretrust._results.result import Result
from paretrust._types import Indices
from paretrust.plot._axes import MARKS, draw_limits, history_of, label, legend
from paretrust.plot._panels import places, wrapped

_BLUE = MARKS["front"]["color"]
_MOST_FORMULAS = 12


def terms(
    result: Front | Result,
    ax: Any = None,
    *,
    design: Any = None,
    outputs: Sequence[str] | None = None,
    along: Any = None,
) -> Any:
    """Draw each fit against its data, and each worst case with the term that governs it.

    It shows the formulas that have ``reduce``. Where the residuals of a sum of squares are an
    output less measured data, with or without weights, it draws that output and the data.
    Otherwise it draws the residuals.

    Parameters
    ----------
    result
        What `pareto_front` or `minimize` returned.
    ax : matplotlib.axes.Axes or an array of them, optional
        One per panel: a panel per fitted output, per worst case, and for any other residuals.
    design
        An evaluated design. The default is the result, the knee, or ``least_violating``.
    outputs
        The formulas' names. The default is all, up to twelve.
    along
        The horizontal axis of each curve of its length: an array, such as the times, or the name
        of an output. The default is an output that rises and never changes, or else the index.

    Returns
    -------
    array of matplotlib.axes.Axes
    """
    history = history_of(result)
    formulas = formula_terms(history)
    if not formulas:
        raise ValueError(
            'result has no terms to draw: it needs a Formula with reduce="squares", "max" or "min".'
        )
    names = [formula.name for formula in formulas]
    chosen = places("outputs", names[:_MOST_FORMULAS] if outputs is None else outputs, names)
    rows = _evaluations(result, history, design)
    pictures = [panel for j in chosen for panel in Panels(history, formulas[j]).at(rows)]
    if not pictures:
        raise ValueError(
            "This design's terms are unknown. A journal keeps long ones only for the best runs."
        )
    if along is not None:
        pictures = _along(pictures, history, rows, along)
    panels = wrapped(ax, len(pictures), columns=3, size=(4.2, 3.0))
    for panel, picture in zip(panels, pictures, strict=True):
        (_draw_fit if picture.kind == "fit" else _draw_terms)(panel, picture)
        if picture.ticks:
            _name_ticks(panel, picture)
        panel.set(xlabel=label(picture.x_label), ylabel=label(picture.y_label, 32))
        panel.set_title(label(picture.title, 40), size="medium")
    return panels


def _evaluations(result: Front | Result, history: History, design: Any) -> Indices:
    if design is None:
        x = result.x if isinstance(result, Result) else (result.least_violating or result.knee()).x
    else:
        x = read_designs(history, design.x if isinstance(design, Result) else design, "design")
    if np.size(x) != len(history.variable_names) or not len(rows := evaluations_of(history, x)):
        raise ValueError(f"design = {shown(x)} must be one design that was evaluated with success.")
    return rows


def _along(pictures: list[Panel], history: History, rows: Indices, along: Any) -> list[Panel]:
    if isinstance(along, str):
        places("along", along, list(history.outputs))
        name, x = along, history.outputs[along][rows].mean(axis=0).ravel()
    else:
        name, x = str(getattr(along, "name", None) or ""), real_array("along", along).ravel()
    lengths = sorted({len(picture.x) for picture in pictures})
    if len(x) not in lengths:
        raise ValueError(f"along has {len(x)} values, but the curves have {shown(lengths)}.")
    return [p._replace(x=x, x_label=name, ticks=()) if len(p.x) == len(x) else p for p in pictures]


def _draw_fit(panel: Any, picture: Panel) -> None:
    assert picture.data is not None
    order = np.argsort(picture.x, kind="stable")
    for i, (curve, data) in enumerate(zip(picture.y, picture.data, strict=True)):
        ink, dots = (_BLUE, "0.3") if len(picture.y) == 1 else (f"C{i}", f"C{i}")
        style = {
            "color": dots,
            "markersize": 3.5,
            "markerfacecolor": "none",
            "markeredgewidth": 0.7,
        }
        panel.plot(picture.x, data, "o", label=None if i else "data", **style)
        panel.plot(picture.x[order], curve[order], color=ink, label=None if i else "simulated")
    legend(panel)


def _draw_terms(panel: Any, picture: Panel) -> None:
    x, (y,) = picture.x, picture.y
    style = "-" if picture.kind == "worst" and not picture.ticks else "o"
    panel.plot(x, y, style, color=_BLUE, markersize=6 if picture.ticks else 3, label="terms")
    if picture.kind == "residuals":
        panel.axhline(0, color="0.5", linewidth=0.8, zorder=0)
        return
    first, *tied = picture.governing
    panel.plot(x[first], y[first], linestyle="none", label="governing", zorder=3, **MARKS["knee"])
    if tied:
        ring = {"color": MARKS["knee"]["color"], "markerfacecolor": "none", "markersize": 10}
        panel.plot(x[tied], y[tied], "o", label="almost tied", **ring)
    draw_limits(panel, picture.limits)
    legend(panel)


def _name_ticks(panel: Any, picture: Panel) -> None:
    texts = [label(tick, 14) for tick in picture.ticks]
    slant = {"rotation": 45, "ha": "right"} if len("".join(texts)) > 36 else {}
    panel.set_xticks(picture.x, texts, **slant)
    panel.set_xlim(picture.x[0] - 0.5, picture.x[-1] + 0.5)
