"""The record of every evaluation."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from paretrust._problem.sides import Interval, Sides
from paretrust._record.evaluation import Run
from paretrust._record.replicates import design_key, pooled
from paretrust._tables import writing
from paretrust._tables.table import BLANK
from paretrust._types import Array, Indices, Mask
from paretrust._variables.bounds import Bounds
from paretrust._variables.kinds import Level

if TYPE_CHECKING:
    from pandas import DataFrame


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
    _sizes: tuple[int, ...] = ()  # How many values each function returns, for a later run.
    _limits: tuple[Interval, ...] = ()  # Of each constraint, if the problem states any.
    _bounds: Bounds | None = None
    _cheap_constraints: int = 0
    _noise: tuple[float, ...] = ()  # Of each objective and constraint, if any is declared.
    _runs: tuple[int, ...] = ()
    _moved: frozenset[int] = frozenset()  # The runs that were not made quite as planned.
    _last_run: int = 0  # The highest number given, also to a pending or a cancelled run.
    _pending: tuple[Run, ...] = ()  # Of a journal, for the study that follows it.

    @property
    def runs(self) -> Indices:
        """Each evaluation's run number, from 1. It is given at the asking, and never changes."""
        given = len(self._runs) == len(self) and all(self._runs)
        return np.array(self._runs if given else range(1, len(self) + 1), dtype=np.intp)

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        return (
            f"History({len(self)} evaluations of {len(self.variable_names)} variables and "
            f"{len(self.objective_names)} objectives, {int(self.failed.sum())} failed)"
        )

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write one row per evaluation. Floats round-trip exactly, and names stay text."""
        writing.write_csv(path, self._table())

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Write the same table as an ``.xlsx`` workbook. It needs the ``excel`` extra."""
        writing.write_excel(path, self._table())

    def to_pandas(self) -> "DataFrame":
        """One row per evaluation, as a ``pandas.DataFrame``."""
        return writing.to_frame(self._table())

    def _signs(self) -> Array:
        """Multiplying ``fun`` by these makes every objective one to minimize."""
        return np.where(self.maximize, -1.0, 1.0)

    def _excess(self) -> Array:
        """The constraints as the solvers see them: each is met where it is ≤ 0."""
        return Sides(self._limits).excess(self.constraints) if self._limits else self.constraints

    def _feasible(self) -> Mask:
        met: Mask = np.all(self._excess() <= 0, axis=1)
        return met & self._complete()

    def _values(self) -> Array:
        return np.hstack([self.fun, self.constraints])

    def _complete(self) -> Mask:
        """The evaluations that have worked, and have all their values."""
        complete: Mask = ~self.failed & ~np.isnan(self._values()).any(axis=1)
        return complete

    def _pooled(self) -> tuple[Array, Indices, Indices]:
        """Per evaluation, the means and counts of its design's values, over the runs that worked.

        Last come the first such run of each design.
        """
        groups: dict[bytes, list[int]] = {}
        for row in np.flatnonzero(~self.failed).tolist():
            groups.setdefault(design_key(self.x[row]), []).append(row)
        means = np.where(self.failed[:, None], np.nan, self._values())
        counts = (~np.isnan(means)).astype(np.intp)
        for rows in groups.values():
            if len(rows) > 1:
                means[rows], counts[rows] = pooled(means[rows])
        return means, counts, np.array([rows[0] for rows in groups.values()], dtype=np.intp)

    def _levels(self, x: Array) -> list[Level]:
        return self._bounds.levels(x) if self._bounds else x.tolist()

    def _variables(self, x: Array) -> dict[str, Level]:
        if self._bounds is not None:
            return self._bounds.named(x)
        return dict(zip(self.variable_names, x.tolist(), strict=True))

    def _objectives(self, fun: Array) -> dict[str, float]:
        return dict(zip(self.objective_names, fun.tolist(), strict=True))

    def _columns(self, x: Array, values: list[Any]) -> writing.Columns:
        """These designs, and a column for each objective and constraint."""
        designs = self._bounds.columns(x) if self._bounds else list(x.T)
        names = self.variable_names + self.objective_names + self.constraint_names
        return list(zip(names, [*designs, *values], strict=True))

    def _table(self) -> writing.Columns:
        values: list[Any] = list(self._values().T)
        for j, blank in enumerate(np.isnan(values) & ~self.failed):
            if blank.any():
                cells = zip(values[j].tolist(), blank, strict=True)
                values[j] = [BLANK if missing else value for value, missing in cells]
        return self._columns(self.x, values)
