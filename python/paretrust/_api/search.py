"""The two solvers, driven by the caller."""

import numbers
import os
from collections.abc import Callable, Mapping
from types import EllipsisType
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar, overload

from paretrust._api.arguments import (
    Bounds,
    Constraints,
    Designs,
    Earlier,
    Objectives,
    Path,
    Results,
    Sheet,
)
from paretrust._api.run import SolverFactory, open_session
from paretrust._checks import check_integer
from paretrust._descent.choice import point_solver
from paretrust._front.solver import FrontSolver
from paretrust._limits import MAX_OUTPUTS, check_count
from paretrust._problem.objectives import Expensive, Values
from paretrust._problem.problem import Problem
from paretrust._problem.reference import Reference
from paretrust._results.front import Front
from paretrust._results.result import Result, State
from paretrust._settings.options import Options
from paretrust._sheets.changes import revise, take
from paretrust._sheets.corrections import corrected
from paretrust._sheets.sheet import read_sheet, sheet_columns, write_sheet
from paretrust._sheets.told import drafts_of, read_told
from paretrust._tables import writing
from paretrust._types import Array
from paretrust._variables.kinds import Level

if TYPE_CHECKING:
    from pandas import DataFrame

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

    def tell(self, x: Designs | Sheet, values: Results | EllipsisType = ...) -> None:
        """Report results, in any order. If one is refused, none of this call is kept.

        Parameters
        ----------
        x
            One design, or one per row. A rounding of a pending design settles it. One that was
            never asked for is earlier data, and costs no budget. Without `values`, it is a filled
            `sheet`: a DataFrame, a path, or dicts such as ``{"run": 3, "yield": 0.6}``.
        values
            For each design, what the expensive functions return, in order: each one's objectives
            and then its constraints, or with ``limits`` the order of its ``names``. ``None`` or
            NaN marks a failure. Labelled data, such as a dict or a DataFrame, is read by name,
            here and in `x`. ``pandas.NA``, or a name left out, is a value that was not measured,
            and may be told later.
        """
        self._require_journal()
        gate = self._session.gate
        told = read_sheet(gate, x) if values is ... else read_told(gate.problem, x, values)
        take(self._session, drafts_of(gate, told))

    @overload
    def sheet(self, path: None = None) -> "DataFrame": ...

    @overload
    def sheet(self, path: Path) -> None: ...

    def sheet(self, path: Path | None = None) -> "DataFrame | None":
        """The pending runs with their numbers, set points and blank results, to fill and `tell`.

        Parameters
        ----------
        path
            A CSV file, or an ``.xlsx`` workbook, to write instead of returning a DataFrame.

        Raises
        ------
        FileExistsError
            If the file is there, and is not a sheet whose results have all been told.
        """
        gate = self._session.gate
        columns = sheet_columns(gate, self._session.unfinished)
        if path is None:
            return writing.to_frame(columns)
        write_sheet(gate, columns, path)
        return None

    def correct(self, run: int, values: Values | Mapping[str, Level]) -> None:
        """Replace what was told for a run. The journal keeps both records.

        Parameters
        ----------
        run
            Its number, from the `sheet` or ``history.runs``.
        values
            All its values, as for `tell`; or a dict of only the values and set points that change.
        """
        self._require_journal()
        gate = self._session.gate
        index = gate.run_of(run)
        revise(self._session, index, corrected(gate, index, values))

    def cancel(self, run: int) -> None:
        """Withdraw a pending or a told run, without calling it a failure.

        It leaves the history, and no longer counts towards ``max_evals``. Its number is not given
        again. Cancelling it twice is harmless.

        Parameters
        ----------
        run
            Its number, from the `sheet` or ``history.runs``.
        """
        self._require_journal()
        if check_integer("run", run, 1) in self._session.gate.cancelled:
            return self._session.save()
        revise(self._session, self._session.gate.run_of(run), None)

    @property
    def pending(self) -> Array:
        """The designs that were handed out and not yet told, one per row."""
        return self._session.gate.archive.designs(self._session.unfinished)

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
