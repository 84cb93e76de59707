"""What `minimize` returns, and what a callback sees."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from paretrust._analysis.remarks import margin_remarks, term_remarks
from paretrust._analysis.report.page import write_report
from paretrust._analysis.summary import Summary
from paretrust._record import queries
from paretrust._record.history import History
from paretrust._record.status import Status
from paretrust._results.front import front_of
from paretrust._results.html import html_table
from paretrust._results.text import listing, named
from paretrust._types import Array
from paretrust._variables.kinds import Level

IterationKind = Literal["successful", "acceptable", "model-improving", "unacceptable"]


@dataclass(frozen=True, eq=False)
class State:
    """What a callback sees: the current design, or the current front, in read-only arrays."""

    x: Array
    fun: Array
    nfev: int
    nit: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Iteration:
    """One iteration of Algorithm 2.

    Attributes
    ----------
    x, fun : array
        The centre of the trust region, and its objectives.
    radius : float
        Δ, in the ∞-norm on the unit box.
    omega : float
        The models' criticality ω at ``x``.
    rho : float
        The actual decrease over the predicted one; -inf if the trial point failed.
    kind : str
        ``"successful"``, ``"acceptable"``, ``"model-improving"`` or ``"unacceptable"``, by
        Definition 5.
    region : (n, 2) array
        The trust region's limits, in the variables' own units.
    """

    x: Array
    fun: Array
    radius: float
    omega: float
    rho: float
    kind: IterationKind
    region: Array


class _Iterations:
    """A field that takes any iterable, and makes a tuple of it when it is first read."""

    def __get__(self, result: object, owner: type | None = None) -> tuple[Iteration, ...]:
        if result is None:
            raise AttributeError("iterations")  # This tells the dataclass that it has no default.
        records = vars(result)["iterations"] = tuple(vars(result)["iterations"])
        return records

    def __set__(self, result: object, records: Iterable[Iteration]) -> None:
        vars(result)["iterations"] = records


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The design that `minimize` ended at.

    Attributes
    ----------
    x : (n,) array
        The design. If none was feasible, the one that violates the constraints least.
    fun : (k,) array
        What the objectives returned at ``x``, or the mean of its replicates; NaN if no
        evaluation worked.
    constraints : (c,) array
        The nonlinear constraints at ``x``, as in `History`.
    max_violation : float
        The most by which ``x`` breaks one of them, or 0 if all are met.
    criticality : float
        The models' estimate of ω at ``x``, with the variables scaled to the unit box and the
        objectives in their own units. NaN where no model could be built.
    success : bool
        Whether fully linear models show that ``x`` is Pareto critical. With discrete variables:
        critical in the others, and no neighbour in these is better.
    status : Status
        Why the run ended.
    message : str
        The same in words, with what to try next.
    nfev, nit : int
        The evaluations charged to ``max_evals``, and the iterations.
    history : History
        Every evaluation.
    iterations : tuple of Iteration
        One record per iteration.
    """

    x: Array
    fun: Array
    constraints: Array
    max_violation: float
    criticality: float
    success: bool
    status: Status
    message: str
    nfev: int
    nit: int
    history: History
    iterations: _Iterations = _Iterations()

    @property
    def variables(self) -> dict[str, Level]:
        """Each variable's float, int or level, by name."""
        return queries.variables(self.history, self.x)

    @property
    def objectives(self) -> dict[str, float]:
        """``fun``, by name."""
        return queries.objectives(self.history, self.fun)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one interactive HTML file about this design and its run, as `Front.report` does."""
        front = front_of(self.history, status=self.status, message=self.message, nfev=self.nfev)
        write_report(Summary.of(front, self.x), lambda: front.model, path)

    def __repr__(self) -> str:
        fields: dict[str, object] = {
            "status": self.status.name,
            "success": self.success,
            "message": self.message,
            "x": named(self.variables),
            "fun": named(self.objectives),
        }
        if len(self.constraints):
            names = self.history.constraint_names
            fields["constraints"] = named(dict(zip(names, self.constraints.tolist(), strict=True)))
        fields |= {"limits": self._margins(), "terms": term_remarks(self.history, self.x)}
        fields |= {"criticality": f"{self.criticality:.3g}", "nfev": self.nfev, "nit": self.nit}
        return listing("Result", fields)

    def _repr_html_(self) -> str:
        history = self.history
        names = history.objective_names + history.constraint_names + tuple(self.variables)
        values = [*self.fun.tolist(), *self.constraints.tolist(), *self.variables.values()]
        remarks = [*self._margins(), *term_remarks(history, self.x)]
        caption = f"{self.message} ({self.nfev} evaluations)"
        return html_table(
            caption, ("name", "value"), list(zip(names, values, strict=True)), remarks
        )

    def _margins(self) -> list[str]:
        return margin_remarks(
            self.history, self.x, self.constraints, np.zeros(len(self.constraints))
        )
