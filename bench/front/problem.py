"""A benchmark problem, and the hypervolume gap by which runs on it are compared."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import moocore
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

SCALES = Path(__file__).with_name("scales.json")
REFERENCE = 1.1


@dataclass(frozen=True)
class Scale:
    """The ideal and nadir points, and the scaled hypervolume of a dense front."""

    ideal: Array
    nadir: Array
    best: float
    reference: float = REFERENCE

    @classmethod
    def of(cls, front: Array) -> Scale:
        ideal, nadir = front.min(axis=0), front.max(axis=0)
        return cls(ideal, nadir, cls(ideal, nadir, 1.0).share(front))

    def share(self, objectives: Array) -> float:
        """Of the best hypervolume. Past five objectives it is estimated."""
        scaled = (objectives - self.ideal) / (self.nadir - self.ideal)
        scaled = scaled[(scaled < self.reference).all(axis=1)]
        if not len(scaled):
            return 0.0
        volume = moocore.hypervolume if scaled.shape[1] <= 5 else moocore.hv_approx
        corner = np.full(scaled.shape[1], self.reference)
        return float(volume(moocore.filter_dominated(scaled), ref=corner)) / self.best


@cache
def stored_scale(name: str) -> Scale:
    entry = json.loads(SCALES.read_text())[name]
    return Scale(np.array(entry["ideal"]), np.array(entry["nadir"]), entry["best"])


@dataclass(frozen=True)
class Problem:
    """`evaluate` returns the objectives, then the constraints, which must be at most zero."""

    name: str
    lower: Array
    upper: Array
    objectives: int
    constraints: int
    evaluate: Callable[[Array], Array]
    own_scale: Scale | None = None
    kinds: str = ""
    """One letter per variable: real, log-scaled, integer or categorical. All real if empty."""
    noise: float = 0.0
    """The standard deviation that solvers see, as a share of the front's range."""

    @property
    def n(self) -> int:
        return len(self.lower)

    @property
    def bounds(self) -> Array:
        return np.column_stack([self.lower, self.upper])

    @property
    def scale(self) -> Scale:
        return self.own_scale or stored_scale(self.name)

    def budget(self, multiple: int) -> int:
        return multiple * (self.n + 1)

    def rounded(self, x: Array) -> Array:
        """A peer that knows no types gets its integers and categories by rounding."""
        return np.where([kind in "ic" for kind in self.kinds] or False, np.round(x), x).astype(
            float
        )

    def with_noise(self, values: Array, rng: np.random.Generator) -> Array:
        """The values as a solver sees them. The constraints stay exact."""
        if not self.noise:
            return values
        size = self.noise * (self.scale.nadir - self.scale.ideal)
        return values + np.pad(size * rng.standard_normal(len(size)), (0, self.constraints))

    def feasible_objectives(self, values: Array) -> Array:
        k = self.objectives
        return values[np.isfinite(values).all(axis=1) & (values[:, k:] <= 0).all(axis=1), :k]

    def gap(self, values: Array) -> float:
        """The share of a dense front's hypervolume that the feasible rows of `values` miss."""
        return 1 - self.scale.share(self.feasible_objectives(values))
