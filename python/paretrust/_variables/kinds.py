"""The kinds of variable that users declare. They are checked in `bounds`, where they have names."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, TypeAlias

Level: TypeAlias = str | float | bool | None
When: TypeAlias = Mapping[str, Level | Iterable[Level]]


@dataclass(frozen=True)
class Real:
    """A real number. It stands wherever a pair of bounds does.

    Parameters
    ----------
    low, high
        Its ends, which are both allowed.
    log
        Whether ratios matter, rather than differences. Then `low` must be above 0.
    step
        Allows only ``low``, ``low + step``, and so on up to ``high``. Each is the float that a
        person would type: 0.3, and not 0.30000000000000004.
    when
        As ``{"kind": "tree"}``: the variable exists only at that level, or list of levels, of
        another `Choice`. Otherwise a by-name dict leaves it out, and ``x`` holds its allowed value
        nearest to zero.
    """

    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    step: float | None = None
    when: When | None = field(default=None, hash=False)


@dataclass(frozen=True)
class Integer:
    """A whole number. It stands wherever a pair of bounds does.

    Parameters
    ----------
    low, high
        Its ends, which are both allowed.
    log
        Whether ratios matter, rather than differences. Then `low` must be above 0.
    step
        Allows only ``low``, ``low + step``, and so on up to ``high``.
    when
        As for `Real`.
    """

    low: int
    high: int
    _: KW_ONLY
    log: bool = False
    step: int = 1
    when: When | None = field(default=None, hash=False)


@dataclass(frozen=True)
class Choice:
    """One of several levels. It stands wherever a pair of bounds does.

    Parameters
    ----------
    levels
        Numbers, strings, booleans or ``None``. If all are numbers, they are a catalogue and ``x``
        holds the number. Otherwise ``x`` holds the level's index.
    ordered
        Whether neighbouring levels behave alike. By default only those of a catalogue do.
    descriptors
        One row of numbers per level, as an array, a DataFrame or a dict. Levels with like
        descriptors are taken to be alike, and there may then be up to 100,000 of them.
    when
        As for `Real`.
    """

    levels: Iterable[Level]
    _: KW_ONLY
    ordered: bool | None = None
    descriptors: Any = field(default=None, compare=False, repr=False)
    when: When | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        levels = self.levels
        if isinstance(levels, Iterable) and not isinstance(levels, str | Set | Mapping | range):
            object.__setattr__(self, "levels", tuple(levels))


@dataclass(frozen=True)
class AtMost:
    """A constraint: at most `count` of these variables differ from zero.

    It stands among `constraints`. The others are exactly zero in every call.

    Parameters
    ----------
    count
        How many may differ from zero.
    names
        The variables' names, or their positions if `bounds` is a list.
    """

    count: int
    names: Iterable[str | int]

    def __post_init__(self) -> None:
        if isinstance(self.names, Iterable) and not isinstance(self.names, str):
            object.__setattr__(self, "names", tuple(self.names))


Variable: TypeAlias = Real | Integer | Choice
