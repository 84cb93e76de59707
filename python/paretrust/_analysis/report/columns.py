"""The table of the report: a row per design, and a column for all that is known of it."""

from typing import Any

import numpy as np

from paretrust._analysis.limits import Limit, constraint_limits, linear_limits
from paretrust._analysis.summary import Summary, value_labels
from paretrust._analysis.terms import FormulaTerms
from paretrust._record import queries
from paretrust._record.history import History, context
from paretrust._types import Array, Indices

Column = dict[str, Any]

MOST_RECORDED = 50
"""The table shows so many of the scalar outputs that are neither objectives nor constraints."""
MOST_LEVELS = 25
"""A longer list of levels is not shown in full. It is also the number of points on a slice."""


def table_rows(summary: Summary) -> tuple[Indices, list[str]]:
    """An evaluation of each design on the front, then all others; and the status of each."""
    front, history, selection = summary.front, summary.front.history, summary.selection
    on_front = {x.tobytes(): place for place, x in enumerate(front.x)}
    places = np.array([on_front.get(x.tobytes(), -1) for x in history.x], dtype=int)
    others = np.flatnonzero((places < 0) | history.failed)
    members = np.flatnonzero((places >= 0) & ~history.failed)
    members = members[np.unique(places[members], return_index=True)[1]]
    feasible = {x.tobytes() for x in history.x[selection.feasible]}
    kinds = np.select(
        [
            history.failed,
            ~queries.admissible(history),
            np.isnan(selection.means).any(axis=1),
            np.array([x.tobytes() not in feasible for x in history.x], dtype=bool),
        ],
        ["failed", "outside", "incomplete", "infeasible"],
        "dominated",
    )
    return np.r_[members, others], ["front"] * len(members) + kinds[others].tolist()


def value_columns(
    summary: Summary, rows: Indices, formulas: list[FormulaTerms], groups: list[Indices]
) -> list[Column]:
    """The objectives and the constraints. `groups` holds the evaluations of each row's design.

    Each has the columns that the table shows next to it, under "beside", and those that it shows
    at its end, under "after".
    """
    history, selection = summary.front.history, summary.selection
    names, k = history.objective_names + history.constraint_names, len(history.objective_names)
    limits = constraint_limits(history)
    worst_cases = {formula.name: formula for formula in formulas if formula.reduce != "squares"}
    columns = []
    for j, (name, label) in enumerate(zip(names, value_labels(history), strict=True)):
        values = np.where(
            history.failed[rows], queries.values(history)[rows, j], selection.estimate[rows, j]
        )
        column = _column(label, values) if j < k else _limited(limits[j - k], values, label)
        if label != name:
            column["errors"] = selection.error[rows, j].tolist()
            column["after"] = [
                _column(f"{name} (error)", selection.error[rows, j]),
                _column(f"{name} (measured)", selection.means[rows, j]),
            ]
        if name in worst_cases:
            column["beside"].append(_governing(worst_cases[name], groups))
        columns.append(column | {"maximize": j < k and history.maximize[j]})
    return columns


def linear_columns(history: History, rows: Indices) -> list[Column]:
    pairs = linear_limits(history, history.x[rows])
    return [_limited(limit, values, limit.name) for limit, values in pairs]


def recorded_columns(history: History, rows: Indices, groups: list[Indices]) -> list[Column]:
    """The scalar outputs, unless one only repeats an objective or a constraint."""
    names, values = history.objective_names + history.constraint_names, queries.values(history)
    columns: list[Column] = []
    for name, output in history.outputs.items():
        if output.ndim > 1 or len(columns) == MOST_RECORDED:
            continue
        if name in names and np.array_equal(output, values[:, names.index(name)], equal_nan=True):
            continue
        means = np.array(
            [output[g if len(g) else row].mean() for row, g in zip(rows, groups, strict=True)]
        )
        taken = name in names or name in history.variable_names
        columns.append(_column(name + " (output)" * taken, means))
    return columns


def criticality_columns(summary: Summary, rows: Indices) -> list[Column]:
    """One, if it is known anywhere. The first of the `rows` are the front's designs."""
    known = summary.front.criticality
    values = np.pad(known, (0, len(rows) - len(known)), constant_values=np.nan)
    column = _column("criticality ω", values) | {"rule": "0 if critical"}
    return [] if np.isnan(known).all() else [column]


def variable_columns(history: History, rows: Indices, chosen: list[int]) -> list[Column]:
    """A variable has no value where it does not exist."""
    bounds, x, columns = context(history).bounds, history.x[rows], []
    active = bounds.active(x) if bounds else np.ones(x.shape, dtype=bool)
    for i in chosen:
        axis, listed = bounds.axes[i] if bounds else None, listed_levels(history, rows, i)
        values = x[:, i] if listed is None else np.array([listed[v] for v in x[:, i].tolist()])
        details = {
            "ends": [bounds.lower[i], bounds.upper[i]] if bounds else [None, None],
            "log": bool(axis and axis.log),
            "discrete": bool(axis and axis.count),
            "levels": [str(axis.level(v)) for v in listed] if axis and listed is not None else None,
            "when": bounds.condition(i) if bounds and bounds.conditional[i] else None,
        }
        values = np.where(active[:, i], values, np.nan)
        columns.append(_column(history.variable_names[i], values) | details)
    return columns


def listed_levels(history: History, rows: Indices, i: int) -> dict[float, int] | None:
    """The place of each level on its axis; None for a variable that is drawn as a number.

    Of a long list the page has only the levels that were tried, with those of the front first.
    """
    axis = bounds.axes[i] if (bounds := context(history).bounds) else None
    if axis is None or axis.values is None or (axis.ordered and not axis.indexed):
        return None
    long = axis.count > MOST_LEVELS and not axis.ordered
    values = history.x[rows, i] if long else axis.values
    return {value: place for place, value in enumerate(dict.fromkeys(values.tolist()))}


def _column(name: str, values: Array) -> Column:
    return {"name": name, "values": values.tolist(), "beside": []}


def _limited(limit: Limit, values: Array, label: str) -> Column:
    margin = _column(f"{limit.name} margin", limit.margin(values)) | {"isMargin": True}
    details = {"limits": limit.ends(), "rule": limit.rule(), "beside": [margin]}
    return _column(label, values) | details


def _governing(formula: FormulaTerms, groups: list[Indices]) -> Column:
    tables = (formula.at(group) for group in groups)
    terms = [None if t is None else int(formula.badness(t).argmax()) for t in tables]
    places = {term: i for i, term in enumerate(sorted({t for t in terms if t is not None}))}
    return {
        "name": f"{formula.name} governed by",
        "values": [None if term is None else places[term] for term in terms],
        "levels": [formula.label(term) for term in places],
        "beside": [],
    }
