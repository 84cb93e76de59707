"""The benchmark's problems, and the hypervolume gap by which runs on them are compared."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import moocore
import numpy as np
from numpy.typing import NDArray

from paretrust.problems import bowls

from .designs import DESIGNS

Array = NDArray[np.float64]

SCALES = Path(__file__).with_name("scales.json")
REFERENCE = 1.1


@dataclass(frozen=True)
class Problem:
    """`evaluate` returns the objectives, then the constraints, which must be at most zero."""

    name: str
    lower: Array
    upper: Array
    objectives: int
    constraints: int
    evaluate: Callable[[Array], Array]

    @property
    def n(self) -> int:
        return len(self.lower)

    @property
    def bounds(self) -> Array:
        return np.column_stack([self.lower, self.upper])

    def budget(self, multiple: int) -> int:
        return multiple * (self.n + 1)


@cache
def scales(name: str) -> tuple[Array, Array, float]:
    """The ideal point, the nadir point and the hypervolume of a dense front."""
    if name.startswith("bowls"):
        front = bowls(load(name).n).front(100)
        assert front is not None
        ideal, nadir = front.min(axis=0), front.max(axis=0)
        return ideal, nadir, scaled_hypervolume(front, ideal, nadir)
    # ZDT1's front is the same in any number of variables.
    entry = json.loads(SCALES.read_text())["zdt1-10" if name.startswith("zdt1-") else name]
    return np.array(entry["ideal"]), np.array(entry["nadir"]), entry["best"]


def scaled_hypervolume(objectives: Array, ideal: Array, nadir: Array) -> float:
    scaled = (objectives - ideal) / (nadir - ideal)
    scaled = scaled[(scaled < REFERENCE).all(axis=1)]
    return float(moocore.hypervolume(scaled, ref=REFERENCE)) if len(scaled) else 0.0


def feasible_objectives(problem: Problem, values: Array) -> Array:
    k = problem.objectives
    return values[np.isfinite(values).all(axis=1) & (values[:, k:] <= 0).all(axis=1), :k]


def gap(problem: Problem, values: Array) -> float:
    """The share of a dense front's hypervolume that the feasible rows of `values` miss."""
    ideal, nadir, best = scales(problem.name)
    return 1 - scaled_hypervolume(feasible_objectives(problem, values), ideal, nadir) / best


def from_pymoo(name: str, pymoo_name: str, **arguments: int) -> Problem:
    from pymoo.problems import get_problem

    source = get_problem(pymoo_name, **arguments)

    def evaluate(x: Array) -> Array:
        return np.concatenate(source.evaluate(x, return_values_of=["F", "G"]))

    lower, upper = np.array(source.xl, float), np.array(source.xu, float)
    return Problem(name, lower, upper, source.n_obj, source.n_ieq_constr, evaluate)


def from_coco(name: str, function: int, instance: int, n: int) -> Problem:
    import cocoex

    suite = cocoex.Suite("bbob-biobj", f"instances: {instance}", f"dimensions: {n}")
    source = suite.get_problem_by_function_dimension_instance(function, n, instance)

    def evaluate(x: Array, _owner: object = suite) -> Array:
        return np.array(source(x))

    return Problem(name, np.full(n, -5.0), np.full(n, 5.0), 2, 0, evaluate)


@cache
def load(name: str) -> Problem:
    """Build a problem from a name such as `zdt1-10`, `dtlz2-8-k4`, `bbob-f2-i1-5` or `osy`."""
    family, *parts = name.split("-")
    if family == "bbob":
        return from_coco(name, int(parts[0][1:]), int(parts[1][1:]), int(parts[2]))
    if family == "bowls":
        source = bowls(int(parts[0]))
        return Problem(name, source.bounds[:, 0], source.bounds[:, 1], source.k, 0, source)
    if name in DESIGNS:
        bounds, k, constraints, function = DESIGNS[name]
        lower, upper = np.array(bounds, float).T
        return Problem(name, lower, upper, k, constraints, lambda x: np.array(function(x)))
    if not parts:
        return from_pymoo(name, name)
    if family.startswith("zdt"):
        return from_pymoo(name, family, n_var=int(parts[0]))
    k = int(parts[1][1:]) if len(parts) > 1 else 3
    return from_pymoo(name, family, n_var=int(parts[0]), n_obj=k)


STANDARD = (
    *("zdt1-10", "zdt2-10", "zdt3-10", "dtlz2-7", "dtlz7-6"),
    *("bbob-f1-i1-10", "bbob-f2-i1-5", "bbob-f4-i1-5"),
)
CONSTRAINED = ("bnh", "tnk", "osy", "welded_beam")
TUNING = (
    *("four_bar", "two_bar_3", "weld_3", "crash", "branin_currin", "vessel_3", "kursawe"),
    *("zdt6-6", "dtlz5-6", "bbob-f11-i2-5", "bbob-f5-i2-3", "two_bar", "vessel"),
)
HELD_OUT = ("brake_3", "i_beam_3", "cantilever", "viennet", "bbob-f13-i3-3", "brake", "i_beam")
"""No setting of the search was chosen on these."""
