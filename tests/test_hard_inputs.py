"""Inputs that have broken other optimizers, for both solvers."""

import numpy as np
import pytest

import paretrust as pt
from support import BOX, START, Recorder, spheres


@pytest.fixture(params=["minimize", "pareto_front"])
def solve(request):
    def run(objectives=spheres, x0=START, bounds=BOX, **arguments):
        if request.param == "pareto_front":
            arguments.setdefault("max_evals", 30)
        return getattr(pt, request.param)(objectives, x0=x0, bounds=bounds, **arguments)

    return run


def on_calls(behaviours):
    """`spheres`, except that the numbered calls return or raise something else."""

    def fun(x):
        behaviour = behaviours.get(recorder.calls, spheres(x))
        if isinstance(behaviour, BaseException):
            raise behaviour
        return behaviour

    recorder = Recorder(fun)
    return recorder


def improves_on_start(result):
    fun, start = np.atleast_2d(result.fun), spheres(np.array(START))
    return bool(np.isfinite(fun).all() and (fun < start).all(axis=1).any())


def test_a_region_of_nan_is_left_alone(solve):
    result = solve(lambda x: spheres(x) if x[0] >= 1 else (np.nan, np.nan))
    assert improves_on_start(result)
    assert (np.atleast_2d(result.x)[:, 0] >= 1).all()
    if isinstance(result, pt.Result):
        assert result.status is not pt.Status.MAX_EVALS
        assert not result.success


@pytest.mark.parametrize(
    "bad",
    [
        {3: (np.inf, np.inf), 4: (-np.inf, -np.inf)},
        {3: np.inf, 4: -np.inf},
        {2: None},
        {4: (1.0, np.nan)},
        {5: (None, 1.0)},
    ],
)
def test_non_finite_values_are_failed_rows(solve, bad):
    result = solve(on_calls(bad))
    assert (np.flatnonzero(result.history.failed) + 1).tolist() == list(bad)
    assert np.isfinite(result.history.x).all()
    assert improves_on_start(result)


@pytest.mark.parametrize("failure", [np.nan, None, (np.nan, np.nan)])
def test_a_failing_start_leads_to_a_search_nearby(solve, failure):
    result = solve(on_calls({1: failure}))
    assert result.history.failed.tolist()[:2] == [True, False]
    assert improves_on_start(result)


@pytest.mark.parametrize("penalty", [1e10, 1.7e308])
def test_a_users_own_penalty_value_is_avoided_silently(solve, penalty, recwarn):
    assert improves_on_start(solve(lambda x: spheres(x) if x[0] > 1 else (penalty, penalty)))
    assert not recwarn.list


def test_a_function_that_never_works_is_said_so(solve):
    result = solve(lambda x: np.nan, max_evals=15)
    assert result.nfev == result.history.failed.sum() == 15
    assert "15 of 15 evaluations failed" in result.message
    assert not getattr(result, "success", False)


def test_nan_from_a_cheap_gradient_names_the_objective(solve):
    mass = pt.Cheap(lambda x: spheres(x)[0], jac=lambda x: [np.nan, 1.0], names="mass")
    result = solve([mass, lambda x: spheres(x)[1]])
    assert "mass" in result.message
    assert not getattr(result, "success", False)


@pytest.mark.parametrize(
    ("returned", "error", "shown"),
    [
        ((1.0, 2.0, 3.0), ValueError, r"3 values, \(1.0, 2.0, 3.0\)"),
        ("1.5", TypeError, "'1.5'"),
        ((1j, 2.0), TypeError, "1j"),
        ({"f": 1.0}, TypeError, "'f'"),
        (np.ones((2, 2)), TypeError, "array"),
    ],
)
def test_a_wrong_return_names_the_call(solve, returned, error, shown):
    with pytest.raises(error, match=rf"Call 3 of objectives.*{shown}") as caught:
        solve(on_calls({3: returned}), on_error="skip")
    assert len(caught.value.partial_result.history) == 2


def test_the_users_exception_comes_out_with_the_finished_rows(solve):
    error = ValueError("mesh collapsed")
    with pytest.raises(ValueError, match="mesh collapsed") as caught:
        solve(on_calls({4: error}))
    assert caught.value is error
    assert error.partial_result.history.failed.tolist() == [False] * 3
    assert error.partial_result.status is pt.Status.INTERRUPTED


