"""Keeps a run that was made outside the bounds or the linear constraints from being the answer."""

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np

from paretrust._record.archive import Archive
from paretrust._record.protocol import Solver, Termination
from paretrust._record.ranking import best_known
from paretrust._record.status import Status
from paretrust._results.result import Result

R = TypeVar("R")


def admissible_result(solver: Solver[R], ending: Termination, archive: Archive) -> R:
    """The solver's result, at an admissible design if there is one.

    A descent may stand on a run that strayed from its plan, since that run's values serve for the
    nearest point inside. A front selects its designs from the history, and needs no such care.
    """
    result = solver.result(ending)
    if not (isinstance(result, Result) and archive.runs_outside()):
        return result
    last = archive.find(result.x)
    if last is None or not archive.is_good(last):
        return result
    # Criticality was shown at the iterate, and says nothing of another design.
    certified = int(solver.current()) if result.success and archive.unit.shape[1] else last
    if not (archive.outside(last) or archive.outside(certified)):
        return result
    row, k = best_known(archive, last, np.flatnonzero(archive.good)), archive.layout.k
    violation = float(archive.values[row, k:].max(initial=archive.outside(row)))
    if archive.outside(row):
        note = f"No other run has worked, so x is infeasible by {violation:.3g}."
    else:
        note = "The search ended at a run outside the space, so x is the best run inside it."
        note += f" It is infeasible by {violation:.3g}." * (violation > 0)
    if ending.status is Status.CRITICAL:
        ending = replace(ending, status=Status.INFEASIBLE if violation else Status.NOISE)
    values = archive.user_values(row)
    return replace(
        result,
        x=archive.x[row].copy(),
        fun=values[:k],
        constraints=values[k:],
        max_violation=violation,
        criticality=math.nan,
        success=False,
        status=ending.status,
        message=ending.message(note),
    )
