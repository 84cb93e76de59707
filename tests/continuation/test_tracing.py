"""The continuation against known fronts, and against HiGHS for the criticality that it reports."""

import numpy as np
import pytest
from continuation_support import Bowls, gap, omega, trace
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint, minimize

import paretrust as pt


def test_with_gradients_the_front_is_even_and_critical():
    bowls = Bowls(40)
    front = trace(pt.Expensive(bowls.both, jac=True), bowls.bounds, 300, method="auto")
    ranges = np.ptp(bowls.front(), axis=0)
    assert len(front) >= 50
    assert (np.abs(np.diff(front.fun, axis=0)) <= 0.05 * ranges).all()
    assert gap(front.fun, bowls.front()) < 0.003
    true = [omega(x, bowls.bounds, bowls.both(x)[1]) for x in front.x[::5]]
    np.testing.assert_allclose(front.criticality[::5], true, rtol=1e-4, atol=1e-9)
    at_start = omega(np.zeros(40), bowls.bounds, bowls.both(np.zeros(40))[1])
    assert np.median(front.criticality) < 1e-3 * at_start


def test_without_gradients_measured_designs_are_critical_and_probes_are_not_listed():
    bowls = Bowls(8)
    front = trace(bowls, bowls.bounds, 500)
    assert gap(front.fun, bowls.front()) < gap(bowls.front(len(front)), bowls.front())
    measured = np.flatnonzero(np.isfinite(front.criticality))
    assert 5 <= len(measured) < len(front)
    true = [omega(x, bowls.bounds, bowls.both(x)[1]) for x in front.x[measured]]
    np.testing.assert_allclose(front.criticality[measured], true, atol=1e-4)
    assert np.abs(np.diff(front.x, axis=0)).max(axis=1).min() > 1e-5


def test_a_concave_front_is_followed_and_the_warp_helps():
    from paretrust._settings.tuning import TunedOptions

    bowls = Bowls(30)

    def roots(x):
        values, jacobian = bowls.both(x)
        return (values + 0.05) ** 0.25, (values + 0.05)[:, None] ** -0.75 * jacobian / 4

    truth, costly = (bowls.front() + 0.05) ** 0.25, pt.Expensive(roots, jac=True)
    warped, plain = (
        trace(costly, bowls.bounds, 70, options=TunedOptions(continuation={"warps": warps}))
        for warps in (True, False)
    )
    assert gap(warped.fun, truth) < min(0.02, gap(plain.fun, truth))


def zdt(x, shape):
    g = 1 + 9 * x[1:].mean()
    return x[0], g * shape(x[0], g)


@pytest.mark.parametrize(
    "shape",
    [
        lambda a, g: 1 - np.sqrt(a / g),
        lambda a, g: 1 - (a / g) ** 2,
        lambda a, g: 1 - np.sqrt(a / g) - a / g * np.sin(10 * np.pi * a),
    ],
    ids=["convex", "concave", "broken"],
)
def test_fronts_on_the_bounds(shape):
    import moocore

    first = np.linspace(0, 1, 2000)
    truth = moocore.filter_dominated(np.c_[first, shape(first, 1.0)])
    front = trace(lambda x: zdt(x, shape), [(0, 1)] * 40, 600)
    assert gap(front.fun, truth) < 0.02


def test_a_front_that_collapses_into_a_corner_is_sought_again_from_the_start():
    def both(x):
        g = 1 + 9 * x[1:].mean()
        slopes = np.r_[-2 * x[0] / g, [9 / 29 * (1 + (x[0] / g) ** 2)] * 29]
        return (x[0], g - x[0] ** 2 / g), [np.eye(30)[0], slopes]

    front = trace(pt.Expensive(both, jac=True), [(0, 1)] * 30, 60)
    np.testing.assert_allclose(front.fun[[0, -1]], [[0, 1], [1, 0]], atol=0.01)


@pytest.mark.parametrize(("k", "most"), [(3, 0.03), (4, 0.1)])
def test_more_objectives_do_as_well_as_half_as_many_exact_weighted_sums(k, most):
    bowls = Bowls(30, k)
    front = trace(pt.Expensive(bowls.both, jac=True), bowls.bounds, 150)
    assert gap(front.fun, bowls.front()) < min(most, gap(bowls.front(75), bowls.front()))


