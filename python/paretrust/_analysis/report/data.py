"""What the report shows, as plain data. NaN becomes null."""

from collections.abc import Callable
from typing import Any

import numpy as np

from paretrust._analysis.model import Model
from paretrust._analysis.summary import Found, Summary, volume_shares
from paretrust._record import queries
from paretrust._record.history import History, context
from paretrust._types import Array

MOST_OUTPUTS, MOST_RANKED, MOST_SLICED, MOST_VALIDATED = 12, 20, 6, 500
"""More outputs, variables or points than these would make the model's pictures unreadable."""
SLICE_POINTS, MOST_SLICES = 25, 2000
"""The page holds no model. So slices are made beforehand, for as many designs as this allows."""
_CURVE_POINTS = 60


def report_data(front: Found, fit: Callable[[], Model]) -> dict[str, Any]:
    history, summary = front.history, Summary.of(front)
    x, values, kinds, runs = _rows(front)
    chosen = front.knee() if len(front.x) else front.least_violating
    first = None if chosen is None else int((x == chosen.x).all(axis=1).argmax())
    counts = np.unique(np.linspace(1, len(history), _CURVE_POINTS).round())
    data = {
        "summary": [*summary.findings(), *summary.progress(), summary.failed()],
        "failures": [(count, _text(message)) for count, message in summary.causes],
        "objectives": _numbers(history.objective_names, values),
        "constraints": _numbers(history.constraint_names, values[:, front.estimate.shape[1] :]),
        "variables": [_variable(history, i, column) for i, column in enumerate(x.T)],
        "maximize": history.maximize,
        "errors": front.error.T.tolist() if any(context(history).noise) else None,
        "kinds": kinds,
        "runs": runs,
        "chosen": first,
        "progress": [counts.tolist(), volume_shares(front, counts).tolist()]
        if len(front.x)
        else None,
    }
    try:
        model = fit()
    except ValueError as error:  # There are too few evaluations.
        return data | {"model": None, "modelMessage": str(error)}
    rows = [] if first is None else _sliced_rows(front, model, first)
    return data | {
        "model": _model(model, {row: x[row] for row in rows}),
        "modelMessage": model.message,
    }


def _rows(front: Found) -> tuple[Array, Array, list[str], list[int]]:
    """The front's designs, and then the evaluations of all others."""
    history = front.history
    on_front = {x.tobytes(): place for place, x in enumerate(front.x)}
    places = np.array([on_front.get(x.tobytes(), -1) for x in history.x], dtype=int)
    others = np.flatnonzero((places < 0) | history.failed)
    members = np.flatnonzero((places >= 0) & ~history.failed)
    members = members[np.unique(places[members], return_index=True)[1]]
    kinds = np.select(
        [history.failed, ~queries.complete(history), ~queries.feasible(history)],
        ["failed", "incomplete", "infeasible"],
        "dominated",
    )
    return (
        np.vstack([front.x, history.x[others]]),
        np.vstack(
            [np.hstack([front.estimate, front.constraints]), queries.values(history)[others]]
        ),
        ["front"] * len(front.x) + kinds[others].tolist(),
        history.runs[np.r_[members, others]].tolist(),
    )


def _numbers(names: tuple[str, ...], values: Array) -> list[dict[str, Any]]:
    return [{"name": name, "values": values[:, j].tolist()} for j, name in enumerate(names)]


def _variable(history: History, i: int, values: Array) -> dict[str, Any]:
    bounds = context(history).bounds
    axis = bounds.axes[i] if bounds else None
    return {
        "name": history.variable_names[i],
        "values": values.tolist(),
        "ends": [bounds.lower[i], bounds.upper[i]] if bounds else [None, None],
        "log": bool(axis and axis.log),
        "discrete": bool(axis and axis.count),
        "levels": list(map(str, axis.levels)) if axis and axis.indexed else None,
    }


def _sliced_rows(front: Found, model: Model, first: int) -> list[int]:
    """The chosen design, the best in each objective, and then an even sample of the front."""
    if not len(front.x):
        return [first]
    each = min(len(model.output_names), MOST_OUTPUTS) * min(len(model.variable_names), MOST_SLICED)
    # A prediction costs more after a long run.
    most = MOST_SLICES // each // (1 if len(front.history) < 200 else 4)
    best = (front.estimate * queries.signs(front.history)).argmin(axis=0).tolist()
    even = np.linspace(0, len(front.x) - 1, most).round().astype(int).tolist()
    return list(dict.fromkeys([first, *best[:MOST_OUTPUTS], *even]))


def _model(model: Model, designs: dict[int, Array]) -> dict[str, Any]:
    outputs = slice(MOST_OUTPUTS)
    ranked, sliced = model._leading(MOST_RANKED), model._leading(MOST_SLICED)
    rows = np.unique(np.linspace(0, len(model._measured) - 1, MOST_VALIDATED).astype(int))

    def cut(design: Array, i: int) -> list[Any]:
        values, *tables = model._slice(design, i, SLICE_POINTS)
        return [values.tolist(), *(table[:, outputs].T.tolist() for table in tables)]

    return {
        "outputs": model.output_names[outputs],
        "trusted": model.trusted[outputs].tolist(),
        "ranked": ranked,
        "importance": model._importance[outputs, ranked].T.tolist(),
        "sliced": sliced,
        "slices": {str(row): [cut(x, i) for i in sliced] for row, x in designs.items()},
        "validation": [t[rows, outputs].T.tolist() for t in (model._measured, *model.validate())],
    }


def _text(message: str) -> str:
    """An exception's text may hold half a surrogate pair, which JSON cannot."""
    return message.encode(errors="replace").decode()
