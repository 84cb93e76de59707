"""The objectives as the experiments call them: the first one cheap, and the others a black box.

A `Benchmark` computes all its gradients at every call. On DTLZ that would take most of the time,
so the values alone stand here in plain Python.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

import paretrust as pt
from bench.speed.solvers import Array
from paretrust.problems import Benchmark


def values_of(problem: Benchmark) -> Callable[[Array], Sequence[float] | Array]:
    if problem.name in _DTLZ:
        return partial(_DTLZ[problem.name], problem.k - 1)
    return problem


def first_cheap(problem: Benchmark) -> list[pt.Cheap | pt.Expensive]:
    values, slope = values_of(problem), np.eye(problem.n)[0]
    if problem.name in _DTLZ:
        first = pt.Cheap(lambda x: values(x)[0], jac=lambda x: problem.jac(x)[0])
    else:
        first = pt.Cheap(lambda x: float(x[0]), jac=lambda x: slope)
    return [first, pt.Expensive(lambda x: values(x)[1:])]


def _shape(size: float, factors: list[tuple[float, float]]) -> list[float]:
    values = []
    for kept, split_off in factors:
        values.append(size * split_off)
        size *= kept
    return [size, *reversed(values)]


def _dtlz1(positions: int, point: Array) -> list[float]:
    x = point.tolist()
    g = sum(1 + (v - 0.5) ** 2 - math.cos(20 * math.pi * (v - 0.5)) for v in x[positions:])
    return _shape((1 + 100 * g) / 2, [(v, 1 - v) for v in x[:positions]])


def _dtlz6(positions: int, point: Array) -> list[float]:
    x = point.tolist()
    g = sum(v**0.1 for v in x[positions:])
    turns = [x[0], *(0.5 + g / (1 + g) * (v - 0.5) for v in x[1:positions])]
    return _shape(1 + g, [(math.cos(math.pi / 2 * t), math.sin(math.pi / 2 * t)) for t in turns])


_DTLZ = {"dtlz1": _dtlz1, "dtlz6": _dtlz6}
