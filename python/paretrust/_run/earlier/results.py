"""Keeps the rows of `initial_data` that a run can use, and reports the others."""

import warnings
from typing import Any

import numpy as np

from paretrust._checks import shown
from paretrust._problem.problem import Problem
from paretrust._problem.sizes import split
from paretrust._record.archive import Archive, design_key
from paretrust._run.call import Outcome
from paretrust._run.earlier.tables import read_rows
from paretrust._run.progress import logger
from paretrust._tables.table import Rows
from paretrust._types import Array

LISTED = 8
"""How many skipped rows a message names. The log has them all."""
_CORRECTING = (
    "To correct it, export pt.load(journal).history, edit that table, and pass it as initial_data "
    "with a new journal."
)


def earlier_results(problem: Problem, data: Any, notes: list[str]) -> list[tuple[Array, Outcome]]:
    """One outcome for each distinct design inside the space: the first that worked."""
    rows, n = read_rows(problem, data), len(problem.space.bounds.names)
    designs, values = problem.space.bounds.tidied(rows.numbers[:, :n]), rows.numbers[:, n:]
    worked = np.asarray(np.isfinite(values).all(axis=1))
    kept: dict[bytes, int] = {}
    for i, (x, inside) in enumerate(zip(designs, problem.space.inside(designs), strict=True)):
        if not inside:
            rows.skipped.append((rows.places[i], _why_outside(problem, x)))
        elif not worked[first := kept.setdefault(design_key(x), i)]:
            kept[design_key(x)] = i if worked[i] else first
        elif i != first and not np.array_equal(values[i], values[first]):
            reason = f"it repeats the design of {rows.unit} {rows.places[first]} with other values"
            rows.skipped.append((rows.places[i], reason))
    if rows.skipped:
        notes.append(_report(rows, len(kept)))
    return [
        (designs[i], Outcome(split(problem, values[i]), rows.messages[i] if rows.messages else ""))
        for i in kept.values()
    ]


def name_conflicts(
    problem: Problem, earlier: list[tuple[Array, Outcome]], archive: Archive
) -> None:
    """Say where `earlier` differs from what a journal has put in the archive, which stands."""
    rows = [archive.find(x) for x, _ in earlier]
    places, conflicts = archive.layout.places_of(problem.expensive), []
    for row, (x, outcome) in zip(rows, earlier, strict=True):
        if row is None or archive.is_pending(row):
            continue
        stored, given = (
            archive.user_values(row)[places],
            np.hstack([np.empty(0), *map(np.asarray, outcome.returned)]),
        )
        both_failed = not (np.isfinite(stored).all() or np.isfinite(given).all())
        if not (both_failed or np.array_equal(stored, given)):
            conflicts.append(
                f"at x = {shown(x.tolist())} it has {shown(given.tolist())}, and the journal "
                f"{shown(stored.tolist())}"
            )
    if conflicts:
        note = (
            f"initial_data conflicts with the journal in {len(conflicts)} of its rows: "
            f"{'; '.join(conflicts[:LISTED])}. The journal's values are used. {_CORRECTING}"
        )
        warnings.warn(note, stacklevel=5)
        archive.notes.append(note)
    # A corrected design looks like a new one, and leaves the mistyped one behind.
    dropped = sorted(set(archive.unasked).difference(rows))
    dropped = [row for row in dropped if not archive.evaluation_of(row).charged]
    if dropped and not set(archive.unasked).isdisjoint(rows):
        archive.notes.append(
            f"The journal holds earlier data that initial_data lacks, at x = "
            f"{shown(archive.x[dropped[: LISTED + 1]].tolist())}, and it is used. {_CORRECTING}"
        )


def _why_outside(problem: Problem, x: Array) -> str:
    bounds = problem.space.bounds
    for i in np.flatnonzero(~bounds.allows(x)).tolist():
        if bounds.discrete[i]:
            return f"{bounds.names[i]!r} = {x[i]} {bounds.rule(i, x[i])}"
        return f"{bounds.names[i]!r} = {x[i]} is outside its bounds {bounds.interval(i)}"
    return "it breaks a linear constraint"


def _report(rows: Rows, used: int) -> str:
    lines = [f"{rows.unit} {place} ({reason})" for place, reason in sorted(rows.skipped)]
    for line in lines:
        logger.info("initial_data: skipped %s", line)
    more = f", and {len(lines) - LISTED} more" * (len(lines) > LISTED)
    count = f"{len(lines)} row{'s' * (len(lines) > 1)}"
    return f"Of initial_data, {used} used and {count} skipped: {', '.join(lines[:LISTED])}{more}."
