import dataclasses
import itertools

import numpy as np
import pytest
from scipy.optimize import Bounds

import paretrust as pt
from paretrust import problems
from support import BOX, START, Recorder, spheres, spheres_jacobian, true_omega


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x0": [1, np.nan]}, r"x0\[1\] = nan .* finite"),
        ({"x0": [[1, 1], [0, 0]]}, "x0 has the shape"),
        ({"x0": ["1", "2"]}, "x0 = .* real numbers"),
        ({"x0": None}, "x0 = None"),
        ({"x0": np.zeros(5001), "bounds": None}, "5,001 variables; the limit is 5,000"),
        ({"bounds": BOX * 2}, "bounds has 4 pairs, but x0 has 2"),
        ({"bounds": [(2, -2), (-2, 2)]}, r"bounds\[0\] = \(2, -2\)"),
        ({"bounds": [(np.nan, 2), (-2, 2)]}, r"bounds\[0\]"),
        ({"bounds": (-2, 2)}, r"bounds\[0\] = -2 .* pair"),
        ({"max_evals": 0}, "max_evals = 0"),
        ({"max_evals": 2.5}, "max_evals = 2.5"),
        ({"seed": -1}, "seed = -1"),
        ({"on_error": "ignore"}, "on_error = 'ignore'"),
        ({"callback": 3}, "callback = 3"),
        ({"options": {"step": "auto"}}, "options = .* Options"),
        ({"reference_point": [0, np.nan]}, "reference_point"),
        ({"also": [3]}, r"objectives\[1\] = 3"),
        ({"also": [pt.Cheap(sum, names="x0")]}, '"x0" is used twice'),
        ({"also": [pt.Cheap(sum, names=["a", "b"])]}, "2 names"),
        ({"also": [pt.Cheap(sum, jac=lambda x: np.ones(3))]}, r"shape \(3,\)"),
        ({"also": [pt.Cheap(lambda x: abs(x[0]), jac="cs")]}, "imaginary"),
        ({"also": [pt.Cheap(lambda x: np.ones(1001))]}, "the limit is 1,000"),
        ({"options": pt.Options.paper(max_model_points=10**6), "max_evals": 10**6}, "GiB"),
    ],
)
def test_misuse_raises_before_any_expensive_call(arguments, message):
    fun, arguments = Recorder(), {"x0": START, "bounds": BOX, **arguments}
    with pytest.raises((TypeError, ValueError), match=message):
        pt.minimize([fun, *arguments.pop("also", [])], **arguments)
    assert fun.calls == 0


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pt.Options(step="newton"), "Options.step = 'newton'"),
        (lambda: pt.Options(growth=0.5), r"Options.growth = 0.5 .* \[1, inf\)"),
        (lambda: pt.Options(initial_radius=2.0), "at most Options.max_radius"),
        (lambda: pt.Options.paper(max_iterations=0), "max_iterations = 0"),
        (lambda: pt.Options(model="rbf"), "Options.model = 'rbf'"),
        (lambda: pt.RBF("linear"), "kernel = 'linear'"),
        (lambda: pt.RBF(shape=0), "shape = 0"),
        (lambda: pt.Cheap(sum, jac="exact"), "jac = 'exact'"),
        (lambda: pt.Expensive(3), "fun = 3"),
        (lambda: pt.Expensive(sum, maximize="yes"), "maximize = 'yes'"),
        (lambda: pt.Expensive(sum, names="ab", maximize=[True, False]), "one flag for each"),
        (lambda: pt.Expensive(sum, constraints=-1), "constraints = -1"),
    ],
)
def test_bad_settings_name_the_value_and_the_rule(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


def test_options_are_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        pt.Options().step = "armijo"


@pytest.mark.parametrize(
    "bounds", [Bounds(-2, 2), Bounds([-2, -2], [2, 2]), np.array(BOX), {"a": BOX[0], "b": [-2, 2]}]
)
def test_every_form_of_bounds_gives_the_same_run(bounds):
    expected = pt.minimize(spheres, START, bounds=BOX).history.x
    np.testing.assert_array_equal(pt.minimize(spheres, START, bounds=bounds).history.x, expected)


@pytest.mark.parametrize("jac", [spheres_jacobian, None, "2-point", "3-point", "cs"])
def test_every_kind_of_jacobian_gives_the_true_criticality(jac):
    def complex_safe(x):
        return np.array([np.sum((x - 1) ** 2), np.sum((x + 1) ** 2)])

    result = pt.minimize(pt.Cheap(complex_safe, jac=jac), START, bounds=BOX)
    assert result.success
    x0 = np.array(START)
    assert result.iterations[0].omega == pytest.approx(true_omega(spheres_jacobian(x0), x0, BOX))


def test_maximizing_is_minimizing_the_negative():
    def flipped(x):
        return np.array(spheres(x)) * [-1, 1]

    plain = pt.minimize([spheres, pt.Cheap(np.sum)], START, bounds=BOX)
    objectives = [
        pt.Expensive(flipped, maximize=[True, False]),
        pt.Cheap(lambda x: -np.sum(x), maximize=True),
    ]
    result = pt.minimize(objectives, START, bounds=BOX)
    np.testing.assert_array_equal(result.history.fun, plain.history.fun * [-1, 1, -1])
    np.testing.assert_array_equal(result.fun, plain.fun * [-1, 1, -1])


def test_mixed_functions_keep_their_order_and_are_called_once_per_point():
    p = problems.bowls(3, k=4)
    first, last = Recorder(lambda x: p(x)[0]), Recorder(lambda x: p(x)[2:])
    objectives = [first, pt.Cheap(lambda x: p(x)[1]), pt.Expensive(last, model=pt.RBF("gaussian"))]
    result = pt.minimize(objectives, p.x0, bounds=p.bounds)
    assert result.success
    assert first.calls == last.calls == result.nfev
    assert result.fun.tolist() == p(result.x).tolist()


def test_the_callback_sees_each_iteration_and_can_stop_the_run():
    p, seen = problems.bowls(4), []

    def callback(state):
        seen.append(state)
        if state.nit == 3:
            raise StopIteration

    result = pt.minimize(p, p.x0, bounds=p.bounds, callback=callback)
    assert [state.nit for state in seen] == [1, 2, 3]
    assert (result.status, result.nfev) == (pt.Status.CALLBACK, seen[-1].nfev)
    assert result.x.tolist() == seen[-1].x.tolist()
    assert seen[-1].fun.tolist() == p(result.x).tolist()
    with pytest.raises(ValueError, match="read-only"):
        seen[0].x[0] = 0


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"max_iterations": 2}, pt.Status.MAX_ITERATIONS),
        ({"min_radius": 0.02}, pt.Status.SMALL_RADIUS),
        ({"step_tolerance": 0.1}, pt.Status.SMALL_STEP),
        ({"value_tolerance": 0.1}, pt.Status.SMALL_CHANGE),
        ({"criticality_tolerance": 1.0, "max_criticality_loops": 99}, pt.Status.CRITICAL),
    ],
)
def test_each_stopping_rule_of_the_paper_fires(changes, status):
    p = problems.bowls(2)
    off = {"step_tolerance": 0.0, "value_tolerance": 0.0, "max_iterations": None, "min_radius": 0.0}
    options = pt.Options.paper(**{**off, **changes})
    assert pt.minimize(p, p.x0, bounds=p.bounds, options=options, max_evals=2000).status is status


