"""Earlier data for a problem with simulations. Only outputs are taken, never a formula's values."""

from typing import Any

import numpy as np

from paretrust._checks import shown
from paretrust._problem.layout import Called
from paretrust._problem.outputs import Outputs, by_name
from paretrust._problem.problem import Problem
from paretrust._record import queries
from paretrust._record.history import History, context
from paretrust._run.stored import WHICH_IS_WHICH, find_calls
from paretrust._sheets.earlier.fitting import LABEL, missing_variables, no_column
from paretrust._sheets.earlier.recorded import designs_of, variable_order
from paretrust._sheets.known_outputs import black_box_names
from paretrust._sheets.measured import Measured
from paretrust._sheets.output_columns import ResultColumns
from paretrust._sheets.outputs import per_design, read_result
from paretrust._sheets.pairing import read_designs
from paretrust._sheets.told_gradients import stored_jacobians
from paretrust._tables.cells import read_numbers
from paretrust._tables.names import Header, is_default, run_column
from paretrust._tables.remarks import numbered_in_turn
from paretrust._tables.table import BLANK, NumberTable, Table

Results = tuple[NumberTable, list[Measured]]
"""The designs, and what was measured at each."""


def outputs_from_arrays(problem: Problem, x: Any, values: Any) -> Results:
    argument = f"{LABEL}'s values"
    designs, rows = read_designs(problem, x, values, f"{LABEL}'s ")
    results = per_design(values, len(designs), rows=rows, argument=argument)
    measured = [read_result(problem, result, argument) for result in results]
    return NumberTable(designs, "row", range(len(designs))), measured


def outputs_from_table(problem: Problem, table: Table, *, in_memory: bool) -> Results:
    bounds, header = problem.space.bounds, table.header
    found = header.find(bounds.names)
    if missing := missing_variables(bounds, found):
        raise ValueError(no_column(f"{header.label} has {shown(list(header.cells))}", missing))
    run = run_column(header.cells, found)
    results = ResultColumns(problem, table, [*found, run])
    rows = read_numbers(
        table,
        [*found, *results.columns],
        bounds.level_readers(or_index=in_memory),
        optional=len(found),
        conditional=np.flatnonzero(bounds.conditional).tolist(),
        experiments=() if run is None else numbered_in_turn(table.column(run)),
    )
    return rows, results.measured(rows)


def outputs_from_history(problem: Problem, history: History, label: str) -> Results:
    designs, faults = designs_of(problem, history, label)
    nothing = np.full(len(black_box_names(problem)), np.nan)
    if any(call.simulation is not None for call in context(history).calls):
        measured = _of_simulations(problem, history, designs, label)
    elif history.failed.all():
        measured = [Measured(nothing, True)] * len(history)
    else:
        measured = _of_black_boxes(problem, history, label)
    measured += [Measured(nothing, False)] * (len(designs) - len(history))
    kept = [row for row in range(len(designs)) if row not in faults]
    messages = [history.messages[row] if row < len(history) else "" for row in kept]
    rows = NumberTable(designs[kept], "row", kept, list(faults.items()), messages)
    return rows, [measured[row] for row in kept]


def _of_simulations(problem: Problem, history: History, x: Any, label: str) -> list[Measured]:
    known, values = context(history), queries.values(history)
    names = history.objective_names + history.constraint_names
    details = known.details or (None,) * len(history)
    calls, certain = find_calls(problem, known.calls, names, details)
    if len(calls) < len(problem.simulations):
        raise ValueError(f"{label} has the outputs of fewer simulations than the problem has.")
    if not (certain or _is_unchanged(problem, history, x, calls)):
        raise ValueError(f"{label} cannot be used: {WHICH_IS_WHICH}.")
    columns = _black_box_columns(problem, history, calls, label)
    measured, order = [], variable_order(problem, history, label)
    for row, entry in enumerate(details):
        outputs: list[Outputs | None] = [
            entry.outputs[calls[source]] if entry and source in calls else None
            for source in problem.expensive
        ]
        failed = bool(history.failed[row])
        found = Measured.of_run(problem, values[row, columns], failed, tuple(outputs))
        jacobians = stored_jacobians(problem, history, row, columns, calls, order)
        measured.append(found._replace(jacobians=jacobians))
    return measured


def _is_unchanged(problem: Problem, history: History, x: Any, calls: dict[Called, int]) -> bool:
    """Whether the formulas give a stored run's values again, which shows that `calls` is right."""
    known, rows = context(history), np.flatnonzero(queries.complete(history)).tolist()
    for source in problem.simulations if rows else ():
        details, call = known.details[rows[-1]], calls[source]
        assert details is not None
        found = source.apply(problem.callable_design(x[rows[-1]]), details.outputs[call], LABEL)
        stored = queries.values(history)[rows[-1], list(known.calls[call].columns)]
        now = [value for own in found.values.values() if own is not None for value in own]
        if len(now) != len(stored) or not np.allclose(now, stored, rtol=1e-12, atol=0):
            return False
    return True


def _black_box_columns(
    problem: Problem, history: History, calls: dict[Called, int], label: str
) -> list[int]:
    """A black box is found by its names, or else by its place among them. It joins `calls`."""
    names = history.objective_names + history.constraint_names
    stored = [(i, c.columns) for i, c in enumerate(context(history).calls) if not c.simulation]
    in_place = len(stored) == len(problem.black_boxes)
    columns: list[int] = []
    for place, source in enumerate(problem.black_boxes):
        found = Header(names, label).find(source.names or ())
        own = [i for i in found if i is not None]
        if in_place and list(stored[place][1][: len(own)]) == own and None not in found:
            calls[source], own = stored[place][0], list(stored[place][1])
        if None in found or not own or not source.allows(len(own)):
            raise ValueError(no_column(f"{label} has {shown(list(names))}", [source.label]))
        source.settle(len(own), source.evidence or f"{LABEL} holds")
        columns += own
    return columns


def _of_black_boxes(problem: Problem, history: History, label: str) -> list[Measured]:
    """The values and the further numbers of `Expensive` functions are outputs of the same names."""
    names = history.objective_names + history.constraint_names
    named = [(j, name) for j, name in enumerate(names) if not is_default(name)]
    if not (named or history.outputs):
        raise ValueError(
            f"{label} holds no outputs of a Simulation, and its values have no names. If they are "
            "what the simulation returns, pass the pair (history.x, history.fun)."
        )
    values, details = queries.values(history), context(history).details or (None,) * len(history)
    measured = []
    for row, (entry, failed) in enumerate(zip(details, history.failed, strict=True)):
        result: dict[str, Any] = {}
        for outputs in entry.outputs if entry else ():
            result |= by_name(outputs)
        for j, name in named:
            result[name] = BLANK if np.isnan(values[row, j]) and not failed else values[row, j]
        has_numbers = entry is not None or np.isfinite(values[row]).any()
        measured.append(read_result(problem, result if has_numbers else None, label))
    return measured
