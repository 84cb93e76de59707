import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RBFInterpolator
from scipy.optimize import approx_fprime
from scipy.spatial.distance import cdist

from support import box

KERNELS = ["cubic", "multiquadric", "gaussian"]
RADIAL = {
    "cubic": lambda r: r**3,
    "multiquadric": lambda r: -np.sqrt(1 + r**2),
    "gaussian": lambda r: np.exp(-(r**2)),
}


def wavy(points):
    points = np.atleast_2d(points)
    return np.column_stack([np.sin(3 * points).sum(axis=1), np.exp(points.mean(axis=1)) + 100])


def fitted(core, kernel, seed, n, extra, shape=2.0, radius=0.3, axial=False):
    """A model of `wavy`, and the points that it took."""
    rng = np.random.default_rng(seed)
    centre = rng.uniform(0.3, 0.7, n)
    edges = np.eye(n) if axial else np.linalg.qr(rng.standard_normal((n, n)))[0]
    simplex = centre + radius * edges
    candidates = centre + radius * rng.uniform(-1, 1, (extra, n))
    model = core.RbfModel(kernel, shape, centre, radius, simplex)
    added = model.add_points(candidates, 10**6, 1e-7, True)
    points = np.vstack([centre, simplex, candidates[added]])
    model.fit(wavy(points))
    return model, points


@pytest.mark.parametrize("axial", [False, True])
@pytest.mark.parametrize("kernel", KERNELS)
@given(seed=st.integers(0, 10**6), n=st.integers(1, 6), extra=st.integers(0, 12))
def test_model_equals_scipys_interpolator(core, kernel, axial, seed, n, extra):
    model, points = fitted(core, kernel, seed, n, extra, axial=axial)
    reference = RBFInterpolator(points, wavy(points), kernel=kernel, epsilon=2.0, degree=1)
    probes = np.vstack([points, points[0] + np.random.default_rng(0).uniform(-0.3, 0.3, (5, n))])
    np.testing.assert_allclose([model.values(x) for x in probes], reference(probes), atol=1e-6)


@pytest.mark.parametrize("n", range(7, 28))
def test_every_remainder_of_a_tile_is_computed(core, n):
    model, points = fitted(core, "cubic", n, n, 2 * n - 5)
    reference = RBFInterpolator(points, wavy(points), kernel="cubic", degree=1)
    probe = points.mean(axis=0)
    np.testing.assert_allclose(model.values(probe), reference([probe])[0], atol=1e-8)


@pytest.mark.parametrize("kernel", KERNELS)
def test_kernel_matrix_follows_table_1(core, kernel):
    points = np.random.default_rng(0).uniform(-1, 1, (230, 7))
    expected = RADIAL[kernel](cdist(points, points)) - RADIAL[kernel](0.0)
    np.testing.assert_allclose(core.kernel_matrix(kernel, points), expected, atol=1e-12)


@pytest.mark.parametrize("axial", [False, True])
@pytest.mark.parametrize("kernel", KERNELS)
def test_derivatives_match_finite_differences(core, kernel, axial):
    model, points = fitted(core, kernel, 1, 4, 9, axial=axial)
    assert len(points) > 10
    x = points[0] + 0.05
    np.testing.assert_allclose(model.jacobian(x), approx_fprime(x, model.values, 1e-7), atol=1e-5)
    differences = approx_fprime(x, lambda y: model.jacobian(y)[0], 1e-7)
    np.testing.assert_allclose(model.hessian(x, 0), differences, atol=1e-4)


@pytest.mark.parametrize("kernel", KERNELS)
@given(seed=st.integers(0, 10**6), n=st.integers(1, 5), shape=st.sampled_from([0.7, 4.0, 40.0]))
def test_hessian_bound_covers_sampled_hessians(core, kernel, seed, n, shape):
    model, points = fitted(core, kernel, seed, n, 6, shape=shape)
    rng = np.random.default_rng(seed)
    half = rng.choice([0.01, 0.3])
    samples = points[0] + half * np.vstack([rng.uniform(-1, 1, (20, n)), np.zeros(n), np.ones(n)])
    bound = model.hessian_bound(box(core, points[0] - half, points[0] + half))
    for output in range(2):
        largest = max(np.linalg.norm(model.hessian(x, output)) for x in samples)
        assert largest <= bound[output] * (1 + 1e-9) + 1e-12


