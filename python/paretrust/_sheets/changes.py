"""What a caller does to a session's runs: telling, completing, correcting and cancelling."""

from typing import Any

import numpy as np

from paretrust._record.evaluation import Run
from paretrust._run.call import Outcome
from paretrust._run.gate import Gate
from paretrust._run.session import Session
from paretrust._sheets.told import Draft


def take(session: Session[Any], drafts: dict[Gate, list[Draft]]) -> None:
    """Keep what was told: results of pending runs, late values, and runs nobody asked for."""
    try:
        for gate, own in drafts.items():
            for draft in own:
                _take(session, gate, draft)
    finally:
        session.save()
    errors = [gate.error for gate in drafts if gate.error is not None]
    for gate in drafts:
        gate.error = None
    if errors:
        raise errors[0]


def _take(session: Session[Any], gate: Gate, draft: Draft) -> None:
    assert draft.measured is not None
    outcome, run = draft.measured.outcome(gate.problem), draft.run
    if run is None:
        gate.finish(gate.introduce(draft.x), outcome)
    elif gate.is_pending(run):
        if not np.array_equal(draft.x, gate.design(run)):
            gate.move(run, draft.x)
        gate.finish(run, outcome)
        session.report_evaluation(gate, run)
    else:
        complete(session, gate, run, outcome)


def complete(session: Session[Any], gate: Gate, run: int, outcome: Outcome) -> None:
    """Give a partial run the values that it has now."""
    values, message, details = gate.assess(gate.design(run), outcome)
    if session.journal is not None:
        now = gate.archive.run(run)._replace(values=values, message=message)
        now = now._replace(details=details or now.details)
        session.journal.note(session.steps, "completion", run, now)
    gate.store(run, values, message, details)


def revise(session: Session[Any], gate: Gate, run: int, corrected: Run | None) -> None:
    """Replace a run, or cancel it. A solver cannot unlearn, so a fresh one takes over."""
    old = gate.archive.run(run)
    runs = [corrected if r.number == old.number else r for g in session.gate.paid for r in g.runs()]
    if session.journal is not None:
        kind = "cancellation" if corrected is None else "correction"
        session.journal.note(session.steps, kind, run, corrected or old)
    gate.withdrawn.append(old)
    if corrected is None:
        gate.cancelled.add(old.number)
    session.revisions += 1
    session.restart(run for run in runs if run is not None)
    session.save()
