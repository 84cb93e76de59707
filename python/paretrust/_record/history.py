"""The record of every evaluation."""

import math
import os
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from paretrust._problem.layout import Call, Reduction
from paretrust._problem.sides import Interval
from paretrust._record.details import Details, stacked_outputs
from paretrust._record.evaluation import Run, Timing
from paretrust._record.replicates import design_key, pooled
from paretrust._tables import writing
from paretrust._tables.table import BLANK
from paretrust._types import Array, Indices, Mask
from paretrust._variables.bounds import Bounds
from paretrust._variables.polytope import Rows

if TYPE_CHECKING:
    from pandas import DataFrame

OUTPUT_SUFFIX = " (output)"
"""In a table, it follows the name of an output if another column has that name."""


class StandInRuns(NamedTuple):
    """What a study has had of one stand-in."""

    name: str
    cost: float
    """That of one run, as a share of a true evaluation; 0 for data."""
    spent: float
    """That of all its runs."""
    history: "History"
    """Its runs, with NaN in the columns of the expensive calls that it does not stand in for."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Context:
    """What the package knows of a history's study, beyond the arrays that users see."""

    sizes: tuple[int, ...] = ()
    """How many values each function returns, for a later run."""
    limits: tuple[Interval, ...] = ()
    """The limits of each constraint, if the problem states any."""
    bounds: Bounds | None = None
    linear: tuple[Rows, Rows] | None = None
    """The linear inequalities and equalities in the user's units, where they are known."""
    linear_unknown: bool = False
    """Whether there are linear constraints of which a journal holds only the digest."""
    outside: tuple[float, ...] = ()
    """Per evaluation, the most by which it breaks a bound or a linear constraint; or empty."""
    cheap_constraints: int = 0
    noise: tuple[float, ...] = ()
    """The declared noise of each objective and constraint, with NaN for "auto"; or empty."""
    calls: tuple[Call, ...] = ()
    reductions: tuple[Reduction, ...] = ()
    details: tuple[Details | None, ...] = ()
    """Per evaluation, its outputs and terms; or empty."""
    timings: tuple[Timing | None, ...] = ()
    runs: tuple[int, ...] = ()
    numbered: bool = False
    """Whether its tables end in the run numbers, which name the folders of an external program."""
    moved: frozenset[int] = frozenset()
    """The runs that were not made quite as planned."""
    last_run: int = 0
    """The highest run number given, also to a pending or a cancelled run."""
    pending: tuple[Run, ...] = ()
    """A journal's unfinished runs, for the study that follows it."""
    stand_ins: tuple[StandInRuns, ...] = ()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class History:
    """Every finished evaluation, in the order in which it was asked for.

    Attributes
    ----------
    x : (m, n) array
        The designs.
    fun : (m, k) array
        The objectives, as the functions returned them; NaN where they returned nothing. In an
        evaluation that has not failed, NaN is a value that was not measured.
    constraints : (m, c) array
        The nonlinear constraints: the expensive ones, then the cheap. A value with ``limits`` is
        as it was measured. Any other is met where it is ≤ 0.
    failed : (m,) array of bool
        Which evaluations failed.
    messages : tuple of str
        Why each one failed; empty for the others.
    variable_names, objective_names, constraint_names : tuple of str
        The columns of ``x``, ``fun`` and ``constraints``.
    maximize : tuple of bool
        Which objectives are maximized.
    """

    x: Array
    fun: Array
    constraints: Array
    failed: Mask
    messages: tuple[str, ...]
    variable_names: tuple[str, ...]
    objective_names: tuple[str, ...]
    constraint_names: tuple[str, ...]
    maximize: tuple[bool, ...]
    _context: Context = Context()

    def __post_init__(self) -> None:
        if len(self._context.details) not in (0, len(self)):  # Its rows were replaced by others.
            object.__setattr__(self, "_context", replace(self._context, details=()))

    @property
    def runs(self) -> Indices:
        """Each evaluation's run number, from 1. It is given at the asking, and never changes."""
        numbers = self._context.runs
        given = len(numbers) == len(self) and all(numbers)
        return np.array(numbers if given else range(1, len(self) + 1), dtype=np.intp)

    @property
    def seconds(self) -> Array:
        """How long each evaluation took; NaN where that is unknown, as for a told result."""
        return self._times(0)

    @property
    def finished(self) -> Array:
        """The Unix time at which each evaluation finished; NaN where that is unknown."""
        return self._times(1)

    @cached_property
    def outputs(self) -> dict[str, Array]:
        """What the simulations returned: a dict of name to array, with a row per evaluation.

        A bare array is named ``"y"``. Further numbers in the dict that an `Expensive` function
        returns are here too. NaN fills what an evaluation lacks. Tables show the scalar outputs.
        """
        return stacked_outputs(self._context.details)

    def __getstate__(self) -> dict[str, object]:
        """A copy stacks its own `outputs`, so that they are not stored twice."""
        return {name: value for name, value in vars(self).items() if name != "outputs"}

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        return (
            f"History({len(self)} evaluations of {len(self.variable_names)} variables and "
            f"{len(self.objective_names)} objectives, {int(self.failed.sum())} failed)"
        )

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write one row per evaluation. Floats round-trip exactly, and names stay text."""
        writing.write_csv(path, self._numbered(), held_tables(self))

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Write the same table as an ``.xlsx`` workbook. It needs the ``excel`` extra."""
        writing.write_excel(path, self._numbered(), held_tables(self))

    def to_pandas(self) -> "DataFrame":
        """One row per evaluation, as a ``pandas.DataFrame``."""
        return writing.to_frame(self._numbered())

    def _times(self, part: int) -> Array:
        timings = self._context.timings
        if len(timings) != len(self):
            return np.full(len(self), np.nan)
        return np.array([np.nan if timing is None else timing[part] for timing in timings])

    def _numbered(self) -> writing.Columns:
        table = self._table()
        return writing.numbered(table, self.runs.tolist()) if self._context.numbered else table

    def _table(self) -> writing.Columns:
        measured = np.hstack([self.fun, self.constraints]).T
        values: list[Any] = list(measured)
        for j, blank in enumerate(np.isnan(measured) & ~self.failed):
            if blank.any():
                cells = zip(values[j].tolist(), blank, strict=True)
                values[j] = [BLANK if missing else value for value, missing in cells]
        return table_columns(self, self.x, values)


