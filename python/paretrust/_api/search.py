"""The two solvers, driven by the caller."""

from __future__ import annotations

import copy
import numbers
import pickle
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from types import EllipsisType
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar, overload

import numpy as np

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
from paretrust._api.batches import Batches
from paretrust._api.copies import Snapshot, record_in_memory
from paretrust._api.run import SolverFactory, open_session
from paretrust._checks import check_integer
from paretrust._descent.solver import PointSolver
from paretrust._front.solver import FrontMethod, FrontSolver
from paretrust._limits import MAX_OUTPUTS, check_count
from paretrust._problem.objectives import Expensive, Values
from paretrust._problem.problem import Problem
from paretrust._problem.reference import Reference
from paretrust._results.front import Front
from paretrust._results.result import Result, State
from paretrust._run.progress import Progress
from paretrust._run.session import Session, Ticket
from paretrust._settings.options import Options
from paretrust._sheets.changes import revise, take
from paretrust._sheets.corrections import corrected
from paretrust._sheets.sheet import read_sheet, sheet_columns, write_sheet
from paretrust._sheets.sources import rows_by_source, told_by_source
from paretrust._sheets.told import drafts_of
from paretrust._tables import writing
from paretrust._types import Array
from paretrust._variables.kinds import Level

if TYPE_CHECKING:
    from pandas import DataFrame

R = TypeVar("R")
S = TypeVar("S", bound="_Search[Any]")


class _Arguments:
    """What a search was made with, from which a copy builds a problem and a solver of its own."""

    def __init__(
        self,
        solver: SolverFactory[Any],
        objectives: object,
        description: dict[str, Any],
        settings: dict[str, Any],
    ) -> None:
        # The caller may go on to use its lists and arrays for something else.
        self._description: dict[str, Any] = {
            name: copy.copy(value) if isinstance(value, list | dict | np.ndarray) else value
            for name, value in {"objectives": objectives, **description}.items()
        }
        self._solver, self._settings = solver, settings

    def session(
        self, initial_data: Earlier | None = None, journal: Path | None = None, **changes: Any
    ) -> Session[Any]:
        problem = Problem(**self._description)
        if not problem.expensive:
            raise ValueError(
                "objectives are all cheap, so there is nothing to tell. Add Expensive(None), or "
                "use minimize or pareto_front."
            )
        settings = {"initial_data": initial_data, "journal": journal, **self._settings, **changes}
        return open_session(self._solver, problem, ask_tell=True, **settings)

    def batches(self, session: Session[Any]) -> Batches:
        return Batches(session, self._settings["options"], self._settings["seed"])

    def quiet_session(self) -> Session[Any]:
        return self.session(progress=False)

    def show_progress(self, session: Session[Any]) -> None:
        gate, wanted = session.gate, self._settings["progress"]
        session.show_progress(Progress(wanted, gate.budget, gate.used, len(gate.archive.failures)))

    def __getstate__(self) -> bytes:
        import cloudpickle  # Unlike pickle, it takes the lambdas that cheap functions often are.

        return bytes(cloudpickle.dumps(vars(self)))

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(state))


