"""Works out how many values each function returns from data, before it has been called."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from paretrust._limits import MAX_OUTPUTS
from paretrust._problem.layout import Layout
from paretrust._problem.problem import Problem
from paretrust._problem.source import Source
from paretrust._types import Array, Indices

MAX_READINGS = 64
"""Labels may or may not cover a function's constraints. This many combinations are tried."""


class Shape(NamedTuple):
    """One way in which the functions' sizes may turn out."""

    sizes: tuple[int, ...]
    layout: Layout
    expensive: Indices
    """The measured columns of the black boxes' values, in the order in which they are returned."""


def possible_shapes(problem: Problem, most: int, hint: Sequence[int] = ()) -> Iterator[Shape]:
    """The shapes that the labels allow, with up to `most` objectives in one unlabelled function.

    `hint` comes first if it is allowed. Of several unlabelled functions, each has one objective.
    """
    sources = problem.sources
    if len(hint) == len(sources) and all(map(Source.allows, sources, hint)):
        yield _shape(problem, tuple(hint))
    choices = [_labelled_sizes(source) for source in sources]
    unlabelled = [i for i, sizes in enumerate(choices) if not sizes]
    for count in range(1, max(1, min(most, MAX_OUTPUTS)) + 1 if len(unlabelled) == 1 else 2):
        for i in unlabelled:
            choices[i] = [count + sources[i].constraints]
        for sizes in itertools.islice(itertools.product(*choices), MAX_READINGS):
            if sum(source.constraints for source in sources) < sum(sizes) <= MAX_OUTPUTS:
                yield _shape(problem, sizes)


def settle(problem: Problem, shape: Shape, origin: str) -> None:
    """Fix the sizes that are still open. `origin` names the data, for later errors."""
    for source, size in zip(problem.sources, shape.sizes, strict=True):
        if source.size is None:
            source.settle(size, f"{origin} holds")


def split(problem: Problem, values: Array) -> list[Array]:
    """One run of all the expensive values, as each function would have returned its own."""
    if len(problem.black_boxes) == 1:
        return [values]
    ends = list(itertools.accumulate((source.width for source in problem.black_boxes), initial=0))
    return [values[start:end] for start, end in itertools.pairwise(ends)]


def _labelled_sizes(source: Source) -> list[int]:
    if source.size is not None:
        return [source.size]
    if not source.labelled:
        return []
    counts = [source.objectives, len(source.names or ())]
    sizes = (count + extra for count in counts for extra in (source.constraints, 0))
    return [size for size in dict.fromkeys(sizes) if size and source.allows(size)] or [source.width]


def _shape(problem: Problem, sizes: tuple[int, ...]) -> Shape:
    sized = {s: replace(s, size=size) for s, size in zip(problem.sources, sizes, strict=True)}
    layout = Layout(list(sized.values()), problem.space.bounds.names)
    return Shape(sizes, layout, layout.places_of([sized[s] for s in problem.black_boxes]))
