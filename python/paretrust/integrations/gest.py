"""The front search as a ``gest-api`` generator, for libEnsemble, Xopt and Optimas."""

from __future__ import annotations

import copy
import os
import sys
import threading
import warnings
import weakref
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from paretrust._api.search import FrontSearch
from paretrust._checks import check_integer, shown
from paretrust._extras import require
from paretrust._problem.objectives import Expensive
from paretrust._results.front import Front
from paretrust._types import Array
from paretrust._variables.kinds import Choice, Real, Variable

if TYPE_CHECKING:
    _gest: Any
    _Generator = object
else:
    _gest, _Generator = require("gest_api.vocs", "gest"), require("gest_api", "gest").Generator

__all__ = ["ParetrustGenerator"]

_NO_BUDGET = 100_000
"""The host decides when to stop, so the default budget is more than any costly study takes."""

Levels = tuple[Any, ...]
"""A design as the host sees it: a number or a level for each variable, in their order."""


class ParetrustGenerator(_Generator):
    """Suggests the designs that `FrontSearch` asks for.

    Parameters
    ----------
    vocs : gest_api.vocs.VOCS
        Its variables are scalars, continuous or discrete, and its objectives are minimized or
        maximized. Constants are added to each suggestion, and observables are ignored.
    batch_size
        How many designs `suggest` gives if it is not told a number.
    **settings
        Further arguments of `FrontSearch`, such as ``seed``, ``journal`` or ``reference_point``.

    Notes
    -----
    Xopt copies the generator, and libEnsemble may fork or pickle it. A generator that awaits no
    result then releases its ``journal``, and the copy that goes on becomes the one writer.
    """

    returns_id = False

    def __init__(self, vocs: Any, *, batch_size: int = 1, **settings: Any) -> None:
        self._validate_vocs(vocs)
        self.vocs = vocs
        self._posed = copy.deepcopy(_posed_by(vocs))
        self._batch_size = check_integer("batch_size", batch_size, 1)
        # An objective that also has a limit is told twice, the second time under another name.
        limited = {
            f"{name} (limit)" if name in vocs.objectives else name: name
            for name in vocs.constraints
        }
        self._outputs = [*vocs.objectives, *limited.values()]
        objectives = Expensive(
            None,
            names=[*vocs.objectives, *limited],
            maximize=[isinstance(o, _gest.MaximizeObjective) for o in vocs.objectives.values()],
            limits={own: _limits(vocs.constraints[name]) for own, name in limited.items()} or None,
        )
        bounds = {name: _variable(variable) for name, variable in vocs.variables.items()}
        settings.setdefault("max_evals", _NO_BUDGET)
        self._search = FrontSearch(objectives, bounds=bounds, **settings)
        self._bounds = self._search._session.gate.problem.space.bounds
        self._awaited: set[Levels] = set()
        """The pending designs that the host was given. Others were left by a killed run."""
        self._ingested: set[Levels] = set()
        self._lock = threading.RLock()
        _GENERATORS.add(self)

    def _validate_vocs(self, vocs: Any) -> None:
        if not isinstance(vocs, _gest.VOCS):
            raise TypeError(f"vocs = {shown(vocs)} must be a gest_api.vocs.VOCS.")
        if not vocs.objectives:
            raise ValueError("vocs has no objectives, but needs at least one.")
        for name, objective in vocs.objectives.items():
            if not isinstance(objective, _gest.MinimizeObjective | _gest.MaximizeObjective):
                raise ValueError(f"The objective {name!r} must be MINIMIZE or MAXIMIZE.")
        for name, variable in vocs.variables.items():
            if not np.isfinite(getattr(variable, "domain", 0)).all():
                raise ValueError(f"The variable {name!r} must have a finite domain.")
        for fields in (vocs.variables, vocs.objectives, vocs.constraints):
            for name, field in fields.items():
                if field.dtype is not None and np.dtype(field.dtype).shape:
                    raise ValueError(f"{name!r} has dtype = {field.dtype}, but must be a scalar.")

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Return exactly `num_points` new designs, each with the constants.

        Raises
        ------
        ValueError
            If there are not so many: the budget is spent, or all designs have been suggested.
        """
        count = check_integer(
            "num_points", self._batch_size if num_points is None else num_points, 0
        )
        if _posed_by(self.vocs) != self._posed:
            raise ValueError(
                "The variables, objectives or constraints of vocs were changed after this "
                "generator was made. Make a new one, and let it ingest the results so far."
            )
        with self._lock:
            self._search._require_journal()
            designs = [x for x in self._search.pending if self._levels(x) not in self._awaited]
            if count > len(designs):
                designs += list(self._search.ask(count - len(designs)))
            if count > len(designs) and num_points is not None:
                raise ValueError(
                    f"num_points = {count}, but only {len(designs)} new designs can be suggested "
                    f"now. {self.result().message}"
                )
            self._awaited.update(map(self._levels, designs[:count]))
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        return [{**self._bounds.named(x), **constants} for x in designs[:count]]

    def ingest(self, results: Sequence[Mapping[str, Any]]) -> None:
        """Take evaluations, suggested or not. NaN, ``None`` or no outputs at all mark a failure.

        One that cannot be used, such as a design far outside the domain, is left out with a
        warning. A design that failed and then works is corrected.
        """
        with self._lock:
            rows = [self._read(result, f"results[{i}]") for i, result in enumerate(results)]
            if not rows:
                return
            try:
                self._tell(rows)
            except ValueError:  # One row must neither lose the others nor end the host's run.
                for row in rows:
                    self._tell_alone(*row)
            finally:
                self._awaited &= set(map(self._levels, self._search.pending))

    def finalize(self) -> None:
        """Release the journal until the next call. Pending designs will be suggested again."""
        with self._lock:
            self._awaited.clear()
            self._search._lend_journal()

    def result(self) -> Front:
        """Return the front of all that was ingested, also by a copy that has the journal."""
        with self._lock:
            self._search._catch_up()
            return self._search.result()

    def add_data(self, new_data: Any) -> None:
        """`ingest` the rows of a DataFrame. ``Xopt(data=...)`` calls this."""
        if new_data is not None:
            self.ingest(new_data.to_dict(orient="records"))

    def _keep_only(self, data: Any) -> None:
        kept = {self._design_in(row, "data") for row in data.to_dict(orient="records")}
        with self._lock:
            self._search._require_journal()
            history, removed = self._search.result().history, self._ingested - kept
            for run, x in zip(history.runs, history.x, strict=True):
                if self._levels(x) in removed:
                    self._search.cancel(int(run))
            self._ingested -= removed

    data = property(
        fset=_keep_only, doc="Xopt's ``remove_data`` sets this, which cancels the removed runs."
    )

    def __getstate__(self) -> dict[str, Any]:
        """Leave the journal to the copy, if no result is awaited."""
        self._lend_if_idle()
        return {**vars(self), "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Become a copy, which shares no state with the original."""
        own = {name: copy.copy(state[name]) for name in ("_search", "_awaited", "_ingested")}
        vars(self).update(state | own, _lock=threading.RLock())
        _GENERATORS.add(self)

    def _lend_if_idle(self) -> None:
        if self._lock.acquire(blocking=False):
            try:
                if not self._awaited:
                    self._search._lend_journal()
            finally:
                self._lock.release()

    def _levels(self, x: Array) -> Levels:
        return tuple(self._bounds.levels(x))

    def _design_in(self, result: Mapping[str, Any], label: str) -> Levels:
        if missing := [name for name in self._bounds.names if name not in result]:
            raise ValueError(f"{label} lacks the variables {shown(missing)}.")
        return tuple(_level(self.vocs.variables[name], result[name]) for name in self._bounds.names)

    def _read(self, result: Mapping[str, Any], label: str) -> tuple[Levels, list[Any]]:
        if result.get("_id") is not None:  # Optimas sends None.
            raise ValueError(f"{label} has an _id, but this generator gives out none.")
        design = self._design_in(result, label)
        if _is_marked_as_failed(result):
            return design, [None] * len(self._outputs)
        if missing := [name for name in self._outputs if name not in result]:
            # While no result has been complete, a few missing names point to a wrong set-up.
            if len(missing) < len(self._outputs) and self.result().history.failed.all():
                raise ValueError(
                    f"{label} lacks {shown(missing)}. For a failure, give NaN. Optimas passes a "
                    "constraint on only if it is among the observables too."
                )
            warnings.warn(f"{label} lacks {shown(missing)}, so it has failed.", stacklevel=3)
        return design, [_plain(result.get(name)) for name in self._outputs]

    def _tell(self, rows: Sequence[tuple[Levels, list[Any]]]) -> None:
        designs = [dict(zip(self._bounds.names, design, strict=True)) for design, _ in rows]
        columns = {name: [design[name] for design in designs] for name in self._bounds.names}
        self._search.tell(columns, [values for _, values in rows])
        self._ingested.update(design for design, _ in rows)

    def _tell_alone(self, design: Levels, values: list[Any]) -> None:
        try:
            self._tell([(design, values)])
        except ValueError as error:
            if design in self._awaited:  # The design is sound, so the fault is in the values.
                raise
            history = self._search.result().history
            same = [i for i, x in enumerate(history.x) if self._levels(x) == design]
            if same and history.failed[same[0]]:
                return self._search.correct(int(history.runs[same[0]]), values)
            reason = "It has another result already, which stands." if same else error
            warnings.warn(f"The result at {shown(design)} is left out. {reason}", stacklevel=3)
        self._awaited.discard(design)


