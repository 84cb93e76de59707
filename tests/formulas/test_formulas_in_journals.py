import numpy as np
import pytest
from formulas_support import (
    BOUNDS,
    MEASURED,
    SOLVERS,
    Counted,
    assert_true_values,
    both_solvers,
    calibration,
    decay,
)
from scipy.optimize import LinearConstraint

import paretrust as pt
from paretrust._record import queries
from paretrust._record.history import context

minimize = SOLVERS["minimize"]
NEW_DATA = 1.2 * MEASURED


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


@both_solvers
def test_a_resumed_run_has_the_unbroken_history_and_load_has_all_of_it(solve, path):
    simulate = Counted()
    for budget in (1, 7, 7, 16):
        resumed = solve(calibration(simulate), max_evals=budget, journal=path)
    whole = solve(calibration(), max_evals=16)
    assert simulate.calls == whole.nfev
    assert resumed.message == whole.message
    for history in (resumed.history, pt.load(path).history):
        np.testing.assert_array_equal(history.x, whole.history.x)
        assert_true_values(history)
        for name, terms in queries.terms(whole.history).items():
            np.testing.assert_array_equal(queries.terms(history)[name].values, terms.values)


@both_solvers
def test_with_new_data_every_old_run_counts_again(solve, path):
    simulate = Counted()
    old = solve(calibration(simulate), max_evals=8, journal=path).history
    new = solve(calibration(simulate, NEW_DATA, peak=2.2), max_evals=12, journal=path)
    assert "computed again" in new.message
    again = solve(calibration(simulate, NEW_DATA, peak=2.2), max_evals=14, journal=path)
    assert "earlier data" not in again.message
    assert "computed again" not in again.message
    assert simulate.calls == again.nfev == len(again.history)
    for history in (new.history, again.history, pt.load(path).history):
        np.testing.assert_array_equal(history.x[:8], old.x)
        assert_true_values(history, NEW_DATA)
        residuals = history.outputs["curve"] - NEW_DATA
        np.testing.assert_array_equal(queries.terms(history)["misfit"].values, residuals)
        assert context(history).limits == ((-np.inf, 2.2),)


def test_a_kill_while_the_new_values_are_written_mixes_nothing(path):
    def objectives(measured):
        return [*calibration(Counted(), measured), pt.Expensive(sum, names="sum")]

    minimize(objectives(MEASURED), max_evals=4, journal=path)
    before = path.stat().st_size
    minimize(objectives(NEW_DATA), max_evals=4, journal=path)
    whole = path.read_bytes()
    for size in range(whole.index(b"\n", before) + 1, len(whole), 170):
        path.write_bytes(whole[:size])
        history = pt.load(path).history
        misfits = ((history.outputs["curve"] - NEW_DATA) ** 2).sum(axis=1)
        assert (np.isnan(history.fun[:, 0]) | np.isclose(history.fun[:, 0], misfits)).all()
        resumed = minimize(objectives(NEW_DATA), max_evals=4, journal=path)
        for history in (resumed.history, pt.load(path).history):
            assert_true_values(history, NEW_DATA)
            np.testing.assert_array_equal(history.fun[:, 1], history.x.sum(axis=1))


@both_solvers
def test_formulas_and_cheap_functions_may_be_added_and_black_boxes_keep_their_values(solve, path):
    box = pt.Expensive(lambda x: {"drag": x[0], "lift": x[1], "mesh": 3}, names=["drag", "lift"])
    solve([box, *calibration()], max_evals=5, journal=path)
    cell = pt.Simulation(pytest.fail)
    objectives = [
        pt.Formula(lambda x, y: (y["mass"], y["curve"][0]), of=cell),
        pt.Cheap(lambda x: -x[1]),
        box,
    ]
    for result in (solve(objectives, max_evals=5, journal=path), pt.load(path)):
        size, rate = result.history.x.T
        np.testing.assert_array_equal(result.history.fun.T, [size + rate, size, -rate, size, rate])
        assert result.history.outputs["mesh"].tolist() == [3] * 5