def context(history: History) -> Context:
    """The one way from the rest of the package to a history's private part."""
    return history._context


def with_run_numbers(history: History) -> History:
    return replace(history, _context=replace(history._context, numbered=True))


def held_tables(history: History) -> list[writing.Columns]:
    """The rows that a writer may overwrite: the evaluations, and the pending designs."""
    bounds, pending = context(history).bounds, context(history).pending
    tables = [history._table()]
    if bounds is not None and pending:
        designs = bounds.columns(np.array([run.x for run in pending]))
        tables.append(list(zip(bounds.names, designs, strict=True)))
    return tables


def table_columns(history: History, x: Array, values: list[Any]) -> writing.Columns:
    """These designs with their objectives, constraints and scalar outputs, under their names."""
    bounds = context(history).bounds
    designs = bounds.columns(x) if bounds else list(x.T)
    names = history.variable_names + history.objective_names + history.constraint_names
    columns = dict(zip(names, [*designs, *values], strict=True))
    for name, cells in _scalar_outputs(history, x).items():
        if name in columns and _shows(columns[name], cells):
            continue
        while name in columns:
            name += OUTPUT_SUFFIX
        # In a run that has worked, a missing output is no failure.
        blank = np.isnan(cells) & (~history.failed if x is history.x else True)
        columns[name] = np.where(blank, np.array(BLANK), cells).tolist() if blank.any() else cells
    return list(columns.items())


def _scalar_outputs(history: History, x: Array) -> dict[str, Array]:
    """Per evaluation if `x` is the history's own; else the means over each design's runs."""
    outputs = stacked_outputs(context(history).details, scalars_only=True)
    if x is history.x or not outputs:
        return outputs
    runs: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(~history.failed).tolist():
        runs.setdefault(design_key(history.x[row]), []).append(row)
    table = np.column_stack(list(outputs.values()))
    with np.errstate(invalid="ignore"):
        means = np.array([pooled(table[runs[design_key(design)]])[0] for design in x])
    return dict(zip(outputs, means.reshape(len(x), len(outputs)).T, strict=True))


def _shows(column: Any, cells: Array) -> bool:
    """Whether a column of a table holds these numbers already."""
    pairs = zip(column, cells.tolist(), strict=True)
    return all(shown == cell or math.isnan(cell) for shown, cell in pairs if shown is not BLANK)
