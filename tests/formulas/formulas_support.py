"""A small calibration that the tests of formulas share."""

from functools import partial

import numpy as np
import pytest

import paretrust as pt

TIMES = np.linspace(0, 2, 12)
MEASURED = 1.5 * np.exp(-0.7 * TIMES)
BOUNDS = {"size": (0.5, 3.0), "rate": (0.1, 2.0)}
START = [1.0, 1.5]

SOLVERS = {
    "minimize": partial(pt.minimize, x0=START, bounds=BOUNDS),
    "pareto_front": partial(pt.pareto_front, x0=START, bounds=BOUNDS),
}
SEARCHES = {
    "PointSearch": partial(pt.PointSearch, x0=START, bounds=BOUNDS),
    "FrontSearch": partial(pt.FrontSearch, x0=START, bounds=BOUNDS),
}
both_solvers = pytest.mark.parametrize("solve", SOLVERS.values(), ids=SOLVERS)
both_searches = pytest.mark.parametrize("open_search", SEARCHES.values(), ids=SEARCHES)


def decay(x):
    curve = x[0] * np.exp(-x[1] * TIMES)
    return {"curve": curve, "heat": x[0] * np.array([1.0, x[1], 0.5]), "mass": x[0] + x[1]}


class Counted:
    def __init__(self, fun=decay):
        self.fun, self.calls = fun, 0

    def __call__(self, x):
        self.calls += 1
        return self.fun(x)


def calibration(fun=decay, measured=MEASURED, peak=2.5, **settings):
    cell = pt.Simulation(fun, **settings)
    return [
        pt.Formula(lambda x, y: y["curve"] - measured, of=cell, reduce="squares", names="misfit"),
        pt.Formula(
            lambda x, y: y["heat"],
            of=cell,
            reduce="max",
            names="peak",
            limits={"peak": (None, peak)},
        ),
    ]


def assert_true_values(history, measured=MEASURED):
    """Every row's outputs and values are those of `calibration` at its design."""
    truth = [decay(x) for x in history.x]
    for name in ("curve", "heat", "mass"):
        np.testing.assert_array_equal(history.outputs[name], [y[name] for y in truth])
    misfits = [np.sum((y["curve"] - measured) ** 2) for y in truth]
    np.testing.assert_allclose(history.fun[:, 0], misfits, rtol=1e-13)
    np.testing.assert_array_equal(history.constraints[:, 0], [y["heat"].max() for y in truth])
