"""The product's promises, on random crossings of variables, constraints and further features."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.crossings import CONSTRAINTS, FEATURES, KINDS, VARIABLES, Crossing
from support import highs_omega

BUDGETS = {"minimize": 90, "pareto_front": 12}


@st.composite
def crossings(draw, solver, features=FEATURES):
    """Hypothesis draws only the seed: left to itself, it would mostly repeat the simplest cases."""
    rng = np.random.default_rng(seed := draw(st.integers(0, 10**6)))
    kinds = [kind for kind in KINDS if solver == "minimize" or kind != "unbounded"]
    return Crossing(
        solver,
        rng.choice([*kinds, "real", "real"], rng.integers(2, 6)).tolist(),
        [name for name in CONSTRAINTS if rng.random() < 0.25],
        [name for name in features if rng.random() < 0.25],
        seed,
    )


def assert_allowed(case, x, *, linear=True):
    x = np.reshape(x, (-1, len(case.kinds)))
    assert (np.isfinite(x) & (x >= case.lower) & (x <= case.upper)).all()
    for column, levels in zip(x.T, case.levels, strict=True):
        assert levels is None or np.isin(column, levels).all()
    if linear and "linear" in case.constraints:
        assert (x @ case.rows[0] <= case.limits[0] + 1e-8).all()
    if linear and "equality" in case.constraints:
        assert (np.abs(x @ case.weights - case.total) <= 1e-8).all()
    if "strict" in case.constraints:
        assert all((case.rows @ design <= case.limits).all() for design in x)


def check_calls(case, result, budget):
    """No call is at a forbidden design or past the budget, and none is repeated without noise."""
    told = "set points" in case.features
    asked = case.asked if told else case.calls
    assert_allowed(case, asked)
    assert_allowed(case, [x for _, x in case.cheap_calls], linear=not told)
    if "keep_feasible" in case.constraints:
        assert all(case.ball("keep_feasible", x)[0] <= 0 for x in asked)
    assert result.nfev == len(case.calls) <= budget
    if "noise" not in case.features:
        assert len({x.tobytes() for x in asked}) == len(asked)


def check_history(case, history):
    """Every run is recorded where it was made, with what it returned or as a failure."""
    assert np.array_equal(history.x, np.reshape(case.calls, history.x.shape))
    assert history.failed.tolist() == [values is None for values in case.returned]
    first = [np.nan if values is None else values[0] for values in case.returned]
    np.testing.assert_array_equal(history.fun[:, 0], first)


def check_answer(case, history, x, fun):
    """An answer was evaluated, has the values that were measured, and meets every constraint."""
    runs = (history.x == x).all(axis=1) & ~history.failed
    assert runs.any()
    np.testing.assert_allclose(fun, history.fun[runs].mean(axis=0), rtol=1e-12)
    # A set point that misses an equality only by its rounding counts as meeting it.
    rounded = "set points" in case.features and "equality" in case.constraints
    assert_allowed(case, x, linear=not rounded)
    assert not rounded or abs(x @ case.weights - case.total) <= 0.01 * case.weights.sum()
    assert all(case.ball(name, x)[0] <= 0 for name in case.constraints if name in CONSTRAINTS[3:])


def true_criticality(case, x):
    """How far both objectives can fall, to first order, as a share of their slopes at large.

    The step is in the user's variables, whatever their scale, and holds the discrete ones.
    """
    moves = np.array([levels is None for levels in case.levels])
    lower, upper = moves * (case.lower - x), moves * (np.minimum(case.upper, x + 3) - x)
    rows, room = [np.zeros(len(x))], [0.0]
    for name in case.constraints:
        if name == "equality":
            rows, room = [*rows, case.weights, -case.weights], [*room, 0, 0]
        elif name in ("linear", "strict"):
            count = 1 if name == "linear" else 2
            rows, room = (
                [*rows, *case.rows[:count]],
                [*room, *(case.limits - case.rows @ x)[:count]],
            )
        else:
            value, gradient = case.ball(name, x)
            rows, room = [*rows, gradient], [*room, -value]
    slopes = np.maximum(np.abs(case.jacobian(x)), np.abs(case.jacobian(case.x0))).sum(axis=1)
    gradients = case.jacobian(x) / slopes[:, None]
    return highs_omega(gradients, lower, upper, np.array(rows), np.maximum(room, 0))


@settings(max_examples=40)
@given(crossings("minimize"))
def test_minimize_keeps_its_promises(case):
    result = case.run(budget := BUDGETS["minimize"])
    check_calls(case, result, budget)
    check_history(case, result.history)
    assert result.message
    if result.max_violation == 0 and np.isfinite(result.fun).all():
        check_answer(case, result.history, result.x, result.fun)
    else:
        assert not result.success
    if result.success:
        assert true_criticality(case, result.x) < 0.02
    elif not {"noise", "failures", "set points"} & set(case.features):
        # Only a discrete design can be a dead end on these convex problems.
        discrete = any(levels and len(levels) > 1 for levels in case.levels)
        assert result.nfev == budget or (discrete and result.status.name == "INFEASIBLE")


@settings(max_examples=20)
@given(crossings("pareto_front"))
def test_pareto_front_keeps_its_promises(case):
    front = case.run(budget := BUDGETS["pareto_front"])
    check_calls(case, front, budget)
    check_history(case, front.history)
    for x, fun in zip(front.x, front.fun, strict=True):
        check_answer(case, front.history, x, fun)
    if "set points" not in case.features:
        history = front.history
        assert (
            bool(len(front.x)) == (~history.failed & (history.constraints <= 0).all(axis=1)).any()
        )


@pytest.mark.parametrize("solver", BUDGETS)
@settings(max_examples=6)
@given(data=st.data())
def test_other_units_and_a_smaller_budget_only_cut_the_history_short(solver, data):
    # A rig's two decimals depend on the units. Powers of two change no rounding.
    case = data.draw(crossings(solver, features=FEATURES[:-1]))
    other = replace(case, units=(2.0**12, 2.0**-10), real_unit=2.0**-20)
    case.run(14)
    other.run(11)
    np.testing.assert_array_equal(other.calls, case.calls[:11])


@pytest.mark.parametrize("solver", BUDGETS)
@settings(max_examples=10)
@given(data=st.data())
def test_a_contradiction_is_named_before_the_first_call(solver, data):
    case = data.draw(crossings(solver))
    case = replace(case, kinds=[*case.kinds, "real"], constraints=[*case.constraints, "equality"])
    case.total = -100.0
    with pytest.raises(ValueError, match="linear constraints contradict"):
        case.run(10)
    assert not case.calls


def test_a_set_point_that_breaks_a_kept_constraint_is_left_again():
    for seed in range(4):
        case = Crossing("minimize", VARIABLES["real"], ["keep_feasible"], ["set points"], seed)
        result = case.run(40)
        check_calls(case, result, 40)
        check_answer(case, result.history, result.x, result.fun)
