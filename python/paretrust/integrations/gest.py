"""The front search as a ``gest-api`` generator, for libEnsemble, Xopt and Optimas."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from paretrust._api.search import FrontSearch
from paretrust._checks import check_integer, shown
from paretrust._extras import require
from paretrust._problem.objectives import Expensive
from paretrust._results.front import Front
from paretrust._variables.kinds import Choice, Real, Variable

if TYPE_CHECKING:
    _gest: Any
    _Generator = object
else:
    _gest, _Generator = require("gest_api.vocs", "gest"), require("gest_api", "gest").Generator

__all__ = ["ParetrustGenerator"]

_NO_BUDGET = 100_000
"""The caller decides when to stop. This is only more than any costly study takes."""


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
    """

    returns_id = False

    def __init__(self, vocs: Any, *, batch_size: int = 1, **settings: Any) -> None:
        self._validate_vocs(vocs)
        self.vocs = vocs
        self._batch_size = check_integer("batch_size", batch_size, 1)
        # A value may be an objective and have a limit too. Then it is told twice.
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
        self._unsent = list(self._search.pending)  # What a killed run left in its journal.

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
        if count > len(self._unsent):
            self._unsent += list(self._search.ask(count - len(self._unsent)))
        if count > len(self._unsent) and num_points is not None:
            raise ValueError(
                f"num_points = {count}, but only {len(self._unsent)} new designs can be suggested "
                f"now. {self.result().message}"
            )
        designs, self._unsent = self._unsent[:count], self._unsent[count:]
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        return [{**self._bounds.named(x), **constants} for x in designs]

    def ingest(self, results: Sequence[Mapping[str, Any]]) -> None:
        """Take evaluations, suggested or not. A value of NaN or ``None`` marks a failure."""
        names = self._bounds.names
        for i, result in enumerate(results):
            if "_id" in result:
                raise ValueError(f"results[{i}] has an _id, but this generator gives out none.")
            if missing := [name for name in (*names, *self._outputs) if name not in result]:
                raise ValueError(f"results[{i}] lacks {shown(missing)}. For a failure, give NaN.")
        if len(results):
            self._search.tell(
                {name: [_plain(result[name]) for result in results] for name in names},
                [[_plain(result[name]) for name in self._outputs] for result in results],
            )
            pending = {x.tobytes() for x in self._search.pending}
            self._unsent = [x for x in self._unsent if x.tobytes() in pending]

    def finalize(self) -> None:
        """Release the journal, if there is one."""
        self._search.close()

    def result(self) -> Front:
        """Return the front of all that was ingested."""
        return self._search.result()


def _variable(variable: Any) -> Variable:
    if isinstance(variable, _gest.DiscreteVariable):
        # A set has no order, and the same study must give the same designs.
        return Choice(sorted(map(_plain, variable.values), key=repr))
    return Real(*variable.domain)


def _limits(constraint: Any) -> tuple[float | None, float | None]:
    if isinstance(constraint, _gest.BoundsConstraint):
        return constraint.range[0], constraint.range[1]
    below = isinstance(constraint, _gest.LessThanConstraint)
    return (None, constraint.value) if below else (constraint.value, None)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic | np.ndarray) and value.size == 1 else value
