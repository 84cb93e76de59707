"""Reads what is told of a problem with simulations: their outputs, and any black box's values.

An array is told whole, or as a table has it: an entry per number, named "gain[0]" or "gain[slow]".
"""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from paretrust._checks import shown
from paretrust._limits import MAX_SIMULATION_OUTPUTS
from paretrust._problem.outputs import BARE, Outputs, as_array, by_name
from paretrust._problem.problem import Problem
from paretrust._problem.simulation import SimulationSource
from paretrust._record.history import OUTPUT_SUFFIX
from paretrust._sheets.known_outputs import (
    Output,
    black_box_names,
    known_outputs,
    returns_bare_array,
)
from paretrust._sheets.measured import Measured
from paretrust._tables.labelled import labelled
from paretrust._tables.names import Header, run_column
from paretrust._tables.table import is_blank
from paretrust._types import Array, Mask

_ELEMENT = re.compile(r"(.+?)\s*\[([^\[\]]+)\]\s*")
_INDEX = re.compile(r"\d{1,7}(?:, ?\d{1,7})*")


class Target(NamedTuple):
    """Where the entry under one label belongs."""

    output: Output
    element: tuple[int, ...] | None
    """The index of one number; None for the whole output."""


class Cells(NamedTuple):
    numbers: Array
    blank: Mask


