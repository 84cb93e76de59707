"""Checks the results that a caller tells, and finds the rows that they belong to."""

from typing import Any

import numpy as np

from paretrust._checks import shown
from paretrust._problem.problem import Problem
from paretrust._problem.sizes import possible_shapes, settle, split
from paretrust._run.call import Outcome
from paretrust._run.gate import Gate
from paretrust._run.pairing import pair_up, told_numbers
from paretrust._types import Array

ROUNDING = 5e-6
"""The largest relative error of a number that was written with six digits."""


def read_told(gate: Gate, x: Any, values: Any) -> list[tuple[Array, Outcome]]:
    """Each told design with its outcome, less those that are known. Raises before any is kept."""
    problem = gate.problem
    designs, results, _ = pair_up(problem, x, values)
    rows = [told_numbers(result) for result in results]
    _check_widths(problem, [row for row in rows if row is not None])
    if not gate.archive.layout.settled:
        gate.follow_layout()
    waiting = sorted(gate.out - {gate.archive.find_run(design) for design in designs})
    told: dict[bytes, tuple[Array, Array | None]] = {}
    for given, row in zip(designs, rows, strict=True):
        design = _as_asked(gate, given, waiting) + 0.0
        if _is_news(gate, design, row):
            _check_same(design, told.setdefault(design.tobytes(), (design, row))[1], row)
    return [(design, _outcome(problem, row)) for design, row in told.values()]


def _check_widths(problem: Problem, rows: list[Array]) -> None:
    if not rows:
        return
    shapes = list(possible_shapes(problem, len(rows[0])))
    shape = next((s for s in shapes if len(s.expensive) == len(rows[0])), shapes[0])
    for row in rows:
        if len(row) != len(shape.expensive):
            names = [shape.layout.measured[column] for column in shape.expensive]
            raise ValueError(
                f"values = {shown(row.tolist())} has {len(row)} entries, but must have "
                f"{len(names)}, for {shown(names)}."
            )
    settle(problem, shape, "an earlier result")


def _as_asked(gate: Gate, design: Array, waiting: list[int]) -> Array:
    """The design that was handed out, if `design` is a rounded copy. Takes it off `waiting`."""
    archive, bounds = gate.archive, gate.problem.space.bounds
    if not waiting or archive.find_run(design) in gate.out:
        return design
    asked = archive.designs(waiting)
    # Six decimals, not six digits, are as common; they serve only variables that are wide enough.
    decimals = np.minimum(5e-7, ROUNDING * (bounds.upper - bounds.lower))
    reach = np.maximum(ROUNDING * np.abs(asked), decimals) + np.finfo(float).tiny
    with np.errstate(over="ignore"):
        errors = (np.abs(asked - design) / reach).max(axis=1)
    nearest = int(errors.argmin())
    return archive.designs([waiting.pop(nearest)])[0] if errors[nearest] <= 1.001 else design


def _is_news(gate: Gate, design: Array, values: Array | None) -> bool:
    archive, problem = gate.archive, gate.problem
    row = archive.find(design)
    if row is None and not problem.space.contains(design):
        bounds = problem.space.bounds
        for i in np.flatnonzero(bounds.discrete & ~bounds.allows(design)).tolist():
            raise ValueError(
                f'In x, "{bounds.names[i]}" = {design[i]} {bounds.rule(i, design[i])}.'
            )
        raise ValueError(
            f"x = {shown(design.tolist())} lies outside the bounds or the linear constraints."
        )
    if row is None or archive.is_pending(row):
        return True
    known = archive.user_values(row)[archive.layout.places_of(problem.expensive)]
    _check_same(design, known if np.isfinite(known).any() else None, values)
    return False


def _check_same(design: Array, known: Array | None, values: Array | None) -> None:
    if known is None or values is None:
        if known is values:
            return
    elif np.array_equal(known, values, equal_nan=True):
        return
    raise ValueError(
        f"x = {shown(design.tolist())} was already told, with values = "
        f"{shown(None if known is None else known.tolist())}. A result cannot be changed."
    )


def _outcome(problem: Problem, values: Array | None) -> Outcome:
    if values is None:
        return Outcome([None] * len(problem.expensive), "It was told as a failure.")
    return Outcome(split(problem, values))
