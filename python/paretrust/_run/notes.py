"""What a result's message says of the evaluations, whichever solver has asked for them."""

import numpy as np

from paretrust._problem.source import USE_A_FORMULA
from paretrust._record.archive import Archive
from paretrust._record.status import outside_note, spending_note
from paretrust._run.gate import Gate

MANY_OBJECTIVES = 10
"""More objectives than this are likely to be residuals or cases, and the message says so."""


def closing_notes(gate: Gate) -> tuple[str, ...]:
    archive = gate.archive
    notes = [*dict.fromkeys(archive.notes), *_failures(archive, "evaluations")]
    for own in gate.paid[1:]:
        notes.append(spending_note(own.name, own.nfev, own.nfev * own.archive.cost))
        notes += _failures(own.archive, "of them")
    if partial := np.count_nonzero(archive.partial):
        notes.append(f"{partial} of the designs lack a value, and so cannot be returned.")
    if not gate.problem.noisy and (repeats := archive.repeated_set_points()):
        notes.append(
            f"{repeats} runs were rounded onto designs that had been run before. Declare what "
            "can be set, as in Real(low, high, step=...); and noise, if their values differ."
        )
    if outside := archive.runs_outside():
        notes.append(outside_note(outside))
    if archive.layout.k > MANY_OBJECTIVES:
        notes.append(
            f"There are {archive.layout.k} objectives, and among so many hardly any design "
            f"dominates another. {USE_A_FORMULA}"
        )
    return tuple(notes)


def _failures(archive: Archive, runs: str) -> list[str]:
    if not archive.failures:
        return []
    count = f"{len(archive.failures)}" + f" of {len(archive.arrivals)}" * (not archive.name)
    last = archive.log[archive.failures[-1]].message
    return [f"{count} {runs} failed, the last with: {last[:300]}"]