def test_the_criticality_loop_ends_after_its_number_of_loops():
    for loops in (2, 4):
        options = pt.Options.paper(critical_radius=0.0, max_criticality_loops=loops)
        result = pt.minimize(spheres, [0, 0], bounds=BOX, options=options)
        assert (result.status, result.nit) == (pt.Status.CRITICAL, 0)
        # Points within twice the radius serve again, so only every second loop samples anew.
        assert result.nfev == 1 + 2 * (loops // 2)


def test_iterations_follow_definition_5_and_the_radius_update():
    p, options = problems.bowls(4), pt.Options.paper(acceptable_ratio=0.1, successful_ratio=0.7)
    records = pt.minimize(p, p.x0, bounds=p.bounds, options=options).iterations
    factors = {"successful": 2, "acceptable": 0.75, "unacceptable": 0.51, "model-improving": 1}
    assert {record.kind for record in records} == set(factors)
    for record, after in itertools.pairwise(records):
        assert (record.kind == "successful") == (record.rho >= 0.7)
        assert (record.x != after.x).any() == (record.kind in ("successful", "acceptable"))
        if after.omega > options.criticality_threshold:
            assert after.radius == pytest.approx(min(factors[record.kind] * record.radius, 0.5))


def test_two_thousand_variables_are_within_the_limits():
    result = pt.minimize(spheres, np.resize(START, 2000), bounds=BOX * 1000, max_evals=2010)
    assert (result.fun < 0.9 * result.history.fun[0]).all()
