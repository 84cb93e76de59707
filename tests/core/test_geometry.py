import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import qr

from support import box

seeds, sizes = st.integers(0, 10**6), st.integers(1, 8)


def corner_centre(rng, n):
    return np.where(rng.random(n) < 0.6, rng.integers(0, 2, n), rng.random(n))


@given(seeds, sizes)
def test_selection_is_a_pivoted_qr(core, seed, n):
    rng = np.random.default_rng(seed)
    centre, offsets = rng.random(n), rng.uniform(-1, 1, (rng.integers(1, 12), n))
    _, r, order = qr(offsets.T, pivoting=True)
    basis = core.AffineBasis(centre)
    chosen = basis.select(centre + offsets, 0.5)
    assert chosen == order[: (np.abs(np.diag(r)) > 0.5).sum()].tolist()
    missing = basis.missing_directions()
    assert len(missing) == basis.missing == n - len(chosen)
    np.testing.assert_allclose(missing @ missing.T, np.eye(len(missing)), atol=1e-12)
    np.testing.assert_allclose(missing @ offsets[chosen].T, 0, atol=1e-12)


@given(seeds, sizes, st.sampled_from([1e-6, 0.1, 0.5]))
def test_new_points_stay_in_the_box_with_large_pivots(core, seed, n, radius):
    rng = np.random.default_rng(seed)
    centre = corner_centre(rng, n)
    stored = np.clip(centre + radius * rng.uniform(-2, 2, (n // 2, n)), 0, 1)
    basis = core.AffineBasis(centre)
    chosen = basis.select(stored, radius / 2)
    new = basis.sample(box(core, np.zeros(n), np.ones(n)), radius, n, False)
    assert ((new >= 0) & (new <= 1)).all()
    assert np.abs(new - centre).max(initial=0) <= radius * (1 + 1e-9)
    edges = np.vstack([stored[chosen], new]) - centre
    assert np.abs(np.diag(np.linalg.qr(edges.T)[1])).min() >= radius / 2 * (1 - 1e-9)


@given(seeds, sizes)
def test_steps_span_the_space_from_a_vertex_of_a_polytope(core, seed, n):
    rng = np.random.default_rng(seed)
    rows = rng.standard_normal((2 * n, n))
    rows *= -np.sign(rows.sum(axis=1, keepdims=True)) / np.linalg.norm(rows, axis=1, keepdims=True)
    centre = np.full(n, 0.5)
    region = box(core, np.zeros(n), np.ones(n)).with_rows(rows, rows @ centre)
    steps = region.spanning_steps(centre, 0.01)
    assert (steps @ rows.T).max() <= 1e-12
    assert np.linalg.svd(steps, compute_uv=False).min() > 1e-7


def test_nearest_points_come_first_and_the_centre_never(core):
    points = np.array([[0.0, 0.0], [0.3, 0.3], [0.1, 0.0], [0.5, 0.0], [0.0, 0.05]])
    usable = np.array([True, True, True, True, False])
    assert core.nearest_within(points, usable, points[0], 0.3).tolist() == [2, 1]


@pytest.mark.parametrize(("count", "n"), [(150, 70), (50, 90)])
def test_pivots_in_several_panels_are_lapacks(core, count, n):
    rng = np.random.default_rng(0)
    points = rng.normal(size=(count, n)) * np.geomspace(1, 1e-6, n)
    basis = core.AffineBasis(np.zeros(n))
    chosen = basis.select(points, 0.0)
    assert chosen == qr(points.T, mode="r", pivoting=True)[1][: min(count, n)].tolist()
    np.testing.assert_allclose(basis.missing_directions() @ points.T, 0, atol=1e-12)
