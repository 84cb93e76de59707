"""The Lagrange and Taylor models, driven through the gate as the descent drives them."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint, linprog, minimize

import paretrust as pt
from paretrust._descent.method import resolve
from paretrust._models.interpolation.base import Site, Targets
from paretrust._native import core as active_core
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from support import BOX, START, Recorder, spheres, spheres_jacobian, true_omega

MODELS = [pt.Lagrange(1), pt.Lagrange(2), pt.Taylor()]
seeds = st.integers(0, 10**6)


def unit_box(core, n, rows=None, limits=None):
    rows, limits = (np.empty((0, n)), np.empty(0)) if rows is None else (rows, limits)
    return core.Region(np.zeros(n), np.ones(n), rows, limits)


class Bench:
    """One local model of a function with two values on the unit box, with its own archive."""

    def __init__(self, model, fun, n, rows=None, limits=None):
        problem = Problem(
            pt.Expensive(fun, names=["a", "b"]),
            bounds=[(0, 1)] * n,
            x0=np.zeros(n),
            whole_front=False,
            constraints=(),
            reference_point=None,
            on_error="raise",
        )
        self.fun, self.archive = fun, Archive(problem.space, problem.layout)
        self.region = unit_box(active_core, n, rows, limits)
        factory = resolve(pt.Options.paper()).models
        self.local = factory.local_model(model, Targets(self.archive, np.arange(2)))

    def row(self, x):
        if (row := self.archive.find(x)) is None:
            row = self.archive.append(x, x)
            self.archive.finish(row, self.fun(x))
        return row

    def build(self, x, radius):
        search = self.local.build(Site(self.row(x), x, radius, radius, self.region), True)
        rows = None
        try:
            while True:
                rows = np.array([self.row(point) for point in search.send(rows).points])
        except StopIteration as stop:
            return self.local.surrogate if stop.value else None


class Quadratic:
    def __init__(self, rng, n, curved=True):
        self.slopes = rng.normal(size=(2, n))
        halves = rng.normal(size=(2, n, n)) * curved
        self.hessians = halves + halves.transpose(0, 2, 1)

    def __call__(self, x):
        return 1 + self.slopes @ x + self.hessians @ x @ x / 2

    def jac(self, x):
        return self.slopes + self.hessians @ x


def point_often_on_bounds(rng, n):
    return np.clip(rng.uniform(-0.3, 1.3, n), 0, 1)


def monomials(z, degree):
    z = np.atleast_2d(z)
    ones = np.column_stack([np.ones(len(z)), z])
    powers = itertools.combinations_with_replacement(range(z.shape[1] + 1), degree)
    return np.column_stack([ones[:, list(power)].prod(axis=1) for power in powers])


def largest_lagrange_value(points, degree, lower, upper):
    """By a grid that holds every vertex, then L-BFGS-B from each polynomial's best point."""
    n = len(lower)
    polynomials = np.linalg.inv(monomials((points - lower) / (upper - lower), degree))
    grid = np.array(list(itertools.product(np.linspace(0, 1, 2 if degree == 1 else 7), repeat=n)))
    sizes = np.abs(monomials(grid, degree) @ polynomials)
    largest = sizes.max()
    for i in np.argsort(-sizes.max(axis=0))[:4]:
        found = minimize(
            lambda z, i=i: -abs(monomials(z, degree)[0] @ polynomials[:, i]),
            grid[sizes[:, i].argmax()],
            bounds=[(0, 1)] * n,
        )
        largest = max(largest, -found.fun)
    return largest


@pytest.mark.parametrize(("degree", "n"), [(1, 1), (1, 4), (1, 10), (2, 1), (2, 2), (2, 3), (2, 5)])
@pytest.mark.parametrize("radius", [1e-8, 0.2, 2.0])
@pytest.mark.parametrize("stored", [0, 30])
def test_sets_are_lambda_poised_inside_the_box(core, degree, n, radius, stored):
    rng = np.random.default_rng([degree, n, stored])
    x = point_often_on_bounds(rng, n)
    lower, upper = np.maximum(x - radius, 0), np.minimum(x + radius, 1)
    known = np.vstack([x, rng.uniform(lower, upper, (stored, n))])
    reused, fresh = core.poised_set(degree, unit_box(core, n), x, radius, known, 1.5)
    points = np.vstack([known[reused], fresh])
    assert len(points) == math.comb(n + degree, n)
    assert ((lower <= points) & (points <= upper)).all()
    assert largest_lagrange_value(points, degree, lower, upper) <= 1.5 + 1e-6