class OutputReader:
    """Matches labels with the black boxes' values and the outputs, once for any number of rows.

    A label that names nothing known is a further output, unless it is a variable's or a computed
    value's. In a table these have columns too.
    """

    def __init__(
        self, problem: Problem, labels: Sequence[str], argument: str, *, table: bool
    ) -> None:
        self._problem, self._argument, self._table = problem, argument, table
        self._known = known = known_outputs(problem, table=table)
        elements = _elements(labels, known)
        wholes = ["" if i in elements else label for i, label in enumerate(labels)]
        self.value_names = black_box_names(problem)
        self.values = Header(wholes, argument).find(self.value_names)
        """The label of each black box's value, or None."""
        stems = {i: elements[i][0] if i in elements else label for i, label in enumerate(labels)}
        stems = {i: stem for i, stem in stems.items() if stem.strip() and i not in self.values}
        outputs = self._outputs_for(list(dict.fromkeys(stems.values())))
        arrays = {stems[i] for i in elements}
        self.targets = {
            i: Target(outputs[stem], elements[i][1] if i in elements else None)
            for i, stem in stems.items()
            if stem in outputs and (i in elements or stem not in arrays)
        }
        if table:  # One column under an array's name is that of a formula with the same name.
            whole = [i for i, t in self.targets.items() if t.element is None and t.output.shape]
            self.targets = {i: t for i, t in self.targets.items() if i not in whole}
        expected = set(known.values())
        self.unknown = [labels[i] for i, t in self.targets.items() if t.output not in expected]
        """The labels of the further outputs."""
        self._labels = labels

    def missing(self) -> list[str]:
        """What the formulas and the black boxes need, and no label gives."""
        given = {target.output for target in self.targets.values()}
        values = [n for n, i in zip(self.value_names, self.values, strict=True) if i is None]
        return values + [h for h, o in self._known.items() if o.needed and o not in given]

    def check(self) -> None:
        """A name that is left out is not measured, unless another label may be meant for it."""
        found = self.targets or set(self.values) - {None}
        if (missing := self.missing()) and (self.unknown or not found):
            raise ValueError(
                f"{self._argument} has the labels {shown(list(self._labels))}, but none for "
                f"{shown(missing)}. Outputs are matched by name. An array may have a column for "
                'each of its numbers, as in "name[0]".'
            )

    def read(self, entries: dict[int, Any], base: Measured | None = None) -> Measured:
        """From the entry under each label. What `base` has stays, unless an entry replaces it."""
        problem = self._problem
        found = _cells_of(base) if base else {}
        values = _stored(base.values, base.failed) if base else _blanks((len(self.values),))
        for j, i in enumerate(self.values):
            if i is not None and i in entries:
                values.numbers[j], values.blank[j] = self._cells(entries[i], i, single=True)
        numbered: dict[Output, dict[tuple[int, ...], Cells]] = {}
        for i, (output, index) in self.targets.items():
            if i in entries and index is not None:
                numbered.setdefault(output, {})[index] = self._cells(entries[i], i, single=True)
            elif i in entries and (output.needed or _read_cells(entries[i]) is not None):
                found[output[:2]] = self._fitted(self._cells(entries[i], i), output)
        for output, numbers in numbered.items():
            found[output[:2]] = self._assembled(output, numbers, found.get(output[:2]))
        for output in self._known.values():
            if output.needed:
                found.setdefault(output[:2], _blanks(output.shape or ()))
        outputs: list[Outputs | None] = [None] * len(problem.expensive)
        failed = _has_failed(values)
        for source in problem.simulations:
            call = problem.expensive.index(source)
            own = {name: cells for (i, name), cells in found.items() if i == call}
            read = source.read if source.packing else own
            failed = failed or any(_has_failed(own[name]) for name in own if name in read)
            outputs[call] = self._outputs(source, {n: cells.numbers for n, cells in own.items()})
        return Measured(values.numbers, failed, tuple(outputs))

    def _outputs_for(self, stems: list[str]) -> dict[str, Output]:
        """The output that each label, or each stem of an element's label, stands for."""
        problem, known = self._problem, self._known
        # A history's table has "mass (output)" beside a formula "mass" with other values.
        renamed = {s.removesuffix(OUTPUT_SUFFIX): s for s in stems if s.endswith(OUTPUT_SUFFIX)}
        renamed = {name: stem for name, stem in renamed.items() if stem not in known}
        names = {stem: stem for stem in stems if stem not in renamed}
        names |= {stem: name for name, stem in renamed.items()}
        labels, header = list(names), Header(list(names.values()), self._argument)
        places = header.find(list(known))
        outputs = {
            labels[i]: o for i, o in zip(places, known.values(), strict=True) if i is not None
        }
        used = set(places)
        if self._table or known:
            ignored = problem.space.bounds.names + problem.layout.measured
            used.update(Header(labels, self._argument).find(ignored))
            used.add(run_column(labels, used))
        call = problem.expensive.index(problem.simulations[0])
        others = (label for i, label in enumerate(labels) if i not in used)
        return outputs | {label: Output(call, names[label]) for label in others}

    def _cells(self, entry: Any, i: int, *, single: bool = False) -> Cells:
        cells = _read_cells(entry)
        if cells is None or (single and cells.numbers.ndim):
            wanted = "a real number" + " or an array of them" * (not single)
            raise TypeError(
                f"In {self._argument}, {shown(self._labels[i])} is {shown(entry)}. It must be "
                f"{wanted}; None or NaN marks a failed evaluation."
            )
        return cells

    def _fitted(self, cells: Cells, output: Output) -> Cells:
        """A failure or a blank may stand for a whole array."""
        shape, wanted = cells.numbers.shape, output.shape
        if wanted is None or shape == wanted or not np.isfinite(cells.numbers).any():
            return cells
        if cells.numbers.squeeze().shape == tuple(size for size in wanted if size != 1):
            return Cells(cells.numbers.reshape(wanted), cells.blank.reshape(wanted))
        if not output.needed:
            return cells
        raise ValueError(
            f'In {self._argument}, "{output.name}" has the shape {shape}, but it must have the '
            f"shape {wanted}, as it had before."
        )

    def _assembled(
        self, output: Output, numbers: dict[tuple[int, ...], Cells], base: Cells | None
    ) -> Cells:
        ends = [max(axis) + 1 for axis in zip(*numbers, strict=False)]
        before = base.numbers.shape if base and base.numbers.ndim else None
        shape = output.shape or before or tuple(ends)
        fits = {len(index) for index in numbers} == {len(shape)} and all(
            map(int.__le__, ends, shape)
        )
        whole = output.shape or before or len(numbers) == np.prod(shape, dtype=float)
        if not (fits and whole) or (output.shape == () and output.needed):
            rule = f"its shape {output.shape}" if output.shape is not None else "one whole array"
            raise ValueError(
                f'In {self._argument}, the entries of "{output.name}" do not make up {rule}. They '
                f'are counted from "{output.name}[0]".'
            )
        cells = base if base and before == shape else _blanks(shape)
        for index, (number, blank) in numbers.items():
            cells.numbers[index], cells.blank[index] = number, blank
        return cells

    def _outputs(self, source: SimulationSource, arrays: dict[str, Array]) -> Outputs | None:
        if sum(array.size for array in arrays.values()) > MAX_SIMULATION_OUTPUTS:
            raise ValueError(f"{self._argument} has more than {MAX_SIMULATION_OUTPUTS:,} outputs.")
        # Beside a bare array, a table's further columns are notes.
        names = [BARE] if self._table and BARE in arrays else list(arrays)
        if not returns_bare_array(self._problem, source, names):
            return arrays
        return arrays[BARE]


def read_result(problem: Problem, result: Any, argument: str) -> Measured:
    """What one design gave: a dict by name, or what its one simulation returned.

    With several expensive calls it may also be a list of what each returned.
    """
    if (named := labelled(result)) is not None:
        entries = dict(zip(named.labels, named.entries, strict=True))
    elif (cells := _read_cells(result)) is not None and not np.isfinite(cells.numbers).any():
        nothing = np.full(len(black_box_names(problem)), np.nan)
        return Measured(nothing, not (cells.blank.size and cells.blank.all()))
    else:
        entries = dict(_named(problem, result, argument))
    reader = OutputReader(problem, list(entries), argument, table=False)
    reader.check()
    return reader.read(dict(enumerate(entries.values())))


