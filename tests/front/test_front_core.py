"""Dominance and hypervolume improvement, against moocore, sampling and differences."""

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from support import differences

seeds = st.integers(0, 2**32 - 1)


def plain_measure(k, reference=1.0):
    return np.array([[-1e9], [reference], [reference], [0.0]]).repeat(k, axis=1)


def volume(points, reference=1.0):
    points = points[(points < reference).all(axis=1)]
    return moocore.hypervolume(points, ref=reference) if len(points) else 0.0


@given(seed=seeds, k=st.integers(1, 6), levels=st.sampled_from([3, 1000]))
def test_nondominated_rows_match_moocore_also_with_ties(core, seed, k, levels):
    values = np.random.default_rng(seed).integers(levels, size=(40, k)).astype(float)
    found = values[core.front.nondominated(values)]
    expected = values[moocore.is_nondominated(values)]
    assert sorted(found.tolist()) == sorted(expected.tolist())


@given(seed=seeds, k=st.integers(1, 6), levels=st.sampled_from([4, 10**6]))
def test_gain_without_deviation_is_moocores_difference(core, seed, k, levels):
    points = 1.2 * np.random.default_rng(seed).integers(levels, size=(13, k)) / levels
    gain = core.front.HypervolumeImprovement(points[1:], plain_measure(k))
    expected = volume(points) - volume(points[1:])
    assert gain.expected(points[0], np.zeros(k)) == pytest.approx(expected, abs=1e-12)


def test_expected_gain_is_the_mean_over_students_t(core):
    front = np.array([[0.1, 0.7, 0.5], [0.6, 0.2, 0.6], [0.5, 0.6, 0.1]])
    mean, deviation = np.array([0.5, 0.4, 0.55]), np.array([0.1, 0.05, 0.2])
    shares = stats.qmc.Sobol(3, seed=0).random(2**12)
    draws = mean + deviation * stats.t(4).ppf(shares)
    sampled = np.mean([volume(np.vstack([front, draw])) for draw in draws]) - volume(front)
    gain = core.front.HypervolumeImprovement(front, plain_measure(3))
    assert gain.expected(mean, deviation) == pytest.approx(sampled, rel=0.01)


def test_space_beyond_the_reference_counts_at_the_tails_rate(core):
    measure = np.array([[-9.0, -9.0], [1.0, 1.0], [5.0, 5.0], [0.1, 0.1]])
    gain = core.front.HypervolumeImprovement(np.array([[0.5, 0.0]]), measure)
    assert gain.expected(np.array([0.2, 3.0]), np.zeros(2)) == pytest.approx(0.3 * 0.1 * 2)


@given(seed=seeds, k=st.integers(1, 4))
def test_gains_slopes_match_differences(core, seed, k):
    rng = np.random.default_rng(seed)
    measure = np.array([[0.0], [0.8], [2.0], [0.1]]).repeat(k, axis=1)
    gain = core.front.HypervolumeImprovement(rng.random((8, k)), measure)
    at = np.r_[rng.random(k), rng.uniform(0.05, 0.3, k)]
    expected = differences(lambda z: gain.expected(z[:k], z[k:]), at)
    gain.expected(at[:k], at[k:])
    np.testing.assert_allclose(gain.slopes().T.ravel(), expected, rtol=1e-4, atol=1e-9)


def test_a_nearly_weak_point_does_not_set_the_nadir(core):
    front = np.array([[0.0, 50.0], [1e-6, 1.0], [0.5, 0.4], [1.0, 0.0]])
    assert core.front.trimmed_nadir(front).tolist() == [1.0, 1.0]