@pytest.mark.parametrize("gradients", [True, False])
@pytest.mark.parametrize("kind", ["linear", "cheap", "kept", "expensive"])
def test_each_kind_of_constraint(kind, gradients):
    bowls, calls = Bowls(12), []
    ball = NonlinearConstraint(lambda x: x @ x, 0, 2, lambda x: 2 * x, keep_feasible=kind == "kept")
    planes = [LinearConstraint(np.arange(12), 3, 3), LinearConstraint(np.ones(12), -np.inf, -1)]

    def both(x):
        calls.append(x)
        values, jacobian = bowls.both(x)
        if kind == "expensive":
            values, jacobian = np.r_[values, x @ x - 2], np.vstack([jacobian, 2 * x])
        return (values, jacobian) if gradients else values

    costly = pt.Expensive(both, jac=gradients or None, constraints=int(kind == "expensive"))
    stated = {"linear": planes, "expensive": []}.get(kind, [ball])
    front = trace(costly, bowls.bounds, 80 if gradients else 400, constraints=stated)

    def optimum(w):
        def total(x):
            return [np.array([w, 1 - w]) @ part for part in bowls.both(x)]

        limits = planes if kind == "linear" else NonlinearConstraint(ball.fun, -np.inf, 2, ball.jac)
        return minimize(total, np.zeros(12), jac=True, method="SLSQP", constraints=limits).x

    assert gap(front.fun, np.array([bowls(optimum(w)) for w in np.linspace(0, 1, 40)])) < 0.005
    if kind == "kept":
        assert max(x @ x for x in calls) <= 2
    if gradients and kind != "linear":
        x = front.x[len(front) // 2]
        true = omega(x, bowls.bounds, bowls.both(x)[1], [2 * x], [2 - x @ x])
        assert front.criticality[len(front) // 2] == pytest.approx(true, rel=1e-3, abs=1e-8)


@pytest.mark.parametrize("gradients", [True, False])
def test_formulas_with_a_worst_case(gradients):
    """The front of the largest miss against the effort, by SLSQP on the epigraph."""
    rng = np.random.default_rng(1)
    matrix, wanted = rng.normal(size=(6, 10)) / 3, rng.uniform(1, 2, 6)
    jac = (lambda x: -matrix) if gradients else None
    misses = pt.Simulation(lambda x: wanted - matrix @ x, jac=jac)
    objectives = [
        pt.Formula(lambda x, y: np.r_[y, -y], of=misses, reduce="max"),
        pt.Formula(lambda x, y: x, of=misses, reduce="squares"),
    ]
    front = trace(objectives, [(-6, 7)] * 10, 100 if gradients else 300)

    def effort(t):
        band = LinearConstraint(matrix, wanted - t, wanted + t)
        return minimize(lambda x: x @ x, np.zeros(10), method="SLSQP", constraints=band).fun

    truth = np.array([(t, effort(t)) for t in np.linspace(1e-6, wanted.max(), 40)])
    assert gap(front.fun, truth) < 0.005


def test_a_reference_point_confines_the_effort():
    bowls = Bowls(30)
    reference = np.ptp(bowls.front(), axis=0) * 0.4
    front = trace(pt.Expensive(bowls.both, jac=True), bowls.bounds, 80, reference_point=reference)
    inside = front.fun[(front.fun <= 1.02 * reference).all(axis=1)]
    assert len(inside) >= 45
    assert (inside.max(axis=0) > 0.97 * reference).all()


def test_a_limit_that_only_a_thick_design_meets():
    def weakest_link(x):
        return x.mean(), np.mean(1 / x), np.max(1 / x) - 1 / 0.7

    front = trace(pt.Expensive(weakest_link, constraints=1), [(0.1, 1)] * 60, 25, method="auto")
    assert len(front) >= 1


def test_the_published_method_corrects_under_its_options():
    bowls = Bowls(4)
    front = trace(bowls, bowls.bounds, 700, options=pt.Options.paper())
    assert gap(front.fun, bowls.front()) < 0.02
    # Its first model has points at the published first radius, where ours has differences.
    assert np.abs(front.history.x[1] - front.history.x[0]).max() > 0.1
    assert np.isfinite(front.criticality).sum() >= 3


def test_a_finished_front_ends_the_run():
    def both(x):
        return (x @ x, (x - 1) @ (x - 1)), [2 * x, 2 * (x - 1)]

    front = trace(pt.Expensive(both, jac=True), [(-1, 3)] * 30, 2000, method="auto")
    assert front.status is pt.Status.CRITICAL
    assert front.nfev < 1000
    assert np.ptp(front.x, axis=1).max() < 1e-4


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    n=st.integers(1, 12),
    k=st.integers(1, 3),
    gradients=st.booleans(),
    trouble=st.sampled_from(["none", "failures", "digits", "fixed", "units"]),
    seed=st.integers(0, 99),
)
def test_promises_hold_and_a_short_run_begins_a_long_one(n, k, gradients, trouble, seed):
    bowls = Bowls(n, k, seed)
    bounds = np.array(bowls.bounds, float)
    bounds[0] = 0.5 if trouble == "fixed" else bounds[0]

    def both(x):
        np.testing.assert_array_equal(x.clip(*bounds.T), x)
        values, jacobian = bowls.both(x)
        if trouble == "failures" and x.sum() > 0.4 * n:
            values = values * np.nan
        if trouble == "units":
            sizes = np.array([1e9, 1e-9, 1])[:k]
            values, jacobian = values * sizes, jacobian * sizes[:, None]
        values = values.astype(np.float32) if trouble == "digits" else values
        return (values, jacobian) if gradients else values

    costly = pt.Expensive(both, jac=gradients or None)
    short, long = (trace(costly, bounds, budget, seed=seed) for budget in (30, 70))
    np.testing.assert_array_equal(short.history.x, long.history.x[: short.nfev])
    assert len(np.unique(long.history.x, axis=0)) == long.nfev
    start = long.history.fun[0]
    if np.isfinite(start).all() and (n > 1 or trouble != "fixed"):
        assert (long.fun.min(axis=0) < start).all()
