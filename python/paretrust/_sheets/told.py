"""Finds the run that each told result belongs to. Nothing is kept before all of them fit."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from paretrust._checks import shown, warn
from paretrust._problem.outputs import numeric_entries
from paretrust._problem.problem import Problem
from paretrust._problem.sizes import possible_shapes, settle
from paretrust._record.evaluation import Run
from paretrust._record.replicates import design_key
from paretrust._run.gate import Gate
from paretrust._sheets.measured import Measured
from paretrust._sheets.outputs import per_design, read_result
from paretrust._sheets.pairing import expensive_names, lacks_value, pair_up, read_designs
from paretrust._sheets.told_gradients import split_told, with_jacobian
from paretrust._tables.names import Header, run_column
from paretrust._types import Array
from paretrust._variables.rounding import (
    is_copy,
    is_set_point,
    may_have_run,
    rounding_distances,
)


class Told(NamedTuple):
    """With a run `number`, NaN in `x` is a set point that was left as it is."""

    x: Array
    measured: Measured
    number: int | None = None
    source: str | None = None
    """The name of the truth or of a stand-in, where a sheet gives one."""


@dataclass(eq=False)
class Draft:
    """A run as it will be. A new one has no `run`, and a pending one nothing `measured`."""

    run: int | None
    x: Array
    measured: Measured | None
    changed: bool = False


def read_told(gate: Gate, x: Any, values: Any) -> list[Told]:
    problem = gate.problem
    jacobians: list[Any] = []
    if problem.has_gradients:
        values, jacobians = split_told(problem, values, len(read_designs(problem, x, None)[0]))
    if problem.simulations:
        designs, rows = read_designs(problem, x, values)
        results = per_design(values, len(designs), rows=rows, argument="values")
        measured = [read_result(problem, result, "values") for result in results]
    else:
        designs, results, _ = pair_up(problem, x, values)
        measured = list(map(Measured.read, results))
        dicts = [values] if isinstance(values, dict) and len(designs) == 1 else values
        if isinstance(dicts, list | tuple) and len(dicts) == len(designs):
            measured = [_with_further(problem, *pair) for pair in zip(measured, dicts, strict=True)]
    if jacobians:
        check_widths(gate, [each.values for each in measured if each.has_numbers])
        measured = [with_jacobian(problem, *pair) for pair in zip(measured, jacobians, strict=True)]
    return list(map(Told, designs, measured))


def _with_further(problem: Problem, measured: Measured, result: object) -> Measured:
    """Keep the numbers in a told dict that are neither values nor variables."""
    if not isinstance(result, dict) or len(result) <= len(measured.values):
        return measured
    labels = list(map(str, result))
    header = Header(labels, "values")
    own = header.find([*problem.space.bounds.names, *problem.layout.measured])
    own += header.find(expensive_names(problem, header))
    own.append(run_column(labels, own))
    entries = enumerate(zip(labels, result.values(), strict=True))
    further, _ = numeric_entries(entry for i, entry in entries if i not in own)
    others = [None] * (len(problem.expensive) - 1)
    return measured._replace(further=(further, *others)) if further else measured


def drafts_of(gate: Gate, told: list[Told]) -> list[Draft]:
    """The runs that `told` adds or changes, in its order."""
    told = [row._replace(x=row.x + 0.0) for row in told if not row.measured.is_blank]
    check_widths(gate, [row.measured.values for row in told if row.measured.has_numbers])
    matching = _Matching(gate)
    told = [row for row in told if row.number is not None or not matching.is_outdated(row)]
    found = [matching.by_design(r) if r.number is None else matching.by_number(r) for r in told]
    left = [i for i, draft in enumerate(found) if draft is None and told[i].number is None]
    designs = np.array([row.x for row in told]).reshape(len(told), gate.archive.x.shape[1])
    possible = may_have_run(gate.problem.space, designs)
    for i, draft in zip(left, matching.by_rounding([told[i] for i in left]), strict=True):
        found[i] = draft or matching.unasked(told[i], possible=possible[i])
    return [draft for draft in dict.fromkeys(found) if draft is not None and draft.changed]


def withdrawn_as(gate: Gate, told: Told) -> Run | None:
    """The run that had this design and these values, until it was corrected or cancelled."""
    bounds = gate.problem.space.bounds
    for old in gate.withdrawn:
        if old.values is None or told.number not in (None, old.number):
            continue
        known = np.array([old.x, old.x if old.planned is None else old.planned])
        if not is_copy(
            bounds, known, bounds.canonical(np.where(np.isnan(told.x), old.x, told.x))
        ).any():
            continue
        stored = Measured.stored(gate.problem, old)
        if not (stored.has_numbers or told.measured.has_numbers):
            return old
        if stored.joined(told.measured) and stored.shares_numbers(told.measured):
            return old
    return None


def check_widths(gate: Gate, rows: list[Array]) -> None:
    if gate.problem.simulations:  # Their results were checked as they were read.
        return gate.follow_layout()
    if not rows:
        return
    shapes = list(possible_shapes(gate.problem, len(rows[0])))
    shape = next((s for s in shapes if len(s.expensive) == len(rows[0])), shapes[0])
    for row in rows:
        if len(row) != len(shape.expensive):
            names = [shape.layout.measured[column] for column in shape.expensive]
            raise ValueError(
                f"values = {shown(row.tolist())} has {len(row)} entries, but must have "
                f"{len(names)}, for {shown(names)}."
            )
    settle(gate.problem, shape, "an earlier result")
    if not gate.archive.layout.settled:
        gate.follow_layout()


def outside(problem: Problem, x: Array, subject: str = "x") -> ValueError:
    bounds = problem.space.bounds
    for i in np.flatnonzero(bounds.discrete & ~bounds.allows(x)).tolist():
        return ValueError(f'In {subject}, "{bounds.names[i]}" = {x[i]} {bounds.rule(i, x[i])}.')
    return ValueError(
        f"{subject} = {shown(bounds.levels(x))} lies outside the bounds or the linear constraints, "
        "by more than a tenth of the range."
    )


class _Matching:
    def __init__(self, gate: Gate) -> None:
        self._gate, self._archive, self._problem = gate, gate.archive, gate.problem
        self._bounds = gate.problem.space.bounds
        self._drafts: dict[int, Draft] = {}
        self._arrived: dict[bytes, list[Draft]] = {}
        """The runs that this call has put at each design."""

    def is_outdated(self, told: Told) -> bool:
        """Whether a row without a number is one that has since been corrected or cancelled."""
        if (old := withdrawn_as(self._gate, told)) is None:
            return False
        for draft in self._at(told.x) or self._alike(told.x):
            # A search may ask for a cancelled design again, and an exact function then repeats.
            asked_again = draft.run in self._gate.out and not self._problem.noisy
            if self._agrees(draft, told) if draft.measured else asked_again:
                return False
        change = "cancelled" if old.number in self._gate.cancelled else "corrected"
        warn(f"Run {old.number} was {change}, so its old values {told.measured} are left out.")
        return True

    def by_number(self, told: Told) -> Draft | None:
        assert told.number is not None
        if told.number in self._gate.cancelled:
            warn(f"Run {told.number} was cancelled, so its row is left out.")
            return None
        draft = self._draft(self._gate.run_of(told.number))
        # A blank stands for what was planned, and nothing was for a variable that did not exist.
        planned_values = np.where(self._bounds.active(draft.x), draft.x, np.nan)
        x = self._bounds.canonical(np.where(np.isnan(told.x), planned_values, told.x))
        for i in np.flatnonzero(np.isnan(x)).tolist():
            raise ValueError(f"In run {told.number}, {lacks_value(self._bounds, i)}. Give it one.")
        if draft.measured is None:
            if not may_have_run(self._problem.space, x[None])[0]:
                raise outside(self._problem, x, f"run {told.number}")
            return self._settle(draft, x, told.measured)
        planned = self._archive.log[self._gate.run_of(told.number)].planned
        known = np.array([draft.x, draft.x if planned is None else planned])
        same = is_copy(self._bounds, known, x).any() and self._agrees(draft, told)
        if not (same and self._join(draft, told.measured)):
            raise ValueError(
                f"Run {told.number} was already told, at x = {shown(self._bounds.levels(draft.x))} "
                f"with values = {draft.measured}; now it has x = {shown(self._bounds.levels(x))} "
                f"and values = {told.measured}. To replace them, use correct({told.number}, ...)."
            )
        return draft

    def by_design(self, told: Told) -> Draft | None:
        """The run at exactly this design that lacks these values, if there is one."""
        drafts = self._at(told.x)
        for draft in drafts:
            joined = draft.measured and draft.measured.joined(told.measured)
            if joined is not None and joined is not draft.measured:
                return draft if self._join(draft, told.measured) else None
        for draft in drafts:
            # A replicate that has not been handed out is not settled by a result told twice.
            if draft.measured is None and (draft.run in self._gate.out or len(drafts) == 1):
                return self._settle(draft, draft.x, told.measured)
        return None

    def by_rounding(self, told: list[Told]) -> list[Draft | None]:
        """Pair as many as can be with pending designs that they are roundings of, the nearest."""
        found: list[Draft | None] = [None] * len(told)
        waiting = [self._draft(run) for run in sorted(self._gate.out)] if told else []
        if not (waiting := [draft for draft in waiting if draft.measured is None]):
            return found
        from scipy.optimize import linear_sum_assignment

        asked, space = np.array([draft.x for draft in waiting]), self._problem.space
        distances = np.array([rounding_distances(self._bounds, asked, row.x) for row in told])
        costs = np.minimum(distances, asked.size + 1.0)
        for i, j in zip(*linear_sum_assignment(costs), strict=True):
            if np.isfinite(distances[i, j]) and may_have_run(space, told[i].x[None])[0]:
                found[i] = self._settle(waiting[j], told[i].x, told[i].measured)
        return found

    def unasked(self, told: Told, *, possible: bool) -> Draft:
        """The run that it repeats or completes; else a new one."""
        drafts = [draft for draft in self._at(told.x) if draft.measured is not None]
        for draft in drafts or self._alike(told.x):
            if self._join(draft, told.measured):
                return draft
        if drafts and not self._problem.noisy:
            run = drafts[0].run
            number = "run" if run is None else self._archive.log[run].number or "run"
            raise ValueError(
                f"x = {shown(self._bounds.levels(told.x))} was already told, with values = "
                f"{drafts[0].measured}. If it was run again, declare Expensive(noise=...). To "
                f"replace the values, use correct({number}, values)."
            )
        if not (drafts or possible):
            raise outside(self._problem, told.x)
        draft = Draft(None, told.x, told.measured, changed=True)
        self._arrived.setdefault(design_key(told.x), []).append(draft)
        return draft

    def _agrees(self, draft: Draft, told: Told) -> bool:
        """Whether `told` fits a finished run, and brings back no value that was taken from it."""
        assert draft.measured is not None
        if (joined := draft.measured.joined(told.measured)) is None:
            return False
        if joined is draft.measured or (old := withdrawn_as(self._gate, told)) is None:
            return True
        before = Measured.stored(self._problem, old)
        return not before.shares_numbers(told.measured, lacking=draft.measured)

    def _draft(self, run: int) -> Draft:
        if run not in self._drafts:
            entry = self._archive.log[run]
            measured = None if entry.values is None else Measured.stored(self._problem, entry)
            self._drafts[run] = Draft(run, self._archive.x[entry.row].copy(), measured)
        return self._drafts[run]

    def _at(self, x: Array) -> list[Draft]:
        row = self._archive.find(x)
        known = [self._draft(run) for run in ([] if row is None else self._archive.runs_of(row))]
        drafts = dict.fromkeys(known + self._arrived.get(design_key(x), []))
        return [draft for draft in drafts if np.array_equal(draft.x, x)]

    def _alike(self, x: Array) -> list[Draft]:
        """The finished runs of which `x` is a copy, or that were planned there."""
        archive = self._archive
        rows = np.flatnonzero(is_copy(self._bounds, archive.x, x)).tolist() if archive.size else []
        rows += [row for row in [archive.find(x, or_planned=True)] if row is not None]
        drafts = (self._draft(run) for row in rows for run in archive.runs_of(row))
        return [draft for draft in drafts if draft.measured is not None]

    def _settle(self, draft: Draft, x: Array, measured: Measured) -> Draft:
        copied = is_copy(self._bounds, draft.x, x) and not is_set_point(self._bounds, x)
        draft.x = draft.x if copied else x
        draft.measured, draft.changed = measured, True
        self._arrived.setdefault(design_key(draft.x), []).append(draft)
        return draft

    def _join(self, draft: Draft, measured: Measured) -> bool:
        assert draft.measured is not None
        if (joined := draft.measured.joined(measured)) is not None and joined is not draft.measured:
            draft.measured, draft.changed = joined, True
        return joined is not None
