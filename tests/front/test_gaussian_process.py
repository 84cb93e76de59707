"""The Gaussian process alone, against scikit-learn, differences and known functions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from support import differences

seeds = st.integers(0, 2**32 - 1)
RADIAL, CONSTANT, NOISE, ROUGH, PARTS = 0, 2, 6, 7, 8


def fitted(core, points, values, steps, *, parameters=None, variances=0.0, warp=True):
    process = core.front.GaussianProcess([False] * points.shape[1], warp, False)
    if parameters is not None:
        process.set_parameters(parameters)
    process.fit(points, 1.0, values, np.zeros(len(values)) + variances, np.empty(0), 0.0, steps)
    return process


@given(seed=seeds, n=st.integers(1, 4))
def test_a_matern_kernel_gives_scikit_learns_posterior_and_likelihood(core, seed, n):
    processes = pytest.importorskip("sklearn.gaussian_process")
    rng = np.random.default_rng(seed)
    points, queries, values = rng.random((12, n)), rng.random((5, n)), rng.permutation(12) / 11
    lengths, variances = rng.uniform(0.2, 1, n), rng.uniform(0, 0.05, 12)
    parameters = np.zeros_like(core.front.GaussianProcess([False] * n, False, False).parameters())
    parameters[:PARTS] = -30
    parameters[[RADIAL, ROUGH, CONSTANT, NOISE]] = np.log([1, 0.2, 0.5, 1e-3])
    parameters[PARTS : PARTS + n] = np.log(5 / lengths**2)
    ours = fitted(core, points, values, 0, parameters=parameters, variances=variances, warp=False)

    kernels = processes.kernels
    kernel = kernels.Matern(lengths, nu=2.5) + 0.2 * kernels.Matern(lengths / 5**0.5, nu=0.5) + 0.5
    kernel = ours.variance() * (kernel + kernels.WhiteKernel(1e-3))
    theirs = processes.GaussianProcessRegressor(
        kernel, alpha=ours.variance() * variances, optimizer=None
    )
    mean, deviation = theirs.fit(points, values - 0.5).predict(queries, return_std=True)
    np.testing.assert_allclose(ours.predict(queries)[:, 1:].T, [mean + 0.5, deviation], atol=1e-7)
    constant = 12 / 2 * (1 + np.log(2 * np.pi))
    assert ours.log_likelihood() - constant == pytest.approx(theirs.log_marginal_likelihood())


@given(seed=seeds, n=st.integers(1, 4))
def test_the_likelihoods_gradient_matches_differences(core, seed, n):
    rng = np.random.default_rng(seed)
    points, values = rng.random((10, n)), rng.random(10)
    at = core.front.GaussianProcess([False] * n, False, False).parameters()
    at += rng.choice([-1, 1], len(at)) * rng.uniform(0.4, 1, len(at))  # Outside the dead zones.
    at[NOISE] = -4

    def process(parameters):
        return fitted(core, points, values, 0, parameters=parameters, warp=False)

    expected = differences(lambda p: process(p).log_likelihood(), at, 1e-5)
    np.testing.assert_allclose(process(at).likelihood_slope(), expected, rtol=0.02, atol=5e-3)


@given(seed=seeds, n=st.integers(1, 5))
def test_the_posteriors_slopes_match_differences(core, seed, n):
    rng = np.random.default_rng(seed)
    process, x = fitted(core, rng.random((7, n)), rng.random(7), 4), rng.uniform(0.1, 0.9, n)

    def mean_and_half_variance(x):
        [(_, mean, deviation)] = process.predict(x[None])
        return np.array([mean, deviation**2 / 2])

    expected = differences(mean_and_half_variance, x, 1e-4)
    tolerance = 1e-3 * np.abs(expected).max()
    np.testing.assert_allclose(process.slopes(x), expected, rtol=5e-3, atol=tolerance)


def test_two_deviations_cover_most_values_of_random_smooth_functions(core):
    errors = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        points = rng.random((140, 3))
        values = np.cos(points @ rng.normal(0, 3, (3, 30)) + rng.uniform(0, 7, 30)).sum(axis=1)
        process = fitted(core, points[:40], values[:40], 40, warp=False)
        _, mean, deviation = process.predict(points[40:]).T
        scaled = (values[40:] - values[:40].min()) / np.ptp(values[:40])
        errors.append(np.abs(scaled - mean) / deviation)
    assert np.mean(np.array(errors) < 2) > 0.85
    assert np.mean(np.array(errors) < 0.5) < 0.65  # Nor are the intervals idly wide.


def predicted(core, function, count, n):
    """The values, and the model's, at the model's own points and then at 50 others."""
    points = stats.qmc.Halton(n, seed=1).random(count + 50)
    values = np.array([function(x) for x in points])
    return values, fitted(core, points[:count], values[:count], 60).predict(points)[:, 0]


@pytest.mark.parametrize(
    ("function", "count", "n", "tolerance"),
    [
        (lambda x: (x - 0.3) @ (x - 0.3) + x[0] * x[1], 25, 4, 1e-3),
        (lambda x: np.sin(12 * x[0]) + x[1:].sum(), 40, 8, 2e-2),
    ],
    ids=["quadratic", "one wavy variable"],
)
def test_it_interpolates_and_learns_structure(core, function, count, n, tolerance):
    values, modelled = predicted(core, function, count, n)
    np.testing.assert_allclose(modelled[:count], values[:count], atol=1e-3)
    assert np.median(np.abs(modelled - values)[count:]) < tolerance


def test_it_follows_a_power_law_over_orders_of_magnitude(core):
    values, modelled = predicted(core, lambda x: 1 / ((x[0] + 0.1) * (x[1] + 0.1) ** 3), 30, 3)
    assert np.median(np.abs(modelled / values - 1)[30:]) < 0.02