@pytest.mark.parametrize("kernel", KERNELS)
def test_errors_fall_as_full_linearity_demands(core, kernel):
    radii = 10.0 ** -np.arange(1.0, 5.0)
    errors = []
    for radius in radii:
        model, points = fitted(core, kernel, 2, 3, 5, shape=1 / radius, radius=radius)
        probes = points[0] + radius * np.random.default_rng(0).uniform(-1, 1, (50, 3))
        value = max(abs(model.values(x)[0] - wavy(x)[0, 0]) for x in probes)
        slope = max(np.linalg.norm(model.jacobian(x)[0] - 3 * np.cos(3 * x)) for x in probes)
        errors.append((value, slope))
    orders = np.polyfit(np.log(radii), np.log(errors), 1)[0]
    np.testing.assert_allclose(orders, [2, 1], atol=0.1)


def test_a_nearly_repeated_point_is_refused(core):
    model, points = fitted(core, "cubic", 3, 3, 4)
    fresh = points[0] - 0.25
    candidates = np.array([points[-1] + 1e-9, points[1], fresh, fresh + 1e-9])
    assert model.add_points(candidates, 100, 1e-7, True) == [2]


def test_refused_points_among_many_leave_the_others_right(core):
    rng = np.random.default_rng(0)
    points = np.vstack([np.zeros(8), np.eye(8), rng.uniform(-1, 1, (350, 8))])
    order = rng.integers(0, len(points), 500)
    model = core.RbfModel("cubic", 1.0, points[0], 1.0, points[1:9])
    taken = order[model.add_points(points[order], 10**6, 1e-7, True)]
    assert taken.tolist() == [row for row in dict.fromkeys(order.tolist()) if row > 8]
    points = points[np.r_[:9, taken]]
    model.fit(wavy(points))
    probes = rng.uniform(-1, 1, (5, 8))
    expected = RBFInterpolator(points, wavy(points), kernel="cubic", degree=1)(probes)
    np.testing.assert_allclose([model.values(x) for x in probes], expected, atol=1e-8)


def test_pivot_is_that_of_an_orthonormal_null_space(core):
    from scipy.linalg import null_space

    points = np.random.default_rng(4).uniform(-1, 1, (7, 2))
    points[0] = 0

    def determinant(count):
        basis = null_space(np.column_stack([np.ones(count), points[:count]]).T)
        return np.linalg.det(basis.T @ cdist(points[:count], points[:count]) ** 3 @ basis)

    pivot = determinant(7) / determinant(6)
    for threshold, added in ((0.999 * pivot, [0]), (1.001 * pivot, [])):
        model = core.RbfModel("cubic", 1.0, points[0], 1.0, points[1:3])
        assert len(model.add_points(points[3:6], 100, 0.0, True)) == 3
        assert model.add_points(points[6:], 100, threshold, True) == added


def test_hundreds_of_updates_stay_as_accurate_as_a_fresh_solve(core):
    model, points = fitted(core, "cubic", 5, 12, 700)
    assert len(points) > 600
    fresh = RBFInterpolator(points, wavy(points), kernel="cubic", degree=1)
    updated = np.abs([model.values(x) for x in points] - wavy(points)).max()
    assert updated <= max(10 * np.abs(fresh(points) - wavy(points)).max(), 1e-11)


def test_trend_learns_a_quadratic_from_close_points(core):
    rng = np.random.default_rng(6)
    root = np.linalg.qr(rng.standard_normal((3, 3)))[0] * [1.0, 2.0, 3.0]
    hessian = root @ root.T

    def quadratic(points):
        return 0.5 * np.einsum("ij,jk,ik->i", points, hessian, points)[:, None]

    trend, centre = core.SecantTrend(), np.zeros(3)
    # BFGS is exact after n conjugate steps.
    for step in [np.ones(3), *np.linalg.inv(root)]:
        centre = centre + step
        points = np.vstack([centre, centre + 1e-6 * np.eye(3)])
        model = core.RbfModel("cubic", 1.0, centre, 1.0, points[1:])
        trend.observe(model, quadratic(points), 1.0)
    model.fit(quadratic(points), trend)
    np.testing.assert_allclose(model.hessian(centre, 0), hessian, atol=1e-4)
    np.testing.assert_allclose(model.jacobian(centre)[0], hessian @ centre, atol=1e-6)
    assert model.hessian_bound(box(core, centre - 1, centre + 1))[0] >= np.linalg.norm(hessian)


def test_misuse_raises_instead_of_crashing(core):
    with pytest.raises(ValueError, match="poised"):
        core.RbfModel("cubic", 1.0, np.zeros(2), 1.0, np.ones((2, 2)))
    model = core.RbfModel("cubic", 1.0, np.zeros(2), 1.0, np.eye(2))
    with pytest.raises(ValueError, match="not fitted"):
        model.values(np.zeros(2))
    with pytest.raises(ValueError, match="one row"):
        model.fit(np.zeros((2, 1)))
    model.fit(np.zeros((3, 1)))
    with pytest.raises(ValueError, match="dimension"):
        model.jacobian(np.zeros(3))