_GENERATORS: weakref.WeakSet[ParetrustGenerator] = weakref.WeakSet()


def _before_fork() -> None:
    """With ``comms="local"``, libEnsemble runs the generator in a forked process."""
    for generator in list(_GENERATORS):
        generator._lend_if_idle()


if sys.platform != "win32":
    os.register_at_fork(before=_before_fork)


def _posed_by(vocs: Any) -> list[dict[str, Any]]:
    return [dict(vocs.variables), dict(vocs.objectives), dict(vocs.constraints)]


def _is_marked_as_failed(result: Mapping[str, Any]) -> bool:
    """The standard has no mark for a failure, so Xopt and Optimas each have their own."""
    status = getattr(result.get("_status"), "name", None)
    return _plain(result.get("xopt_error")) is True or status == "FAILED"


def _level(variable: Any, value: Any) -> Any:
    """Optimas keeps a discrete variable as text, unless it is a range of integers."""
    value = _plain(value)
    if isinstance(value, str) and value not in (levels := getattr(variable, "values", ())):
        return next((_plain(level) for level in levels if str(level) == value), value)
    return value


def _variable(variable: Any) -> Variable:
    if isinstance(variable, _gest.DiscreteVariable):
        # A set has no order, so the levels are sorted to make the designs repeatable.
        return Choice(sorted(map(_plain, variable.values), key=repr))
    return Real(*variable.domain)


def _limits(constraint: Any) -> tuple[float | None, float | None]:
    if isinstance(constraint, _gest.BoundsConstraint):
        return constraint.range[0], constraint.range[1]
    below = isinstance(constraint, _gest.LessThanConstraint)
    return (None, constraint.value) if below else (constraint.value, None)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic | np.ndarray) and value.size == 1 else value
