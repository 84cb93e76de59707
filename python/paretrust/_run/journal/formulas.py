"""Applies a problem's formulas to the outputs in a journal, whatever formulas it was run with."""

from collections.abc import Sequence

import numpy as np

from paretrust._checks import shown
from paretrust._problem.failure import describe
from paretrust._problem.problem import Problem
from paretrust._problem.source import Source
from paretrust._problem.stand_in import StandIn
from paretrust._record.details import Details
from paretrust._record.evaluation import Run
from paretrust._run.assessment import assess, cheap_values
from paretrust._run.call import Outcome
from paretrust._run.journal.contents import Contents
from paretrust._run.journal.description import Outputs
from paretrust._run.journal.records import of_width
from paretrust._run.stored import WHICH_IS_WHICH, find_calls
from paretrust._tables.names import is_default


def recompute(problem: Problem, contents: Contents) -> list[str]:
    """Bring `contents` up to date with the formulas, or say what stands against that.

    If any value has changed, all are replaced, and `contents.redefined` is set.
    """
    stored, places = contents.outputs, contents.last_entries()
    # The true runs come first, so that a stand-in's outputs are judged by their shapes.
    places.sort(key=lambda i: bool(contents.entries[i].run.source))
    runs = [of_width(contents.entries[i].run, stored.width) for i in places]
    whole = [_with_all_calls(contents, run) for run in runs]
    if any(map(_has_numbers, runs)):
        if difference := _count_difference(problem, stored) or _settle(problem, stored, runs):
            return [difference]
        order, certain = _order(problem, stored, whole)
    else:
        same = len(stored.calls) == len(problem.expensive)
        order, certain = [i if same else None for i in range(len(problem.expensive))], True
    if moved := moved_stand_ins(problem, contents, order):
        return moved
    errors: list[Exception] = []
    sources = {"": (problem, order)}
    for name, cost, call, _ in contents.stand_ins.values():
        if call in order:
            stand_in = StandIn(name, cost, problem.expensive[order.index(call)], None)
            sources[name] = problem.through(stand_in), [call]

    def computed(run: Run) -> Run:
        if run.source not in sources:
            return run
        own, calls = sources[run.source]
        outcome = _outcome(own, stored, calls, _with_all_calls(contents, run))
        parts, message = cheap_values(own, run.x)
        found = assess(own, run.x, parts, message, outcome, f"Run {run.number}", [])
        errors.extend([found.error] if found.error and not run.message else [])
        return run._replace(values=found.values, message=found.message, details=found.details)

    new = list(map(computed, runs))
    for i, run in enumerate(new):  # A later run may have shown how many values a formula has.
        if run.values is not None and len(run.values) != len(problem.layout.measured):
            new[i] = computed(runs[i])
    if errors and all(run.message for run in new):
        return [f"the formulas work on none of its outputs ({describe(errors[0])})"]
    ours = Outputs.of(problem.layout)
    if order == list(range(len(order))) and _is_same(stored, ours, runs, new):
        new = [old._replace(details=run.details) for old, run in zip(runs, new, strict=True)]
    elif not certain:
        return [WHICH_IS_WHICH]
    else:
        contents.redefine(ours, order)
        contents.redefined, contents.order = True, order
    for i, run in zip(places, new, strict=True):
        contents.entries[i] = contents.entries[i]._replace(run=of_width(run, ours.width))
    return []


def moved_stand_ins(problem: Problem, contents: Contents, order: Sequence[int | None]) -> list[str]:
    """A stand-in is known by its name, and its runs say nothing of another function."""
    return [
        f'the stand-in "{each.name}" stands for another function there'
        for each in problem.stand_ins
        if each.cost
        and each.name in contents.stand_ins
        and order[problem.expensive.index(each.call)] != contents.stand_ins[each.name].call
        and any(entry.run.source == each.name for entry in contents.entries)
    ]


