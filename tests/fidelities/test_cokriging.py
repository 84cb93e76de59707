"""The joint Gaussian process of a true value and its stand-ins."""

import numpy as np
import pytest

from paretrust._models.process.cokriging import CoKriging, StandInData
from paretrust._models.process.fitting import Data, Process

RNG = np.random.default_rng(0)
POINTS, TESTS = RNG.random((60, 2)), RNG.random((200, 2))
REAL = np.zeros(2, bool)


def truth(u):
    return np.sin(6 * u[:, 0]) * np.cos(4 * u[:, 1]) + u[:, 0]


def coarse(u):
    return 0.8 * truth(u) - 0.5 + 0.1 * u[:, 1]


def unrelated(u):
    return truth(1 - u[:, ::-1])


def fitted(*stand_ins, true=8, contested=False):
    """The true values arrive one by one, in units that change, as they do in a search."""
    process = CoKriging(REAL, noisy=False, may_warp=False, contested=contested)
    for count in range(4, true + 1):
        origin, unit = (0.0, 1.0) if count == true else (count, count**2)
        blocks = [StandInData(POINTS, (f(POINTS) - origin) / unit) for f in stand_ins]
        process.set_stand_ins(blocks, (origin, unit))
        values = (truth(POINTS[:count]) - origin) / unit
        process.fit(Data(POINTS[:count], values, np.ones(count)), 0.0, 8)
    return process


def error(process):
    return np.sqrt(np.mean((process.predict(TESTS)[0] - truth(TESTS)) ** 2))


def alone(true):
    process = Process(REAL, may_warp=False)
    process.fit(Data(POINTS[:true], truth(POINTS[:true]), np.ones(true)), 0.0, 40)
    return process


@pytest.mark.parametrize("factor", [1.0, 1000.0, -1.0])
def test_a_stand_in_in_any_units_makes_a_few_true_values_go_far(factor):
    process = fitted(lambda u: factor * coarse(u))
    assert error(process) < 0.1 * error(alone(8))
    assert process.native.discrepancies()[0, 1] == pytest.approx(1.25 / factor, rel=0.1)
    np.testing.assert_allclose(process.predict(POINTS[:8])[0], truth(POINTS[:8]), atol=2e-3)


def test_a_shift_of_the_design_is_learned():
    shifted, plain = fitted(lambda u: truth(u + 0.03), true=12), fitted(coarse, true=12)
    assert error(shifted) < 0.7 * np.std(truth(TESTS + 0.03) - truth(TESTS))
    logarithms = [process.native.discrepancies()[0, 3] for process in (shifted, plain)]
    assert logarithms[0] > logarithms[1] + 2


def test_an_unrelated_stand_in_does_not_spoil_a_good_one():
    assert error(fitted(unrelated, coarse, true=12)) < 0.2 * error(alone(12))


def test_the_contest_keeps_a_good_stand_in_and_drops_one_that_misleads():
    assert fitted(coarse, true=20, contested=True).uses_stand_ins
    process = CoKriging(REAL, noisy=False, may_warp=True, contested=True)
    for count in range(4, 16):  # A plane is predicted exactly without any help.
        process.set_stand_ins([StandInData(POINTS, np.exp(3 * truth(POINTS)))])
        process.fit(Data(POINTS[:count], POINTS[:count] @ [1, 2], np.ones(count)), 0.0, 4)
    assert not process.uses_stand_ins
    assert not process.resolvable(TESTS[0]).any()


def test_the_resolvable_part_is_what_a_run_takes_from_the_variance():
    process = CoKriging(REAL, noisy=False, may_warp=False, contested=False)
    data, point = Data(POINTS[:6], truth(POINTS[:6]), np.ones(6)), np.array([0.02, 0.98])

    def variance(points, steps):
        process.set_stand_ins([StandInData(points, coarse(points))])
        process.fit(data, 0.0, steps)
        return process.native.predict(point[None])[0, 2] ** 2 / process.native.variance()

    for steps in (10, 10, 0, 0):
        before = variance(POINTS[:14], steps)
    (share,) = process.resolvable(point)
    after = variance(np.vstack([POINTS[:14], point]), 0)
    assert share > 0.5
    assert 1 - after / before == pytest.approx(share**2, abs=0.03)
    assert process.resolvable(point)[0] < 0.1
