"""What the report shows, as plain data. NaN becomes null."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from paretrust._analysis.model import Model
from paretrust._analysis.panels import Panel, Panels
from paretrust._analysis.report import columns, profiles
from paretrust._analysis.sources import Usage
from paretrust._analysis.summary import Summary, best_so_far, volume_shares
from paretrust._analysis.terms import FormulaTerms, formula_terms
from paretrust._analysis.wording import duration
from paretrust._record import queries
from paretrust._record.history import History
from paretrust._types import Array, Indices

MOST_OUTPUTS, MOST_RANKED, MOST_SLICED, MOST_VALIDATED = 12, 20, 8, 500
"""More outputs, variables or points than these would make the model's pictures unreadable."""
SLICE_POINTS, MOST_SLICES = columns.MOST_LEVELS, 2000
"""The page holds no model. So slices are made beforehand, for as many designs as this allows."""
MOST_DRAWN_TERMS, MOST_STORED_TERMS = 1000, 150_000
"""A curve is thinned to about the first number of points. The page holds the curves of as many
designs as the second allows."""
MOST_MODELLED = profiles.MOST_COLUMNS
"""In more variables, a model of the whole box would take minutes, and could seldom be trusted."""
_CURVE_POINTS = 60


def report_data(summary: Summary, fit: Callable[[], Model]) -> dict[str, Any]:
    history = summary.front.history
    (rows, kinds), formulas = columns.table_rows(summary), formula_terms(history)
    groups = _evaluations(history, rows)
    values, k = columns.value_columns(summary, rows, formulas, groups), len(history.objective_names)
    first = next((place for place, group in enumerate(groups) if summary.row in group), None)
    n, shown = len(history.variable_names), profiles.shown_variables(summary)
    data = {
        "summary": list(
            map(
                _text,
                [*summary.findings(), *summary.progress(), *summary.spending(), summary.failed()],
            )
        ),
        "sources": list(map(_source, summary.sources)),
        "failures": [(count, _text(message)) for count, message in summary.causes],
        "objectives": values[:k],
        "constraints": values[k:] + columns.linear_columns(history, rows),
        "recorded": columns.recorded_columns(history, rows, groups),
        "criticality": columns.criticality_columns(summary, rows),
        "variables": columns.variable_columns(history, rows, shown),
        "variableCount": n,
        "profiles": profiles.profiles(summary, rows, partial(_preferred, summary, first)),
        "kinds": kinds,
        "runs": history.runs[rows].tolist(),
        "chosen": first,
        "progress": _progress(summary),
        "terms": _terms(summary, formulas, groups, first),
    }
    if n > MOST_MODELLED:
        reason = f"The report has no model, since there are more than {MOST_MODELLED} variables."
        return data | {"model": None, "modelMessage": reason}
    try:
        model = fit()
    except ValueError as error:  # There are too few evaluations.
        return data | {"model": None, "modelMessage": str(error)}
    each = min(len(model.output_names), MOST_OUTPUTS) * min(len(model.variable_names), MOST_SLICED)
    # A prediction costs more after a long run.
    sliced = _preferred(summary, first, MOST_SLICES // each // (1 if len(history) < 200 else 4))
    return data | {
        "model": _model(model, history, rows, sliced),
        "modelMessage": model.message,
    }


def _source(usage: Usage) -> dict[str, Any]:
    pairs = [
        {
            "name": each.name,
            "x": each.true[:: 1 + len(each.true) // MOST_VALIDATED].tolist(),
            "y": each.own[:: 1 + len(each.true) // MOST_VALIDATED].tolist(),
            "correlation": each.correlation,
            "estimated": each.estimated,
        }
        for each in usage.agreements
        if len(each.true)
    ]
    time = "" if np.isnan(usage.seconds) else duration(usage.seconds)
    return usage.facts() | {"pairs": pairs, "time": time}


def _evaluations(history: History, rows: Indices) -> list[Indices]:
    """For each of `rows`, the evaluations of its design that worked; none if it failed itself."""
    groups: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(~history.failed).tolist():
        groups.setdefault(history.x[row].tobytes(), []).append(row)
    found = ([] if history.failed[row] else groups[history.x[row].tobytes()] for row in rows)
    return [np.array(group, dtype=np.intp) for group in found]


def _preferred(summary: Summary, first: int | None, most: int) -> list[int]:
    """The rows of the chosen design, the best in each objective, and a sample of the front."""
    front = summary.front
    if first is None or not len(front.x):
        return [] if first is None else [first]
    best = (front.estimate * queries.signs(front.history)).argmin(axis=0).tolist()
    even = np.linspace(0, len(front.x) - 1, most).round().astype(int).tolist()
    return list(dict.fromkeys([first, *best[:MOST_OUTPUTS], *even]))


def _progress(summary: Summary) -> list[list[float]] | None:
    """The best value so far if there is one objective, and otherwise the hypervolume."""
    front, history = summary.front, summary.front.history
    if not len(front.x):
        return None
    if len(history.objective_names) == 1:
        counts, best = best_so_far(history)
        return [[*counts.tolist(), len(history)], [*best[:, 0].tolist(), best[-1, 0]]]
    counts = np.unique(np.linspace(1, len(history), _CURVE_POINTS).round())
    return [counts.tolist(), volume_shares(front, counts).tolist()]


def _terms(
    summary: Summary, formulas: list[FormulaTerms], groups: list[Indices], first: int | None
) -> dict[str, list[dict[str, Any]]]:
    """The panels of the formulas, by the table's row."""
    if not formulas or first is None:
        return {}
    sources = [Panels(summary.front.history, formula) for formula in formulas[:MOST_OUTPUTS]]

    def panels(place: int) -> list[dict[str, Any]]:
        found = (source.at(groups[place], all_residuals=True) for source in sources)
        return [_thinned(panel) for panels in found for panel in panels]

    size = sum(len(panel["x"]) * (1 + 2 * len(panel["y"])) + 50 for panel in panels(first))
    most = MOST_STORED_TERMS // max(size, 50)
    places = range(len(groups)) if most >= len(groups) else _preferred(summary, first, most)
    return {str(place): found for place in places if (found := panels(place))}


def _thinned(panel: Panel) -> dict[str, Any]:
    """An even sample of the points, with the extremes of each stretch, so that no peak is lost."""
    kept = np.arange(len(panel.x))
    if len(kept) > MOST_DRAWN_TERMS:
        error = panel.y if panel.data is None else np.nan_to_num(panel.y - panel.data)
        parts = np.array_split(kept, MOST_DRAWN_TERMS // 3)
        ends = [
            (p[0], p[error[:, p].max(0).argmax()], p[error[:, p].min(0).argmin()]) for p in parts
        ]
        kept = np.union1d(ends, [kept[-1], *panel.governing[:1]])
    return panel._asdict() | {
        "x": panel.x[kept].tolist(),
        "y": panel.y[:, kept].tolist(),
        "data": None if panel.data is None else panel.data[:, kept].tolist(),
        "governing": [[panel.x[i], panel.y[0, i]] for i in panel.governing[:MOST_RANKED]],
    }


def _model(model: Model, history: History, table: Indices, sliced: list[int]) -> dict[str, Any]:
    designs = {place: history.x[table[place]] for place in sliced}
    places = cache(partial(columns.listed_levels, history, table))
    outputs, ranked = slice(MOST_OUTPUTS), model._leading(MOST_RANKED)
    rows = np.unique(np.linspace(0, len(model._measured) - 1, MOST_VALIDATED).astype(int))

    def cut(design: Array, i: int) -> dict[str, Any]:
        values, *tables = model._slice(design, i, SLICE_POINTS)
        means, deviations = (table[:, outputs].T.tolist() for table in tables)
        drawn = [listed[v] for v in values.tolist()] if (listed := places(i)) else values.tolist()
        return {"variable": i, "values": drawn, "means": means, "deviations": deviations}

    return {
        "outputs": model.output_names[outputs],
        "trusted": model.trusted[outputs].tolist(),
        "ranked": ranked,
        "importance": model._importance[outputs, ranked].T.tolist(),
        "sliceNote": model._allowed.note(),
        "slices": {
            str(row): [cut(x, i) for i in model._leading_at(x, MOST_SLICED)]
            for row, x in designs.items()
        },
        "validation": [t[rows, outputs].T.tolist() for t in (model._measured, *model.validate())],
    }


def _text(message: str) -> str:
    """An exception's text may hold half a surrogate pair, which JSON cannot."""
    return message.encode(errors="replace").decode()
