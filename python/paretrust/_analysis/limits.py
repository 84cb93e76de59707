"""The limits that a design must keep, and its margin to each."""

from typing import NamedTuple

import numpy as np

from paretrust._analysis.wording import apart, rounded
from paretrust._problem.sides import NOT_POSITIVE
from paretrust._record.history import History, context
from paretrust._types import Array

MOST_LINEAR = 12
"""With more linear inequalities than this, their margins would bury all else, and none is shown."""


class Limit(NamedTuple):
    """The interval in which a named value must lie."""

    name: str
    low: float
    high: float

    def margin(self, values: Array) -> Array:
        """The distance to the nearer end, in the value's own units; negative outside."""
        margins: Array = np.fmin(values - self.low, self.high - values)
        return margins

    def ends(self) -> list[float]:
        return [end for end in (self.low, self.high) if np.isfinite(end)]

    def rule(self) -> str:
        if len(self.ends()) == 2:
            return f"from {self.low:.10g} to {self.high:.10g}"
        return f"at least {self.low:.10g}" if np.isfinite(self.low) else f"at most {self.high:.10g}"

    def verdict(self, value: float, error: float = 0.0) -> str:
        """The value beside its limit, with enough digits to tell the two apart."""
        margin = float(self.margin(np.array(value)))
        state = (
            f"misses it by {rounded(-margin, 3)}"
            if margin < 0
            else f"has a margin of {rounded(margin, 3)}"
        )
        name, spread = (
            (f"{self.name} (estimate)", f" ± {rounded(error)}") if error > 0 else (self.name, "")
        )
        return f"{name} = {apart(value, self.ends())}{spread} must be {self.rule()}, and {state}"


def constraint_limits(history: History) -> list[Limit]:
    """One for each column of `history.constraints`."""
    names = history.constraint_names
    ends = context(history).limits or [NOT_POSITIVE] * len(names)
    return [Limit(name, low, high) for name, (low, high) in zip(names, ends, strict=True)]


def linear_limits(history: History, x: Array) -> list[tuple[Limit, Array]]:
    """Each linear inequality under a name such as "a + 2 b", with its value at the designs `x`."""
    linear, found = context(history).linear, []
    if linear is None or len(linear[0].limits) > MOST_LINEAR:
        return []
    for row, end in zip(linear[0].matrix, linear[0].limits.tolist(), strict=True):
        if not row.any():
            continue
        # A lower limit is stored with both of its sides negated.
        sign = float(np.sign(row[row != 0][0]))
        ends = (-np.inf, end + 0.0) if sign > 0 else (0.0 - end, np.inf)
        values = x @ (sign * row)
        # The solvers meet a linear constraint up to rounding, which is no violation.
        on_it = np.abs(values - sign * end) <= 1e-9 * (np.abs(x) @ np.abs(row))
        name = _sum_of(sign * row, history.variable_names)
        found.append((Limit(name, *ends), np.where(on_it, sign * end + 0.0, values)))
    return found


def _sum_of(row: Array, names: tuple[str, ...], most: int = 6) -> str:
    used = np.flatnonzero(row).tolist()
    terms = (
        f"{'+' if row[i] > 0 else '-'} {f'{abs(row[i]):.6g} ' * int(abs(row[i]) != 1)}{names[i]}"
        for i in used[:most]
    )
    return " ".join(terms).removeprefix("+ ") + " + …" * (len(used) > most)