def test_a_run_on_which_a_formula_raised_counts_once_the_formula_is_mended(path):
    simulate = Counted()
    with pytest.raises(ValueError, match="volts"):
        minimize(pt.Formula(lambda x, y: y["volts"], of=pt.Simulation(simulate)), journal=path)
    assert pt.load(path).history.outputs["curve"].shape == (1, 12)
    result = minimize(calibration(simulate), max_evals=3, journal=path)
    assert simulate.calls == 3
    assert_true_values(result.history)
    assert_true_values(pt.load(path).history)


@both_solvers
def test_failures_stay_failures(solve, path):
    def simulate(x):
        counted.calls += 1
        if counted.calls == 2:
            raise RuntimeError("no licence")
        return decay(x) | ({"heat": [np.nan] * 3} if counted.calls == 3 else {})

    counted = Counted()
    old = solve(calibration(simulate), max_evals=5, journal=path, on_error="skip").history
    for measured in (MEASURED, NEW_DATA):
        new = solve(calibration(simulate, measured), max_evals=5, journal=path).history
        assert new.messages == old.messages == pt.load(path).history.messages
    assert old.messages[1] == "RuntimeError: no licence"
    assert np.flatnonzero(old.failed).tolist() == [1, 2]


def twins(order, names):
    sims = [pt.Simulation(lambda x, t=t: t * x) for t in (2.0, 3.0)]
    return [pt.Formula(lambda x, y: y, of=sims[i], reduce="max", names=names[i]) for i in order]


def test_simulations_that_change_places_keep_their_own_outputs_or_are_refused(path, tmp_path):
    minimize(twins([0, 1], "ab"), max_evals=4, journal=path)
    for result in (minimize(twins([1, 0], "ab"), max_evals=5, journal=path), pt.load(path)):
        history = result.history
        np.testing.assert_array_equal(history.fun, history.x.max(axis=1)[:, None] * [3, 2])
    other, unnamed = tmp_path / "other", twins([0, 1], [None, None])
    for budget in (3, 4):
        assert minimize(unnamed, max_evals=budget, journal=other).nfev == budget
    changed = [pt.Formula(lambda x, y: y, of=f.of, reduce="min") for f in unnamed]
    with pytest.raises(ValueError, match="which of its simulations is which"):
        minimize(changed, journal=other)


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        (calibration, lambda: sum, "simulations is 1 there, and 0 here"),
        (lambda: sum, calibration, "simulations is 0 there, and 1 here"),
        (calibration, lambda: [*calibration(), sum], "Expensive functions is 0 there"),
        (
            lambda: [*calibration(), pt.Expensive(sum, names="a")],
            lambda: [*calibration(), pt.Expensive(sum, names="b")],
            r"has the values \['a'\] there",
        ),
        (
            calibration,
            lambda: pt.Formula(lambda x, y: y["volts"], of=pt.Simulation(decay)),
            "work on none of its outputs.*volts",
        ),
    ],
)
def test_a_journal_that_cannot_serve_is_refused_and_untouched(first, second, words, path):
    minimize(first(), max_evals=3, journal=path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=words):
        minimize(second(), journal=path)
    assert path.read_bytes() == before


def test_large_outputs_are_stored_once_and_exactly_and_the_answer_has_its_terms(path):
    grid = np.linspace(0, 1, 20_000).reshape(2, -1)
    sim = pt.Simulation(lambda x: np.sin(x[0] * grid + x[1]))
    formula = pt.Formula(lambda x, y: y - 0.5, of=sim, reduce="squares", names="misfit")
    result = pt.pareto_front(formula, bounds=BOUNDS, max_evals=10, journal=path)
    history = pt.load(path).history
    np.testing.assert_array_equal(history.outputs["y"], result.history.outputs["y"])
    terms = queries.terms(history)["misfit"].values
    improving = history.fun[:, 0] == np.minimum.accumulate(history.fun[:, 0])
    np.testing.assert_array_equal(np.isfinite(terms).all(axis=1), improving)
    assert path.stat().st_size < 11 * grid.size * (10 + improving.sum()) < 11 * grid.size * 20


def test_a_loaded_history_knows_the_linear_constraints(path):
    minimize(sum, max_evals=2, journal=path, constraints=LinearConstraint([[1, 2]], 1, 5))
    below, level = context(pt.load(path).history).linear
    assert (below.matrix.tolist(), below.limits.tolist()) == ([[1, 2], [-1, -2]], [5, -1])
    assert level.matrix.shape == (0, 2)
