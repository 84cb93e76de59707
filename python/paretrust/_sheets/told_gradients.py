"""Reads the Jacobians that are told with values, or that come with earlier data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from paretrust._checks import shown
from paretrust._problem.cheap import dense
from paretrust._problem.jacobians import (
    GradientRows,
    Jacobian,
    is_pair,
    outputs_jacobian,
    values_jacobian,
)
from paretrust._problem.layout import Called
from paretrust._problem.outputs import BARE, by_name
from paretrust._problem.problem import Problem
from paretrust._problem.simulation import SimulationSource
from paretrust._record.history import History, context
from paretrust._sheets.measured import Measured
from paretrust._tables.labelled import labelled

SUBJECT = "The Jacobian in values"


def split_told(problem: Problem, values: Any, count: int) -> tuple[Any, list[Any]]:
    """The values of `count` designs without their Jacobians, and those if there are any.

    A pair is a tuple, and a list holds several designs, as in [(values, jacobian), None, ...].
    """

    def has_jacobian(result: Any) -> bool:
        return isinstance(result, tuple) and is_pair(result, len(problem.space.bounds.names))

    listed = isinstance(values, list | tuple) and len(values) == count
    if not problem.has_gradients:
        return values, []
    if listed and any(map(has_jacobian, values)):
        pairs = [result if has_jacobian(result) else (result, None) for result in values]
        results, jacobians = map(list, zip(*pairs, strict=True))
        return results, jacobians
    if not has_jacobian(values) or (count > 1 and not hasattr(values[1], "__len__")):
        return values, []
    results, stack = values
    if count == 1:
        return results, [stack]
    if labelled(stack) is not None or len(stack := dense(stack)) != count:
        raise ValueError(
            f"values = {shown(values)} must have a Jacobian for each of the {count} designs. Pass "
            "a list with a tuple (values, jacobian) for each."
        )
    return results, list(stack)


def with_jacobian(problem: Problem, measured: Measured, given: Any) -> Measured:
    """The sizes of the black boxes must be settled."""
    if given is None or measured.failed or not measured.has_numbers:
        return measured
    variables, jacobians = problem.space.bounds.names, []
    for i, part in enumerate(_per_call(problem, measured, given)):
        call, found = problem.expensive[i], None
        if part is not None and not isinstance(call, SimulationSource):
            found = values_jacobian(part, call, None, variables, SUBJECT)
        elif part is not None and (outputs := measured.outputs[i]) is not None:
            found = outputs_jacobian(part, outputs, variables, SUBJECT)
        jacobians.append(found)
    return measured._replace(jacobians=tuple(jacobians) if any(jacobians) else ())


def _per_call(problem: Problem, measured: Measured, given: Any) -> list[Any]:
    """Like the values of several functions, their gradients are told as one list or one dict."""
    calls = problem.expensive
    declared = [call for call in calls if call.jac]
    if (named := labelled(given)) is not None and len(declared) > 1:
        left, parts = dict(zip(named.labels, named.entries, strict=True)), []
        for i, call in enumerate(calls):
            simulated = isinstance(call, SimulationSource)
            names = by_name(measured.outputs[i]) if simulated else getattr(call, "names", ()) or ()
            parts.append({name: left.pop(name) for name in names if name in left} or None)
        if left:
            raise ValueError(f"{SUBJECT} has {shown(list(left))}, which names no value or output.")
        return parts
    if named is None and len(calls) > 1 and not problem.simulations:
        rows = dense(given)
        for covered in (problem.black_boxes, [box for box in problem.black_boxes if box.jac]):
            ends = np.cumsum([0, *(box.width for box in covered)]).tolist()
            if hasattr(rows, "__len__") and len(rows) == ends[-1] and not np.isscalar(rows[0]):
                own: dict[Called, Any] = {
                    box: rows[ends[i] : ends[i + 1]] for i, box in enumerate(covered)
                }
                return list(map(own.get, calls))
    if len(declared) > 1:
        raise ValueError(
            f"{SUBJECT} is {shown(given)}. For several functions it must be a dict by name, or, "
            "without a Simulation, have a row for each value."
        )
    return [given if call.jac else None for call in calls]


def stored_jacobians(
    problem: Problem,
    history: History,
    row: int,
    columns: Sequence[int],
    calls: dict[Called, int],
    variables: Sequence[int | None],
) -> tuple[Jacobian | None, ...]:
    """The gradients of one of a history's evaluations, for the calls of this problem.

    `columns` are the places of its black boxes' values in that history, and `calls` those of its
    simulations. `variables` are those of its variables.
    """
    known = context(history)
    entry = known.details[row] if row < len(known.details) else None
    if entry is None or not (entry.jacobians and problem.has_gradients):
        return ()
    order = np.array(variables)
    by_column = {
        call.columns[place]: gradient
        for call, jacobian in zip(known.calls, entry.jacobians, strict=False)
        if jacobian is not None and call.simulation is None
        for place, gradient in zip(*jacobian[BARE], strict=True)
    }
    found: list[Jacobian | None] = []
    remaining, unknown = iter(columns), np.full(len(order), np.nan)
    for call in problem.expensive:
        if isinstance(call, SimulationSource):
            stored = (entry.jacobians[calls[call]] or {}).items()
            ours = Jacobian({n: GradientRows(r.places, r.matrix[:, order]) for n, r in stored})
            found.append(ours or None)
        else:
            rows = [by_column.get(next(remaining, -1), unknown) for _ in range(call.width)]
            found.append(Jacobian.of({BARE: np.array(rows)[:, order]}))
    return tuple(found) if any(found) else ()
