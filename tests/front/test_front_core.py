"""Dominance, hypervolume gain and the learned RBF, against moocore, sampling and differences."""

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

seeds = st.integers(0, 2**32 - 1)


def plain_measure(k, reference=1.0):
    return np.array([[-1e9], [reference], [reference], [0.0]]).repeat(k, axis=1)


def volume(points, reference=1.0):
    points = points[(points < reference).all(axis=1)]
    return moocore.hypervolume(points, ref=reference) if len(points) else 0.0


def differences(function, x, step=1e-6):
    steps = step * np.eye(len(x))
    return np.array([function(x + h) - function(x - h) for h in steps]) / (2 * step)


@given(seed=seeds, k=st.integers(1, 6), levels=st.sampled_from([3, 1000]))
def test_nondominated_rows_match_moocore_also_with_ties(core, seed, k, levels):
    values = np.random.default_rng(seed).integers(levels, size=(40, k)).astype(float)
    found = values[core.front.nondominated(values)]
    expected = values[moocore.is_nondominated(values)]
    assert sorted(found.tolist()) == sorted(expected.tolist())


@given(seed=seeds, k=st.integers(1, 6), levels=st.sampled_from([4, 10**6]))
def test_gain_without_deviation_is_moocores_difference(core, seed, k, levels):
    points = 1.2 * np.random.default_rng(seed).integers(levels, size=(13, k)) / levels
    gain = core.front.Gain(points[1:], plain_measure(k))
    expected = volume(points) - volume(points[1:])
    assert gain.expected(points[0], np.zeros(k)) == pytest.approx(expected, abs=1e-12)


def test_expected_gain_is_the_mean_over_students_t(core):
    front = np.array([[0.1, 0.7, 0.5], [0.6, 0.2, 0.6], [0.5, 0.6, 0.1]])
    mean, deviation = np.array([0.5, 0.4, 0.55]), np.array([0.1, 0.05, 0.2])
    shares = stats.qmc.Sobol(3, seed=0).random(2**12)
    draws = mean + deviation * stats.t(4).ppf(shares)
    sampled = np.mean([volume(np.vstack([front, draw])) for draw in draws]) - volume(front)
    gain = core.front.Gain(front, plain_measure(3))
    assert gain.expected(mean, deviation) == pytest.approx(sampled, rel=0.01)


def test_space_beyond_the_reference_counts_at_the_tails_rate(core):
    measure = np.array([[-9.0, -9.0], [1.0, 1.0], [5.0, 5.0], [0.1, 0.1]])
    gain = core.front.Gain(np.array([[0.5, 0.0]]), measure)
    assert gain.expected(np.array([0.2, 3.0]), np.zeros(2)) == pytest.approx(0.3 * 0.1 * 2)


@given(seed=seeds, k=st.integers(1, 4))
def test_gains_slopes_match_differences(core, seed, k):
    rng = np.random.default_rng(seed)
    measure = np.array([[0.0], [0.8], [2.0], [0.1]]).repeat(k, axis=1)
    gain = core.front.Gain(rng.random((8, k)), measure)
    at = np.r_[rng.random(k), rng.uniform(0.05, 0.3, k)]
    expected = differences(lambda z: gain.expected(z[:k], z[k:]), at)
    gain.expected(at[:k], at[k:])
    np.testing.assert_allclose(gain.slopes().T.ravel(), expected, rtol=1e-4, atol=1e-9)


def test_a_nearly_weak_point_does_not_set_the_nadir(core):
    front = np.array([[0.0, 50.0], [1e-6, 1.0], [0.5, 0.4], [1.0, 0.0]])
    assert core.front.trimmed_nadir(front).tolist() == [1.0, 1.0]


def predicted(core, function, count, n, steps=60):
    """The values, and the model's, at the model's own points and then at 50 others."""
    points = stats.qmc.Halton(n, seed=1).random(count + 50)
    values = np.array([function(x) for x in points])
    answers = core.front.learned_rbf(points[:count], values[:count], steps, points)
    return values, np.array([answer[0] for answer in answers])


@pytest.mark.parametrize(
    ("function", "count", "n", "tolerance"),
    [
        (lambda x: (x - 0.3) @ (x - 0.3) + x[0] * x[1], 25, 4, 1e-3),
        (lambda x: np.sin(12 * x[0]) + x[1:].sum(), 40, 8, 2e-2),
    ],
    ids=["quadratic", "one wavy variable"],
)
def test_model_interpolates_and_learns_structure(core, function, count, n, tolerance):
    values, modelled = predicted(core, function, count, n)
    np.testing.assert_allclose(modelled[:count], values[:count], atol=1e-3)
    assert np.median(np.abs(modelled - values)[count:]) < tolerance


def test_model_follows_a_power_law_over_orders_of_magnitude(core):
    values, modelled = predicted(core, lambda x: 1 / ((x[0] + 0.1) * (x[1] + 0.1) ** 3), 30, 3)
    assert np.median(np.abs(modelled / values - 1)[30:]) < 0.02


@given(seed=seeds, n=st.integers(1, 5))
def test_models_slopes_match_differences(core, seed, n):
    rng = np.random.default_rng(seed)
    points, values, x = rng.random((7, n)), rng.random(7), rng.uniform(0.1, 0.9, n)

    def mean_and_half_variance(x):
        [(_, mean, deviation, _)] = core.front.learned_rbf(points, values, 4, x[None])
        return np.array([mean, deviation**2 / 2])

    [(*_, slopes)] = core.front.learned_rbf(points, values, 4, x[None])
    expected = differences(mean_and_half_variance, x, 1e-4)
    np.testing.assert_allclose(slopes, expected, rtol=5e-3, atol=1e-3 * np.abs(expected).max())
