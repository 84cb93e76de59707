import moocore
import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Integer, Real
from pymoo.problems import get_problem

import paretrust as pt


class TwoBowls(ElementwiseProblem):
    def __init__(self, **settings):
        super().__init__(n_obj=2, **settings)
        self.calls = 0

    def _evaluate(self, x, out):
        self.calls += 1
        x = np.array([x["a"], x["b"]]) if isinstance(x, dict) else x
        out["F"] = [np.sum((x - 1) ** 2), np.sum((x + 1) ** 2)]


def test_the_front_of_zdt1_is_found():
    problem = get_problem("zdt1", n_var=5)
    front = pt.pareto_front(problem, max_evals=100)
    np.testing.assert_allclose(front.fun, problem.evaluate(front.x), rtol=1e-12)
    best = moocore.hypervolume(problem.pareto_front(), ref=[1.1, 1.1])
    assert front.hypervolume([1.1, 1.1]) > 0.95 * best


def test_constraints_and_bounds_come_along():
    problem = get_problem("tnk")
    front = pt.pareto_front(problem, max_evals=60)
    history = front.history
    assert ((history.x >= problem.xl) & (history.x <= problem.xu)).all()
    np.testing.assert_allclose(history.constraints, problem.evaluate(history.x)[1], atol=1e-12)
    assert len(front.x) > 3
    assert problem.evaluate(front.x)[1].max() < 1e-4


@pytest.mark.parametrize(
    "settings",
    [
        {"n_var": 2},
        {"n_var": 2, "xl": -2},
        {"n_var": 2, "xl": -2, "xu": 2, "vtype": float},
        {"vars": {"a": Real(bounds=(-2, 2)), "b": Real(bounds=(-2, 2))}},
    ],
)
def test_minimize_reaches_the_pareto_set_with_one_call_per_point(settings):
    problem = TwoBowls(**settings)
    result = pt.minimize(problem, [1.5, -0.5])
    assert result.success
    assert result.x[0] == pytest.approx(result.x[1], abs=1e-2)
    assert problem.calls == result.nfev


def test_the_callers_bounds_win_and_name_the_variables():
    bounds = {"a": (0, 1), "b": (0, 0.5)}
    history = pt.pareto_front(TwoBowls(n_var=2, xl=-2, xu=2), bounds=bounds, max_evals=12).history
    assert history.variable_names == ("a", "b")
    assert ((history.x >= 0) & (history.x <= [1, 0.5])).all()


def test_a_single_objective_works():
    result = pt.minimize(get_problem("sphere", n_var=3), [0.1, 0.9, 0.2])
    np.testing.assert_allclose(result.x, 0.5, atol=1e-3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_var": 2, "n_eq_constr": 1}, "n_eq_constr = 1"),
        ({"n_var": 2, "vtype": int}, "continuous"),
        ({"vars": {"a": Real(bounds=(0, 1)), "b": Integer(bounds=(0, 3))}}, "continuous"),
        ({"vars": {"a": Real(bounds=(0, 1)), "b": Choice(options=["x"])}}, "continuous"),
        ({"n_var": 3}, "n_var = 3"),
    ],
)
def test_what_cannot_be_solved_is_refused_before_any_call(settings, message):
    problem = TwoBowls(**settings)
    with pytest.raises(ValueError, match=message):
        pt.minimize(problem, [0.5, 0.5])
    assert problem.calls == 0
