import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from support import box

A, B = 1e-2, 0.8
seeds = st.integers(0, 10**6)


def merit(core, outputs, levels):
    return core.Merit(list(outputs), np.asarray(levels, dtype=float), np.ones(len(outputs)))


def random_ray(core, seed, radius):
    """Curved RBF models, their steepest descent direction, and a trust region."""
    rng = np.random.default_rng(seed)
    n, k = rng.integers(1, 6), rng.integers(1, 4)
    centre = rng.random(n)
    points = np.vstack([centre, centre + 0.2 * np.eye(n), rng.random((8, n))])
    model = core.RbfModel("cubic", 1.0, centre, 0.2, points[1 : n + 1])
    added = np.array(model.add_points(points[n + 1 :], 100, 1e-7, True), dtype=int)
    points = np.vstack([points[: n + 1], points[n + 1 + added]])
    model.fit(10 * ((points[:, None] - rng.random((k, n))) ** 2).sum(axis=2))
    unit = box(core, np.zeros(n), np.ones(n))
    program = core.DirectionProgram()
    program.load(model.jacobian(centre), np.zeros(k), unit.steps_from(centre, 1.0))
    return model, centre, program.solve(), unit.around(centre, radius)


@pytest.mark.parametrize("strict", [False, True])
@given(seeds, st.sampled_from([0.01, 0.5]))
def test_backtracking_follows_its_definition_and_inequality_15(core, strict, seed, radius):
    model, centre, direction, region = random_ray(core, seed, radius)
    start = model.values(centre)
    levels = start if strict else np.zeros(len(start))
    goal = merit(core, range(len(start)), levels)
    x = core.backtrack(model, goal, region, centre, direction.step, direction.slope, A, B)

    def decrease(point):
        return (start - levels).max() - (model.values(point) - levels).max()

    omega, length = direction.slope, np.abs(direction.step).max()
    if omega < 1e-9:
        np.testing.assert_allclose(x, centre, atol=1e-6)
        return
    sigma = min(radius, length)
    while decrease(centre + sigma * direction.step / length) < A * sigma * omega / length:
        sigma *= B
    np.testing.assert_allclose(x, centre + sigma * direction.step / length, atol=1e-12)
    bound = len(centre) * model.hessian_bound(region).max()
    assert decrease(x) >= min(2 * A * B * (1 - A), A) * omega * min(omega / bound, radius, 1)


@given(seeds)
def test_cauchy_point_is_the_best_on_its_ray_and_obeys_theorem_4(core, seed):
    model, centre, direction, region = random_ray(core, seed, 0.5)
    goal = merit(core, range(len(model.values(centre))), 0 * model.values(centre))
    x = core.cauchy_point(model, goal, region, centre, direction.step, direction.slope, A, B)
    longest = min(region.longest_step(centre, direction.step), 1e3)
    scan = [model.values(centre + t * direction.step).max() for t in np.linspace(0, longest, 400)]
    assert model.values(x).max() <= min(scan) + 1e-9
    omega, bound = direction.slope, len(centre) * model.hessian_bound(region).max()
    assert scan[0] - model.values(x).max() >= omega / 2 * min(omega / bound, 0.5) - 1e-12


def convex_model(core, rng, n, outputs):
    roots, centres = rng.standard_normal((outputs, n, n)) + np.eye(n), rng.random((outputs, n))

    def values(x):
        return (np.einsum("lij,lj->li", roots, x - centres) ** 2).sum(axis=1)

    def jacobian(x):
        return 2 * np.einsum("lji,ljk,lk->li", roots, roots, x - centres)

    return core.CallbackModel(n, outputs, values, jacobian)


@given(seeds, st.integers(1, 8), st.integers(1, 4), st.integers(0, 2), st.integers(0, 30))
def test_subproblem_reaches_slsqps_optimum(core, seed, n, k, c, m):
    rng = np.random.default_rng(seed)
    model, start = convex_model(core, rng, n, k + c), rng.random(n)
    levels = model.values(start) + np.r_[np.zeros(k), np.full(c, 0.05)]
    rows = rng.standard_normal((m, n))
    limits = rows @ start + rng.choice([0.01, 0.2], m)
    region = box(core, np.zeros(n), np.ones(n)).with_rows(rows, limits).around(start, 0.3)
    goal, held = merit(core, range(k), levels[:k]), merit(core, range(k, k + c), levels[k:])
    x, weights = core.minimize_largest(model, goal, held, region, start, 1e-10)

    def slack(z):
        excess = model.values(z[:n]) - levels
        return np.r_[z[n] - excess[:k], -excess[k:], limits - rows @ z[:n]]

    reference = minimize(
        lambda z: z[n],
        np.r_[start, 0.0],
        method="SLSQP",
        bounds=[*zip(region.lower, region.upper, strict=True), (None, None)],
        constraints={"type": "ineq", "fun": slack},
        options={"ftol": 1e-12, "maxiter": 500},
    )
    assert slack(np.r_[x, reference.fun + 1e-6]).min() >= -1e-9
    assert weights.sum() == pytest.approx(1)


def test_an_exception_in_a_cheap_function_comes_out_of_the_core(core):
    def broken(x):
        raise ZeroDivisionError

    model, nothing = core.CallbackModel(1, 1, broken, broken), merit(core, [], [])
    with pytest.raises(ZeroDivisionError):
        core.minimize_largest(
            model, merit(core, [0], [0]), nothing, box(core, [0], [1]), np.zeros(1), 1e-6
        )


@given(seeds, st.integers(1, 6), st.integers(1, 4))
def test_normal_step_is_the_shortest_that_meets_the_linearization(core, seed, n, c):
    rng = np.random.default_rng(seed)
    gradients = rng.standard_normal((c, n))
    values = -gradients @ rng.uniform(-0.9, 0.9, n) - 0.05 * rng.random(c)
    steps = box(core, -np.ones(n), np.ones(n))
    reference = minimize(
        lambda d: d @ d,
        np.zeros(n),
        method="SLSQP",
        bounds=[(-1, 1)] * n,
        constraints={"type": "ineq", "fun": lambda d: -values - gradients @ d},
        options={"ftol": 1e-14},
    )
    np.testing.assert_allclose(core.normal_step(steps, values, gradients), reference.x, atol=1e-5)
    assert core.normal_step(steps, np.abs(gradients).sum(axis=1) + 0.1, gradients) is None
