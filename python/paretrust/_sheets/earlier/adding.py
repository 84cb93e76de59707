"""Adds earlier data to a session, whose journal may hold some of it already."""

from typing import Any

import numpy as np

from paretrust._checks import shown, warn
from paretrust._problem.source import Source
from paretrust._record.archive import NOT_FINITE
from paretrust._record.evaluation import Run
from paretrust._record.history import context
from paretrust._run.gate import Gate
from paretrust._run.session import Session
from paretrust._sheets.changes import complete
from paretrust._sheets.earlier.results import LISTED, Earlier, EarlierRun, read_earlier
from paretrust._sheets.measured import Measured
from paretrust._sheets.told import Told, withdrawn_as

_CORRECTING = "To change them, use correct or cancel of an ask/tell search on the journal."


def add_earlier(
    session: Session[Any], earlier: Earlier, *, resumed: bool, with_pending: bool
) -> None:
    """The runs of an earlier study's stand-in go to the stand-in that has its name now."""
    truth = session.gate
    _add(session, truth, earlier, resumed=resumed, with_pending=with_pending)
    for name, cost, _, history in earlier.stand_ins:
        if not (cost and (len(history) or context(history).pending)):
            continue
        subject = f'In initial_data, the runs of the stand-in "{name}" are not used'
        if (gate := truth.of_source(name)) is None:
            truth.archive.notes.append(f"{subject}, since no Fidelity has that name.")
            continue
        try:
            own = read_earlier(gate.problem, history, truth.archive.notes)
        except ValueError as error:
            truth.archive.notes.append(f"{subject}: {error}")
            continue
        gate.follow_layout()
        _add(session, gate, own, resumed=resumed, with_pending=with_pending)


def _add(
    session: Session[Any], gate: Gate, earlier: Earlier, *, resumed: bool, with_pending: bool
) -> None:
    """Runs keep their numbers where these are free. What the journal holds stands."""
    archive, paid = gate.archive, session.gate.paid
    known = set(range(len(archive.log)))
    unclaimed, conflicts, carried = set(known), [], []
    archive.last_number = max(archive.last_number, earlier.last_number)
    try:
        for run in earlier.runs:
            if _was_withdrawn(gate, run) or (run.measured.is_blank and not with_pending):
                continue
            row = archive.find(run.x, or_planned=run.measured.is_blank)
            there = [i for i in ([] if row is None else archive.runs_of(row)) if i in known]
            same = [i for i in there if i in unclaimed and _is_same(gate, i, run)]
            taken = (
                any(run.number in g.archive.numbered for g in paid) or run.number in gate.cancelled
            )
            if same:
                unclaimed.remove(same[0])
                _update(session, gate, same[0], run)
            elif there and not gate.problem.noisy:
                unclaimed.difference_update(there)
                conflicts += _conflict(gate, there[0], run)
            elif run.measured.is_blank:
                carried.append(gate.adopt(Run(0 if taken else run.number, run.x)))
            else:
                new = gate.introduce(run.x, 0 if taken else run.number)
                if run.moved:
                    archive.note_plan(new, run.x)
                gate.finish(new, run.measured.outcome(gate.problem, run.message or NOT_FINITE))
    finally:
        session.save([(gate, run) for run in carried])
    # A formula that raises on some of the runs has failed there. On all, it is a mistake.
    worked = any(not (run.message or run.measured.is_blank) for run in earlier.runs)
    if worked and len(archive.failures) == len(archive.arrivals):
        gate.raise_error()
    gate.error = None
    if resumed:
        _report(gate, conflicts, known - unclaimed, unclaimed)


def add_data(gate: Gate) -> None:
    """Fill the gate of a `Fidelity(data=...)`."""
    problem, stand_in = gate.problem, gate.problem.stand_in
    assert stand_in is not None
    label, call = f'Fidelity(data=...) "{stand_in.name}"', stand_in.call
    was_open = isinstance(call, Source) and call.size is None
    try:
        runs = read_earlier(problem, stand_in.data, gate.archive.notes, label).runs
    except (TypeError, ValueError) as error:
        text = str(error).replace("initial_data", "data")
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"In {label} of {call.label}: {text}") from None
    if was_open and isinstance(call, Source) and call.size is not None:
        call.evidence = f"{label} holds"
    gate.follow_layout()
    for run in (run for run in runs if not run.measured.is_blank):
        gate.finish(gate.introduce(run.x), run.measured.outcome(problem, run.message or NOT_FINITE))
    if not gate.archive.good.any():
        gate.raise_error()
        gate.archive.notes.append(f"{label} has no row with all its values, and is of no use.")
        warn(gate.archive.notes[-1])
    gate.error = None


def _was_withdrawn(gate: Gate, earlier: EarlierRun) -> bool:
    """Earlier data must not bring back what was corrected or cancelled."""
    there = [old for old in gate.withdrawn if np.array_equal(old.x, earlier.x)]
    if earlier.measured.is_blank or any(old.values is None for old in there):
        return bool(there)
    return bool(there) and withdrawn_as(gate, Told(earlier.x, earlier.measured)) is not None


def _is_same(gate: Gate, run: int, earlier: EarlierRun) -> bool:
    entry = gate.archive.log[run]
    if earlier.measured.is_blank:
        return entry.number == earlier.number
    if entry.values is None:
        return True
    stored = Measured.stored(gate.problem, entry)
    return (stored.failed and earlier.measured.failed) or bool(stored.joined(earlier.measured))


def _update(session: Session[Any], gate: Gate, run: int, earlier: EarlierRun) -> None:
    """It may bring the result of a pending run, or a value that a partial one lacks."""
    problem = gate.problem
    if earlier.measured.is_blank:
        return
    if gate.is_pending(run):
        return gate.finish(run, earlier.measured.outcome(problem, earlier.message or NOT_FINITE))
    stored = Measured.stored(problem, gate.archive.log[run])
    if (joined := stored.joined(earlier.measured)) is not None and joined is not stored:
        complete(session, gate, run, joined.outcome(problem))


def _conflict(gate: Gate, run: int, earlier: EarlierRun) -> list[str]:
    if earlier.measured.is_blank:
        return []
    entry = gate.archive.log[run]
    both = earlier.measured, Measured.stored(gate.problem, entry)
    new, stored = (str(m) if m.outputs else shown(m.values.tolist()) for m in both)
    return [
        f"at x = {shown(earlier.x.tolist())} it has {new}, "
        f"and the journal {stored} in run {entry.number}"
    ]


def _report(gate: Gate, conflicts: list[str], claimed: set[int], unclaimed: set[int]) -> None:
    archive = gate.archive
    if conflicts:
        note = (
            f"initial_data conflicts with the journal in {len(conflicts)} of its rows: "
            f"{'; '.join(conflicts[:LISTED])}. The journal's values are used. {_CORRECTING}"
        )
        warn(note)
        archive.notes.append(note)

    def is_earlier(run: int) -> bool:
        entry = archive.log[run]
        revised = any(old.number == entry.number for old in gate.withdrawn)
        return entry.values is not None and not (entry.asked or entry.charged or revised)

    # A design that was corrected in the table looks like a new one, and leaves the old one behind.
    dropped = sorted(filter(is_earlier, unclaimed))
    if dropped and any(map(is_earlier, claimed)):
        archive.notes.append(
            f"The journal holds earlier data that initial_data lacks, at x = "
            f"{shown(archive.designs(dropped[: LISTED + 1]).tolist())}, and it is used. "
            f"{_CORRECTING}"
        )