@pytest.mark.parametrize("seed", range(4))
def test_linear_sets_are_lambda_poised_in_a_polytope(core, seed):
    rng, n = np.random.default_rng(seed), 4
    x, rows = rng.uniform(0, 1, n), rng.normal(size=(3, n))
    limits = rows @ x + [0.0, 0.01, 0.2]
    reused, fresh = core.poised_set(1, unit_box(core, n, rows, limits), x, 1.0, x[None], 1.5)
    points = np.vstack([x[None][reused], fresh])
    assert (points @ rows.T <= limits + 1e-10).all()
    polynomials = np.linalg.inv(monomials(points, 1)).T
    for polynomial in np.vstack([polynomials, -polynomials]):
        lowest = linprog(polynomial[1:], rows, limits, bounds=(0, 1)).fun + polynomial[0]
        assert lowest >= -1.5 - 1e-7


@pytest.mark.parametrize("degree", [1, 2])
def test_stored_points_that_are_well_placed_are_reused(degree):
    bench = Bench(pt.Lagrange(degree), Quadratic(np.random.default_rng(0), 3), 3)
    for point in itertools.product([0.0, 0.5, 1.0], repeat=3):
        bench.row(np.array(point))
    assert bench.build(np.full(3, 0.4), 0.5) is not None
    assert bench.archive.size == 28


@pytest.mark.parametrize("model", MODELS, ids=str)
@given(seeds, st.sampled_from([1, 2, 5, 6, 9]), st.sampled_from([1e-2, 0.5]), st.booleans())
def test_polynomials_of_its_degree_are_exact_from_feasible_points(model, seed, n, radius, cut):
    rng = np.random.default_rng(seed)
    fun = Quadratic(rng, n, curved=model == pt.Lagrange(2))
    x = point_often_on_bounds(rng, n)
    # The rows pass through x or near it, and leave the way to the box's middle open.
    rows = rng.normal(size=(2 * cut, n))
    rows *= -np.sign(rows @ (0.5 - x))[:, None]
    limits = rows @ x + np.array([0.0, 0.05])[: len(rows)]
    bench = Bench(model, fun, n, rows, limits)
    surrogate = bench.build(x, radius)
    points, other = bench.archive.unit, np.clip(x + radius * rng.uniform(-1, 1, n), 0, 1)
    assert ((points >= 0) & (points <= 1)).all()
    assert (points @ rows.T <= limits + 1e-10).all()
    assert np.array_equal(surrogate.values(x), fun(x))
    np.testing.assert_allclose(surrogate.values(other), fun(other), atol=1e-5)
    np.testing.assert_allclose(surrogate.jacobian(other), fun.jac(other), atol=1e-4)
    norms = np.linalg.norm(fun.hessians, axis=(1, 2))
    np.testing.assert_allclose(surrogate.hessian_bound(bench.region), norms, atol=1e-4)


@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.parametrize("n", [3, 7])
@pytest.mark.parametrize("radius", [1e-1, 1e-4, 1e-8])
def test_the_gradients_error_falls_with_the_radius(model, n, radius):
    x = np.r_[0.0, 1.0, np.linspace(0.2, 0.7, n - 2)]
    bench = Bench(model, lambda u: np.array([np.sin(u).sum(), np.exp(u @ u / n)]), n)
    surrogate = bench.build(x, radius)
    exact = np.array([np.cos(x), 2 * x / n * np.exp(x @ x / n)])
    assert np.abs(surrogate.jacobian(x) - exact).max() <= 5 * radius + 1e-14 / radius
    assert np.array_equal(surrogate.values(x), bench.fun(x))
    assert bench.local.spacing == np.abs(bench.archive.unit - x).max() <= 2.001 * radius


