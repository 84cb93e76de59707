"""Which outputs a problem's simulations have, as far as that is known before any is told."""

import contextlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from paretrust._problem.outputs import BARE, element_names
from paretrust._problem.problem import Problem
from paretrust._problem.simulation import SimulationSource
from paretrust._record.history import OUTPUT_SUFFIX


class Output(NamedTuple):
    call: int
    """Its simulation's place among the expensive calls."""
    name: str
    shape: tuple[int, ...] | None = None
    """None while it is not known."""
    labels: tuple[str, ...] = ()
    needed: bool = False
    """Whether a formula reads it."""

    def headings(self, heading: str) -> list[str]:
        """Those of its columns in a table."""
        return element_names(heading, self.shape or (), self.labels)


def known_outputs(problem: Problem, *, table: bool) -> dict[str, Output]:
    """By their headings, which are those of `History.outputs`.

    For a `table`, or among several simulations, one that has no result yet gets the names that its
    formulas read.
    """
    known: dict[str, Output] = {}
    taken = {*black_box_names(problem), *(problem.space.bounds.names if table else ())}
    ask_formulas = table or len(problem.simulations) > 1
    for source in problem.simulations:
        for output in _outputs_of(problem, source, ask_formulas):
            heading, copies = output.name + OUTPUT_SUFFIX * (output.name in taken), 1
            while heading in known:
                heading = f"{output.name} ({(copies := copies + 1)})"
            known[heading] = output
    return known


def black_box_names(problem: Problem) -> list[str]:
    layout = problem.layout
    return [layout.measured[i] for i in layout.places_of(problem.black_boxes)]


def returns_bare_array(problem: Problem, source: SimulationSource, names: Sequence[str]) -> bool:
    """Whether told outputs with these names are one array, and no dict."""
    if source.packing is not None:
        return source.packing.bare
    return list(names) == [BARE] and not (source.declared or _names_read(problem, source))


def _outputs_of(problem: Problem, source: SimulationSource, ask_formulas: bool) -> list[Output]:
    call = problem.expensive.index(source)
    outputs = {
        name: Output(call, name, None if labels is None else _shape(labels), labels or (), True)
        for name, labels in source.declared.items()
    }
    if source.packing is not None:
        for name, shape in source.packing.shapes.items():
            declared = outputs.get(name, Output(call, name))
            shape = shape if declared.shape is None else declared.shape
            outputs[name] = declared._replace(shape=shape, needed=name in source.read)
    elif ask_formulas and not outputs:
        return [Output(call, n, needed=True) for n in _names_read(problem, source) or [BARE]]
    return list(outputs.values())


def _shape(labels: tuple[str, ...]) -> tuple[int, ...]:
    return (len(labels),) if labels else ()


def _names_read(problem: Problem, source: SimulationSource) -> list[str]:
    """The names that the formulas look up when each output is 1. One that raises may have more."""
    probe, space = _Probe(), problem.space
    x = problem.starts[0] if len(problem.starts) else space.to_user(space.interior)
    for formula in source.formulas:
        with contextlib.suppress(Exception), np.errstate(all="ignore"):
            formula.fun(x.copy(), probe)
    return list(probe)


class _Probe(dict[str, Any]):
    def __missing__(self, name: object) -> Any:
        if not isinstance(name, str):
            raise KeyError(name)
        return self.setdefault(name, np.float64(1.0))

    def get(self, name: str, default: Any = None) -> Any:
        return self[name]