def _named(problem: Problem, result: Any, argument: str) -> Iterable[tuple[str, Any]]:
    calls, known = problem.expensive, known_outputs(problem, table=False)
    if len(calls) > 1 and not (isinstance(result, list | tuple) and len(result) == len(calls)):
        raise ValueError(
            f"{argument} = {shown(result)} must be a dict by name, or a list of what each of the "
            f"{len(calls)} expensive functions and simulations returned."
        )
    headings = {output[:2]: heading for heading, output in known.items()}
    for call, (source, part) in enumerate(
        zip(calls, result if len(calls) > 1 else [result], strict=True)
    ):
        named = labelled(part)
        entries = list(zip(named.labels, named.entries, strict=True)) if named else None
        if isinstance(source, SimulationSource):
            yield from ((headings.get((call, n), n), e) for n, e in entries or [(BARE, part)])
        elif entries:
            yield from entries
        else:
            cells = np.ravel(np.array(part, dtype=object)).tolist()
            if part is not None and source.size is None and source.allows(len(cells)):
                source.settle(len(cells), "an earlier result holds")
            names = [problem.layout.measured[i] for i in problem.layout.places[source]]
            if part is not None and len(cells) != len(names):
                raise ValueError(f"In {argument}, {shown(part)} must hold {shown(names)}.")
            yield from zip(names, cells * len(names), strict=False)


def per_design(values: Any, count: int, *, rows: bool, argument: str) -> list[Any]:
    """What was told for each of `count` designs. `rows` says whether they came as a table."""
    if values is None or not rows:
        return [values] * count
    if (named := labelled(values)) is not None:
        columns = [e.tolist() if hasattr(e, "iloc") else e for e in named.entries]
        if all(_length(column) == count for column in columns):
            return [dict(zip(named.labels, row, strict=True)) for row in zip(*columns, strict=True)]
    elif _length(values) == count:
        return list(values.to_numpy() if hasattr(values, "to_numpy") else values)
    if count != 1:
        raise ValueError(f"{argument} = {shown(values)} must have {count} rows, as x has.")
    return [values]


def _length(entry: Any) -> int | None:
    return len(entry) if isinstance(entry, list | tuple) or getattr(entry, "ndim", False) else None


def _elements(
    labels: Sequence[str], known: dict[str, Output]
) -> dict[int, tuple[str, tuple[int, ...]]]:
    """The stem and the index of each label of one number. Other brackets hold a unit."""
    declared = {
        heading: (stem, (i,))
        for stem, output in known.items()
        if output.labels
        for i, heading in enumerate(output.headings(stem))
    }
    places = Header(labels, "values").find(list(declared)) if declared else []
    elements: dict[int, tuple[str, tuple[int, ...]]] = {
        i: each for i, each in zip(places, declared.values(), strict=True) if i is not None
    }
    for i, label in enumerate(labels):
        match = None if i in elements or label in known else _ELEMENT.fullmatch(label)
        if (
            match
            and _INDEX.fullmatch(match[2])
            and not (match[1] in known and known[match[1]].labels)
        ):
            elements[i] = match[1], tuple(map(int, match[2].split(",")))
    return elements


def _read_cells(entry: Any) -> Cells | None:
    """None and NaN are failures, and pandas' NA is not measured."""
    if (numbers := as_array(entry)) is not None:
        return Cells(numbers, np.zeros(numbers.shape, dtype=bool))
    cells = np.array(entry, dtype=object)
    blank = np.array(list(map(is_blank, cells.flat)), dtype=bool).reshape(cells.shape)
    cells[blank] = None
    return None if (numbers := as_array(cells)) is None else Cells(numbers, blank)


def _blanks(shape: tuple[int, ...]) -> Cells:
    return Cells(np.full(shape, np.nan), np.ones(shape, dtype=bool))


def _stored(numbers: Array, failed: bool) -> Cells:
    """A failure's NaN stays one until it is replaced."""
    return Cells(np.array(numbers), np.array(np.isnan(numbers) & (not failed)))


def _cells_of(base: Measured) -> dict[tuple[Any, ...], Cells]:
    return {
        (call, name): _stored(array, base.failed)
        for call, outputs in enumerate(base.outputs)
        for name, array in by_name(outputs).items()
    }


def _has_failed(cells: Cells) -> bool:
    return not (np.isfinite(cells.numbers) | cells.blank).all()
