"""Keeps the rows of `initial_data` that a run can use, and reports the others."""

from typing import Any

import numpy as np

from paretrust._problem.problem import Problem
from paretrust._problem.sizes import split
from paretrust._record.archive import design_key
from paretrust._run.call import Outcome
from paretrust._run.earlier.rows import Rows
from paretrust._run.earlier.tables import read_rows
from paretrust._run.progress import logger
from paretrust._types import Array

LISTED = 8
"""How many skipped rows a message names. The log has them all."""


def earlier_results(problem: Problem, data: Any, notes: list[str]) -> list[tuple[Array, Outcome]]:
    """One outcome for each distinct design inside the space: the first that worked."""
    rows, n = read_rows(problem, data), len(problem.space.bounds.names)
    designs, values = rows.numbers[:, :n], rows.numbers[:, n:]
    worked = np.asarray(np.isfinite(values).all(axis=1))
    kept: dict[bytes, int] = {}
    for i, x in enumerate(designs):
        if not problem.space.contains(x):
            rows.skipped.append((rows.places[i], _why_outside(problem, x)))
        elif not worked[first := kept.setdefault(design_key(x), i)]:
            kept[design_key(x)] = i if worked[i] else first
        elif not np.array_equal(values[i], values[first]):
            reason = f"it repeats the design of {rows.unit} {rows.places[first]} with other values"
            rows.skipped.append((rows.places[i], reason))
    if rows.skipped:
        notes.append(_report(rows, len(kept)))
    return [
        (designs[i], Outcome(split(problem, values[i]), rows.messages[i] if rows.messages else ""))
        for i in kept.values()
    ]


def _why_outside(problem: Problem, x: Array) -> str:
    bounds = problem.space.bounds
    for i in np.flatnonzero(~(np.isfinite(x) & (x >= bounds.lower) & (x <= bounds.upper))):
        return f"{bounds.names[i]!r} = {x[i]} is outside its bounds {bounds.interval(int(i))}"
    return "it breaks a linear constraint"


def _report(rows: Rows, used: int) -> str:
    lines = [f"{rows.unit} {place} ({reason})" for place, reason in sorted(rows.skipped)]
    for line in lines:
        logger.info("initial_data: skipped %s", line)
    more = f", and {len(lines) - LISTED} more" * (len(lines) > LISTED)
    count = f"{len(lines)} row{'s' * (len(lines) > 1)}"
    return f"Of initial_data, {used} used and {count} skipped: {', '.join(lines[:LISTED])}{more}."
