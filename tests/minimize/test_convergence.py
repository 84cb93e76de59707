import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der
from scipy.stats import qmc

import paretrust as pt
from paretrust import problems
from support import BOX, START, spheres, spheres_jacobian, true_omega


@pytest.mark.parametrize("n", [*range(2, 21), 51, 60])
def test_bowls_end_truly_critical(n):
    for seed in range(3):
        p = problems.bowls(n, seed=100 * n + seed)
        result = pt.minimize(p, p.x0, bounds=p.bounds, max_evals=100 * (n + 1))
        assert result.success
        start, end = (true_omega(p.jac(x), x, p.bounds) for x in (p.x0, result.x))
        assert end <= 0.01 * start
        assert result.criticality == pytest.approx(end, abs=1e-3 * start)


def test_t6_is_solved_in_few_evaluations():
    p = problems.t6()
    objectives = [lambda x: p(x)[0], pt.Cheap(lambda x: p(x)[1])]
    counts = []
    for x0 in qmc.scale(qmc.Halton(2, scramble=False).random(13)[1:], *p.bounds.T):
        result = pt.minimize(objectives, x0, bounds=p.bounds)
        assert result.x.max() <= 0.3
        counts.append((result.history.x.max(axis=1) <= 0.3).argmax() + 1)
    assert np.median(counts) <= 16


@pytest.mark.parametrize("seed", range(12))
def test_curved_valleys_end_truly_critical(seed):
    rng = np.random.default_rng(seed)
    n, k = rng.integers(2, 6), rng.integers(1, 4)
    shifts, x0, bounds = rng.uniform(-0.5, 0.5, (k, n)), rng.uniform(-2, 2, n), [(-2, 2)] * n
    result = pt.minimize(lambda x: [rosen(x - s) for s in shifts], x0, bounds=bounds)
    start, end = (true_omega([rosen_der(x - s) for s in shifts], x, bounds) for x in (x0, result.x))
    assert result.success
    assert end <= 1e-3 * start


@pytest.mark.parametrize("x0", [(0, 0), (1, 1), (-1, -1)])
@pytest.mark.parametrize("kind", [pt.Expensive, pt.Cheap])
def test_a_critical_start_stops_soon_with_success(x0, kind):
    result = pt.minimize(kind(spheres), x0, bounds=BOX)
    assert result.success
    # At (1, 1) the first objective has no slope at all. The regression starts from points a radius
    # away, and so needs a few failed steps and geometry points to find that out.
    assert result.nfev <= (35 if x0 == (1, 1) else 20)
    np.testing.assert_allclose(result.x, x0, atol=1e-4)


@pytest.mark.parametrize("bounds", [None, [(0.5, None), (None, np.inf)], [(-np.inf, 5), (-3, 0)]])
def test_missing_bounds_work(bounds):
    result = pt.minimize(spheres, START, bounds=bounds)
    assert result.success
    # Off the diagonal, only a bound can make a point critical.
    assert abs(result.x[0] - result.x[1]) < 1e-3 or result.x[0] == 0.5 or result.x[1] == 0


def test_an_optimum_far_beyond_the_starts_scale_is_reached():
    result = pt.minimize(lambda x: spheres(x - 1e4)[0], [0, 0])
    assert result.success
    np.testing.assert_allclose(result.x, 10_001, atol=0.01)


def test_an_objective_without_a_minimum_is_no_success():
    assert pt.minimize(lambda x: x[0], [0.0, 0.0]).status is pt.Status.UNBOUNDED


@pytest.mark.parametrize("kind", [pt.Expensive, pt.Cheap])
@pytest.mark.parametrize("x0", [(0, -1), (1, -1)])
def test_a_weakly_critical_point_is_improved(kind, x0):
    objectives = kind(lambda x: (x[0] ** 2, x[0] ** 2 + (x[1] - 1) ** 2))
    result = pt.minimize(objectives, x0, bounds=BOX)
    assert result.success
    np.testing.assert_allclose(result.x, [0, 1], atol=2e-3)


@pytest.mark.parametrize("make", [problems.zdt1, problems.zdt2, problems.zdt3])
def test_zdt_reaches_the_true_front_even_from_its_weak_edge(make):
    p = make(8)
    for x0 in (p.x0, np.r_[0.0, p.x0[1:]]):
        assert pt.minimize(p, x0, bounds=p.bounds).x[1:].max() <= 1e-6


@pytest.mark.parametrize("n", [1, 2, 5])
@pytest.mark.parametrize("seed", range(6))
def test_noise_is_never_taken_for_convergence(n, seed):
    rng = np.random.default_rng(seed)
    x0 = np.resize(START, n)
    result = pt.minimize(
        lambda x: spheres(x) + 1e-2 * rng.standard_normal(2), x0, bounds=BOX[:1] * n, max_evals=2000
    )
    assert result.status is pt.Status.NOISE
    assert result.nfev < 500


