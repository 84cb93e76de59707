"""Turns what the expensive calls returned into a measured row, and says whether it has failed."""

from typing import NamedTuple

import numpy as np

from paretrust._checks import shown
from paretrust._limits import MAX_FURTHER_NUMBERS
from paretrust._problem.outputs import Outputs, by_name
from paretrust._problem.problem import Problem
from paretrust._problem.simulation import SimulationSource
from paretrust._problem.source import Source
from paretrust._record.archive import NOT_FINITE, message_for
from paretrust._record.details import Details
from paretrust._run.call import Outcome
from paretrust._types import Array

Parts = dict[Source, Array | None]


class Assessment(NamedTuple):
    values: Array
    message: str
    details: Details | None
    error: Exception | None
    """A mistake in a formula or in a simulation's outputs, which has made the run fail."""


def cheap_values(problem: Problem, x: Array) -> tuple[Parts, str]:
    """The cheap values of a run at `x`, and why one has failed."""
    x = problem.callable_design(x) if problem.cheap else x
    results = {source: source.call(x, problem.skip_errors) for source in problem.cheap}
    message = next((reason for _, reason in results.values() if reason), "")
    return {source: values for source, (values, _) in results.items()}, message


def assess(
    problem: Problem,
    x: Array,
    parts: Parts,
    cheap_message: str,
    outcome: Outcome,
    call: str,
    notes: list[str],
) -> Assessment:
    """`parts` holds the cheap values, and gains the others. `call` names the run in errors."""
    outputs: list[Outputs | None] = []
    terms: dict[Source, Array] = {}
    message, error = "", None
    for source, returned in zip(problem.expensive, outcome.returned, strict=True):
        if isinstance(source, SimulationSource):
            design = problem.callable_design(x)
            applied = source.apply(design, returned, call, partial=outcome.partial)
            parts |= applied.values
            terms |= applied.terms
            outputs.append(applied.outputs)
            message, error = message or applied.message, error or applied.error
            if source.unkept:
                names = shown(sorted(source.unkept))
                _note(notes, f"The outputs {names} are not real numbers, and are not kept.")
        else:
            parts[source] = source.read(returned, call)
            further = source.further(returned) if source.names else {}
            if outcome.further:
                further = by_name(outcome.further[len(outputs)]) | further
            outputs.append(_within_limit(further, notes) if further else None)
    layout, details = problem.layout, None
    values = layout.assemble(parts)
    if problem.simulations or any(outputs):
        details = Details(tuple(outputs), tuple(map(terms.get, layout.reduced)))
    if message:
        message = (
            message
            if error or all(r is not None for r in outcome.returned)
            else outcome.message or message
        )
    elif not outcome.partial:
        message = message_for(values, outcome.message or cheap_message)
    elif not np.isfinite(values[layout.places_of(problem.cheap)]).all():
        message = cheap_message or NOT_FINITE
    return Assessment(values, message, details, error)


def _within_limit(further: dict[str, Array], notes: list[str]) -> dict[str, Array]:
    """A black box may return a large field beside its values, and not expect it to be stored."""
    room = MAX_FURTHER_NUMBERS
    for name in sorted(further, key=lambda name: further[name].size):
        if (room := room - further[name].size) < 0:
            del further[name]
            _note(
                notes,
                f"Only {MAX_FURTHER_NUMBERS:,} further numbers of an Expensive function's dict are "
                "kept. To keep more, return them from a Simulation.",
            )
    return further


def _note(notes: list[str], sentence: str) -> None:
    if sentence not in notes:
        notes.append(sentence)
