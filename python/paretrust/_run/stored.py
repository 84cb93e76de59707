"""Finds the stored outputs that belong to each of a problem's simulations."""

from collections.abc import Sequence

from paretrust._problem.layout import Call, Called
from paretrust._problem.outputs import by_name
from paretrust._problem.problem import Problem
from paretrust._record.details import Details

WHICH_IS_WHICH = (
    "it is not clear which of its simulations is which, since neither their functions nor their "
    "formulas have names that tell them apart"
)


def find_calls(
    problem: Problem,
    calls: Sequence[Call],
    names: Sequence[str],
    details: Sequence[Details | None],
) -> tuple[dict[Called, int], bool]:
    """Which of the stored `calls` each simulation is, and whether that is certain.

    `names` are those of the stored columns. Of several simulations, each is known by its function's
    name or else by its formulas' names. The rest go by their order, which is certain only where a
    mix-up would show: where their outputs have different names.
    """
    stored = [i for i, call in enumerate(calls) if call.simulation is not None]
    found: dict[Called, int] = {}
    titles = [source.title for source in problem.simulations]
    for source in problem.simulations:
        own = {name for formula in source.formulas for name in formula.names or ()}
        by_title = [i for i in stored if calls[i].simulation == source.title]
        by_names = [i for i in stored if own & {names[column] for column in calls[i].columns}]
        unique = len(by_title) == 1 == titles.count(source.title)
        if len(matches := by_title if unique else by_names) == 1:
            found[source] = matches[0]
    if len(set(found.values())) < len(found):
        found = {}
    left = [source for source in problem.simulations if source not in found]
    free = [i for i in stored if i not in found.values()]
    keys = {frozenset(name for d in details if d for name in by_name(d.outputs[i])) for i in free}
    certain = not left or len(left) == len(free) == len(keys)
    return found | dict(zip(left, free, strict=False)), certain
