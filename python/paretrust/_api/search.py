"""The two solvers, driven by the caller."""

import numbers
import os
from collections.abc import Callable
from typing import Any, Generic, Literal, TypeVar

from paretrust._api.arguments import (
    Bounds,
    Constraints,
    Designs,
    Earlier,
    Objectives,
    Results,
)
from paretrust._checks import check_integer
from paretrust._descent.mixed import point_solver
from paretrust._front.solver import FrontSolver
from paretrust._limits import MAX_OUTPUTS, check_count
from paretrust._problem.objectives import Expensive
from paretrust._problem.problem import Problem
from paretrust._problem.reference import Reference
from paretrust._results.front import Front
from paretrust._results.result import Result, State
from paretrust._run.run import SolverFactory, open_session
from paretrust._run.told import read_told
from paretrust._settings.options import Options
from paretrust._types import Array

R = TypeVar("R")
S = TypeVar("S", bound="_Search[Any]")


class _Search(Generic[R]):
    def __init__(
        self,
        solver: SolverFactory[R],
        objectives: object,
        description: dict[str, Any],
        **settings: Any,
    ) -> None:
        if isinstance(objectives, numbers.Number):
            count = check_integer("objectives", objectives, 1)
            check_count("objectives", count, MAX_OUTPUTS)
            objectives = Expensive(None, maximize=(False,) * count)
        problem = Problem(objectives, **description)
        if not problem.expensive:
            raise ValueError(
                "objectives are all cheap, so there is nothing to tell. Add Expensive(None), or "
                "use minimize or pareto_front."
            )
        self._session = open_session(solver, problem, ask_tell=True, **settings)

    def ask(self, q: int = 1) -> Array:
        """Hand out new designs to evaluate.

        Parameters
        ----------
        q
            The most designs wanted.

        Returns
        -------
        (m, n) array
            Up to `q` designs; none if the search is `done` or must wait for `pending` ones.
        """
        self._require_journal()
        runs = self._session.ask(check_integer("q", q, 1))
        self._session.save(runs)
        return self._session.gate.archive.designs(runs)

    def tell(self, x: Designs, values: Results) -> None:
        """Report results, in any order. If one is refused, none of this call is kept.

        Parameters
        ----------
        x
            One design, or one per row. A pending design may be rounded to six digits. One that
            was never asked for is earlier data, and costs no budget.
        values
            For each design, what the expensive functions return, in order: each one's objectives
            and then its constraints, or with ``limits`` the order of its ``names``. ``None`` or
            NaN marks a failure. Labelled data, such as a dict or a DataFrame, is read by name,
            here and in `x`.
        """
        self._require_journal()
        self._session.tell_designs(read_told(self._session.gate, x, values))

    @property
    def pending(self) -> Array:
        """The designs that were handed out and not yet told, one per row."""
        gate = self._session.gate
        return gate.archive.designs(sorted(gate.out))

    @property
    def done(self) -> bool:
        """Whether the search has ended and no design is pending."""
        return self._session.done

    def result(self) -> R:
        """The result so far. It may be asked for at any time."""
        return self._session.result()

    def close(self) -> None:
        """Release the journal for another process. Leaving a ``with`` block does the same."""
        self._session.close("The search was closed.")

    def __enter__(self: S) -> S:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        gate = self._session.gate
        return f"{type(self).__name__}({gate.nfev} evaluations, {len(gate.out)} pending)"

    def _require_journal(self) -> None:
        if self._session.journal is not None:
            self._session.journal.file.require_open()


class PointSearch(_Search[Result]):
    """`minimize` for a laboratory or a job queue: `ask` for designs, and `tell` their values.

    Parameters
    ----------
    objectives
        The number of objectives, or what `minimize` takes. The search calls only the cheap
        functions; ``Expensive(None, names=...)`` stands for values that you tell.
    x0, bounds, reference_point, max_evals, options, seed, callback, on_error, progress, constraints
        As for `minimize`.
    initial_data, journal
        Likewise. The journal also keeps the pending designs, for a later process.
    """

    def __init__(
        self,
        objectives: int | Objectives,
        x0: Designs,
        *,
        bounds: Bounds | None = None,
        reference_point: Reference | None = None,
        max_evals: int | None = None,
        options: Options | None = None,
        seed: int = 0,
        callback: Callable[[State], object] | None = None,
        on_error: Literal["raise", "skip"] = "raise",
        progress: bool | None = False,
        constraints: Constraints = (),
        initial_data: Earlier | None = None,
        journal: str | os.PathLike[str] | None = None,
    ) -> None:
        super().__init__(
            point_solver,
            objectives,
            {
                "bounds": bounds,
                "x0": x0,
                "whole_front": False,
                "constraints": constraints,
                "reference_point": reference_point,
                "on_error": on_error,
            },
            max_evals=max_evals,
            options=options,
            seed=seed,
            callback=callback,
            progress=progress,
            initial_data=initial_data,
            journal=journal,
        )


class FrontSearch(_Search[Front]):
    """`pareto_front` for a laboratory or a job queue: `ask` for designs, and `tell` their values.

    Parameters
    ----------
    objectives
        The number of objectives, or what `pareto_front` takes. The search calls only the cheap
        functions; ``Expensive(None, names=...)`` stands for values that you tell.
    bounds, x0, reference_point, max_evals, options, seed, callback, on_error, progress, constraints
        As for `pareto_front`.
    initial_data, journal
        Likewise. The journal also keeps the pending designs, for a later process.
    """

    def __init__(
        self,
        objectives: int | Objectives,
        *,
        bounds: Bounds | None = None,
        x0: Designs | None = None,
        reference_point: Reference | None = None,
        max_evals: int | None = None,
        options: Options | None = None,
        seed: int = 0,
        callback: Callable[[State], object] | None = None,
        on_error: Literal["raise", "skip"] = "raise",
        progress: bool | None = False,
        constraints: Constraints = (),
        initial_data: Earlier | None = None,
        journal: str | os.PathLike[str] | None = None,
    ) -> None:
        super().__init__(
            FrontSolver,
            objectives,
            {
                "bounds": bounds,
                "x0": x0,
                "whole_front": True,
                "constraints": constraints,
                "reference_point": reference_point,
                "on_error": on_error,
            },
            max_evals=max_evals,
            options=options,
            seed=seed,
            callback=callback,
            progress=progress,
            initial_data=initial_data,
            journal=journal,
        )
