"""Reads a correction of a run."""

from typing import Any

import numpy as np

from paretrust._checks import shown
from paretrust._problem.admissible import distance_outside
from paretrust._problem.outputs import by_name
from paretrust._problem.problem import Problem
from paretrust._record.evaluation import Run
from paretrust._run.gate import Gate
from paretrust._sheets.measured import Measured
from paretrust._sheets.outputs import OutputReader, read_result
from paretrust._sheets.pairing import expensive_names
from paretrust._sheets.told import check_widths, outside
from paretrust._sheets.told_gradients import split_told, with_jacobian
from paretrust._tables.labelled import Labelled, labelled
from paretrust._tables.names import Header
from paretrust._tables.table import BLANK
from paretrust._types import Array
from paretrust._variables.bounds import Bounds
from paretrust._variables.rounding import may_have_run


def corrected(gate: Gate, run: int, values: Any) -> Run:
    """The run as it should have been told."""
    problem, old = gate.problem, gate.archive.run(run)
    if old.values is None:
        raise ValueError(f"Run {old.number} is pending, so it has nothing to correct. Use tell.")
    x = old.x
    values, jacobians = split_told(problem, values, 1)
    if (named := labelled(values)) is not None and problem.simulations:
        x, measured = _outputs_by_name(problem, old, named)
    elif named is not None:
        x, values = _by_name(gate, run, named)
        measured = Measured.read(values)
    else:
        measured = (
            read_result(problem, values, "values") if problem.simulations else Measured.read(values)
        )
    if measured.is_blank:
        raise ValueError(f"That leaves run {old.number} no value. To withdraw it, use cancel.")
    if not may_have_run(problem.space, x[None])[0]:
        raise outside(problem, x, f"run {old.number}")
    check_widths(gate, [measured.values] * measured.has_numbers)
    if jacobians:
        measured = with_jacobian(problem, measured, jacobians[0])
    elif old.details is not None:  # The gradients stay, like all else that is not told again.
        measured = measured._replace(jacobians=old.details.jacobians)
    row, message, details = gate.assess(x, measured.outcome(problem))
    gate.raise_error()
    outside_by = distance_outside(problem.space, problem.linear, x)
    details = details or (old.details and old.details._replace(jacobians=()))
    return old._replace(x=x, values=row, message=message, outside=outside_by, details=details)


def _cells(bounds: Bounds, x: Array) -> list[Any]:
    """A variable that does not exist is blank, so a correction that brings it in must give it."""
    return [column[0] for column in bounds.columns(x[None])]


def _outputs_by_name(problem: Problem, old: Run, named: Labelled) -> tuple[Array, Measured]:
    """`_by_name`, for a problem with simulations. One number of an array may be named too."""
    bounds, stored = problem.space.bounds, Measured.stored(problem, old)
    found = Header(named.labels, "values").find(bounds.names)
    cells = zip(_cells(bounds, old.x), found, strict=True)
    x = bounds.numbers(
        [c if i is None else named.entries[i] for c, i in cells], "values", by_name=True
    )
    labels = ["" if i in found else label for i, label in enumerate(named.labels)]
    reader = OutputReader(problem, labels, "values", table=False)
    had = {name for outputs in stored.outputs for name in by_name(outputs)}
    expected = set(reader.values)
    expected |= {
        i for i, t in reader.targets.items() if t.output.name in had or not had or t.output.needed
    }
    if unknown := [label for i, label in enumerate(labels) if label and i not in expected]:
        raise ValueError(
            f"values has {shown(unknown)}, but may name only the variables and what was measured: "
            f"{shown([*reader.value_names, *sorted(had)])}. A formula's value follows from those."
        )
    return x.reshape(len(bounds.names)), reader.read(dict(enumerate(named.entries)), stored)


def _by_name(gate: Gate, run: int, named: Labelled) -> tuple[Array, list[Any]]:
    """What is not named stays as it is."""
    problem, bounds = gate.problem, gate.problem.space.bounds
    n, header = len(bounds.names), Header(named.labels, "values")
    names = (*bounds.names, *expensive_names(problem, header))
    found = header.find(names)
    named.refuse_others(found, names, "values")
    if not named.labels or any(map(np.ndim, named.entries)):
        raise ValueError(f"values = {shown(named.labels)} must have one entry per name.")
    stored = Measured.stored(problem, gate.archive.log[run])
    # A failure's NaN stays one until it is replaced.
    kept = [v if v == v or stored.failed else BLANK for v in stored.values.tolist()]
    cells = [*_cells(bounds, gate.archive.run(run).x), *kept, *[None] * len(names)]
    cells = [cell if i is None else named.entries[i] for cell, i in zip(cells, found, strict=False)]
    return bounds.numbers(cells[:n], "values", by_name=True).reshape(n), cells[n:]
