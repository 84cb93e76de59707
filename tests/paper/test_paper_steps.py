"""One step on exact models, against SciPy."""

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

import paretrust as pt
from paretrust.problems import bowls, zdt3


def first_step(problem, radius, objectives=None, x0=None, **options):
    """The first trial point, and the trust region that it was sought in."""
    result = pt.minimize(
        objectives or pt.Cheap(problem, jac=problem.jac),
        problem.x0 if x0 is None else x0,
        bounds=problem.bounds,
        options=pt.Options.paper(initial_radius=radius, max_iterations=1, **options),
    )
    return result.history.x[-1], result.iterations[0].region


def slsqp(fun, start, bounds, constraints=()):
    options = {"ftol": 1e-13, "maxiter": 500}
    return minimize(
        fun, start, method="SLSQP", bounds=bounds, constraints=constraints, options=options
    ).fun


def best_tau(problem, region):
    """The least τ of (A7), and its direction r from (A8)."""
    start = problem(problem.x0)
    ideal = [slsqp(lambda x, i=i: problem(x)[i], problem.x0, region) for i in range(problem.k)]
    r = start - ideal
    below = {"type": "ineq", "fun": lambda z: z[-1] - (problem(z[:-1]) - start) / r}
    return slsqp(lambda z: z[-1], np.r_[problem.x0, 0.0], [*region, (None, None)], below), r


@pytest.mark.parametrize(("n", "k"), [(1, 2), (2, 2), (4, 3), (8, 2), (6, 5)])
@pytest.mark.parametrize("radius", [0.02, 0.5])
def test_the_pascoletti_serafini_step_agrees_with_slsqp(n, k, radius):
    problem = bowls(n, k, seed=3)
    x, region = first_step(problem, radius, step="pascoletti_serafini")
    tau, r = best_tau(problem, region)
    assert tau < -0.1
    assert ((region[:, 0] - 1e-12 <= x) & (x <= region[:, 1] + 1e-12)).all()
    assert ((problem(x) - problem(problem.x0)) / r).max() == pytest.approx(tau, abs=1e-4)


def test_the_pascoletti_serafini_step_takes_models_and_formulas_together():
    problem = bowls(4, 3, quartic=0.0)
    objectives = [
        pt.Expensive(lambda x: problem(x)[0]),
        pt.Cheap(lambda x: problem(x)[1]),
        pt.Expensive(lambda x: problem(x)[2]),
    ]
    x, region = first_step(
        problem, 0.3, objectives, step="pascoletti_serafini", model=pt.Lagrange(2)
    )
    tau, r = best_tau(problem, region)
    assert ((problem(x) - problem(problem.x0)) / r).max() == pytest.approx(tau, abs=1e-4)


def test_the_armijo_step_never_dominates_the_pascoletti_serafini_step():
    problem = zdt3(3)
    for x0 in np.random.default_rng(0).uniform(0.05, 0.95, (25, 3)):
        armijo, step = (
            problem(first_step(problem, 0.5, x0=x0, step=name)[0])
            for name in ("armijo", "pascoletti_serafini")
        )
        assert (step < problem(x0)).all()
        assert not (armijo < step).all()


def steepest_ray(problem, radius):
    """Points along the solution of (Pm), from the start to the trust region's edge."""
    lower, upper = problem.bounds.T
    u, k = (problem.x0 - lower) / (upper - lower), problem.k
    rows = np.column_stack([problem.jac(problem.x0) * (upper - lower), -np.ones(k)])
    limits = [*zip(-u, 1 - u, strict=True), (None, None)]
    d = linprog(np.r_[np.zeros(problem.n), 1], rows, np.zeros(k), bounds=limits).x[:-1]
    longest = min(radius / np.abs(d).max(), 1.0)
    return lambda share: problem.x0 + share * longest * d * (upper - lower)


def merit_of(problem, acceptance):
    levels = problem(problem.x0) * (acceptance == "strict")
    return lambda x: (problem(x) - levels).max()


@pytest.mark.parametrize("acceptance", ["strict", "standard"])
@pytest.mark.parametrize("radius", [0.02, 0.5])
@pytest.mark.parametrize("seed", range(3))
def test_the_cauchy_point_is_the_best_on_the_ray(acceptance, radius, seed):
    problem = bowls(4, seed=seed)
    ray, merit = steepest_ray(problem, radius), merit_of(problem, acceptance)
    x, _ = first_step(problem, radius, step="cauchy", acceptance=acceptance)
    shares = np.linspace(0, 1, 1001)
    best = min(shares, key=lambda share: merit(ray(share)))
    assert merit(x) <= merit(ray(best)) + 1e-9
    np.testing.assert_allclose(x, ray(best), atol=0.01)


@pytest.mark.parametrize("acceptance", ["strict", "standard"])
@pytest.mark.parametrize("seed", range(4))
def test_the_armijo_step_is_the_first_that_lowers_the_merit(acceptance, seed):
    problem = bowls(4, condition=100, seed=seed)
    ray, merit = steepest_ray(problem, 0.5), merit_of(problem, acceptance)
    x, _ = first_step(problem, 0.5, step="armijo", acceptance=acceptance)
    share = next(s for s in 0.8 ** np.arange(50) if merit(ray(s)) < merit(problem.x0))
    np.testing.assert_allclose(x, ray(share), atol=1e-6)
