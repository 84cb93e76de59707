"""The record of every evaluation."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from paretrust._problem.sides import Interval, Sides
from paretrust._tables import writing
from paretrust._types import Array, Mask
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
        The objectives, as the functions returned them; NaN where they returned nothing.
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
        return met & ~self.failed

    def _levels(self, x: Array) -> list[Level]:
        return self._bounds.levels(x) if self._bounds else x.tolist()

    def _variables(self, x: Array) -> dict[str, Level]:
        if self._bounds is not None:
            return self._bounds.named(x)
        return dict(zip(self.variable_names, x.tolist(), strict=True))

    def _objectives(self, fun: Array) -> dict[str, float]:
        return dict(zip(self.objective_names, fun.tolist(), strict=True))

    def _columns(self, x: Array, values: Array) -> writing.Columns:
        """These designs, and their objectives and constraints."""
        designs = self._bounds.columns(x) if self._bounds else list(x.T)
        names = self.variable_names + self.objective_names + self.constraint_names
        return list(zip(names, [*designs, *values.T], strict=True))

    def _table(self) -> writing.Columns:
        return self._columns(self.x, np.hstack([self.fun, self.constraints]))
