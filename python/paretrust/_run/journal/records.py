"""A journal's records, and the runs that they leave."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from paretrust._record.evaluation import Run
from paretrust._run.journal.arrays import jacobian_record, outputs_record, packed
from paretrust._run.journal.lines import Record, to_json
from paretrust._variables.bounds import Bounds

MAX_MESSAGE = 100_000

KINDS = ("asked", "result", "completion", "correction", "cancellation")
REVISIONS = ("correction", "cancellation")
"""A fresh solver takes over after each of these."""


class Entry(NamedTuple):
    """One record: what a run was after it."""

    kind: str
    run: Run
    step: int
    place: tuple[int, int]
    """How many restarts came before it, and its row in that run."""
    carried: bool = False
    """Whether it was pending in an earlier study, so that no solver has asked for it."""


def standing_runs(entries: Iterable[Entry], width: int) -> list[Run]:
    """The runs as they now are. Those of each source are in the order of their asking."""
    places: dict[int, tuple[int, int]] = {}
    runs: dict[int, Run] = {}
    for entry in entries:
        places.setdefault(entry.run.number, entry.place)
        runs[entry.run.number] = entry.run
        if entry.kind == "cancellation":
            del runs[entry.run.number]
    return [of_width(runs[number], width) for number in sorted(runs, key=places.__getitem__)]


def of_width(run: Run, width: int) -> Run:
    """A failure may be older than the knowledge of how many values there are."""
    fits = run.values is None or len(run.values) == width
    return run if fits else run._replace(values=np.full(width, np.nan))


def values_record(run: Run, k: int) -> Record:
    """The part of a record that is computed again when a formula changes."""
    assert run.values is not None
    values: list[float | str | None] = [*to_json(run.values)]
    if not run.message and "nan" in values:
        values = [None if math.isnan(v) else v for v in run.values.tolist()]
    record: Record = {"fun": values[:k], "constraints": values[k:]}
    if run.message:
        record["message"] = run.message[:MAX_MESSAGE]
    if run.details is not None and any(terms is not None for terms in run.details.terms):
        record["terms"] = [None if terms is None else packed(terms) for terms in run.details.terms]
    return record


def record_of(kind: str, run: Run, bounds: Bounds, k: int, *, repeats: bool = False) -> Record:
    """It `needs` run numbers wherever a reader that goes by designs would be misled."""
    record: Record = {"type": kind, "x": bounds.levels(run.x)}
    by_number = repeats or kind not in KINDS[:2]
    if run.values is not None and kind != "cancellation":
        record |= values_record(run, k)
        record["charged"] = run.charged
        by_number = by_number or None in record["fun"] or None in record["constraints"]
        if run.details is not None:
            record["returned"] = list(map(outputs_record, run.details.outputs))
            if run.details.jacobians:
                record["jacobians"] = list(map(jacobian_record, run.details.jacobians))
        if run.timing is not None:
            record["seconds"], record["finished"] = run.timing
    if run.planned is not None:
        record["planned"], by_number = bounds.levels(run.planned), True
    if run.outside:
        record["outside"] = run.outside
    record["run"] = run.number
    if run.source:
        record["source"] = run.source
    if needs := ["runs"] * by_number + ["fidelities"] * bool(run.source):
        record["needs"] = needs
    return record