def _with_all_calls(contents: Contents, run: Run) -> Run:
    """A stand-in's details have one entry. Here they get one for each of the journal's calls."""
    if not run.source or run.details is None:
        return run
    call = contents.stand_ins[run.source].call
    order = [0 if i == call else None for i in range(len(contents.outputs.calls))]
    return run._replace(details=run.details.reordered(order))


def _count_difference(problem: Problem, stored: Outputs) -> str:
    simulations = sum(call.simulation is not None for call in stored.calls)
    counts = {
        "simulations": (simulations, len(problem.simulations)),
        "Expensive functions": (len(stored.calls) - simulations, len(problem.black_boxes)),
    }
    for kind, (there, here) in counts.items():
        if there != here:
            return f"the number of {kind} is {there} there, and {here} here"
    return ""


def _settle(problem: Problem, stored: Outputs, runs: list[Run]) -> str:
    """Give the black boxes their stored sizes, or say which of them differs."""
    calls = [call for call in stored.calls if call.simulation is None]
    for source, call in zip(problem.black_boxes, calls, strict=True):
        columns = list(call.columns)
        if any(run.values is not None and np.isfinite(run.values[columns]).any() for run in runs):
            if not _fits(source, names := [stored.names[column] for column in columns]):
                return f"{source.label} has the values {shown(names)} there"
            source.settle(len(columns), source.evidence or "the journal holds")
    return ""


def _order(problem: Problem, stored: Outputs, runs: list[Run]) -> tuple[list[int | None], bool]:
    """Which stored call each of the problem's is, and whether that is certain."""
    found, certain = find_calls(problem, stored.calls, stored.names, [r.details for r in runs])
    boxes = [i for i, call in enumerate(stored.calls) if call.simulation is None]
    found |= dict(zip(problem.black_boxes, boxes, strict=True))
    return [found[source] for source in problem.expensive], certain


def _has_numbers(run: Run) -> bool:
    kept = run.details is not None and any(o is not None for o in run.details.outputs)
    return kept or (run.values is not None and not run.message)


def _fits(source: Source, names: list[str]) -> bool:
    ours = source.names or ()
    unnamed = all(map(is_default, names[len(ours) :]))
    return source.allows(len(names)) and tuple(names[: len(ours)]) == ours and unnamed


def _outcome(problem: Problem, stored: Outputs, order: list[int | None], run: Run) -> Outcome:
    assert run.values is not None
    kept, _, jacobians = (
        run.details.reordered(order) if run.details else Details((None,) * len(order))
    )
    returned = [
        run.values[list(stored.calls[i].columns)]
        if isinstance(source, Source) and i is not None
        else outputs
        for source, i, outputs in zip(problem.expensive, order, kept, strict=True)
    ]
    # A told NaN was not measured unless the run has failed, but a function's NaN is a failure.
    told = any(source.fun is None for source in problem.expensive)
    columns = [c for i in order if i is not None for c in stored.calls[i].columns]
    lacking = np.isnan(run.values[columns] if run.source else run.values).any()
    partial = not run.message and (told or bool(lacking))
    return Outcome(returned, run.message, partial, kept, jacobians=jacobians)


def _is_same(stored: Outputs, ours: Outputs, old: list[Run], new: list[Run]) -> bool:
    """Another processor may round a formula differently, which is no change."""
    kinds = [[(r.name, r.reduce) for r in outputs.reductions] for outputs in (stored, ours)]
    columns = [[call.columns for call in outputs.calls] for outputs in (stored, ours)]
    if any(stored.differences(ours)) or kinds[0] != kinds[1] or columns[0] != columns[1]:
        return False
    failed = [bool(run.message) for run in old]
    if failed != [bool(run.message) for run in new]:
        return False
    before, now = (
        np.array([of_width(run, ours.width).values for run in runs]).reshape(-1, ours.width)
        for runs in (old, new)
    )
    # A failure may have lost its values, if it is older than the knowledge of their number.
    lost = np.isnan(before) & np.array(failed, dtype=bool)[:, None]
    return bool((lost | np.isclose(before, now, rtol=1e-12, atol=0, equal_nan=True)).all())
