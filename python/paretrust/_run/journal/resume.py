"""Brings a new session to where a journal ends.

Each record names the solver's step at which it happened. The solver is deterministic given the
archive, so resuming it just as often between the same results rebuilds its state, also for a
parallel or an ask/tell run. If it asks for other points than those recorded, a fresh solver starts
with all of them as earlier data, and the next record says "restart". A fresh solver also
follows each correction and cancellation.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from paretrust._problem.problem import Problem
from paretrust._problem.sizes import possible_shapes, settle
from paretrust._record.evaluation import Run
from paretrust._run.gate import SLACK, Gate
from paretrust._run.journal.contents import Contents
from paretrust._run.journal.description import Domain, Outputs
from paretrust._run.journal.file import JournalFile
from paretrust._run.journal.formulas import moved_stand_ins, recompute
from paretrust._run.journal.reader import read_journal
from paretrust._run.journal.records import REVISIONS, Entry, of_width, standing_runs
from paretrust._run.journal.writer import Writer
from paretrust._run.session import Session
from paretrust._variables.rounding import is_near, may_have_run


def read_for(problem: Problem, file: JournalFile) -> Contents | None:
    """The journal's contents, if they are of this problem. They may settle its sizes."""
    with file.reader() as reader:
        contents = read_journal(reader, file.path)
    if contents is None:
        return None
    if found := differences(problem, contents, file.path):
        raise ValueError(
            f'The journal "{file.path}" is of a different problem: {"; ".join(found[:4])}. '
            "Give this run a new journal. If the old evaluations still hold, pass the old one as "
            "initial_data."
        )
    return contents


def differences(problem: Problem, contents: Contents, path: str = "") -> list[str]:
    """What keeps `problem` from going on with this journal. It may settle the problem's sizes.

    Changed formulas are no difference: `contents` then gets their values in place of the old.
    """
    if found := list(itertools.islice(contents.domain.differences(Domain.of(problem)), 4)):
        return found
    calls = contents.outputs.calls
    simulated = problem.simulations or any(call.simulation is not None for call in calls)
    if simulated or (calls and any(source.redefinable for source in problem.cheap)):
        return recompute(problem, contents)
    if found := moved_stand_ins(problem, contents, range(len(problem.expensive))):
        return found
    origin = f'the journal "{path}"' if path else "the journal"
    if not contents.outputs.sizes:
        return _fit_stand_ins(problem, contents, origin)
    found = _fit_outputs(problem, contents.outputs, origin)
    return found or list(_cheap_differences(problem, contents))


def resume(session: Session[Any], file: JournalFile, contents: Contents | None) -> None:
    """Put all of `contents` behind a new session, and let it write to `file`."""
    restart = False
    if contents and contents.entries:
        entries, first = contents.entries, contents.last_restart
        _note_revisions(session, contents)
        _note_dropped_stand_ins(session.gate, contents)
        session.restart(_usable(session.gate.problem, entries[:first]))
        restart = not all(_replay(session, entry) for entry in entries[first:])
        if restart:
            session.restart(_usable(session.gate.problem, entries))
            session.gate.archive.notes.append(
                "The journal was written with another seed, start, solver, options or build, so "
                f"its {len(session.gate.archive.arrivals)} evaluations serve as earlier data."
            )
        if contents.redefined:
            session.gate.archive.notes.append(
                "The formulas differ from the journal's, so the values of its "
                f"{len(session.gate.archive.arrivals)} evaluations were computed again from their "
                "outputs."
            )
        if session.gate.cost > session.gate.budget + SLACK:
            session.gate.archive.notes.append("The journal holds more than max_evals evaluations.")
    session.journal = Writer(file, contents, session.gate, restart=restart)


def _note_revisions(session: Session[Any], contents: Contents) -> None:
    gate = session.gate
    before: dict[int, Run] = {}
    width = len(gate.problem.layout.measured)
    gate.archive.last_number = contents.last_number
    for kind, run, *_ in contents.entries:
        if kind in REVISIONS:
            session.revisions += 1
            if (own := gate.of_source(run.source)) is not None:
                own.withdrawn.append(of_width(before.get(run.number, run), width))
        if kind == "cancellation":
            gate.cancelled.add(run.number)
        before[run.number] = run


