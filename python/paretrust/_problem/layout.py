"""Where each function's values stand in one row: k objectives, then the constraints."""

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from paretrust._limits import MAX_OUTPUTS, check_count
from paretrust._problem.cheap import CheapSource
from paretrust._problem.sides import NOT_POSITIVE, Sides
from paretrust._problem.simulation import FormulaSource, SimulationSource
from paretrust._problem.source import Source
from paretrust._types import Array, Indices

Called: TypeAlias = Source | SimulationSource
"""What is called and charged: a black box or a simulation."""


class Reduction(NamedTuple):
    """A value that is the sum of squares, the largest or the least of some terms."""

    name: str
    reduce: str
    labels: tuple[str, ...]
    """One for each term, or none."""


class Call(NamedTuple):
    """What a history and a journal know of one expensive call."""

    columns: tuple[int, ...]
    """The measured columns that come from it."""
    simulation: str | None
    """A simulation's function's name; None for a black box."""


def calls_of(sources: Sequence[Source]) -> tuple[Called, ...]:
    """The black boxes and the simulations, in the order of their first mention."""
    costly = [source for source in sources if not isinstance(source, CheapSource)]
    return tuple({s.simulation if isinstance(s, FormulaSource) else s: None for s in costly})


class Layout:
    """The columns of a row of values, for the sizes that the sources have shown so far.

    A row has two forms. As *measured*, it holds what the functions returned. For the solvers, its
    objectives are all to be minimized, and a constraint has one column ≤ 0 per finite limit.
    """

    def __init__(self, sources: Sequence[Source], variable_names: Sequence[str]) -> None:
        k = self.k = sum([source.objectives for source in sources])
        widths = tuple([source.width for source in sources])
        count = sum(widths)
        check_count("objectives and constraints", count, MAX_OUTPUTS)
        self.settled = None not in [source.size for source in sources]
        self.sizes = widths if self.settled else ()
        if self.settled and k == 0:
            raise ValueError("objectives return only constraints; at least one must be a goal.")
        self.cheap_constraints = sum([s.constraints for s in sources if isinstance(s, CheapSource)])
        self.calls = calls_of(sources)
        self.simulations = tuple([s for s in self.calls if isinstance(s, SimulationSource)])
        self.reduced = tuple([s for s in sources if isinstance(s, FormulaSource) and s.reduce])
        """The formulas that have terms."""
        places = _places(sources, k, count - self.cheap_constraints)
        self.places = {source: np.array(own, np.intp) for source, own in places.items()}
        """The measured columns of each source, in the order in which it returns them."""
        self.measured = _names(places, k, count, variable_names)
        """The names of the measured columns."""
        stated = {name: ends for source in sources for name, ends in source.limits.items()}
        self.limits = tuple([stated.get(n, NOT_POSITIVE) for n in self.measured[k:] if stated])
        """The limits of each measured constraint; empty if the problem states none."""
        self.noise: tuple[float, ...] = ()
        """Each measured column's deviation, with NaN for "auto"; empty if all are exact."""
        if any(source.noisy for source in sources):
            noise = np.zeros(count)
            for source, own in places.items():
                noise[own] = source.deviations()
            self.noise = tuple(noise.tolist()) if noise.any() else ()

        self._sides = Sides(self.limits) if stated else None
        limited = self._sides.origins.tolist() if self._sides else range(count - k)
        origins = [*range(k), *[k + i for i in limited]]
        self.origins = np.array(origins, np.intp)
        """The measured column of each of the solvers' columns."""
        self.width = len(origins)
        self.names = tuple([self.measured[i] for i in origins])
        """The names of the solvers' columns. Both sides of a band have its name."""
        self.maximize = tuple([flag for source in sources for flag in source.maximized()])
        self.signs = np.array([-1.0 if f else 1.0 for f in self.maximize] + [1.0] * len(limited))
        """-1 in the column of a maximized objective, and 1 in the others."""
        self.slopes = np.r_[self.signs[:k], self._sides.signs] if self._sides else self.signs
        """How each of the solvers' columns changes with its measured value: 1 or -1."""
        self.bands = tuple(
            (i, i + 1, stated[self.names[i]][1] - stated[self.names[i]][0])
            for i in range(k, self.width - 1)
            if origins[i] == origins[i + 1]
        )
        """(upper column, lower column, width) of each two-sided limit: lower = −width − upper."""
        self.is_as_measured = not (stated or any(self.maximize))
        """Whether the two forms of a row are the same."""
        in_order = len(sources) == 1 and places[sources[0]] == list(range(count))
        self.only = sources[0] if in_order else None
        """The source whose values are a whole measured row as they are, if there is one."""
        self.plain_size = count if self.settled and type(self.only) is Source else 0
        """The length of that row, if it is known and the source is a black box."""

    @cached_property
    def columns(self) -> dict[Called, Indices]:
        """The solvers' columns of each source. A simulation has those of its formulas."""
        owners = {place: source for source, own in self.places.items() for place in own.tolist()}
        columns: dict[Called, list[int]] = {
            s: [] for s in list[Called]([*self.places, *self.simulations])
        }
        for column, origin in enumerate(self.origins.tolist()):
            columns[owner := owners[origin]].append(column)
            if isinstance(owner, FormulaSource):
                columns[owner.simulation].append(column)
        return {source: np.array(own, np.intp) for source, own in columns.items()}

    def columns_of(self, sources: Sequence[Called]) -> Indices:
        return np.concatenate([np.empty(0, np.intp), *(self.columns[s] for s in sources)])

    def places_of(self, sources: Sequence[Called]) -> Indices:
        places = [np.empty(0, np.intp)]
        for source in sources:
            if isinstance(source, SimulationSource):
                formulas = (s for s in self.places if isinstance(s, FormulaSource))
                places += [self.places[s] for s in formulas if s.simulation is source]
            else:
                places.append(self.places[source])
        return np.concatenate(places)

    def measured_by(self, calls: Sequence[Called], row: Array) -> Array:
        """The entries of a measured row without those of the other expensive calls."""
        if len(calls) == len(self.calls):
            return row
        return np.delete(row, self.places_of([call for call in self.calls if call not in calls]))

    def outputs_of(self, simulation: SimulationSource) -> slice:
        """Its place among the flat outputs. One whose formulas have not worked yet has none."""
        sizes = [s.packing.size if s.packing else 0 for s in self.simulations]
        i = self.simulations.index(simulation)
        return slice(sum(sizes[:i]), sum(sizes[: i + 1]))

    def described_calls(self, calls: Sequence[Called] | None = None) -> tuple[Call, ...]:
        return tuple(
            Call(
                tuple(self.places_of([call]).tolist()),
                call.title if isinstance(call, SimulationSource) else None,
            )
            for call in calls or self.calls
        )

    def reductions(self) -> tuple[Reduction, ...]:
        return tuple(
            Reduction(self.measured[self.places[s][0]], s.reduce or "", s.term_labels)
            for s in self.reduced
        )

    def assemble(self, parts: dict[Source, Array | None]) -> Array:
        """One measured row, with NaN where a source gave nothing."""
        if self.only is not None and (whole := parts.get(self.only)) is not None:
            return whole
        row = np.full(len(self.measured), np.nan)
        for source, values in parts.items():
            if values is not None:
                row[self.places[source]] = values
        return row

    def for_solvers(self, measured: Array) -> Array:
        """It may be the very array `measured`, which must then be left as it is."""
        if self.is_as_measured:
            return measured
        if self._sides is not None:
            measured = np.concatenate([measured[: self.k], self._sides.excess(measured[self.k :])])
        signed: Array = measured * self.signs
        return signed


def _places(sources: Sequence[Source], k: int, first_cheap: int) -> dict[Source, list[int]]:
    """The cheap constraints come last."""
    objectives, expensive, cheap = (
        itertools.count(),
        itertools.count(k),
        itertools.count(first_cheap),
    )
    places = {}
    for source in sources:
        constraints = cheap if isinstance(source, CheapSource) else expensive
        places[source] = [next(constraints if c else objectives) for c in source.is_constraint()]
    return places


def _names(
    places: dict[Source, list[int]], k: int, width: int, variables: Sequence[str]
) -> tuple[str, ...]:
    taken = {*variables, *[name for source in places for name in source.names or ()]}
    names = [_unused(f"f{i}" if i < k else f"c{i - k}", taken) for i in range(width)]
    for source, columns in places.items():
        for column, name in zip(columns, source.names or (), strict=False):
            names[column] = name
    return tuple(names)


def _unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    return name
