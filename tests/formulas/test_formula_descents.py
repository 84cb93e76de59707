"""`minimize` models a simulation's outputs, and applies the formulas exactly."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

import paretrust as pt
from support import true_omega

TIMES = np.linspace(0, 4, 30)
BOUNDS = [(0.1, 5), (0.05, 3), (-2, 2)]
START = [1.0, 2.0, 0.0]
DATA = 2.5 * np.exp(-0.7 * TIMES) + 0.4 + 0.05 * np.sin(5 * TIMES)


def decay(x):
    return x[0] * np.exp(-x[1] * TIMES) + x[2]


def formula(terms, reduce=None, simulate=decay, **declared):
    return pt.Formula(terms, of=pt.Simulation(simulate), reduce=reduce, **declared)


def evaluations_until(result, level):
    return np.append(result.history.fun[:, 0] <= level, True).argmax() + 1


def epigraph_optimum(terms):
    """The least largest term, by SciPy's SLSQP."""
    found = optimize.minimize(
        lambda z: z[3],
        [*START, 5],
        bounds=[*BOUNDS, (None, None)],
        constraints={"type": "ineq", "fun": lambda z: z[3] - terms(z[:3], decay(z[:3]))},
        tol=1e-13,
    )
    return found.fun


LEAST_SQUARES = 2 * optimize.least_squares(lambda x: decay(x) - DATA, START, xtol=1e-14).cost


@given(seed=st.integers(0, 10**6), n=st.integers(1, 8), extra=st.integers(0, 30))
@settings(max_examples=15)
def test_linear_residuals_are_solved_by_the_first_steps(seed, n, extra):
    rng = np.random.default_rng(seed)
    matrix = np.eye(n + extra, n) + rng.normal(size=(n + extra, n)) / (3 * n)
    data = matrix @ rng.uniform(-0.4, 0.4, n) + 0.01 * rng.normal(size=n + extra)
    least = np.sum((matrix @ np.linalg.lstsq(matrix, data)[0] - data) ** 2)
    fit = formula(lambda x, y: y - data, "squares", lambda x: matrix @ x)
    result = pt.minimize(fit, np.zeros(n), bounds=[(-1, 1)] * n, max_evals=n + 3)
    assert result.fun[0] <= least + 1e-6 * (data @ data)


def test_a_fit_needs_half_the_evaluations_of_its_black_box():
    result = pt.minimize(formula(lambda x, y: y - DATA, "squares"), START, bounds=BOUNDS)
    blind = pt.minimize(lambda x: np.sum((decay(x) - DATA) ** 2), START, bounds=BOUNDS)
    assert result.success
    assert result.fun[0] == pytest.approx(LEAST_SQUARES, rel=1e-6)
    ours, theirs = (evaluations_until(r, 1.001 * LEAST_SQUARES) for r in (result, blind))
    assert 2 * ours <= theirs


def test_large_residuals_get_more_than_gauss_newton_steps():
    """On Brown and Dennis's function, Gauss–Newton converges only linearly."""
    t = np.arange(1, 21) / 5

    def residuals(x):
        return (x[0] + t * x[1] - np.exp(t)) ** 2 + (x[2] + x[3] * np.sin(t) - np.cos(t)) ** 2

    result = pt.minimize(formula(lambda x, y: y, "squares", residuals), [25, 5, -5, -1])
    assert evaluations_until(result, 85822.2 * (1 + 1e-5)) <= 35


@pytest.mark.parametrize(
    "terms", [lambda x, y: np.abs(y - DATA), lambda x, y: np.r_[y - DATA, DATA - y] + 0.01 * x[0]]
)
def test_a_worst_case_ends_critical_on_its_kink(terms):
    result = pt.minimize(formula(terms, "max"), START, bounds=BOUNDS, max_evals=40)
    assert result.success
    assert result.fun[0] == pytest.approx(
        epigraph_optimum(terms), abs=1e-5 * result.history.fun[0, 0]
    )
    assert result.criticality < 1e-4


def test_the_least_term_can_be_maximized():
    margins = formula(lambda x, y: 1 - np.abs(y - DATA), "min", maximize=True)
    result = pt.minimize(margins, START, bounds=BOUNDS, max_evals=40)
    assert result.fun[0] == pytest.approx(1 - epigraph_optimum(lambda x, y: abs(y - DATA)), 1e-5)


def test_magnitudes_that_can_all_vanish_are_solved_with_success():
    exact = decay([2.5, 0.7, 0.4])[::10]
    worst = formula(lambda x, y: np.abs(y[::10] - exact), "max")
    result = pt.minimize(worst, START, bounds=BOUNDS, max_evals=40)
    assert result.success
    assert result.fun[0] < 1e-4


