"""A function that has columns, and how what it returns becomes objectives and constraints."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from paretrust._checks import shown
from paretrust._limits import MAX_OUTPUTS
from paretrust._problem.outputs import as_array, numeric_entries
from paretrust._problem.sides import Interval
from paretrust._settings.models import ModelChoice
from paretrust._tables.labelled import Labelled, labelled
from paretrust._types import Array

_FLOATS = {float, np.float64}
_FLOAT64 = np.dtype(np.float64)
USE_A_FORMULA = (
    "If they are residuals, load cases or the points of a curve, return them from a Simulation, "
    'and combine them with Formula(..., reduce="squares") or reduce="max".'
)


@dataclass(eq=False, kw_only=True)
class Source:
    """A function of whose values `constraints` are constraints, and the others objectives."""

    label: str
    fun: Callable[..., Any] | None
    jac: Any = None
    """A black box's is a callable, or True if `fun` returns the Jacobian too."""
    names: tuple[str, ...] | None = None
    maximize: bool | tuple[bool, ...] = False
    constraints: int = 0
    limits: Mapping[str, Interval] = field(default_factory=dict)
    """The constraints by name. Without it they are the last values, and must be ≤ 0."""
    model: ModelChoice | None = None
    noise: float | tuple[float, ...] = 0.0
    """Standard deviations, with NaN for one that is to be learned."""
    noise_by_name: bool = False
    """Whether constraints that have no names may follow those, and are exact."""
    size: int | None = None
    """How many values it returns. The first return that shows this settles it."""
    evidence: str = ""
    """What settled the size, in the words of an error."""

    @property
    def objectives(self) -> int:
        """The number of objectives; a guess from the labels until the size is settled."""
        if self.size is not None:
            return self.size - self.constraints
        if isinstance(self.maximize, tuple):
            return len(self.maximize)
        return len(self.names) if self.names else 1

    @property
    def labelled(self) -> bool:
        """Whether its names or flags say how many values it has."""
        return self.names is not None or isinstance(self.maximize, tuple)

    @property
    def width(self) -> int:
        return self.objectives + self.constraints

    @property
    def noisy(self) -> bool:
        return any(self.noise) if isinstance(self.noise, tuple) else bool(self.noise)

    def is_constraint(self) -> list[bool]:
        """For each value that it returns."""
        if self.limits:
            return [name in self.limits for name in self.names or ()]
        return [False] * self.objectives + [True] * self.constraints

    def maximized(self) -> tuple[bool, ...]:
        """For each of its objectives."""
        flags, count = self.maximize, self.objectives
        return flags[:count] if isinstance(flags, tuple) else (bool(flags),) * count

    def signs(self) -> Array:
        """Multiplying its objectives by these makes them all minimized."""
        return np.array([-1.0 if flag else 1.0 for flag in self.maximized()])

    def deviations(self) -> Array:
        """The noise of each value that it returns."""
        if not isinstance(self.noise, tuple):
            return np.full(self.width, self.noise)
        return np.array([*self.noise, *[0.0] * self.width][: self.width])

    def read(self, returned: object, call: str) -> Array | None:
        """The values in `returned`, or None for a failure that has none.

        `call` names the call in errors.
        """
        if self.size == 1 and isinstance(returned, float):
            return np.array([returned])
        if self.names and type(returned) not in (tuple, list):
            if type(returned) is dict and tuple(returned) == self.names:
                returned = list(returned.values())
            elif named := labelled(returned):
                returned = self._by_name(named, f"{call} of {self.label}")
        values = as_numbers(returned)
        if values is None:
            raise TypeError(
                f"{call} of {self.label} returned {shown(returned)}. It must return a real "
                "number or a flat list of them; None or NaN marks a failed evaluation."
            )
        if values.size == self.size:
            return values
        if not np.isfinite(values).any():
            return None
        problem = self._size_problem(values.size)
        if problem:
            raise ValueError(
                f"{call} of {self.label} returned {values.size} values, {shown(returned)}, "
                f"but {problem}."
            )
        self.settle(values.size, evidence_of(call, "returned"))
        return values

    def further(self, returned: object) -> dict[str, Array]:
        """The numbers and arrays in a labelled result that are none of its values."""
        if not self.names or type(returned) in (tuple, list) or not (named := labelled(returned)):
            return {}
        if len(named.labels) <= len(self.names) or self._has_unnamed_constraints():
            return {}
        own = set(named.places(self.names, self.label))
        entries = enumerate(zip(named.labels, named.entries, strict=True))
        return numeric_entries(entry for i, entry in entries if i not in own)[0]

    def allows(self, size: int) -> bool:
        return size == self.size or not self._size_problem(size)

    def settle(self, size: int, evidence: str = "") -> None:
        if size > MAX_OUTPUTS:
            raise ValueError(
                f"The problem has {size:,} objectives and constraints; the limit is "
                f"{MAX_OUTPUTS:,}. {USE_A_FORMULA}"
            )
        self.size, self.evidence = size, evidence

    def _by_name(self, returned: Labelled, call: str) -> list[object]:
        """Constraints that have no names are the entries that follow the named ones."""
        names, argument = self.names or (), f"{call}: its result"
        if self._has_unnamed_constraints():
            return returned.leading(names, argument)
        return returned.pick(names, argument, others=True)

    def _has_unnamed_constraints(self) -> bool:
        return bool(self.constraints) and not self.limits and self.size != len(self.names or ())

    def _size_problem(self, size: int) -> str:
        if self.size is not None:
            return f"{self.evidence or 'earlier it returned'} {self.size}"
        if size < self.constraints:
            return f"constraints = {self.constraints} needs at least that many"
        counts = (size - self.constraints, size)
        if self.names is not None and len(self.names) not in counts:
            return f"it has the {len(self.names)} names {self.names}"
        if isinstance(self.maximize, tuple) and (
            len(self.maximize) not in counts or any(self.maximize[counts[0] :])
        ):
            return f"maximize = {self.maximize} must have one flag per objective"
        if isinstance(self.noise, tuple) and len(self.noise) != size and not self.noise_by_name:
            return f"noise must have one entry per value, and has {len(self.noise)}"
        return ""


def evidence_of(call: str, verb: str = "") -> str:
    """How a later error refers to `call`. Only among several sources is that worth naming."""
    if not (call.startswith("True") or '"' in call):
        return ""
    return f"{call[0].lower()}{call[1:]} {verb}".strip()


def as_numbers(returned: Any) -> Array | None:
    """A flat float64 copy with NaN for None, or None if `returned` is not real numbers."""
    if type(returned) is np.ndarray and returned.dtype is _FLOAT64 and returned.ndim == 1:
        return returned.copy() if len(returned) else None
    if isinstance(returned, float):
        return np.array([returned])
    if type(returned) in (tuple, list) and returned and set(map(type, returned)) <= _FLOATS:
        return np.array(returned)
    array = as_array(returned)
    if array is None or array.size == 0 or array.size != max(array.shape, default=1):
        return None
    return array.ravel()
