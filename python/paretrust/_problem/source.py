"""One user function, and how what it returns becomes objectives and constraints."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from paretrust._checks import shown
from paretrust._limits import MAX_OUTPUTS, check_count
from paretrust._problem.sides import Interval
from paretrust._settings.models import ModelChoice
from paretrust._tables.labelled import Labelled, labelled
from paretrust._types import Array, Mask


@dataclass(eq=False, kw_only=True)
class Source:
    """A function of whose values `constraints` are constraints, and the others objectives."""

    label: str
    fun: Callable[..., Any] | None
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

    def is_constraint(self) -> Mask:
        """For each value that it returns."""
        if self.limits:
            return np.array([name in self.limits for name in self.names or ()])
        return np.arange(self.width) >= self.objectives

    def signs(self) -> Array:
        """Multiplying its objectives by these makes them all minimized."""
        flags = self.maximize
        chosen = flags[: self.objectives] if isinstance(flags, tuple) else [flags] * self.objectives
        return np.where(np.array(chosen, dtype=bool), -1.0, 1.0)

    def deviations(self) -> Array:
        """The noise of each value that it returns."""
        if not isinstance(self.noise, tuple):
            return np.full(self.width, self.noise)
        return np.array([*self.noise, *[0.0] * self.width][: self.width])

    def read(self, returned: object, call: str) -> Array | None:
        """The values in `returned`, or None for a failure that has none.

        `call` names the call in errors.
        """
        if self.names and type(returned) not in (tuple, list) and (named := labelled(returned)):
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
        self.settle(values.size)
        return values

    def allows(self, size: int) -> bool:
        return size == self.size or not self._size_problem(size)

    def settle(self, size: int, evidence: str = "") -> None:
        check_count("objectives and constraints", size, MAX_OUTPUTS)
        self.size, self.evidence = size, evidence

    def _by_name(self, returned: Labelled, call: str) -> list[object]:
        """Constraints that have no names are the entries that follow the named ones."""
        names, argument = self.names or (), f"{call}: its result"
        if self.limits or not self.constraints or self.size == len(names):
            return returned.pick(names, argument, others=True)
        return returned.leading(names, argument)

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


def as_numbers(returned: object) -> Array | None:
    """A flat float64 copy with NaN for None, or None if `returned` is not real numbers."""
    if type(returned) is tuple and returned and all(isinstance(v, float) for v in returned):
        return np.array(returned)
    if type(returned) is np.ndarray and returned.dtype == float and returned.ndim == 1:
        return returned.copy() if len(returned) else None
    try:
        if isinstance(returned, np.ma.MaskedArray):
            returned = np.ma.filled(returned.astype(np.float64), np.nan)
        array = np.array(returned, ndmin=1)
        if array.dtype.kind == "O":
            if any(isinstance(item, str | bytes | np.complexfloating) for item in array.flat):
                return None
            array = np.array([np.nan if item is None else float(item) for item in array.flat])
    except (TypeError, ValueError, OverflowError):
        return None
    if array.dtype.kind not in "fiub" or array.size == 0 or array.size != max(array.shape):
        return None
    return array.astype(np.float64, copy=False).ravel()
