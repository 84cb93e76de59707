"""Turns what the expensive calls returned into a measured row, and says whether it has failed."""

from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from paretrust._checks import shown
from paretrust._limits import MAX_FURTHER_NUMBERS, MAX_GRADIENT_NUMBERS
from paretrust._native import core
from paretrust._problem.failure import EvaluationFailed, describe
from paretrust._problem.jacobians import Jacobian, outputs_jacobian, values_jacobian
from paretrust._problem.layout import Called, Layout
from paretrust._problem.outputs import Outputs, by_name
from paretrust._problem.problem import Problem
from paretrust._problem.simulation import SimulationSource
from paretrust._problem.source import Source
from paretrust._record.archive import NOT_FINITE, message_for
from paretrust._record.details import Details
from paretrust._run.call import NO_PAIR, Outcome
from paretrust._types import Array

Parts = dict[Source, Array | None]


class Assessment(NamedTuple):
    values: Array
    message: str
    details: Details | None
    error: Exception | None
    """A mistake in a formula or in a simulation's outputs, which has made the run fail."""
    jac_error: BaseException | None = None
    """What is to be raised about its gradients, once its values are saved."""


def cheap_values(problem: Problem, x: Array) -> tuple[Parts, str]:
    """The cheap values of a run at `x`, and why one has failed."""
    x = problem.callable_design(x) if problem.cheap else x
    results = {source: source.call(x, problem.skip_errors) for source in problem.cheap}
    message = next((reason for _, reason in results.values() if reason), "")
    return {source: values for source, (values, _) in results.items()}, message


def plain_row(layout: Layout, outcome: Outcome) -> Array | None:
    """The usual case, in which there is nothing to `assess`; None for any other.

    One black box has returned as many finite numbers as before, without labels or anything else.
    """
    if not layout.plain_size or outcome.jacobians or outcome.further:
        return None
    return core.finite_floats(outcome.returned[0], layout.plain_size)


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
    layout = problem.layout
    values = layout.assemble(parts)
    if message:
        message = (
            message
            if error or all(r is not None for r in outcome.returned)
            else outcome.message or message
        )
    elif not outcome.partial:
        own = values if problem.stand_in is None else layout.measured_by(problem.expensive, values)
        message = message_for(own, outcome.message or cheap_message)
    elif not np.isfinite(values[layout.places_of(problem.cheap)]).all():
        message = cheap_message or NOT_FINITE
    jacobians: tuple[Jacobian | None, ...] = ()
    details = jac_error = None
    if outcome.jacobians:
        jacobians, jac_error = _jacobians(problem, outcome, outputs, call, notes, bool(message))
    if problem.simulations or jacobians or any(outputs):
        details = Details(tuple(outputs), tuple(map(terms.get, layout.reduced)), jacobians)
    return Assessment(values, message, details, error, jac_error)


def _jacobians(
    problem: Problem,
    outcome: Outcome,
    outputs: list[Outputs | None],
    call: str,
    notes: list[str],
    failed: bool,
) -> tuple[tuple[Jacobian | None, ...], BaseException | None]:
    """The gradients that can be kept, and the first error about the others.

    A run that has failed may have returned anything as its Jacobian, which is then no mistake.
    """
    found: list[Jacobian | None] = []
    errors: list[BaseException] = []
    for i, (source, given) in enumerate(zip_longest(problem.expensive, outcome.jacobians)):
        jacobian = None
        if isinstance(given, Exception) and not failed:
            if problem.skip_errors or isinstance(given, EvaluationFailed):
                start = f"The jac of {source.label} failed, so some designs lack gradients"
                if not any(note.startswith(start) for note in notes):
                    notes.append(f"{start}. The first error was: {describe(given)[:300]}")
            else:
                errors.append(given)
        elif isinstance(given, BaseException):
            errors += [] if isinstance(given, Exception) else [given]
        else:
            try:
                jacobian = _read(problem, source, given, outcome.returned[i], outputs[i], call)
            except ValueError as error:
                errors += [] if failed else [error]
        found.append(jacobian)
    if (size := sum(jacobian.size for jacobian in found if jacobian)) > MAX_GRADIENT_NUMBERS:
        limit = f"the limit is {MAX_GRADIENT_NUMBERS:,}"
        return (), ValueError(f"{call} gave gradients of {size:,} numbers in all; {limit}.")
    return tuple(found) if any(found) else (), errors[0] if errors else None


def _read(
    problem: Problem,
    source: Called,
    given: object,
    returned: object,
    outputs: Outputs | None,
    call: str,
) -> Jacobian | None:
    if given is None or isinstance(given, Jacobian):
        return given
    if given is NO_PAIR:
        raise ValueError(
            f"{call} of {source.label} returned {shown(returned)}, but with jac=True it must "
            "return the pair (values, jacobian)."
        )
    variables = problem.space.bounds.names
    subject = f"The Jacobian of {call.lower()} of {source.label}"
    if isinstance(source, SimulationSource):
        return None if outputs is None else outputs_jacobian(given, outputs, variables, subject)
    if source.size is None or returned is None:
        return None
    return values_jacobian(given, source, returned, variables, subject)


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
