"""A front under more expensive limits than get a Gaussian process each."""

import numpy as np
import pytest

import paretrust as pt
from paretrust._models.process.fitting import Data, Process
from paretrust._native import core
from paretrust._native import front as native

ANGLES = np.linspace(0, 2 * np.pi, 120, endpoint=False)
NORMALS = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
UNITS = 10.0 ** np.random.default_rng(0).uniform(-6, 6, len(ANGLES))
BOX = [(-1.5, 2.5)] * 2
QUARTER = np.pi / 4
"""The hypervolume, from the origin, of the front of x in the unit disc."""


def tangents(x):
    """Their polygon is the unit disc, to within 4e-4."""
    return UNITS * (NORMALS @ x - 1)


def search(objectives, budget=40):
    return pt.pareto_front(objectives, bounds=BOX, max_evals=budget, seed=1, progress=False)


def test_the_fits_of_a_step_do_not_grow_with_the_limits(monkeypatch):
    fits, fit = [], Process.fit
    monkeypatch.setattr(Process, "fit", lambda *a, **k: fits.append(1) or fit(*a, **k))
    front = search(pt.Expensive(lambda x: np.r_[x, tangents(x)], constraints=len(ANGLES)))
    assert len(fits) < 12 * front.nfev
    assert front.hypervolume([0, 0]) > 0.94 * QUARTER
    assert (np.linalg.norm(front.x, axis=1) < 1.001).all()


def test_both_sides_of_many_bands_hold():
    names = [f"side {i}" for i in range(60)]
    bands = pt.Expensive(
        lambda x: np.r_[x, NORMALS[:60] @ x],
        names=["a", "b", *names],
        limits=dict.fromkeys(names, (-1, 1)),
    )
    assert search(bands).hypervolume([0, 0]) > 0.94 * QUARTER


@pytest.mark.parametrize("told", [lambda g: g > 0, lambda g: g.clip(min=0)], ids=["flag", "excess"])
def test_many_limits_that_are_zero_where_met(told):
    flags = pt.Expensive(lambda x: np.r_[x, told(tangents(x))], constraints=len(ANGLES))
    assert search(flags, 60).hypervolume([0, 0]) > 0.8 * QUARTER


def test_many_noisy_limits():
    rng = np.random.default_rng(0)
    noisy = pt.Expensive(
        lambda x: np.r_[x, NORMALS[::3] @ x - 1] + 0.02 * rng.standard_normal(42),
        constraints=40,
        noise="auto",
    )
    front = search(noisy)
    assert (np.linalg.norm(front.x, axis=1) < 1.03).all()
    assert front.hypervolume([0, 0]) > 0.8 * QUARTER


def test_the_worst_limit_has_the_slopes_of_its_values():
    rng, n = np.random.default_rng(0), 3
    points = rng.random((12, n))
    values = np.sin(3 * points @ rng.normal(size=(n, 30))) - 1
    process, offsets = Process(np.zeros(n, bool), may_warp=False), values.mean(axis=0)
    process.set_followers(values - offsets, np.full(30, 0.1))
    process.fit(Data(points, values[:, 0], np.ones(12)), 0.0, 5)
    limit = process.native, -np.inf, 0.0, 1.0, native.WorstLimit(process.native, offsets, 0.5)
    region = core.Region(np.zeros(n), np.ones(n), np.empty((0, n)), np.empty(0))
    cheap = native.CheapPart(region, np.full(n, 0.5), [], np.asarray, np.asarray)
    gain = native.HypervolumeImprovement(np.array([[0.5]]), np.array([[-9.0], [1], [2], [0.1]]))
    acquisition = native.Acquisition(
        cheap, [process.native], [limit], gain, np.zeros(1), np.ones(1), 0.01, None
    )
    x = rng.random(n)
    differences = [
        (acquisition.climbed_at(x, x + h)[0][1] - acquisition.climbed_at(x, x - h)[0][1]) / 2e-5
        for h in 1e-5 * np.eye(n)
    ]
    np.testing.assert_allclose(acquisition.climbed_at(x, x)[1][1], differences, rtol=1e-4)
