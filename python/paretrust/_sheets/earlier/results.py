"""Keeps the rows of `initial_data` that a run can use, and reports the others."""

from typing import Any, NamedTuple

import numpy as np

from paretrust._checks import warn
from paretrust._problem.problem import Problem
from paretrust._record.history import StandInRuns, context
from paretrust._record.replicates import design_key
from paretrust._run.progress import logger
from paretrust._sheets.earlier.tables import read_rows
from paretrust._sheets.measured import Measured
from paretrust._sheets.pairing import lacks_value
from paretrust._tables.table import NumberTable
from paretrust._types import Array
from paretrust._variables.rounding import may_have_run

LISTED = 8
"""How many skipped rows a message names. The log has them all."""


class EarlierRun(NamedTuple):
    x: Array
    measured: Measured
    """All blank if it is still pending."""
    message: str
    number: int
    """0 if it comes without one."""
    moved: bool
    """Whether it was not made quite as planned."""


class Earlier(NamedTuple):
    runs: list[EarlierRun]
    last_number: int
    stand_ins: tuple[StandInRuns, ...] = ()
    """Those of the study that it comes from."""


def read_earlier(
    problem: Problem, data: Any, notes: list[str], label: str = "initial_data"
) -> Earlier:
    """The runs in or near the space. Without noise a design has one: the first that worked."""
    ((rows, results), history), space = read_rows(problem, data), problem.space
    n = len(space.bounds.names)
    designs = space.bounds.tidied(rows.numbers[:, :n])
    numbers = (
        [*history.runs.tolist(), *(r.number for r in context(history).pending)]
        if history is not None
        else []
    )
    kept: dict[object, tuple[int, EarlierRun]] = {}
    for i, (x, possible) in enumerate(zip(designs, may_have_run(space, designs), strict=True)):
        place, measured = rows.places[i], results[i]
        number = numbers[place] if numbers else 0
        if history is not None and place < len(timings := context(history).timings):
            measured = measured._replace(timing=timings[place])
        moved = history is not None and number in context(history).moved
        run = EarlierRun(x, measured, rows.messages[i] if rows.messages else "", number, moved)
        pending = history is not None and place >= len(history)
        # A run that is still to be made must lie inside.
        if not (space.inside(x[None])[0] if pending else possible):
            rows.skipped.append((place, _why_outside(problem, x)))
        elif measured.is_blank and not pending:
            rows.skipped.append((place, "it has none of the values"))
        else:
            key = i if problem.noisy or pending else design_key(x)
            first, known = kept.setdefault(key, (place, run))
            if known is run or measured.failed:
                continue
            if known.measured.failed:
                kept[key] = place, run
            elif (joined := known.measured.joined(measured)) is not None:
                kept[key] = first, known._replace(measured=joined)
            else:
                reason = f"it repeats the design of {rows.unit} {first} with other values"
                rows.skipped.append((place, f"{reason}; to use both, declare noise"))
    if rows.skipped:
        notes.append(_report(rows, len(kept), label))
        warn(notes[-1])
    last = max([*numbers, 0 if history is None else context(history).last_run])
    stand_ins = () if history is None else context(history).stand_ins
    return Earlier([run for _, run in kept.values()], last, stand_ins)


def _why_outside(problem: Problem, x: Array) -> str:
    bounds = problem.space.bounds
    for i in np.flatnonzero(np.isnan(x) & bounds.conditional).tolist():
        return lacks_value(bounds, i)
    # The variable that is farthest outside is named, since a slight miss would have passed.
    with np.errstate(all="ignore"):
        misses = np.maximum(bounds.lower - x, x - bounds.upper) / (bounds.upper - bounds.lower)
    order = np.argsort(np.where(bounds.discrete, -np.inf, -misses))
    for i in order[~bounds.allows(x)[order]].tolist():
        if bounds.discrete[i]:
            return f"{bounds.names[i]!r} = {x[i]} {bounds.rule(i, x[i])}"
        return f"{bounds.names[i]!r} = {x[i]} is outside its bounds {bounds.interval(i)}"
    return "it breaks a linear constraint"


def _report(rows: NumberTable, used: int, label: str) -> str:
    lines = [f"{rows.unit} {place} ({reason})" for place, reason in sorted(rows.skipped)]
    for line in lines:
        logger.info("%s: skipped %s", label, line)
    more = f", and {len(lines) - LISTED} more" * (len(lines) > LISTED)
    count = f"{len(lines)} row{'s' * (len(lines) > 1)}"
    return f"Of {label}, {used} used and {count} skipped: {', '.join(lines[:LISTED])}{more}."
