"""How a benchmark changes a solver's tuned numbers. None of this is public."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, TypeVar

from paretrust._settings.options import Options

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

P = TypeVar("P", bound="DataclassInstance")


@dataclass(frozen=True, kw_only=True)
class TunedOptions(Options):
    """Options that also replace fields of a solver's `parameters.py`, by name."""

    changes: Mapping[str, object] = field(default_factory=dict, hash=False)
    continuation: Mapping[str, Any] = field(default_factory=dict, hash=False)
    """The same for the continuation, which runs beside another solver."""


def tuned(defaults: P, options: Options) -> P:
    """A solver's parameters under `options`. A misspelt name would ablate nothing, so it raises."""
    if not isinstance(options, TunedOptions):
        return defaults
    if unknown := set(options.changes) - {entry.name for entry in fields(defaults)}:
        raise ValueError(f"{type(defaults).__name__} has no {sorted(unknown)}.")
    return replace(defaults, **options.changes)
