"""Every model with every step and acceptance test, judged by the true criticality."""

import itertools

import numpy as np
import pytest

import paretrust as pt
from paretrust.problems import bowls, t6
from support import true_omega

MODELS = [pt.RBF(), pt.Lagrange(1), pt.Lagrange(2), pt.Taylor()]
STEPS = ["auto", "armijo", "cauchy", "pascoletti_serafini"]


def omega_share(problem, x):
    start, end = (true_omega(problem.jac(at), at, problem.bounds) for at in (problem.x0, x))
    return end / start


def solve(problem, options, objectives=None):
    return pt.minimize(
        objectives or problem,
        problem.x0,
        bounds=problem.bounds,
        max_evals=1000 * problem.n,
        options=options,
    )


# The published stopping tests end a run early, to save evaluations.
@pytest.mark.parametrize(("preset", "share"), [(pt.Options, 1e-4), (pt.Options.paper, 0.05)])
@pytest.mark.parametrize("acceptance", ["strict", "standard"])
@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("model", MODELS, ids=str)
def test_every_combination_nears_criticality(model, step, acceptance, preset, share):
    problem = bowls(3)
    result = solve(problem, preset(model=model, step=step, acceptance=acceptance, debug=True))
    assert omega_share(problem, result.x) < share
    assert result.success or preset is not pt.Options
    if acceptance == "strict":
        path = np.array([*(iteration.fun for iteration in result.iterations), result.fun])
        assert (np.diff(path, axis=0) <= 0).all()


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_the_published_method_converges_without_its_early_stops(model):
    problem = bowls(3, seed=1)
    options = pt.Options.paper(model=model, step_tolerance=0, value_tolerance=0)
    assert omega_share(problem, solve(problem, options).x) < 1e-3


@pytest.mark.parametrize(("preset", "share"), [(pt.Options, 1e-4), (pt.Options.paper, 0.05)])
@pytest.mark.parametrize("step", STEPS)
def test_objectives_may_use_different_models(preset, share, step):
    problem = bowls(5, 5)
    objectives = [
        *(pt.Expensive(lambda x, i=i: problem(x)[i], model=m) for i, m in enumerate(MODELS)),
        pt.Cheap(lambda x: problem(x)[4], jac=lambda x: problem.jac(x)[4]),
    ]
    result = solve(problem, preset(step=step), objectives)
    assert omega_share(problem, result.x) < share
    assert np.array_equal(result.fun, problem(result.x))


@pytest.mark.parametrize("n", [6, 15])
def test_rbf_needs_the_fewest_evaluations_on_bowls(n):
    problem = bowls(n)
    results = [solve(problem, pt.Options.paper(model=model)) for model in MODELS]
    assert results[0].nfev < min(result.nfev for result in results[1:])
    assert max(omega_share(problem, result.x) for result in results) < 0.1


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_every_model_finds_the_corner_of_t6(model):
    problem = t6()
    result = solve(problem, pt.Options(model=model))
    np.testing.assert_allclose(result.fun, problem.front()[0], atol=0.05)


def test_the_published_options_are_the_papers_tables():
    tables = {
        "criticality_radius_factor": 2e3,
        "criticality_restart_factor": 1e3,
        "max_radius": 0.5,
        "initial_radius": 0.1,
        "strong_shrink": 0.51,
        "mild_shrink": 0.75,
        "growth": 2,
        "criticality_threshold": 1e-2,
        "max_iterations": 100,
        "max_criticality_loops": 3,
        "critical_radius": 1e-2,
        "criticality_tolerance": 1e-3,
        "min_radius": 1e-6,
        "step_tolerance": 1e-3,
        "value_tolerance": 1e-3,
        "acceptable_ratio": 0,
        "successful_ratio": 0.1,
        "near_radius_factor": 2,
        "far_radius_factor": 2,
        "acceptance": "strict",
        "step": "armijo",
        "model": pt.RBF("cubic"),
    }
    assert {name: getattr(pt.Options.paper(), name) for name in tables} == tables


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_the_published_radius_follows_definition_5(model):
    options = pt.Options.paper(model=model, acceptable_ratio=0.1, successful_ratio=0.4)
    iterations = solve(bowls(4), options).iterations
    factors = {"successful": 2, "acceptable": 0.75, "unacceptable": 0.51, "model-improving": 1}
    for now, then in itertools.pairwise(iterations):
        assert (now.kind == "successful") == (now.rho >= 0.4)
        assert now.kind != "acceptable" or now.rho >= 0.1
        assert (now.kind in ("successful", "acceptable")) == (now.x != then.x).any()
        if then.omega >= options.criticality_threshold:
            assert then.radius == pytest.approx(min(factors[now.kind] * now.radius, 0.5))
