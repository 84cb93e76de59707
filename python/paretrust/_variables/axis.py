"""The values that one typed variable allows, as the numbers that `x` holds."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from paretrust._checks import shown
from paretrust._limits import MAX_LEVELS
from paretrust._tables.names import as_text, folded
from paretrust._tables.numbers import parse_alone
from paretrust._types import Array, Indices
from paretrust._variables.kinds import Level

WIDE_CATALOGUE = 30
"""A catalogue whose ends differ by this factor or more may get a log scale, as resistors do."""


@dataclass(frozen=True)
class Axis:
    """A checked `Real` with a log scale or a step, `Integer` or `Choice`."""

    low: float
    high: float
    log: bool = False
    count: int = 0
    """How many values it allows; 0 if it is continuous."""
    integer: bool = False
    levels: tuple[Level, ...] = ()
    """The levels of a `Choice`, in the order of the numbers that stand for them in `x`."""
    ordered: bool = True
    descriptors: Array | None = field(default=None, compare=False)
    """The coordinates of each level, in [0, 1]. They inform the models, and change no value, so a
    study with other ones is still the same problem."""

    @classmethod
    def of_levels(cls, levels: tuple[Level, ...], ordered: bool | None) -> "Axis":
        numbers = sorted(v for v in levels if isinstance(v, int | float) and type(v) is not bool)
        if len(numbers) < len(levels):
            return cls(0, len(levels) - 1, False, len(levels), False, levels, bool(ordered))
        low, high, ordered = float(numbers[0]), float(numbers[-1]), ordered is not False
        log = ordered and 0 < WIDE_CATALOGUE * low <= high
        if log:
            values = np.array(numbers, dtype=float)
            widest = [np.diff(v).max() / np.ptp(v) for v in (np.log(values), values)]
            log = bool(widest[0] < widest[1])
        return cls(low, high, log, len(levels), False, tuple(numbers), ordered)

    @cached_property
    def indexed(self) -> bool:
        """Whether `x` holds a level's index, and not the level."""
        return not all(type(level) in (int, float) for level in self.levels)

    @cached_property
    def values(self) -> Array | None:
        """The allowed numbers in ascending order; None if it is continuous or has too many."""
        if self.levels:
            return np.array(range(self.count) if self.indexed else self.levels, dtype=float)
        return self._stepped(np.arange(self.count)) if 0 < self.count <= MAX_LEVELS else None

    def at(self, places: Array) -> Array:
        """The allowed numbers with these indices, where index 0 is the lowest."""
        whole = np.clip(places, 0, self.count - 1).astype(np.int64)
        found: Array = self._stepped(whole) if self.values is None else self.values[whole]
        return found

    def place(self, x: Array) -> Array:
        """The index of the allowed number that is nearest to each entry of `x`."""
        if self.values is not None:
            return np.asarray(self._midpoints.searchsorted(x), dtype=float)
        return np.rint((x - self.low) / (self.high - self.low) * (self.count - 1))

    def nearest(self, x: Array) -> Array:
        if self.values is not None:
            return self.values[self._midpoints.searchsorted(x)]
        return self.at(np.nan_to_num(self.place(x))) if self.count else x

    def from_shares(self, shares: Array) -> Array:
        """Turns uniform numbers in [0, 1) into allowed values, uniform or else log-uniform."""
        if self.levels or not self.log:
            return self.at(np.floor(shares * self.count))
        half = (self.high - self.low) / (self.count - 1) / 2 if self.count else 0.0
        low, high = np.log([max(self.low - half, self.low / 2), self.high + half])
        return self.nearest(np.exp(low + shares * (high - low)))

    def level(self, number: float) -> Level:
        """What a person or a function sees for a number in `x`."""
        if self.levels:
            return self.levels[int(self._midpoints.searchsorted(number))]
        return int(number) if self.integer else number

    def index(self, level: Level) -> int:
        """The index of exactly this level. Unlike in Python, True does not equal 1."""
        try:
            return self._indices[isinstance(level, bool), level]
        except (KeyError, TypeError):
            raise ValueError(f"{shown(level)} is no level of its variable") from None

    def described(self, x: Array) -> Array:
        """The descriptors of the levels that these numbers stand for."""
        assert self.descriptors is not None
        return self.descriptors[self._midpoints.searchsorted(x)]

    @property
    def is_identified(self) -> bool:
        """Whether no two levels have the same descriptors."""
        return len(self._by_descriptors) == self.count

    def squared_distances(self, point: Array) -> Array:
        """From these descriptors to those of each level."""
        assert self.descriptors is not None
        return np.asarray(self._squares - 2 * (self.descriptors @ point) + point @ point)

    def most_alike(self, points: Array, preferred: Indices | None) -> Indices:
        """The indices of the levels nearest to rows of descriptors. Ties go to the `preferred`."""
        assert self.descriptors is not None
        found = np.array([self._by_descriptors.get(row.tobytes(), -1) for row in points], np.intp)
        for row in np.flatnonzero(found < 0):
            found[row] = self.squared_distances(points[row]).argmin()
        if preferred is None:
            return found
        preferred = np.minimum(preferred, self.count - 1)
        ties = (self.descriptors[preferred] == self.descriptors[found]).all(axis=1)
        return np.where(ties, preferred, found)

    @cached_property
    def spellings(self) -> dict[tuple[str, object], set[int]]:
        """The levels that a cell may show, by its text, its folded text or its number."""
        table: dict[tuple[str, object], set[int]] = {}
        for i, level in enumerate(self.levels):
            text = str(level)
            keys: list[tuple[str, object]] = [("text", text), ("text", as_text(text))]
            keys.append(("folded", folded(text)))
            if not isinstance(level, bool) and (number := parse_alone(text)) is not None:
                keys.append(("number", number))
            for key in keys:
                table.setdefault(key, set()).add(i)
        return table

    @cached_property
    def resembles_indices(self) -> bool:
        """Whether a level could be mistaken for the index of another."""
        return any(kind == "number" for kind, _ in self.spellings) or any(
            type(level) is bool and level != i for i, level in enumerate(self.levels)
        )

    def __str__(self) -> str:
        """The allowed values in words, which complete the phrase "must be" in an error."""
        if self.levels:
            return f"one of the {'un' * (not self.ordered)}ordered levels {shown(self.levels)}"
        low, high = self.level(self.low), self.level(self.high)
        step = (self.high - self.low) / max(self.count - 1, 1)
        steps = f" in steps of {step:.12g}" * (self.count > 1 and (step != 1 or not self.integer))
        kind = "an integer" if self.integer else "a number"
        return f"{kind} from {low} to {high}{steps}{' on a log scale' * self.log}"

    @cached_property
    def _by_descriptors(self) -> dict[bytes, int]:
        assert self.descriptors is not None
        return {row.tobytes(): i for i, row in enumerate(self.descriptors)}

    @cached_property
    def _squares(self) -> Array:
        assert self.descriptors is not None
        return np.asarray((self.descriptors**2).sum(axis=1))

    @cached_property
    def _indices(self) -> dict[tuple[bool, Level], int]:
        return {(isinstance(level, bool), level): i for i, level in enumerate(self.levels)}

    @cached_property
    def _midpoints(self) -> Array:
        assert self.values is not None
        below, above = self.values[:-1], self.values[1:]
        return np.sqrt(below) * np.sqrt(above) if self.log else below / 2 + above / 2

    def _stepped(self, places: np.ndarray) -> Array:
        """The values at these indices. Integer arithmetic makes three steps of 0.1 equal 0.3."""
        start, step, scale = self._whole_numbers
        values = [(start + place * step) / scale for place in places.ravel().tolist()]
        return np.array(values, dtype=float).reshape(places.shape)

    @cached_property
    def _whole_numbers(self) -> tuple[int, int, int]:
        """The lowest value and the step as numerators, and their common denominator."""
        low, high = Fraction(repr(self.low)), Fraction(repr(self.high))
        step = (high - low) / max(self.count - 1, 1)
        scale = math.lcm(low.denominator, step.denominator)
        return int(low * scale), int(step * scale), scale
