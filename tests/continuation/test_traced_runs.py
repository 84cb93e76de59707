"""The continuation with workers, the journal, ask and tell, and imperfect gradients."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from continuation_support import Bowls, gap, omega, trace

import paretrust as pt

BOWLS = Bowls(30)
EXACT = pt.Expensive(BOWLS.both, jac=True)


@pytest.mark.parametrize(("costly", "method"), [(EXACT, "auto"), (BOWLS, "continuation")])
def test_a_resumed_run_is_the_uninterrupted_one(tmp_path, costly, method):
    whole, path = trace(costly, BOWLS.bounds, 90, method=method), tmp_path / "run.jsonl"
    trace(costly, BOWLS.bounds, 50, method=method, journal=path)
    resumed = trace(costly, BOWLS.bounds, 90, method=method, journal=path)
    np.testing.assert_array_equal(resumed.history.x, whole.history.x)
    np.testing.assert_array_equal(resumed.criticality, whole.criticality)
    np.testing.assert_array_equal(pt.load(path).fun, whole.fun)


def test_batches_fill_several_gaps_at_once():
    search = pt.FrontSearch(pt.Expensive(None, jac=True), bounds=BOWLS.bounds, max_evals=120)
    rounds = 0
    while len(batch := search.ask(8)):
        rounds += 1
        for x in batch[::-1]:
            search.tell(x, BOWLS.both(x))
    assert rounds < 30
    assert gap(search.result().fun, BOWLS.front()) < 0.005


def test_workers_take_differences():
    with ThreadPoolExecutor(4) as pool:
        front = trace(BOWLS, BOWLS.bounds, 620, executor=pool)
    assert gap(front.fun, BOWLS.front()) < 0.03


def test_auto_hands_over_after_its_opening():
    auto, bayesian = (
        trace(BOWLS, BOWLS.bounds, budget, method=method)
        for budget, method in ((400, "auto"), (62, "bayesian"))
    )
    np.testing.assert_array_equal(auto.history.x[:62], bayesian.history.x)
    assert gap(auto.fun, BOWLS.front()) < 0.02
    assert np.abs(np.diff(auto.history.x, axis=0)).max(axis=1).min() < 1e-5


@pytest.mark.parametrize("fault", ["sign", "zero entry"])
def test_a_wrong_gradient_is_named_and_not_reported(fault):
    bowls = Bowls(8)

    def both(x):
        values, jacobian = bowls.both(x)
        jacobian[1] *= -1 if fault == "sign" else np.arange(8) != 3
        return values, jacobian

    front = trace(pt.Expensive(both, jac=True, names=["good", "bad"]), bowls.bounds, 400)
    assert '"bad"' in front.message
    assert gap(front.fun, bowls.front()) < 0.005
    for x, reported in zip(front.x, front.criticality, strict=True):
        if np.isfinite(reported):
            assert reported == pytest.approx(omega(x, bowls.bounds, bowls.both(x)[1]), abs=1e-4)


def test_differences_stand_in_for_missing_gradients():
    bowls = Bowls(8)
    partial = pt.Expensive(bowls, jac=lambda x: [bowls.both(x)[1][0], None])
    assert gap(trace(partial, bowls.bounds, 250).fun, bowls.front()) < 0.01


def test_earlier_designs_get_their_gradients_for_one_evaluation_each():
    x = np.random.default_rng(0).uniform(-1, 1, (5, 30))
    front = trace(EXACT, BOWLS.bounds, 60, initial_data=(x, [BOWLS(row) for row in x]))
    assert gap(front.fun, BOWLS.front()) < 0.01


def test_the_bayesian_search_reports_given_gradients_too():
    bowls = Bowls(3)
    front = trace(pt.Expensive(bowls.both, jac=True), bowls.bounds, 15, method="bayesian")
    true = [omega(x, bowls.bounds, bowls.both(x)[1]) for x in front.x]
    np.testing.assert_allclose(front.criticality, true, atol=1e-7)
    assert np.isnan(trace(bowls, bowls.bounds, 15, method="auto").criticality).all()


def test_thousands_of_variables():
    weights = np.linspace(1, 3, 5000)

    def both(x):
        return (weights @ x**2, (x - 1) @ (x - 1)), [2 * weights * x, 2 * (x - 1)]

    front = trace(pt.Expensive(both, jac=True), [(-1, 3)] * 5000, 25, method="auto")
    truth = np.array([both(1 / (1 + w * weights))[0] for w in np.geomspace(1e-3, 1e3, 200)])
    assert gap(front.fun, truth) < 0.03


@pytest.mark.parametrize(
    ("bounds", "method", "words"),
    [
        ([(0, 1)] * 2, "newton", "method = 'newton'"),
        ([(0, 1), pt.Integer(0, 5)], "continuation", "continuous variables"),
        ([(0, 1)] * 501, "bayesian", "501 free variables .* limit is 500"),
        ([pt.Integer(0, 5)] * 501, "auto", "discrete variables.* limit is 500"),
    ],
)
def test_refusals_come_before_any_call(bounds, method, words):
    with pytest.raises(ValueError, match=words):
        trace(lambda x: pytest.fail("called"), bounds, 10, method=method)


def test_rounded_values_are_traced_but_show_no_criticality():
    bowls = Bowls(6)
    front = trace(lambda x: [float(f"{value:.5g}") for value in bowls(x)], bowls.bounds, 400)
    assert gap(front.fun, bowls.front()) < 0.005
    assert np.isnan(front.criticality).all()
