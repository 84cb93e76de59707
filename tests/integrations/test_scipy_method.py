import numpy as np
import pytest
from scipy import optimize

from paretrust.integrations.scipy import paretrust_method


def bowl(x, centre=1.0):
    return np.sum([1, 5] * (x - centre) ** 2) + 0.1 * np.sum(x**4)


def solve(fun=bowl, x0=(-1.5, 0.3), **arguments):
    return optimize.minimize(fun, x0, method=paretrust_method, **arguments)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"args": (-0.5,)},
        {"bounds": [(None, 0.5), (0, None)]},
        {"bounds": optimize.Bounds(-0.5, 0.5)},
        {"constraints": {"type": "ineq", "fun": lambda x: 1 - x @ x}},
        {"constraints": [optimize.LinearConstraint([1, 1], 1, 1)]},
        {"bounds": [(-0.5, 0.5)]},
        {"bounds": [(np.array([0]), np.array([0.5]))] * 2},
        {"constraints": None},
        {"constraints": {"type": "ineq", "fun": lambda x: np.empty(0)}},
        {"constraints": {"type": "eq", "fun": lambda x, a: x.sum() - a, "args": (1,)}},
        {"constraints": {"type": "eq", "fun": lambda x: x @ x - 1}},
        {
            "constraints": {
                "type": "eq",
                "fun": lambda x: x[1] - x[0] ** 3,
                "jac": lambda x: [-3 * x[0] ** 2, 1],
            }
        },
        {
            "constraints": optimize.NonlinearConstraint(
                lambda x: [x[0] - x[1], x[0]], [0.2, 0], [0.2, 0.5]
            )
        },
    ],
)
def test_it_agrees_with_slsqp(arguments):
    ours = solve(**arguments)
    theirs = optimize.minimize(bowl, [-1.5, 0.3], method="SLSQP", tol=1e-12, **arguments)
    assert isinstance(ours, optimize.OptimizeResult)
    assert isinstance(ours.fun, float)
    assert ours.success
    assert ours.status == 0
    assert ours.maxcv < 1e-5
    np.testing.assert_allclose(ours.x, theirs.x, atol=2e-3)


def test_scipys_options_are_understood():
    short = solve(options={"maxfev": 7})
    assert (short.nfev, short.status, short.success) == (7, 1, False)
    assert solve(options={"maxiter": 2}).status == 2
    assert solve(tol=0.05).nfev < solve(tol=1e-6).nfev


def test_what_scipys_own_methods_take_is_taken():
    assert solve(options={"maxfun": 7.0, "maxiter": np.inf, "disp": 0}).nfev == 7
    assert solve(options={"maxiter": 0}).status == 2
    found = solve(bounds=zip([0, 0], [0.5, 0.5], strict=True), options={"return_all": True})
    assert np.array_equal(found.allvecs[0], [0, 0.3])
    assert np.array_equal(found.allvecs[-1], found.x)
    limits = ({"type": "ineq", "fun": lambda x, i=i: 0.5 - x[i]} for i in range(2))
    np.testing.assert_allclose(solve(constraints=limits).x, 0.5, atol=1e-4)
    stopped = solve(callback=lambda x, state: state.nit == 2)
    assert (stopped.status, stopped.nit) == (99, 2)


def test_an_equality_that_only_seems_linear_gives_no_success():
    kinked = {"type": "eq", "fun": lambda x: x[0] - x[1] + 5 * max(0, 0.1 - abs(x[1] - 0.95))}
    found = solve(constraints=kinked)
    assert not found.success
    assert found.maxcv == pytest.approx(abs(kinked["fun"](found.x)))


def test_our_own_options_pass_through():
    assert solve(lambda x: 1 / 0, options={"on_error": "skip", "maxfev": 5}).history.failed.all()
    with pytest.raises(ValueError, match="initial_radius"):
        solve(options={"initial_radius": -1})


def test_both_forms_of_callback_work():
    points, values = [], []

    def stop_at_second(intermediate_result):
        values.append(intermediate_result.fun)
        if len(values) == 2:
            raise StopIteration

    solve(callback=points.append)
    assert solve(callback=stop_at_second).status == 99
    assert values == [bowl(x) for x in points[:2]]


def test_what_is_not_used_gets_scipys_warnings():
    with pytest.warns(optimize.OptimizeWarning, match="Unknown solver options: rhobeg"):
        solve(options={"rhobeg": 1, "maxfev": 3})
    with pytest.warns(RuntimeWarning, match="does not use hess"):
        assert solve(lambda x: x @ x, hess=lambda x: 2 * np.eye(len(x))).fun < 1e-6


@pytest.mark.parametrize("together", [False, True])
def test_jac_is_passed_on_with_its_args(together):
    calls = []

    def value(x, shift):
        calls.append(x)
        return optimize.rosen(x - shift)

    def slope(x, shift):
        return optimize.rosen_der(x - shift)

    fun = (lambda *given: (value(*given), slope(*given))) if together else value
    found = optimize.minimize(fun, np.zeros(20), (0.1,), paretrust_method, together or slope)
    assert found.x == pytest.approx(np.full(20, 1.1), abs=1e-5)
    assert found.njev == found.nfev == len(calls) < 150


def test_several_values_are_refused():
    with pytest.raises(ValueError, match=r"call paretrust\.minimize"):
        solve(lambda x: x)


@pytest.mark.parametrize("failure", [np.nan, np.inf, None])
def test_failed_evaluations_are_recorded_and_avoided(failure):
    def fun(x):
        return failure if x[0] > 1.02 else (x[0] - 1) ** 2 + x[1] ** 2

    result = optimize.minimize(fun, [1.0, 2.0], method=paretrust_method)
    assert result.history.failed.any()
    assert result.success
    assert result.x == pytest.approx([1, 0], abs=1e-2)


def test_basinhopping_can_use_it():
    local = {"method": paretrust_method, "bounds": [(-2, 2)]}
    found = optimize.basinhopping(
        lambda x: (x[0] ** 2 - 1) ** 2 + 0.3 * x[0],
        [1.0],
        8,
        1.0,
        3.0,
        minimizer_kwargs=local,
        seed=1,
    )
    assert found.x[0] == pytest.approx(-1.036, abs=0.01)
