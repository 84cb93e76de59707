import moocore
import numpy as np
import pytest
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.constraints.from_bounds import ConstraintsFromBounds
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Choice, Integer, Real, Variable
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
        ({"vars": {"a": Real(bounds=(0, 1)), "b": Integer(bounds=(0, 3))}}, "an integer"),
        ({"vars": {"a": Real(bounds=(0, 1)), "b": Choice(options=["x"])}}, "levels"),
        ({"n_var": 3}, "n_var = 3"),
    ],
)
def test_what_cannot_be_solved_is_refused_before_any_call(settings, message):
    problem = TwoBowls(**settings)
    with pytest.raises(ValueError, match=message):
        pt.minimize(problem, [0.5, 0.5])
    assert problem.calls == 0


class Named(ElementwiseProblem):
    def __init__(self):
        super().__init__(vars={"a": Real(bounds=(0, 1)), "b": Real(bounds=(10, 20))}, n_obj=2)

    def _evaluate(self, x, out):
        out["F"] = [x["a"], x["b"]]


def test_named_variables_are_matched_by_name():
    history = pt.pareto_front(Named(), bounds={"B": (10, 15), "a": (0, 1)}, max_evals=4).history
    assert np.array_equal(history.fun, history.x[:, ::-1])
    assert pt.minimize(Named(), {"b": 12, "a": 0.5}, max_evals=1).fun.tolist() == [0.5, 12]
    assert pt.minimize(Named(), [0.5, 3], bounds=[(0, 5)] * 2, max_evals=1).fun.tolist() == [0.5, 3]
    with pytest.raises(ValueError, match=r"bounds.*has none for \['b'\]"):
        pt.pareto_front(Named(), bounds={"c": (10, 15), "a": (0, 1)})


@pytest.mark.parametrize(
    "wrapped",
    [
        lambda: ConstraintsAsPenalty(get_problem("g1"), penalty=10.0),
        lambda: ConstraintsAsPenalty(get_problem("g5")),
        lambda: ConstraintsAsObjective(get_problem("g1")),
        lambda: ConstraintsAsObjective(get_problem("bnh")),
        lambda: ConstraintsFromBounds(get_problem("bnh"), remove_bonds=False),
    ],
)
def test_pymoos_wrappers_give_what_its_own_evaluator_gets(wrapped):
    history = pt.pareto_front(wrapped(), max_evals=4).history
    population = Evaluator().eval(wrapped(), Population.new(X=history.x))
    np.testing.assert_allclose(history.fun, population.get("F").reshape(4, -1))
    np.testing.assert_allclose(history.constraints, population.get("G"))


class Mixed(ElementwiseProblem):
    def __init__(self):
        variables = {
            "x": Real(bounds=(0, 1)),
            "n": Integer(bounds=(0, 5)),
            "on": Binary(),
            "metal": Choice(options=["tin", "lead"]),
            "layers": Choice(options=[(4,), (4, 4)]),
        }
        super().__init__(vars=variables, n_obj=2)

    def _evaluate(self, v, out):
        assert [type(value) for value in v.values()] == [float, int, bool, str, tuple]
        out["F"] = [v["x"] + v["n"] + v["on"], len(v["metal"]) + sum(v["layers"]) - v["x"]]


def test_a_mixed_problem_gets_values_of_its_own_types():
    table = pt.pareto_front(Mixed(), max_evals=14).history.to_pandas()
    np.testing.assert_allclose(table.f0, table.x + table.n + table.on)
    assert set(table.metal) == {"tin", "lead"}
    assert set(table.layers) == {"0: (4,)", "1: (4, 4)"}


def test_a_problem_of_integers_is_searched_on_them():
    result = pt.minimize(TwoBowls(n_var=2, xl=-9, xu=9, vtype=int), [7, -8])
    assert result.success
    assert np.array_equal(result.history.x, result.history.x.round())
    assert result.x.tolist() in ([1, 1], [1, 0], [0, 1], [0, 0], [0, -1], [-1, 0], [-1, -1])


@pytest.mark.parametrize("vtype", [object, "mixed"])
def test_a_problem_of_objects_with_numeric_bounds_is_continuous(vtype):
    result = pt.minimize(TwoBowls(n_var=2, xl=-2, xu=2, vtype=vtype), [1.5, -0.5])
    assert result.success
    assert result.x[0] == pytest.approx(result.x[1], abs=1e-2)


class Words(ElementwiseProblem):
    def _evaluate(self, x, out):
        out["F"] = [len(x[0] * x[1]), -x[1]]


@pytest.mark.parametrize("vtype", [object, str])
def test_a_problem_of_other_objects_needs_bounds_and_gets_their_levels(vtype):
    problem = Words(n_var=2, n_obj=2, vtype=vtype)
    with pytest.raises(ValueError, match=r"vtype.*Pass bounds"):
        pt.pareto_front(problem)
    front = pt.pareto_front(problem, bounds=[pt.Choice(["tin", "lead"]), pt.Integer(1, 2)])
    assert sorted(front.fun.tolist()) == [[3, -1], [6, -2]]


def test_a_variable_of_no_known_kind_is_named():
    with pytest.raises(ValueError, match='"b" of the pymoo problem is a Variable'):
        pt.pareto_front(TwoBowls(vars={"a": Real(bounds=(0, 1)), "b": Variable()}))


@pytest.mark.parametrize("value", [np.nan, np.inf, None])
def test_failed_evaluations_are_recorded(value):
    class Failing(TwoBowls):
        def _evaluate(self, x, out):
            super()._evaluate(x, out)
            if x[0] > 0.5:
                out["F"] = [value, 1.0]

    front = pt.pareto_front(Failing(n_var=2, xl=-2, xu=2), max_evals=20)
    assert front.history.failed.any()
    assert front.history.failed.tolist() == (front.history.x[:, 0] > 0.5).tolist()