@pytest.mark.parametrize("spoil", [np.float32, lambda f: [float(f"{v:.5e}") for v in f]])
def test_rounded_values_still_cut_omega(spoil):
    p = problems.bowls(8, seed=3)
    result = pt.minimize(lambda x: spoil(p(x)), p.x0, bounds=p.bounds)
    start, end = (true_omega(p.jac(x), x, p.bounds) for x in (p.x0, result.x))
    assert end <= 0.01 * start


@pytest.mark.parametrize("decimals", [1, 2, 3])
@pytest.mark.parametrize("x0", [START, (2, -2), (-1.9, 0.7)])
def test_coarse_rounding_is_not_taken_for_a_plateau(decimals, x0):
    result = pt.minimize(lambda x: np.round(spheres(x), decimals), x0, bounds=BOX)
    assert result.status is pt.Status.NOISE
    assert abs(result.x[0] - result.x[1]) < 0.5


def test_a_true_plateau_is_a_success():
    result = pt.minimize(lambda x: max(spheres(x)[0] - 1, 0) ** 2, START, bounds=BOX)
    assert result.success
    assert result.fun[0] < 1e-12


def test_objectives_that_vanish_on_a_face_are_not_taken_for_noise():
    p = problems.dtlz1(10, 6)
    for x0 in qmc.Halton(10, scramble=False).random(7)[1:]:
        assert pt.minimize(p, x0, bounds=p.bounds).success


@pytest.mark.parametrize("rate", [5e-4, 3e-5, 2e-6])
@pytest.mark.parametrize("start", [400, 900])
def test_a_stiff_variable_does_not_excuse_the_slope_of_a_soft_one(rate, start):
    """A fit of a saturation curve, whose two parameters differ by six orders or more."""
    times = np.linspace(0.1, 1, 10) / rate

    def misfit(x):
        curve = x[0] * -np.expm1(-np.clip(x[1] * times, -50, 50))
        return ((curve + 240 * np.expm1(-rate * times)) ** 2).sum()

    solved = pt.minimize(misfit, [start, rate / 5], max_evals=400)
    assert solved.success
    assert solved.fun[0] < 1e-2
    # These bounds hide the rate's size, and the descent stalls far from the minimum.
    stalled = pt.minimize(misfit, [start, rate / 5], bounds=[(0, 1e3), (0, 1)], max_evals=400)
    assert stalled.success == (stalled.fun[0] < 1e-2)


@pytest.mark.parametrize("low", [1e-9, 1e-40])
@pytest.mark.parametrize("weights", [(1, 1), (2, -1)])
def test_a_slope_that_vanishes_only_on_a_log_scale_is_no_success(low, weights):
    """With the second weights, x lowers both objectives only if y moves with it."""

    def tilted(v):
        return v[1] - weights[0] * v[0], 1 - v[1] - weights[1] * v[0]

    result = pt.minimize(tilted, [low, 0.0], bounds=[pt.Real(low, 1, log=True), (-5, 5)])
    assert result.success
    assert result.x[0] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("tiny", [1e-9, -1e-9, 1e-14])
def test_a_start_that_means_about_zero_does_not_hide_a_slope(tiny):
    result = pt.minimize(lambda x: np.cosh(x - 1).sum(), [tiny, 3.0])
    assert result.success
    np.testing.assert_allclose(result.x, 1, atol=1e-3)


def test_a_true_minimum_low_on_a_log_scale_is_a_success():
    bounds = [pt.Real(1e-12, 1, log=True), (-2, 2)]
    result = pt.minimize(lambda v: (np.log10(v[0]) + 9) ** 2 + v[1] ** 2, [1e-3, 1], bounds=bounds)
    assert result.success
    assert result.x[0] == pytest.approx(1e-9, rel=1e-3)


def test_a_kink_is_no_success():
    result = pt.minimize(lambda x: np.abs(x - [0.3, 0.1]) @ [1, 2], START, bounds=BOX)
    assert not result.success
    assert result.fun[0] < 1e-3


def test_a_steep_far_field_does_not_excuse_a_large_omega():
    result = pt.minimize(lambda x: np.exp(10 * spheres(x)[0]), [-1, -1], bounds=BOX)
    np.testing.assert_allclose(result.x, 1, atol=1e-3)


def test_the_descent_slides_along_a_region_of_failures():
    result = pt.minimize(
        lambda x: spheres(x)[1] if x[0] >= 1 else None, np.full(4, 1.5), bounds=BOX * 2
    )
    np.testing.assert_allclose(result.x, [1, -1, -1, -1], atol=1e-2)
    assert not result.success


@pytest.mark.parametrize("kernel", ["cubic", "multiquadric", "gaussian"])
@pytest.mark.parametrize("shape", [1.0, "adaptive"])
@pytest.mark.parametrize("make", [pt.Options, pt.Options.paper])
def test_every_kernel_descends_and_keeps_inequality_15(kernel, shape, make):
    options = make(model=pt.RBF(kernel, shape), step="armijo", value_tolerance=0.0, debug=True)
    result = pt.minimize(spheres, START, bounds=BOX, options=options)
    start, end = (true_omega(spheres_jacobian(x), x, BOX) for x in (np.array(START), result.x))
    assert end <= 0.05 * start
