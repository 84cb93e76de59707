"""What `pareto_front` returns."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from paretrust._checks import finite_vector, shown
from paretrust._problem.reference import Reference, ReferencePoint
from paretrust._record.history import History
from paretrust._record.ranking import best_rows
from paretrust._record.status import Status
from paretrust._results.html import html_table
from paretrust._results.hypervolume import hypervolume
from paretrust._tables import writing
from paretrust._tables.labelled import in_order
from paretrust._types import Array
from paretrust._variables.kinds import Level

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """One evaluated design. As an array it is ``x``, so it serves as the ``x0`` of a new run.

    Attributes
    ----------
    x : (n,) array
    fun : (k,) array
    constraints : (c,) array
        The nonlinear constraints, as in `History`.
    variables : dict
        Each variable's float, int or level, by name.
    objectives : dict
        ``fun``, by name.
    """

    x: Array
    fun: Array
    constraints: Array
    variables: dict[str, Level] = field(default_factory=dict)
    objectives: dict[str, float] = field(default_factory=dict)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.x, dtype=dtype)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Front:
    """The feasible, mutually non-dominated designs of a run, best in the first objective first.

    Attributes
    ----------
    x : (m, n) array
        The designs. There are none if no evaluation was feasible.
    fun : (m, k) array
        What the objectives returned at each.
    constraints : (m, c) array
        The nonlinear constraints at each, as in `History`. All are met, with no tolerance.
    max_violation : float
        0 unless the front is empty. Then it is the most by which ``least_violating`` breaks a
        constraint, or NaN if no evaluation worked.
    least_violating : Design or None
        If no design was feasible, the one that came closest.
    status : Status
        Why the run ended.
    message : str
        The same in words, with what to try next.
    nfev, nit : int
        The evaluations charged to ``max_evals``, and the steps chosen on the models.
    history : History
        Every evaluation.
    """

    x: Array
    fun: Array
    constraints: Array
    max_violation: float
    least_violating: Design | None
    status: Status
    message: str
    nfev: int
    nit: int
    history: History

    def __len__(self) -> int:
        return len(self.x)

    def hypervolume(self, reference_point: Reference) -> float:
        """The volume of objective space that the front dominates, up to `reference_point`.

        It is exact for up to three objectives, and for more while that takes about a second: up to
        4,000 designs in five objectives, 170 in seven, or 35 in ten. Past that it is a seeded
        estimate, good to about 1%.

        Parameters
        ----------
        reference_point
            The worst value of interest in each objective, in order or by name. An objective that
            is left out, or has an infinity, has no limit: the volume is that of the others.
        """
        point = ReferencePoint(reference_point)
        if self.history.failed.all():  # Not even the number of objectives may be known.
            return 0.0
        signs = self.history._signs()
        reference = point.minimized(self.history.objective_names, signs)
        limited = np.isfinite(reference)
        if not limited.any():
            raise ValueError(f"reference_point = {shown(reference_point)} must limit an objective.")
        return hypervolume((self.fun * signs)[:, limited], reference[limited])

    def best(self, weights: ArrayLike | Mapping[str, float] | None = None) -> Design:
        """The design with the least weighted sum of objectives.

        Each objective is first scaled from 0 at its best on the front to 1 at its worst. No
        weights reach the inside of a concave stretch; `knee` does.

        Parameters
        ----------
        weights
            How much each objective matters, in order or by name. Equal by default.
        """
        scaled = self._scaled()
        if weights is None:
            weights = np.ones(scaled.shape[1])
        vector = self._per_objective("weights", weights)
        if vector.min() < 0 or vector.max() == 0:
            raise ValueError(f"weights = {shown(weights)} must be at least 0, and not all 0.")
        order = np.lexsort([scaled.sum(axis=1), scaled @ (vector / vector.max())])
        return _design(self, int(order[0]))

    def knee(self) -> Design:
        """The compromise at which the scaled front bulges farthest towards the ideal point.

        A compromise is a design whose worst scaled objective is within 1/k² of the least that any
        has. If the front does not bulge there, it is the design with that least.
        """
        scaled = self._scaled()
        sums, worst = scaled.sum(axis=1), scaled.max(axis=1)
        # With more objectives, giving one up for all the others lowers the sum ever more easily.
        compromise = worst <= worst.min() + 1 / scaled.shape[1] ** 2
        farthest = int(np.where(compromise, sums, np.inf).argmin())
        bulges = (
            worst[farthest] < 1 and sums[farthest] < sums[worst == 1].min(initial=np.inf) - 0.01
        )
        return _design(self, farthest if bulges else int(np.lexsort([sums, worst])[0]))

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write one row per design. Floats round-trip exactly, and names stay text."""
        writing.write_csv(path, self._table())

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Write the same table as an ``.xlsx`` workbook. It needs the ``excel`` extra."""
        writing.write_excel(path, self._table())

    def to_pandas(self) -> "DataFrame":
        """One row per design, as a ``pandas.DataFrame``."""
        return writing.to_frame(self._table())

    def __repr__(self) -> str:
        lines = [self._title(), f"  {self.status.name}: {self.message}"]
        if len(self):
            ranges = zip(self.history.objective_names, self.fun.T, strict=True)
            lines += [f"  {name}: {f.min():.6g} to {f.max():.6g}" for name, f in ranges]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        columns = self._table()
        names = [name for name, _ in columns]
        return html_table(f"{self._title()}. {self.message}", names, writing.rows_of(columns))

    def _title(self) -> str:
        return f"Front of {len(self)} design{'s' * (len(self) != 1)} from {self.nfev} evaluations"

    def _table(self) -> writing.Columns:
        return self.history._columns(self.x, np.hstack([self.fun, self.constraints]))

    def _scaled(self) -> Array:
        if not len(self):
            raise ValueError(f"The front is empty, so no design can be chosen. {self.message}")
        values = self.fun * self.history._signs()
        values -= values.min(axis=0)
        size = values.max(axis=0)
        scaled: Array = values / np.where(size > 0, size, 1.0)
        return scaled

    def _per_objective(self, argument: str, value: ArrayLike | Mapping[str, float]) -> Array:
        names = self.history.objective_names
        rule = f"{argument} = {shown(value)} must have one entry for each of {shown(names)}."
        vector = finite_vector(argument, in_order(value, names, argument))
        if len(vector) != len(names):
            raise ValueError(rule)
        return vector


def front_of(history: History, *, status: Status, message: str, nfev: int, nit: int = 0) -> Front:
    """The front of any history."""
    good = np.flatnonzero(~history.failed)
    values = np.hstack([history.fun[good] * history._signs(), history._excess()[good]])
    k = len(history.objective_names)
    best = best_rows(values, k)
    violation = float(values[best, k:].max(initial=0.0)) if len(good) else np.nan
    rows = good[best[np.lexsort(values[best, :k].T[::-1])]] if violation == 0 else good[:0]
    return Front(
        x=history.x[rows],
        fun=history.fun[rows],
        constraints=history.constraints[rows],
        max_violation=violation,
        least_violating=_design(history, good[best[0]]) if violation > 0 else None,
        status=status,
        message=message,
        nfev=nfev,
        nit=nit,
        history=history,
    )


def _design(rows: Front | History, row: int) -> Design:
    history = rows if isinstance(rows, History) else rows.history
    return Design(
        x=rows.x[row].copy(),
        fun=rows.fun[row].copy(),
        constraints=rows.constraints[row].copy(),
        variables=history._variables(rows.x[row]),
        objectives=history._objectives(rows.fun[row]),
    )
