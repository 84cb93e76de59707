"""Compares a solver with and without one mechanism, on the same problems and seeds."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from pathlib import Path
from typing import NamedTuple

import numpy as np

import paretrust as pt
from paretrust._settings.tuning import TunedOptions

Changes = Mapping[str, object]


@dataclass(frozen=True)
class Suite:
    """`loss` is the logarithm of a cost, such as a gap or a count of evaluations."""

    cases: Sequence[str]
    seeds: int
    loss: Callable[[str, int, pt.Options], float]


class Mechanism(NamedTuple):
    """`off` names fields of `Options` or of the solver's parameters, with their new values."""

    name: str
    off: Changes
    suites: tuple[str, ...] = ()
    """The only suites in which it can act. By default, all."""


class Effect(NamedTuple):
    """The mean change of the loss when the mechanism is off, and its standard error."""

    change: float
    error: float

    @property
    def is_clear(self) -> bool:
        return abs(self.change) > 2 * self.error

    def __str__(self) -> str:
        text = f"{np.expm1(self.change):+.0%} ± {self.error:.0%}"
        return f"**{text}**" if self.is_clear else text


def options_with(changes: Changes) -> pt.Options:
    public = {entry.name for entry in fields(pt.Options)}
    private = {name: value for name, value in changes.items() if name not in public}
    return TunedOptions(changes=private, **{k: v for k, v in changes.items() if k in public})


def losses(name: str, suite: Suite, changes: Changes, pool: Executor, store: Path) -> np.ndarray:
    """One per case and seed. Finished runs are kept in `store`, so an interrupted study goes on."""
    key = hashlib.sha1(repr(sorted(changes.items())).encode()).hexdigest()[:10]
    path = store / f"{name}-{key}.json"
    known = json.loads(path.read_text()) if path.exists() else {}
    runs = {f"{c} {s}": (c, s) for c in suite.cases for s in range(1, suite.seeds + 1)}
    options = options_with(changes)
    new = {k: pool.submit(suite.loss, *run, options) for k, run in runs.items() if k not in known}
    known |= {label: future.result() for label, future in new.items()}
    path.write_text(json.dumps(known))
    return np.array([known[label] for label in runs])


def effect(whole: np.ndarray, ablated: np.ndarray) -> Effect:
    changes = ablated - whole
    return Effect(float(changes.mean()), float(changes.std(ddof=1) / np.sqrt(len(changes))))
