"""The fit to the history, against the functions that made its values."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime

from support import box

seeds = st.integers(0, 10**6)


def fitted(core, points, values, refits=6, noise=None):
    """The model about the first point, once its prior has settled."""
    values = np.ascontiguousarray(values.reshape(len(points), -1))
    model = core.HistoryModel(points.shape[1], [[j] for j in range(values.shape[1])])
    if noise is not None:
        model.set_noise(np.array([noise]), values[0], [False])
    for _ in range(refits):
        model.fit(points, values, np.ones(len(points), bool), 0, 100)
    return model


def wavy(x):
    return np.sin(x @ np.arange(1, x.shape[-1] + 1)) + np.exp(x[..., 0] * x[..., -1])


@given(seed=seeds, n=st.integers(1, 6))
def test_a_quadratic_of_any_scaling_is_recovered(core, seed, n):
    rng = np.random.default_rng(seed)
    scales, half, slope = 10 ** rng.uniform(-1, 1, n), rng.normal(size=(n, n)), rng.normal(size=n)
    points = rng.uniform(-1, 1, ((n + 1) * (n + 2), n))
    z = np.vstack([points, rng.uniform(-1, 1, n)])
    values = ((z * scales) @ half.T) ** 2 @ np.ones(n) + z @ slope
    model = fitted(core, points, values[:-1])
    assert model.values(z[-1])[0] == pytest.approx(values[-1], abs=1e-3 * np.ptp(values))


@given(seed=seeds, n=st.integers(1, 5), nearest=st.sampled_from([1.0, 1e-3]))
def test_the_jacobian_is_that_of_the_values(core, seed, n, nearest):
    rng = np.random.default_rng(seed)
    points = rng.uniform(-0.5, 0.5, (6 * n, n)) * np.geomspace(nearest, 1, 6 * n)[:, None]
    model = fitted(core, points, np.column_stack([wavy(points), wavy(-2 * points)]))
    x = points[rng.integers(6 * n)] * 0.7
    np.testing.assert_array_equal(model.values(points[0]), [wavy(points)[0], wavy(-2 * points)[0]])
    np.testing.assert_allclose(model.jacobian(x), approx_fprime(x, model.values, 1e-7), atol=2e-3)


@given(seed=seeds, n=st.integers(1, 4), count=st.sampled_from([2, 60]))
def test_outputs_of_any_size_share_one_fit(core, seed, n, count):
    rng = np.random.default_rng(seed)
    z = rng.uniform(-0.3, 0.3, (3 * (n + 1) * (n + 2), n))
    slopes, sizes = rng.normal(size=(n, count)), 10.0 ** rng.uniform(-8, 8, count)
    values, model = np.exp(z @ slopes / n) * sizes, core.HistoryModel(n, [list(range(count))])
    for _ in range(6):
        model.fit(z, values, np.ones(len(z), bool), 0, 100)
    true = (slopes / n * values[0]).T
    np.testing.assert_allclose(model.jacobian(z[0]).T / sizes, true.T / sizes, atol=2e-2)


def test_the_slope_is_far_better_than_a_least_squares_quadratics(core):
    errors = []
    for seed in range(10):
        points = np.random.default_rng(seed).uniform(-0.2, 0.2, (25, 2))
        steps, true = points - points[0], approx_fprime(points[0], wavy)
        terms = np.column_stack([steps, steps**2, steps.prod(axis=1)])
        plain = np.linalg.lstsq(terms, wavy(points) - wavy(points[0]))[0][:2]
        ours = fitted(core, points, wavy(points)).jacobian(points[0])[0]
        errors.append([np.linalg.norm(slope - true) for slope in (ours, plain)])
    ours, plain = np.median(errors, axis=0)
    assert ours < 0.1 * plain


@pytest.mark.parametrize("guess", [0.003, 0.03])
def test_noise_is_learned_and_a_lucky_centre_seen_through(core, guess):
    rng = np.random.default_rng(0)
    points = np.vstack([np.zeros(2), rng.uniform(-0.3, 0.3, (90, 2))])
    errors = np.r_[-0.03, 0.01 * rng.standard_normal(90)]
    model = fitted(core, points, 5 + (points**2).sum(axis=1) + errors, refits=20, noise=guess)
    assert model.noise()[0] == pytest.approx(0.01, rel=0.3)
    assert model.offsets()[0] == pytest.approx(0.03, abs=0.007)
    assert np.abs(model.jacobian(points[0])).max() < 0.03


def test_a_geometry_point_leaves_the_line_that_the_points_lie_on(core):
    along = np.linspace(0, 0.3, 8)[:, None] * [1.0, 1.0]
    points = np.vstack([along, [0.9, -0.9]])
    model = fitted(core, points, wavy(points))
    point = model.geometry_point(box(core, [0, -1], [1, 1]), np.array([0.1, 0.1]), 0.1, 0.1)
    assert point[0] >= 0
    assert 0 < np.abs(point).max() <= 0.1
    assert abs(point[0] - point[1]) > 0.5 * np.abs(point).max()


@pytest.mark.parametrize(("centre", "usable"), [(3, 3), (-1, 3), (0, 2)])
def test_wrong_sizes_raise(core, centre, usable):
    with pytest.raises(ValueError, match=r"sizes|flag"):
        core.HistoryModel(3, [[0]]).fit(
            np.eye(3), np.ones((3, 1)), np.ones(usable, bool), centre, 9
        )


def with_one_more(core, points, values, groups, may_update, most=100):
    """A settled model on all points but the last, and the same once that is its centre."""
    models = [core.HistoryModel(points.shape[1], groups) for _ in range(2)]
    usable = np.arange(len(points)) < len(points) - 1
    for model in models:
        for _ in range(6):
            model.fit(points, values, usable, 0, 100)
    models[1].fit(points, values, np.ones(len(points), bool), len(points) - 1, most, may_update)
    return models


@pytest.mark.parametrize("groups", [[[0], [1]], [[0, 1]]])
def test_an_update_learns_as_much_from_a_near_point_as_a_new_fit(core, groups):
    errors, updates = [], 0
    for seed in range(10):
        points = np.random.default_rng(seed).uniform(-0.3, 0.3, (41, 6))
        points[0], points[-1] = 0, 0.2 * points[-1]
        values = np.column_stack([wavy(points / 4), wavy(-points / 5)])
        before, updated = with_one_more(core, points, values, groups, True)
        anew = with_one_more(core, points, values, groups, False)[1]
        np.testing.assert_array_equal(updated.values(points[-1]), values[-1])
        updates += not np.array_equal(updated.values(points[0]), anew.values(points[0]))
        # The new point shows the slope along its step, which the old model only guessed.
        misses = (
            m.values(points[-1] / 2) - [wavy(points[-1] / 8), wavy(-points[-1] / 10)]
            for m in (before, updated, anew)
        )
        errors.append([np.abs(miss).max() for miss in misses])
    before, updated, anew = np.median(errors, axis=0)
    assert updates >= 7
    assert updated < min(0.5 * before, 2 * anew)


@pytest.mark.parametrize(
    ("share", "jump", "updated"),
    [(0.2, 0.0, True), (0.2, 1.0, False), (2.0, 0.0, False), (1e-7, 0.0, False)],
)
def test_a_surprise_a_far_move_and_a_near_duplicate_each_get_a_new_fit(core, share, jump, updated):
    points = np.random.default_rng(0).uniform(-0.3, 0.3, (41, 6))
    points[0], points[-1] = 0, share * points[-1]
    values = wavy(points / 4)[:, None]
    values[-1] += jump
    # A new fit may take only three points here, so only an update still meets all the old ones.
    model = with_one_more(core, points, values, [[0]], True, most=3)[1]
    miss = np.abs([model.values(point) for point in points] - values).max()
    assert (miss < 0.02 * np.ptp(values[:-1])) == updated