def test_taylor_takes_central_differences_once_per_iterate():
    fun, x = Quadratic(np.random.default_rng(1), 4), np.full(4, 0.3)
    bench = Bench(pt.Taylor(), fun, 4)
    np.testing.assert_allclose(bench.build(x, 0.1).jacobian(x), fun.jac(x), atol=1e-8)
    bench.build(x, 0.05)
    assert bench.archive.size == 1 + 2 * 4
    np.testing.assert_allclose(bench.archive.unit.mean(axis=0), x, atol=1e-15)


@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.parametrize("n", [3, 6])
def test_a_model_is_built_at_the_edge_of_a_failing_region(model, n):
    fun = Quadratic(np.random.default_rng(2), n, curved=model == pt.Lagrange(2))
    x = np.full(n, 0.5)
    bench = Bench(model, lambda u: fun(u) * (np.nan if u[0] > 0.5 or u[1] < 0.5 else 1), n)
    np.testing.assert_allclose(bench.build(x, 0.1).jacobian(x), fun.jac(x), atol=1e-7)
    assert bench.archive.failed.any()


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_a_run_ends_when_only_the_start_works(model):
    def fun(x):
        return spheres(x) if tuple(x) == START else (np.nan, np.nan)

    result = pt.minimize(fun, START, bounds=BOX, options=pt.Options(model=model))
    assert result.status is pt.Status.EVALUATIONS_FAILED
    assert tuple(result.x) == START


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_a_run_converges_although_every_fifth_call_fails(model):
    fun = Recorder(lambda x: spheres(x) if fun.calls % 5 else None)
    result = pt.minimize(fun, START, bounds=BOX, options=pt.Options(model=model))
    assert result.history.failed.any()
    assert true_omega(spheres_jacobian(result.x), result.x, BOX) < 0.01


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_a_run_keeps_to_linear_constraints(model):
    fun, apart = Recorder(), LinearConstraint([[1, -1]], 1, np.inf)
    result = pt.minimize(fun, START, bounds=BOX, constraints=apart, options=pt.Options(model=model))
    assert (np.array(fun.points) @ [1, -1] >= 1 - 1e-9).all()
    assert result.x @ [1, -1] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_a_run_samples_beside_a_curved_constraint_that_must_be_kept(model):
    fun = Recorder()
    disc = NonlinearConstraint(lambda x: np.sum((x - START) ** 2), -np.inf, 0.5, keep_feasible=True)
    result = pt.minimize(fun, START, bounds=BOX, constraints=disc, options=pt.Options(model=model))
    assert result.success
    assert ((np.array(fun.points) - START) ** 2).sum(axis=1).max() <= 0.5


@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.parametrize("start", [(0.0, 0.0), (1.0, 1.0)])
def test_a_critical_start_ends_soon_with_success(model, start):
    result = pt.minimize(spheres, start, bounds=BOX, options=pt.Options(model=model))
    assert result.success
    assert result.nfev < 40


@pytest.mark.parametrize(
    ("model", "n", "budget", "rule"),
    [
        (pt.Lagrange(1), 10, 10, "11 points.*max_evals = 10"),
        (pt.Lagrange(2), 10, 65, "66 points.*max_evals = 65"),
        (pt.Taylor(), 10, 20, "21 points.*max_evals = 20"),
        (pt.Lagrange(2), 600, 200_000, "GiB of memory"),
    ],
)
def test_a_first_model_that_cannot_fit_is_refused_before_any_call(model, n, budget, rule):
    fun = Recorder()
    with pytest.raises(ValueError, match=rule):
        pt.minimize(pt.Expensive(fun, model=model), np.zeros(n), max_evals=budget)
    assert fun.calls == 0


@pytest.mark.parametrize("degree", [0, 3, 1.0, True, "2", None])
def test_other_degrees_are_refused(degree):
    with pytest.raises((TypeError, ValueError), match=r"degree = .* 1 or 2"):
        pt.Lagrange(degree)


def test_the_core_refuses_sets_that_are_not_poised(core):
    centre, values, line = np.zeros(2), np.zeros(1), np.outer([1.0, 2, 3, 4], [1, 0])
    with pytest.raises(ValueError, match="not poised"):
        core.interpolating_polynomial(1, centre, values, line[:3], np.ones((3, 1)))
    with pytest.raises(ValueError, match="not poised"):
        core.stencil_polynomial(1, np.eye(2), centre, values, line, np.ones((4, 1)))
