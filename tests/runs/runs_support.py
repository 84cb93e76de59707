"""What the tests of long runs share."""

import time
from functools import partial

import numpy as np
import psutil
import pytest

import paretrust as pt
from support import BOX, START, spheres

SOLVERS = {
    "minimize": partial(pt.minimize, x0=START, bounds=BOX),
    "pareto_front": partial(pt.pareto_front, x0=START, bounds=BOX),
}
SEARCHES = {
    "PointSearch": partial(pt.PointSearch, x0=START, bounds=BOX),
    "FrontSearch": partial(pt.FrontSearch, x0=START, bounds=BOX),
}
both_solvers = pytest.mark.parametrize("solve", SOLVERS.values(), ids=SOLVERS)
both_searches = pytest.mark.parametrize("open_search", SEARCHES.values(), ids=SEARCHES)


def valley(x):
    """Takes a descent far more than 40 evaluations."""
    bend = 100 * np.sum((x[1:] - x[:-1] ** 2) ** 2)
    return float(bend + np.sum((x + 1.2) ** 2)), float(bend + np.sum((x + 1.3) ** 2))


def limited(x):
    """The spheres, and one constraint."""
    return (*spheres(x), 0.5 - x[0])


def same_history(a, b):
    columns = ("x", "fun", "constraints", "failed")
    equal = all(np.array_equal(getattr(a, c), getattr(b, c), equal_nan=True) for c in columns)
    return equal and a.messages == b.messages and a.objective_names == b.objective_names


def designs(rows):
    return {tuple(row) for row in np.asarray(rows).tolist()}


def raising_on(call, error, fun=valley):
    calls = []

    def objective(x):
        calls.append(x)
        if len(calls) == call:
            raise error
        return fun(x)

    return objective


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


BEAM_BOUNDS = {"width": (5, 50), "height": (10, 80)}


def beam(x):
    return 7.85e-3 * x[0] * x[1], 2e6 / (x[0] * x[1] ** 3)


def beam_search(names=("mass", "deflection"), **extra):
    return pt.FrontSearch(pt.Expensive(None, names=names), bounds=BEAM_BOUNDS, **extra)


def table_of(result):
    history = result.history
    return np.hstack([history.x, history.fun, history.constraints]).tolist()
