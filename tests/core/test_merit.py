"""The core's small sums, against their definitions in NumPy and against HiGHS."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from support import box, highs_omega

SEEDS = st.integers(0, 10**6)


@given(seed=SEEDS, size=st.integers(1, 5))
def test_a_merit_follows_its_definition(core, seed, size):
    rng = np.random.default_rng(seed)
    outputs, levels = rng.permutation(6)[:size], rng.standard_normal(size)
    scales, weights, jacobian = rng.uniform(0.1, 9, size), rng.random(size), rng.random((6, 3))
    merit = core.Merit(outputs.tolist(), levels, scales)
    before = rng.standard_normal(6)
    actual, predicted = before - rng.uniform(-0.2, 1, 6), before - rng.uniform(0.1, 1, 6)
    terms = [(values[outputs] - levels) / scales for values in (before, actual, predicted)]
    np.testing.assert_array_equal(merit.terms(before), terms[0])
    np.testing.assert_array_equal(merit.gradients(jacobian), jacobian[outputs] / scales[:, None])
    assert merit.weighted(weights, before) == pytest.approx(weights @ terms[0])
    assert merit.fall(before, actual, True) == pytest.approx((terms[0] - terms[1]).min())
    each = ((terms[0] - terms[1]) / (terms[0] - terms[2])).min()
    assert merit.ratio(before, actual, predicted, True) == pytest.approx(each)
    start, end, promised = np.max(terms, axis=1)
    whole = (start - end) / (start - promised)
    assert merit.ratio(before, actual, predicted, False) == pytest.approx(whole)
    chosen = rng.random(size) < 0.5
    reordered = (merit.only(chosen) + merit.only(~chosen)).terms(before)
    np.testing.assert_array_equal(reordered, np.r_[terms[0][chosen], terms[0][~chosen]])


def test_a_correctly_predicted_rise_is_no_success(core):
    assert core.decrease_ratio(-1.0, -1.0) == -np.inf


@given(seed=SEEDS, rows=st.integers(0, 2))
def test_an_objectives_unit_is_its_own_omega(core, seed, rows):
    rng = np.random.default_rng(seed)
    gradients, x, normals = rng.standard_normal((3, 5)), rng.random(5), rng.random((rows, 5)) - 0.5
    steps = box(core, -x, 1 - x).with_rows(normals, np.full(rows, 0.1))
    expected = [highs_omega(g[None], -x, 1 - x, normals, np.full(rows, 0.1)) for g in gradients]
    np.testing.assert_allclose(core.slope_units(gradients, steps, np.zeros(3), 0.0), expected)


@given(values=arrays(float, (2, 3, 2)))
def test_norms_equal_numpys_whatever_the_values_and_the_layout(core, values):
    first, second = values[0].T, values[1].T.copy()
    with np.errstate(all="ignore"):
        np.testing.assert_equal(core.max_norm(first), np.abs(first).max())
        np.testing.assert_equal(core.distance(first, second), np.abs(first - second).max())


def test_wrong_sizes_raise_instead_of_crashing(core):
    merit, two = core.Merit([2], np.zeros(1), np.ones(1)), np.zeros(2)
    for misuse in (
        lambda: core.Merit([0], two, two),
        lambda: merit(two),
        lambda: merit.ratio(np.zeros(3), two, two, True),
        lambda: merit.only([True, False]),
        lambda: core.distance(two, np.zeros(3)),
        lambda: core.scaled(two, np.ones((6, 3))),
        lambda: core.unscaled(two, np.ones((6, 3)), None),
        lambda: core.unscaled(two, np.ones((6, 2)), np.diff),
        lambda: core.row_bytes(two),
        lambda: core.criticality(two, np.zeros((1, 2)), 1, box(core, -two - 1, two + 1)),
    ):
        with pytest.raises(ValueError):
            misuse()


@given(st.integers(0, 2**32))
def test_scaling_and_keys_agree_with_numpy_to_the_last_digit(core, seed):
    rng = np.random.default_rng(seed)
    low, width, u = rng.normal(size=3), rng.lognormal(size=3), rng.uniform(-0.3, 1.3, (4, 3))
    table = np.array([low, low + width, np.zeros(3), np.ones(3), low, width])
    x = core.unscaled(u, table, None)
    np.testing.assert_array_equal(x, np.clip(low + width * u, low, low + width))
    np.testing.assert_array_equal(core.scaled(x, table), (x - low) / width)
    x[0, 0], x[1, 1], x[2, 2] = -0.0, np.nan, -np.inf
    assert core.row_bytes(x) == [(x[0] + 0.0).tobytes(), None, None, x[3].tobytes()]