@pytest.mark.parametrize("terms", [lambda x, y: y - DATA, lambda x, y: np.abs(y - DATA) / 0.3 - 1])
def test_terms_that_may_be_negative_do_not_stop_at_zero(terms):
    result = pt.minimize(formula(terms, "max"), [4, 0.1, 1.5], bounds=BOUNDS, max_evals=60)
    assert result.fun[0] == pytest.approx(epigraph_optimum(terms), rel=1e-3)


def test_a_formula_with_kinks_of_its_own_beats_its_black_box():
    def absolute(x):
        return np.abs(decay(x) - DATA).sum()

    least = optimize.differential_evolution(absolute, BOUNDS, seed=0, tol=1e-8).fun
    exact = formula(lambda x, y: np.abs(y - DATA).sum())
    result = pt.minimize(exact, START, bounds=BOUNDS, max_evals=25)
    assert result.fun[0] <= 1.001 * least < pt.minimize(absolute, START, max_evals=25).fun[0]


def test_a_limit_on_the_worst_term_is_met_where_two_terms_bind():
    cell = pt.Simulation(decay)
    goals = [
        pt.Cheap(lambda x: x[0]),
        pt.Formula(
            lambda x, y: abs(y - DATA), of=cell, reduce="max", names="e", limits={"e": (None, 0.2)}
        ),
    ]
    limit = {"type": "ineq", "fun": lambda x: 0.2 - np.r_[decay(x) - DATA, DATA - decay(x)]}
    best = optimize.minimize(lambda x: x[0], [2.5, 0.7, 0.4], constraints=limit, tol=1e-12).fun
    result = pt.minimize(goals, START, bounds=BOUNDS, max_evals=60)
    assert (result.success, result.max_violation) == (True, 0)
    assert result.fun[0] == pytest.approx(best, rel=1e-4)


def test_formulas_black_boxes_and_cheap_functions_end_critical_together():
    def values(x):
        return np.array([np.sum((decay(x) - DATA) ** 2), np.sum((x - 0.5) ** 2), x[0] ** 2 + x[1]])

    goals = [
        formula(lambda x, y: y - DATA, "squares"),
        pt.Expensive(lambda x: values(x)[1]),
        pt.Cheap(lambda x: values(x)[2]),
    ]
    result = pt.minimize(goals, [4, 2.5, 1.5], bounds=BOUNDS)
    assert result.success
    assert true_omega(optimize.approx_fprime(result.x, values), result.x, BOUNDS) < 1e-2


@pytest.mark.parametrize("model", [pt.RBF(), pt.RBF("gaussian"), pt.Lagrange(2), pt.Taylor()])
@pytest.mark.parametrize("step", ["auto", "armijo", "cauchy", "pascoletti_serafini"])
@pytest.mark.parametrize("reduce", ["squares", "max"])
def test_the_published_method_takes_formulas(model, step, reduce):
    options = pt.Options.paper(model=model, step=step, max_iterations=30, debug=True)
    goal = formula(lambda x, y: np.abs(y - DATA), reduce)
    result = pt.minimize(goal, START, bounds=BOUNDS, options=options)
    assert result.fun[0] < 0.1 * result.history.fun[0, 0]


@pytest.mark.parametrize("noise", [None, "auto", 0.01])
def test_noisy_outputs_are_smoothed(noise):
    rng = np.random.default_rng(0)
    rig = pt.Simulation(lambda x: decay(x) + rng.normal(0, 0.01, len(TIMES)), noise=noise)
    fit = pt.Formula(lambda x, y: y - DATA, of=rig, reduce="squares")
    result = pt.minimize(fit, START, bounds=BOUNDS, max_evals=60)
    assert not result.success
    assert np.sum((decay(result.x) - DATA) ** 2) < 1.05 * LEAST_SQUARES


def test_discrete_variables_and_failures_mix_with_a_fit():
    def fragile(x):
        return None if x[1] > 2.2 else decay(x)

    bounds = [pt.Real(0.5, 5, step=0.5), *BOUNDS[1:]]
    result = pt.minimize(formula(lambda x, y: y - DATA, "squares", fragile), START, bounds=bounds)
    assert result.history.failed.any()
    assert result.success
    assert result.fun[0] < 0.2 * result.history.fun[0, 0]


def test_thousands_of_outputs_in_many_variables_are_fitted():
    grid = np.linspace(0, np.pi, 3000)
    for n in (10, 210):
        modes = np.sin(np.outer(grid, np.arange(1, n + 1)))
        data = np.tanh(modes @ (0.3 / np.arange(1, n + 1)))
        fit = formula(lambda x, y, d=data: y - d, "squares", lambda x, m=modes: np.tanh(m @ x))
        result = pt.minimize(fit, np.zeros(n), bounds=[(-1, 1)] * n, max_evals=4 * (n + 1))
        assert result.fun[0] < 1e-4 * result.history.fun[0, 0]
