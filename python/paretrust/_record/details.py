"""What an evaluation has beyond its values: outputs, gradients, and its formulas' terms."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from paretrust._problem.jacobians import Jacobian
from paretrust._problem.layout import Called, Layout
from paretrust._problem.outputs import Outputs, by_name, count
from paretrust._types import Array


class Details(NamedTuple):
    outputs: tuple[Outputs | None, ...]
    """Per expensive call: a simulation's outputs, or the further numbers in a black box's dict."""
    terms: tuple[Array | None, ...] = ()
    """Per formula with `reduce`; None where they are not known."""
    jacobians: tuple[Jacobian | None, ...] = ()
    """Per expensive call; empty if none has given any gradient."""

    def reordered(self, order: Sequence[int | None]) -> "Details":
        """What was measured, without the terms. `order` says which of these calls each one is."""
        outputs = tuple(None if i is None else self.outputs[i] for i in order)
        jacobians = (None if i is None else self.jacobians[i] for i in order)
        return Details(outputs, (), tuple(jacobians) if self.jacobians else ())

    @property
    def size(self) -> int:
        """How many numbers it holds."""
        gradients = sum(jacobian.size for jacobian in self.jacobians if jacobian)
        return sum(map(count, self.outputs + self.terms)) + gradients


def flat_outputs(layout: Layout, calls: Sequence[Called], details: Details) -> Array:
    """The solvers' vector of the outputs of a run of `calls` that has worked."""
    parts, outputs = [np.empty(0)], dict(zip(calls, details.outputs, strict=True))
    for simulation in layout.simulations:
        assert simulation.packing is not None
        parts.append(simulation.packing.flatten(outputs.get(simulation)))
    return np.concatenate(parts)


def fill_values(layout: Layout) -> Array:
    """Finite numbers of the right size for each output."""
    return np.concatenate([s.packing.first for s in layout.simulations if s.packing is not None])


def unflattened(layout: Layout, flat: Array) -> Details:
    outputs: list[Outputs | None] = [None] * len(layout.calls)
    start = 0
    for simulation in layout.simulations:
        assert simulation.packing is not None
        own = flat[start : (start := start + simulation.packing.size)]
        outputs[layout.calls.index(simulation)] = simulation.packing.unflatten(own)
    return Details(tuple(outputs))


def stacked_outputs(
    details: Sequence[Details | None], *, scalars_only: bool = False
) -> dict[str, Array]:
    """Each output, with a row per evaluation. NaN fills what an evaluation lacks.

    Where two calls use one name, or one call uses it for arrays of different dimension, the later
    ones are "name (2)", "name (3)" and so on.
    """
    found: dict[tuple[int, str, int], dict[int, Array]] = {}
    for row, entry in enumerate(details):
        for call, outputs in enumerate(entry.outputs if entry else ()):
            for name, array in by_name(outputs).items():
                found.setdefault((call, name, array.ndim), {})[row] = array
    arrays = {(call, name) for call, name, ndim in found if ndim}
    for call, name in arrays:  # One NaN may stand for a whole array.
        if all(map(np.isnan, found.get((call, name, 0), {}).values())):
            found.pop((call, name, 0), None)
    stacked: dict[str, Array] = {}
    taken: set[str] = set()
    for (_, name, ndim), rows in sorted(found.items(), key=lambda item: item[0][0]):
        heading, copies = name, 1
        while heading in taken:
            heading = f"{name} ({(copies := copies + 1)})"
        taken.add(heading)
        if ndim == 0 or not scalars_only:
            stacked[heading] = padded(rows, len(details))
    return stacked


def padded(rows: dict[int, Array], length: int) -> Array:
    """Arrays of one dimension as the given rows of one table, which is NaN elsewhere."""
    shape = map(max, zip(*{array.shape for array in rows.values()}, strict=True))
    table = np.full((length, *shape), np.nan)
    for row, array in rows.items():
        table[(slice(row, row + 1), *map(slice, array.shape))] = array
    return table