def test_skipped_exceptions_are_counted_with_their_messages(solve):
    result = solve(on_calls({i: OSError("no licence") for i in range(5, 400, 5)}), on_error="skip")
    history = result.history
    assert history.failed.sum() == result.nfev // 5
    assert set(np.array(history.messages)[history.failed]) == {"OSError: no licence"}
    assert getattr(result, "success", True)
    assert improves_on_start(result)


@pytest.mark.parametrize("on_error", ["raise", "skip"])
def test_ctrl_c_always_comes_out(solve, on_error):
    with pytest.raises(KeyboardInterrupt) as caught:
        solve(on_calls({7: KeyboardInterrupt()}), on_error=on_error)
    assert caught.value.partial_result.history.failed.tolist() == [False] * 6


@pytest.mark.parametrize("jac", [None, "2-point"])
def test_differences_stay_inside_the_bounds(solve, jac):
    root = Recorder(lambda x: np.sqrt(x[0]))
    objectives = [pt.Cheap(root, jac=jac), lambda x: spheres(x)[1]]
    result = solve(objectives, x0=[0.7, 0.5], bounds=[(0, 2), (-2, 2)])
    assert 0 <= np.array(root.points)[:, 0].min() <= np.array(root.points)[:, 0].max() <= 2
    assert np.atleast_2d(result.x)[:, 0].min() < 1e-6


def test_a_start_in_a_corner_is_silent_and_unmoved(solve, capfd, recwarn):
    assert solve(x0=[2, -2]).history.x[0].tolist() == [2, -2]
    assert capfd.readouterr() == ("", "")
    assert not recwarn.list


def test_a_start_outside_names_the_variable(solve):
    message = r'x0\[1\] = 3.0 \("height"\) lies outside its bounds \[-2.0, 2.0\]'
    with pytest.raises(ValueError, match=message):
        solve(x0=[0, 3], bounds={"width": (-2, 2), "height": (-2, 2)})


def test_fixed_variables_reach_the_functions(solve):
    fun = Recorder()
    solve(fun, x0=[1.5, 0.1, -0.5], bounds=[(-2, 2), (0.1, 0.1), (-2, 2)])
    assert {(len(x), x[1]) for x in fun.points} == {(3, 0.1)}
    result = solve(bounds=[(1.5, 1.5), (-0.5, -0.5)])
    assert result.nfev == 1
    assert np.ravel(result.fun).tolist() == list(spheres(np.array(START)))


def test_any_kind_of_start_gives_the_same_run(solve):
    read_only = np.array([2.0, -1.0])
    read_only.flags.writeable = False
    strided = np.array([2.0, 9.0, -1.0])[::2]
    expected = solve(x0=np.array([2.0, -1.0]), max_evals=12).history.x
    for x0 in ([2, -1], (2.0, -1.0), np.float32([2, -1]), np.array([2, -1]), read_only, strided):
        np.testing.assert_array_equal(solve(x0=x0, max_evals=12).history.x, expected)


@pytest.mark.parametrize(("n", "k"), [(1, 2), (3, 1), (2, 5), (1, 1)])
@pytest.mark.parametrize("kind", [pt.Expensive, pt.Cheap])
def test_odd_sizes_keep_the_usual_shapes(solve, n, k, kind):
    centres = np.linspace(-1, 1, k * n).reshape(k, n)
    result = solve(kind(lambda x: ((x - centres) ** 2).sum(axis=1)), [1.9] * n, [(-2, 2)] * n)
    assert (result.x.shape[-1], result.fun.shape[-1]) == (n, k)
    assert result.history.x.shape == (result.nfev, n)
    assert result.history.fun.shape == (result.nfev, k)
    assert getattr(result, "success", True)


@pytest.mark.parametrize("budget", [1, 2, 3, 17])
def test_budget_is_never_exceeded(solve, budget):
    fun = Recorder(lambda x: np.cosh(spheres(x)) + x[0] ** 3)
    assert solve(fun, max_evals=budget).nfev == fun.calls == budget


def test_overwriting_the_argument_changes_nothing(solve):
    def careless(x):
        values = spheres(x)
        x[:] = np.nan
        return values

    np.testing.assert_array_equal(solve(careless).history.x, solve().history.x)
    cheap = [solve(pt.Cheap(fun), max_evals=8).history.x for fun in (careless, spheres)]
    np.testing.assert_array_equal(*cheap)
