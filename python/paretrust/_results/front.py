"""What `pareto_front` returns."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from paretrust._analysis.hypervolume import hypervolume
from paretrust._analysis.limits import Limit, constraint_limits
from paretrust._analysis.model import Model
from paretrust._analysis.remarks import MOST_REMARKS, margin_remarks, term_remarks
from paretrust._analysis.report.page import write_report
from paretrust._analysis.selection import MARGIN_NOTE, select
from paretrust._analysis.summary import Summary
from paretrust._checks import finite_vector, shown
from paretrust._problem.reference import Reference, ReferencePoint
from paretrust._record import queries
from paretrust._record.history import History, context, held_tables, table_columns
from paretrust._record.status import Status
from paretrust._results.design import Design
from paretrust._results.html import html_table
from paretrust._tables import writing
from paretrust._tables.labelled import in_order
from paretrust._tables.names import free_heading
from paretrust._tables.table import BLANK
from paretrust._types import Array, Indices

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Front:
    """The feasible, mutually non-dominated designs of a run, best in the first objective first.

    Attributes
    ----------
    x : (m, n) array
        The designs. There are none if no evaluation was feasible.
    fun : (m, k) array
        What the objectives returned at each; of replicates, their mean.
    constraints : (m, c) array
        The nonlinear constraints at each, as in `History`. All are met, with no tolerance. A
        noisy one is judged by its estimate, which must be one error inside its limits.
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
    _estimates: tuple[Array, Array] | None = None
    """With noise, the estimates and their errors, of the objectives and then the constraints."""
    _omegas: Array | None = None

    @property
    def criticality(self) -> Array:
        """ω at each design where it was measured, and NaN elsewhere.

        It is as in `Result`: the most by which a step across the box lowers every objective, to
        first order. It is measured where all gradients were given, or taken by differences.
        """
        return np.full(len(self), np.nan) if self._omegas is None else self._omegas

    @property
    def estimate(self) -> Array:
        """With ``noise``, the model's mean of each objective at each design. Otherwise ``fun``.

        The designs are chosen and ordered by it, and `best`, `knee` and `hypervolume` use it.
        """
        return self._estimates[0][:, : self.fun.shape[1]] if self._estimates else self.fun

    @property
    def error(self) -> Array:
        """With ``noise``, the standard deviation of each `estimate`. Otherwise zeros."""
        k = self.fun.shape[1]
        return self._estimates[1][:, :k] if self._estimates else np.zeros_like(self.fun)

    @cached_property
    def model(self) -> Model:
        """A model of the whole history, fitted on first use. It needs three designs or more."""
        return Model(self.history)

    def __getstate__(self) -> dict[str, object]:
        """The model's compiled parts cannot be pickled. A copy fits its own."""
        return {name: value for name, value in vars(self).items() if name != "model"}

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
        signs = queries.signs(self.history)
        reference = point.minimized(self.history.objective_names, signs)
        limited = np.isfinite(reference)
        if not limited.any():
            raise ValueError(f"reference_point = {shown(reference_point)} must limit an objective.")
        return hypervolume((self.estimate * signs)[:, limited], reference[limited])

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
        return self._design(int(order[0]))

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
        return self._design(farthest if bulges else int(np.lexsort([sums, worst])[0]))

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one interactive HTML file that needs no network. It needs the ``report`` extra."""
        write_report(Summary.of(self), lambda: self.model, path)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write one row per design. Floats round-trip exactly, and names stay text."""
        writing.write_csv(path, self._table(), held_tables(self.history))

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Write the same table as an ``.xlsx`` workbook. It needs the ``excel`` extra."""
        writing.write_excel(path, self._table(), held_tables(self.history))

    def to_pandas(self) -> "DataFrame":
        """One row per design, as a ``pandas.DataFrame``."""
        return writing.to_frame(self._table())

    def __repr__(self) -> str:
        lines = [self._title(), f"  {self.status.name}: {self.message}"]
        if len(self):
            ranges = zip(self.history.objective_names, self.estimate.T, self.error.T, strict=True)
            for name, f, error in ranges:
                spread = f", estimated to ±{np.median(error):.2g}" if error.any() else ""
                lines.append(f"  {name}: {f.min():.6g} to {f.max():.6g}{spread}")
            for limit, margins in self._margins()[:MOST_REMARKS]:
                span = f"{margins.min():.3g} to {margins.max():.3g}"
                lines.append(f"  {limit.name}: {limit.rule()}, with margins of {span}")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        margins = [(f"{limit.name} margin ({limit.rule()})", m) for limit, m in self._margins()]
        columns = [*self._table(), *margins]
        names = [name for name, _ in columns]
        return html_table(f"{self._title()}. {self.message}", names, writing.rows_of(columns))

    def _title(self) -> str:
        return f"Front of {len(self)} design{'s' * (len(self) != 1)} from {self.nfev} evaluations"

    def _table(self) -> writing.Columns:
        history = self.history
        columns = list(table_columns(history, self.x, [*self.fun.T, *self.constraints.T]))
        for j, name in enumerate(history.objective_names + history.constraint_names):
            if self._estimates and context(history).noise[j] != 0:
                means, errors = (table[:, j] for table in self._estimates)
                columns += [(f"{name} (estimate)", means), (f"{name} (error)", errors)]
        if not np.isnan(self.criticality).all():
            heading = free_heading("criticality", " measure", (name for name, _ in columns))
            columns.append((heading, [v if v == v else BLANK for v in self.criticality.tolist()]))
        if not context(history).numbered:
            return columns
        return writing.numbered(columns, queries.first_runs(history, self.x))

    def _judged(self) -> tuple[Array, Array]:
        """The values by which the constraints count as met, and their errors."""
        k = self.fun.shape[1]
        if self._estimates:
            return self._estimates[0][:, k:], self._estimates[1][:, k:]
        return self.constraints, np.zeros_like(self.constraints)

    def _margins(self) -> list[tuple[Limit, Array]]:
        pairs = zip(constraint_limits(self.history), self._judged()[0].T, strict=True)
        return [(limit, limit.margin(values)) for limit, values in pairs]

    def _design(self, row: int) -> Design:
        history, x, (values, errors) = self.history, self.x[row], self._judged()
        return Design(
            x=self.x[row].copy(),
            fun=self.fun[row].copy(),
            constraints=self.constraints[row].copy(),
            variables=queries.variables(self.history, self.x[row]),
            objectives=queries.objectives(self.history, self.fun[row]),
            estimate=self.estimate[row].copy(),
            error=self.error[row].copy(),
            _margins=tuple(margin_remarks(history, x, values[row], errors[row])),
            _terms=tuple(term_remarks(history, x)),
        )

    def _scaled(self) -> Array:
        if not len(self):
            raise ValueError(f"The front is empty, so no design can be chosen. {self.message}")
        values = self.estimate * queries.signs(self.history)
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
    chosen, k = select(history), len(history.objective_names)
    if any(context(history).noise[k:]):
        message = f"{message} {MARGIN_NOTE}"

    def front(rows: Indices, least_violating: Design | None) -> Front:
        return Front(
            x=history.x[rows],
            fun=chosen.means[rows, :k],
            constraints=chosen.means[rows, k:],
            max_violation=chosen.violation,
            least_violating=least_violating,
            status=status,
            message=message,
            nfev=nfev,
            nit=nit,
            history=history,
            _estimates=(chosen.estimate[rows], chosen.error[rows])
            if context(history).noise
            else None,
        )

    if chosen.violation > 0:
        return front(chosen.rows[:0], front(chosen.rows, None)._design(0))
    return front(chosen.rows, None)