def _note_dropped_stand_ins(gate: Gate, contents: Contents) -> None:
    for name in contents.stand_ins:
        if gate.of_source(name) is None and (spent := contents.spent_on(name)):
            gate.sunk += spent
            gate.archive.notes.append(
                f'The journal has spent {spent:.4g} evaluations on the stand-in "{name}", which '
                "this problem lacks. They count towards max_evals, and its runs are not used."
            )


def _fit_outputs(problem: Problem, stored: Outputs, origin: str) -> list[str]:
    """Settle the sizes as they are stored, or list what stands against that."""
    nearest: tuple[int, list[str]] | None = None
    for shape in possible_shapes(problem, len(stored.objectives), stored.sizes):
        found = list(stored.differences(Outputs.of(shape.layout)))
        if not found:
            settle(problem, shape, origin)
            return []
        distance = abs(len(shape.layout.measured) - stored.width)
        nearest = min(nearest or (distance, found), (distance, found))
    return nearest[1] if nearest else ["its functions return other numbers of values"]


def _fit_stand_ins(problem: Problem, contents: Contents, origin: str) -> list[str]:
    """A stand-in may have worked while another function had not yet shown its size."""
    runs = (entry.run for entry in contents.entries)
    worked = {run.source for run in runs if run.values is not None and not run.message} - {""}
    known = {contents.stand_ins[name].call for name in worked}
    if not known:
        return []
    for i, (box, call) in enumerate(zip(problem.black_boxes, contents.outputs.calls, strict=False)):
        if (i in known or len(call.columns) != box.width) and box.allows(len(call.columns)):
            box.settle(len(call.columns), f"{origin} holds")
    return list(contents.outputs.differences(Outputs.of(problem.layout)))


def _cheap_differences(problem: Problem, contents: Contents) -> Iterator[str]:
    """A changed formula shows at once, since it can be called for nothing."""
    layout, width = problem.layout, len(problem.layout.measured)
    runs = standing_runs(contents.entries, width) if problem.cheap else []
    rows = [(r.x, r.values) for r in runs if r.values is not None and not r.message]
    good = [(x, values) for x, values in rows if problem.space.bounds.allows(x).all()]
    for source in problem.cheap if good else ():
        columns = layout.places[source]
        tolerance = 1e-6 * np.abs([values[columns] for _, values in good]).max(axis=0) + 1e-300
        for x, values in (good[0], good[len(good) // 2], good[-1]):
            now, _ = source.call(x, problem.skip_errors)
            if now is not None and (np.abs(now - values[columns]) > tolerance).any():
                yield f"{source.label} returns other values than those stored"
                break


def _usable(problem: Problem, entries: list[Entry]) -> list[Run]:
    runs = standing_runs(entries, len(problem.layout.measured))
    space = problem.space
    return [
        run
        for run in runs
        if space.contains(run.x) or may_have_run(space, run.x[None])[0] or is_near(space, run.x)
    ]


def _replay(session: Session[Any], entry: Entry) -> bool:
    """Let `entry` happen again. False if the solver has taken another way."""
    if not session.rerun_to(entry.step):
        return False
    if (gate := session.gate.of_source(entry.run.source)) is None:
        return True
    archive = gate.archive
    stored = of_width(entry.run, len(archive.layout.measured))
    run = archive.numbered.get(stored.number)
    if run is None and not entry.carried:
        row = archive.find(stored.x if stored.planned is None else stored.planned)
        queued = [] if row is None else [i for i in archive.runs_of(row) if i in gate.queue]
        run = queued[0] if queued else None
    if run is None:
        unasked = entry.carried or not stored.charged
        if usable := unasked and bool(_usable(gate.problem, [entry])):
            gate.adopt(stored)
        return usable
    if not gate.is_pending(run) and entry.kind != "completion":
        return False
    archive.give_number(run, stored.number)
    if stored.charged and gate.is_pending(run) and run not in gate.out:
        gate.hand_out(run)
    if stored.values is not None:
        if gate.is_pending(run) and not np.array_equal(stored.x, gate.design(run)):
            archive.move(run, stored.x, gate.problem.space.place(stored.x))
        gate.store(run, stored.values, stored.message, stored.details, stored.timing)
    return True