class _Search(Generic[R]):
    def __init__(
        self,
        solver: SolverFactory[R],
        objectives: object,
        description: dict[str, Any],
        *,
        initial_data: Earlier | None,
        journal: Path | None,
        **settings: Any,
    ) -> None:
        if isinstance(objectives, numbers.Number):
            count = check_integer("objectives", objectives, 1)
            check_count("objectives", count, MAX_OUTPUTS)
            objectives = Expensive(None, maximize=(False,) * count)
        self._arguments = _Arguments(solver, objectives, description, settings)
        self._snapshot: Snapshot | None = None
        """What a copy goes on from, until its first change."""
        self._opened: Session[R] | None = self._arguments.session(initial_data, journal)
        if journal is None:
            record_in_memory(self._opened)

    def ask(
        self,
        q: int = 1,
        *,
        fixed: Mapping[str, Level] | None = None,
        shared: Sequence[str] | None = None,
    ) -> Array:
        """Hand out up to `q` new designs to evaluate, one per row of an array.

        It has no rows if the search is `done`, or must wait for `pending` designs. `fixed` gives
        values that all designs of this batch have, by the variables' names; earlier runs at other
        values still inform the choice. `shared` names variables that have one value in this batch,
        which the search chooses.
        """
        self._require_journal()
        count = check_integer("q", q, 1)
        if fixed is None and shared is None:
            runs = self._session.ask(count)
        else:
            runs = self._arguments.batches(self._session).ask(count, fixed, shared)
        self._session.save(runs)
        return self._designs(runs)

    def tell(
        self,
        x: Designs | Sheet,
        values: Results | EllipsisType = ...,
        *,
        source: str | Sequence[str] | None = None,
    ) -> None:
        """Report results, in any order. If one is refused, none of this call is kept.

        Parameters
        ----------
        x
            One design, or one per row. A rounding of a pending design settles it. One that was
            never asked for is earlier data, and costs no budget. Without `values`, it is a filled
            `sheet`: a DataFrame, a path, or dicts such as ``{"run": 3, "yield": 0.6}``.
        values
            For each design, what the expensive functions or simulations return, in order: each
            one's objectives and then its constraints, or with ``limits`` as in its ``names``. With
            a `jac`, it is ``(values, jacobian)``. ``None`` or NaN marks a failure. Labelled data,
            such as a dict or a DataFrame, is read by name, here and in `x`. ``pandas.NA``, or a
            name left out, is a value that was not measured, and may be told later.
        source
            With a `Fidelity`, what each design was run on, unless it is pending for one source.
        """
        self._require_journal()
        gate = self._session.gate
        if values is not ...:
            told = told_by_source(gate, x, values, source)
        elif source is None or isinstance(source, str):
            rows = [row._replace(source=row.source or source) for row in read_sheet(gate, x)]
            told = rows_by_source(gate, rows)
        else:
            raise TypeError('With a sheet, source must be one name. Else fill its column "source".')
        take(self._session, {own: drafts_of(own, rows) for own, rows in told.items()})

    @overload
    def sheet(self, path: None = None) -> DataFrame: ...

    @overload
    def sheet(self, path: Path) -> None: ...

    def sheet(self, path: Path | None = None) -> DataFrame | None:
        """The pending runs with their numbers, set points and blank results, to fill and `tell`.

        With a `path`, it writes a CSV file or an ``.xlsx`` workbook instead of returning a
        DataFrame. It raises ``FileExistsError`` rather than overwrite anything that was not told.
        """
        gate = self._session.gate
        columns = sheet_columns(gate, self._session.unfinished)
        if path is None:
            return writing.to_frame(columns)
        write_sheet(gate, columns, path)
        return None

    def correct(self, run: int, values: Values | Mapping[str, Level]) -> None:
        """Replace what was told for a run. The journal keeps both records.

        `run` is its number, from the `sheet` or ``history.runs``. `values` are all its values, as
        for `tell`, or a dict of only the values and set points that change.
        """
        self._require_journal()
        gate = self._session.gate.holding(run)
        index = gate.run_of(run)
        revise(self._session, gate, index, corrected(gate, index, values))

    def cancel(self, run: int) -> None:
        """Withdraw the pending or told run of this number, without calling it a failure.

        It leaves the history, and no longer counts towards ``max_evals``. Its number is not given
        again. Cancelling it twice is harmless.
        """
        self._require_journal()
        if check_integer("run", run, 1) in self._session.gate.cancelled:
            return self._session.save()
        gate = self._session.gate.holding(run)
        revise(self._session, gate, gate.run_of(run), None)

    @property
    def pending(self) -> Array:
        """The designs that were handed out and not yet told, one per row."""
        return self._designs(self._session.unfinished)

    @property
    def sources(self) -> tuple[str, ...]:
        """What each `pending` design is for: ``"truth"``, or the name of a `Fidelity`."""
        return tuple(gate.name for gate, _ in self._session.unfinished)

    @property
    def done(self) -> bool:
        """Whether the search has ended and no design is pending."""
        return self._session.done

    def result(self) -> R:
        """The result so far. It may be asked for at any time."""
        return self._session.result()

    def close(self) -> None:
        """Release the journal for another process. Leaving a ``with`` block does the same."""
        if self._snapshot is None:
            self._session.close("The search was closed.")

    def __enter__(self: S) -> S:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        gate = self._session.gate
        pending = sum(len(own.out) for own in gate.paid)
        return f"{type(self).__name__}({gate.nfev} evaluations, {pending} pending)"

    def __getstate__(self) -> dict[str, Any]:
        snapshot = self._snapshot or Snapshot.of(self._session)
        return {**vars(self), "_snapshot": snapshot, "_opened": None}

    def __deepcopy__(self: S, memo: object) -> S:
        return copy.copy(self)

    @property
    def _session(self) -> Session[R]:
        """A copy replays its records only when it is used: a host may make many that never are."""
        if self._opened is None:
            assert self._snapshot is not None
            self._opened = self._snapshot.in_memory(self._arguments.quiet_session)
        return self._opened

    def _designs(self, tickets: list[Ticket]) -> Array:
        n = len(self._session.gate.problem.space.bounds.names)
        return np.array([gate.design(run) for gate, run in tickets]).reshape(len(tickets), n)

    def _require_journal(self) -> None:
        """Make sure that this search is its journal's one writer. Every change begins with this."""
        if (snapshot := self._snapshot) is not None:
            if snapshot.path is not None:
                self._opened = snapshot.on_file(self._arguments.quiet_session)
            self._arguments.show_progress(self._session)
            self._snapshot = None
        assert self._session.journal is not None
        self._session.journal.file.require_open()

    def _lend_journal(self) -> None:
        """Release the journal's file, and take it again with the next change, as a copy would."""
        if self._snapshot is None and (snapshot := Snapshot.of(self._session)).path is not None:
            self.close()
            self._snapshot = snapshot

    def _catch_up(self) -> None:
        """Let a search that does not hold its journal read what another has written there."""
        if self._snapshot is not None and (latest := self._snapshot.latest()) is not self._snapshot:
            self._snapshot, self._opened = latest, None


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

    Notes
    -----
    A copy or a pickle goes on exactly where the search was. With a `journal`, the copy opens that
    file at its first change, as a new search would, so there is never a second writer.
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
        journal: Path | None = None,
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
    bounds, x0, reference_point, max_evals, method, options, seed, callback, on_error, progress
        As for `pareto_front`.
    constraints, initial_data, journal
        Likewise. The journal also keeps the pending designs, for a later process.

    Notes
    -----
    A copy or a pickle goes on exactly where the search was. With a `journal`, the copy opens that
    file at its first change, as a new search would, so there is never a second writer.
    """

    def __init__(
        self,
        objectives: int | Objectives,
        *,
        bounds: Bounds | None = None,
        x0: Designs | None = None,
        reference_point: Reference | None = None,
        max_evals: int | None = None,
        method: FrontMethod = "auto",
        options: Options | None = None,
        seed: int = 0,
        callback: Callable[[State], object] | None = None,
        on_error: Literal["raise", "skip"] = "raise",
        progress: bool | None = False,
        constraints: Constraints = (),
        initial_data: Earlier | None = None,
        journal: Path | None = None,
    ) -> None:
        super().__init__(
            partial(FrontSolver, method=method),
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
