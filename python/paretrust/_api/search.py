"""The two solvers, driven by the caller."""

import numbers
from collections.abc import Callable
from typing import Any, Generic, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from paretrust._checks import check_integer
from paretrust._evaluation.run import SolverFactory, open_session
from paretrust._evaluation.told import read_told
from paretrust._limits import MAX_OUTPUTS, check_count
from paretrust._options import Options
from paretrust._problem.objectives import Expensive
from paretrust._problem.problem import Problem
from paretrust._results.result import Result, State
from paretrust._solver.descent.solver import PointSolver
from paretrust._types import Array

R = TypeVar("R")


class _Search(Generic[R]):
    def __init__(
        self,
        solver: SolverFactory[R],
        objectives: Any,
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
        self._session = open_session(
            solver, problem, whole_front=description["whole_front"], **settings
        )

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
        rows = self._session.ask(check_integer("q", q, 1))
        return self._designs(rows)

    def tell(self, x: ArrayLike | dict[str, float], values: Any) -> None:
        """Report results, in any order. If one is refused, none of this call is kept.

        Parameters
        ----------
        x
            One design, or one per row. A pending design may be rounded to six digits. One that
            was never asked for is earlier data, and costs no budget.
        values
            For each design, what the expensive functions return, in order: each one's objectives
            and then its constraints. ``None`` or NaN marks a failure.
        """
        self._session.tell_designs(read_told(self._session.gate, x, values))

    @property
    def pending(self) -> Array:
        """The designs that were handed out and not yet told, one per row."""
        return self._designs(sorted(self._session.gate.out))

    @property
    def done(self) -> bool:
        """Whether the search has ended and no design is pending."""
        return self._session.done

    def result(self) -> R:
        """The result so far. It may be asked for at any time."""
        return self._session.result()

    def _designs(self, rows: list[int]) -> Array:
        return self._session.gate.archive.x[np.array(rows, dtype=np.intp)]


class PointSearch(_Search[Result]):
    """`minimize` for a laboratory or a job queue: `ask` for designs, and `tell` their values.

    Parameters
    ----------
    objectives
        The number of objectives, or what `minimize` takes. The search calls only the cheap
        functions; ``Expensive(None, names=...)`` stands for values that you tell.
    x0, bounds, reference_point, max_evals, options, seed, callback, on_error, progress, constraints
        As for `minimize`.
    """

    def __init__(
        self,
        objectives: Any,
        x0: ArrayLike | dict[str, float],
        *,
        bounds: Any = None,
        reference_point: ArrayLike | None = None,
        max_evals: int | None = None,
        options: Options | None = None,
        seed: int = 0,
        callback: Callable[[State], object] | None = None,
        on_error: Literal["raise", "skip"] = "raise",
        progress: bool | None = False,
        constraints: Any = (),
    ) -> None:
        super().__init__(
            PointSolver,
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
        )


class FrontSearch(_Search[Any]):
    """`pareto_front` for a laboratory or a job queue: `ask` for designs, and `tell` their values.

    Parameters
    ----------
    objectives
        The number of objectives, or what `pareto_front` takes. The search calls only the cheap
        functions; ``Expensive(None, names=...)`` stands for values that you tell.
    bounds, x0, reference_point, max_evals, options, seed, callback, on_error, progress, constraints
        As for `pareto_front`.
    """

    def __init__(
        self,
        objectives: Any,
        *,
        bounds: Any = None,
        x0: ArrayLike | dict[str, float] | None = None,
        reference_point: ArrayLike | None = None,
        max_evals: int | None = None,
        options: Options | None = None,
        seed: int = 0,
        callback: Callable[[State], object] | None = None,
        on_error: Literal["raise", "skip"] = "raise",
        progress: bool | None = False,
        constraints: Any = (),
    ) -> None:
        from paretrust._solver.front.solver import FrontSolver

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
        )
