"""The kinds of variable that users declare. They are checked in `bounds`, where they have names."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

Level: TypeAlias = str | float | bool | None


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
    """

    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    step: float | None = None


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
    """

    low: int
    high: int
    _: KW_ONLY
    log: bool = False
    step: int = 1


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
    """

    levels: Iterable[Level]
    _: KW_ONLY
    ordered: bool | None = None

    def __post_init__(self) -> None:
        levels = self.levels
        if isinstance(levels, Iterable) and not isinstance(levels, str | Set | Mapping | range):
            object.__setattr__(self, "levels", tuple(levels))


Variable: TypeAlias = Real | Integer | Choice
