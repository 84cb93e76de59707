"""Brings a new session to where a journal ends.

Each record names the solver's step at which it happened. The solver is deterministic given the
archive, so resuming it just as often between the same results rebuilds its state, also for a
parallel or an ask/tell run. If it asks for other points than those recorded, a fresh solver starts
with all of them as earlier data, and the next record says "restart".
"""

import itertools
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from paretrust._problem.problem import Problem
from paretrust._problem.sizes import possible_shapes, settle
from paretrust._run.gate import Gate
from paretrust._run.journal.description import Domain, Outputs
from paretrust._run.journal.file import JournalFile
from paretrust._run.journal.reader import Contents, Entry, read_journal, results_in_order
from paretrust._run.journal.writer import Writer
from paretrust._run.session import Session

R = TypeVar("R")


def read_for(problem: Problem, file: JournalFile) -> Contents | None:
    """The journal's contents, if they are of this problem. They may settle its sizes."""
    with file.reader() as reader:
        contents = read_journal(reader, file.path)
    if contents is None:
        return None
    differences = list(itertools.islice(contents.domain.differences(Domain.of(problem)), 4))
    if contents.outputs.sizes and not differences:
        differences = _fit_outputs(problem, contents.outputs, f'the journal "{file.path}"')
        differences = differences or list(_cheap_differences(problem, contents))
    if differences:
        raise ValueError(
            f'The journal "{file.path}" is of a different problem: {"; ".join(differences[:4])}. '
            "Give this run a new journal. If the old evaluations still hold, pass the old one as "
            "initial_data."
        )
    return contents


def resume(
    start: Callable[[], Session[R]], file: JournalFile, contents: Contents | None
) -> Session[R]:
    """A session from `start` that has all of `contents` behind it, and writes to `file`."""
    session, restart = start(), False
    if contents and contents.entries:
        entries, first = contents.entries, contents.last_restart
        _import(session.gate, entries[:first])
        restart = not all(_replay(session, entry) for entry in entries[first:])
        if restart:
            session = start()
            _import(session.gate, entries)
            session.gate.archive.notes.append(
                "The journal was written with another seed, start, solver, options or build, so "
                f"its {len(session.gate.archive.arrivals)} evaluations serve as earlier data."
            )
        if session.gate.nfev > session.gate.budget:
            session.gate.archive.notes.append("The journal holds more than max_evals evaluations.")
    session.journal = Writer(file, contents, session.gate, restart=restart)
    return session


def _fit_outputs(problem: Problem, stored: Outputs, origin: str) -> list[str]:
    """Settle the sizes as they are stored, or list what stands against that."""
    nearest: tuple[int, list[str]] | None = None
    for shape in possible_shapes(problem, len(stored.objectives), stored.sizes):
        differences = list(stored.differences(Outputs.of(shape.layout)))
        if not differences:
            settle(problem, shape, origin)
            return []
        distance = abs(len(shape.layout.measured) - stored.width)
        nearest = min(nearest or (distance, differences), (distance, differences))
    return nearest[1] if nearest else ["its functions return other numbers of values"]


def _cheap_differences(problem: Problem, contents: Contents) -> Iterator[str]:
    """A changed formula shows at once, since it can be called for nothing."""
    layout, width = problem.layout, len(problem.layout.measured)
    rows = ((e.x, e.values_of_width(width)) for e in contents.entries if problem.cheap)
    good = [(x, values) for x, values in rows if np.isfinite(values).all()]
    for source in problem.cheap if good else ():
        columns = layout.places[source]
        tolerance = 1e-6 * np.abs([values[columns] for _, values in good]).max(axis=0) + 1e-300
        for x, values in (good[0], good[len(good) // 2], good[-1]):
            now, _ = source.call(x, problem.skip_errors)
            if now is not None and (np.abs(now - values[columns]) > tolerance).any():
                yield f"{source.label} returns other values than those stored"
                break


def _import(gate: Gate, entries: list[Entry]) -> None:
    """Add results as earlier data that keep their charge. Pending designs stay pending."""
    archive = gate.archive
    for entry in results_in_order(entries) + [e for e in entries if e.values is None]:
        if archive.find(entry.x) is None and gate.problem.space.contains(entry.x):
            run = gate.introduce(entry.x, call_cheap=entry.values is None)
            if entry.charged:
                gate.out.add(run)
            if entry.values is not None:
                _store(gate, run, entry)


def _replay(session: Session[R], entry: Entry) -> bool:
    """Let `entry` happen again. False if the solver has taken another way."""
    gate = session.gate
    if not session.rerun_to(entry.step):
        return False
    run = gate.archive.find_run(entry.x)
    if run is None and not entry.charged and gate.problem.space.contains(entry.x):
        run = gate.introduce(entry.x, call_cheap=False)
    if run is None or not gate.is_pending(run):
        return False
    if entry.charged and run not in gate.out:
        gate.hand_out(run)
    if entry.values is not None:
        _store(gate, run, entry)
    return True


def _store(gate: Gate, run: int, entry: Entry) -> None:
    gate.store(run, entry.values_of_width(len(gate.archive.layout.measured)), entry.message)
