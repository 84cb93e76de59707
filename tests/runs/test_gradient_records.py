"""Gradients on their way from the user's function to the solvers and the journal."""

import json
import pickle
import sys
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from runs_support import both_searches, both_solvers, same_history
from scipy import sparse
from scipy.optimize import LinearConstraint

import paretrust as pt
from paretrust._api.run import open_session
from paretrust._descent.solver import PointSolver
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.history import context
from paretrust._run.call import call_expensive, callees_of
from paretrust._run.gate import Gate
from support import BOX, START

ABC = {"a": (1, 3), "b": (1, 5), "c": (1, 9)}
X = np.array([2.0, 3.0, 4.0])
WIDTHS = np.array([2.0, 4.0, 8.0])
NAN = [np.nan] * 3


def pair(x):
    return np.array([x @ x, np.sum((x - 1) ** 4)])


def slopes(x):
    return np.array([2 * x, 4 * (x - 1) ** 3])


def both(x):
    return pair(x), slopes(x)


def evaluated(objectives, x=X, bounds=ABC, **settings):
    """A gate that has made one evaluation."""
    gate = Gate(Problem(objectives, bounds=bounds, x0=x, whole_front=False, **settings), 10)
    gate.reserve(gate.problem.space.to_unit(gate.problem.starts))
    gate.hand_out(0)
    gate.finish(0, call_expensive(callees_of(gate.problem), gate.archive.x[0], 1, False))
    gate.raise_error()
    return gate


def stored(history, call=0, name="y"):
    return [d.jacobians[call][name].matrix if d and d.jacobians else None for d in details(history)]


def details(history):
    return context(history).details or [None] * len(history)


def archive_of(search):
    return search._session.gate.archive


J = slopes(X)
ROWS = {"f": dict(zip("abc", J[0], strict=True)), "g": dict(zip("cba", J[1, ::-1], strict=True))}


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (J, J),
        (J.tolist(), J),
        (sparse.csr_array(J), J),
        ([sparse.csr_matrix(J[0]), J[1]], J),
        ({"g": J[1], "f": J[0]}, J),
        (namedtuple("Slopes", "g f")(J[1], J[0]), J),
        (ROWS, J),
        (list(ROWS.values()), J),
        (dict(zip("abc", J.T, strict=True)), J),
        (pd.DataFrame(J[::-1], index=["g", "f"], columns=list("abc")), J),
        ([None, J[1]], [NAN, J[1]]),
        ([J[0], np.nan], [J[0], NAN]),
        ({"g": J[1]}, [NAN, J[1]]),
        ({"f": {"b": 1.0}, "g": None}, [[np.nan, 1, np.nan], NAN]),
        ([[np.inf, 1, None], J[1]], [[np.nan, 1, np.nan], J[1]]),
    ],
)
def test_every_form_gives_the_same_gradients(given, expected):
    for declared in ({"fun": pair, "jac": lambda x: given}, {"fun": lambda x: (pair(x), given)}):
        gate = evaluated(pt.Expensive(**{"jac": True} | declared, names=["f", "g"]))
        np.testing.assert_array_equal(gate.archive.gradients(0), expected * WIDTHS)
        assert gate.archive.output_gradients(0) is None


@pytest.mark.parametrize("given", [None, np.nan, [None, None], {}, np.full((2, 3), np.nan)])
def test_a_run_may_have_no_gradients(given):
    gate = evaluated(pt.Expensive(lambda x: (pair(x), given), jac=True, names=["f", "g"]))
    assert gate.archive.is_good(0)
    assert gate.archive.gradients(0) is None


def test_gradients_match_differences_in_the_solvers_coordinates():
    def values(v):
        a, b, c, d, e, n = v.values()
        return {"gain": a * b + e * n, "band": b * c * d, "cost": c + d**2 + a * e}

    def jac(v):
        a, b, c, d, e, n = v.values()
        rows = [[b, a, 0, 0, n, np.nan], [0, c * d, b * d, b * c, 0, 0], [e, 0, 1, 2 * d, a, 0]]
        return dict(zip(["gain", "band", "cost"], rows, strict=True))

    rig = pt.Expensive(
        values,
        jac=jac,
        by_name=True,
        names=["gain", "band", "cost"],
        maximize=[True, False],
        limits={"band": (0.1, 9)},
    )
    bounds = {"a": pt.Real(0.01, 10, log=True), "b": (2, 2), "c": (0, 4), "d": (0, 2), "e": (0, 3)}
    gate = evaluated(
        [pt.Cheap(np.sum), rig, pt.Expensive(np.prod)],
        [0.5, 2, 1, 1, 1, 3],
        bounds | {"n": pt.Integer(0, 5)},
        constraints=LinearConstraint([0, 0, 1, 2, 1, 0], 4, 4),
    )
    space, layout, u = gate.problem.space, gate.archive.layout, gate.archive.unit[0]

    def row(u):
        v = values(space.bounds.named(space.to_user(u)))
        return np.array([np.nan, -v["gain"], v["cost"], np.nan, v["band"] - 9, 0.1 - v["band"]])

    expected = np.array([(row(u + h) - row(u - h)) / 2e-6 for h in 1e-6 * np.eye(space.n)]).T
    expected[:, space.discrete] = np.nan
    assert expected.shape == (layout.width, 4)
    np.testing.assert_allclose(gate.archive.gradients(0), expected, rtol=1e-6, atol=1e-8)

    # An archive of the continuous variables alone has them in its own coordinates.
    part = space.holding(gate.archive.x[0])
    view = Archive(part, layout)
    view.copy_row(gate.archive, 0, part.place(gate.archive.x[0]), asked=True)
    steps = [space.to_unit(part.to_user(view.unit[0] + h)) - u for h in 1e-6 * np.eye(part.n)]
    expected = np.array([(row(u + h) - row(u - h)) / 2e-6 for h in steps]).T
    np.testing.assert_allclose(view.gradients(0), expected, rtol=1e-6, atol=1e-8)


def test_an_unknown_slope_spoils_only_the_coordinates_that_move_its_variable():
    rig = pt.Expensive(lambda x: (x.sum(), [np.nan, 1, 3]), jac=True)
    gate = evaluated(rig, constraints=LinearConstraint([0, 1, 1], 7, 7))
    assert np.isnan(gate.archive.gradients(0)).tolist() == [[True, False]]


def test_the_gradients_of_outputs_follow_the_flat_outputs():
    def first(x):
        return {"unread": np.nan, "grid": np.outer(x[:2], x[1:]), "size": x @ x}

    def grid(x):
        return np.einsum("ik,j->ijk", np.eye(3)[:2], x[1:]) + x[:2, None, None] * np.eye(3)[1:]

    one = pt.Simulation(first, jac=lambda x: {"size": 2 * x, "grid": grid(x)})
    two, three = pt.Simulation(np.cumsum), pt.Simulation(both, jac=True)
    goals = [pt.Formula(lambda x, y: y["grid"].sum() + y["size"], of=one)]
    goals += [pt.Formula(lambda x, y: y, of=each, reduce="max") for each in (two, three)]
    archive = evaluated(goals).archive
    expected = np.vstack([NAN, grid(X).reshape(4, 3), 2 * X, NAN, NAN, NAN, J]) * WIDTHS
    np.testing.assert_array_equal(archive.output_gradients(0), expected)
    assert archive.outputs.shape[1] == len(expected)
    assert archive.gradients(0) is None


@both_solvers
@pytest.mark.parametrize(
    ("declared", "text"),
    [
        (
            {"fun": pair, "jac": lambda x: slopes(x)[:, 1:]},
            r"must be real numbers of the shape \(2",
        ),
        ({"fun": pair, "jac": lambda x: slopes(x)[0]}, "a row for each value"),
        ({"fun": pair, "jac": lambda x: {"h": x}}, r"has the labels \['h'\]"),
        ({"fun": pair, "jac": lambda x: "steep"}, "is 'steep'"),
        ({"fun": lambda x: tuple(pair(x)), "jac": True}, r"the pair \(values, jacobian\)"),
        ({"fun": lambda x: {"g": pair(x)[1], "f": x @ x}, "jac": slopes}, "in another order"),
    ],
)
def test_a_wrong_jacobian_raises_at_once_and_keeps_the_values(solve, declared, text, tmp_path):
    with pytest.raises(ValueError, match=text) as caught:
        solve(pt.Expensive(**declared, names=["f", "g"]), journal=tmp_path / "j", on_error="skip")
    for history in (caught.value.partial_result.history, pt.load(tmp_path / "j").history):
        np.testing.assert_array_equal(history.fun, [pair(np.array(START))])


@pytest.mark.parametrize("error", [ArithmeticError("adjoint"), KeyboardInterrupt()])
def test_values_are_journaled_before_the_error_of_a_jac(error, tmp_path):
    def jac(x):
        raise error

    with pytest.raises(type(error)):
        pt.minimize(pt.Expensive(pair, jac=jac), X, journal=tmp_path / "j")
    np.testing.assert_array_equal(pt.load(tmp_path / "j").history.fun, [pair(X)])


def test_with_skip_a_failing_jac_is_named_once_and_fails_no_design():
    rig = pt.Expensive(pair, jac=lambda x: 1 / 0)
    result = pt.minimize(rig, X, max_evals=6, on_error="skip")
    assert (result.nfev, result.history.failed.sum()) == (6, 0)
    assert result.message.count("ZeroDivisionError") == 1


@pytest.mark.parametrize("workers", [1, 3])
def test_jac_is_not_called_after_a_failure(workers):
    worked, differentiated = set(), []

    def simulate(x):
        if x[0] > 2.5:
            return None
        if x[1] < 4 or tuple(x) == tuple(X):
            worked.add(tuple(x))
        return {"pair": pair(x) if tuple(x) in worked else [1, np.nan], "spare": np.nan}

    sim = pt.Simulation(simulate, jac=lambda x: differentiated.append(tuple(x)))
    goals = pt.Formula(lambda x, y: y["pair"], of=sim)
    first = pt.pareto_front(goals, bounds=ABC, x0=X, max_evals=1)
    with ThreadPoolExecutor(workers) as executor:
        starts = [[3, 2, 2], [2, 4.5, 2], [1.5, 2, 2]]
        front = pt.pareto_front(
            goals, bounds=ABC, x0=starts, max_evals=6, executor=executor, initial_data=first
        )
    assert front.history.failed[:4].tolist() == [False, True, True, False]
    assert sorted(differentiated) == sorted(worked)


def test_workers_return_gradients_and_the_error_of_a_jac(tmp_path):
    def jac(x):
        if x[0] > 2.5:
            raise ArithmeticError("no adjoint")
        return [2 * x, 4 * (x - 1) ** 3]

    with pytest.raises(ArithmeticError, match="no adjoint"):
        pt.pareto_front(
            pt.Expensive(lambda x: (x @ x, sum((x - 1) ** 4)), jac=jac),
            bounds=ABC,
            x0=[X, [3, 3, 3]],
            max_evals=2,
            workers=2,
            journal=tmp_path / "j",
        )
    history = pt.load(tmp_path / "j").history
    assert not history.failed.any()
    assert [m if m is None else m.tolist() for m in stored(history)] == [J.tolist(), None]
    assert (history.seconds >= 0).all()


@both_solvers
def test_a_resumed_run_has_its_gradients_and_replays(solve, tmp_path):
    calls = []
    rig = pt.Expensive(lambda x: calls.append(x) or (pair(x), [None, slopes(x)[1]]), jac=True)
    whole = solve(rig, max_evals=9)
    calls.clear()
    for budget in (2, 9):
        resumed = solve(rig, max_evals=budget, journal=tmp_path / "j")
    assert same_history(resumed.history, whole.history)
    assert len(calls) == whole.nfev
    assert "earlier data" not in resumed.message
    for history in (resumed.history, pt.load(tmp_path / "j").history):
        np.testing.assert_array_equal(stored(history), [slopes(x)[1:] for x in history.x])
    record = json.loads((tmp_path / "j").read_text().splitlines()[1])
    assert record["jacobians"][0]["y"]["rows"] == [1]


def test_gradients_outlast_a_changed_formula(tmp_path):
    sim = pt.Simulation(both, jac=True)
    for factor in (1, 2):
        goals = pt.Formula(lambda x, y, factor=factor: factor * y, of=sim)
        front = pt.pareto_front(goals, bounds=ABC, max_evals=3 * factor, journal=tmp_path / "j")
    assert "computed again" in front.message
    for history in (front.history, pt.load(tmp_path / "j").history):
        np.testing.assert_array_equal(stored(history), [slopes(x) for x in history.x])


@pytest.mark.parametrize("form", ["result", "journal", "pairs", "stacks"])
def test_earlier_data_brings_its_gradients_by_name(form, tmp_path):
    rig = pt.Expensive(both, jac=True, names=["f", "g"])
    old = pt.pareto_front(rig, bounds=ABC, max_evals=3, journal=tmp_path / "j")
    x = old.history.x
    data = {
        "result": old,
        "journal": tmp_path / "j",
        "pairs": (x[:, ::-1], [(pair(row)[::-1], slopes(row)[::-1, ::-1]) for row in x]),
        "stacks": (x[:, ::-1], (old.history.fun[:, ::-1], [slopes(r)[::-1, ::-1] for r in x])),
    }[form]
    turned = pt.Expensive(None, jac=True, names=["g", "f"])
    search = pt.FrontSearch(turned, bounds=dict(reversed(ABC.items())), initial_data=data)
    for row, design in enumerate(x):
        expected = (slopes(design) * WIDTHS)[::-1, ::-1]
        np.testing.assert_array_equal(archive_of(search).gradients(row), expected)


@both_searches
def test_ask_and_tell_takes_pairs_and_copies_keep_them(open_search):
    search = open_search(pt.Expensive(None, jac=True), max_evals=8)
    widths = np.ptp(BOX, axis=1)
    x = search.ask()
    with pytest.raises(ValueError, match="of the shape"):
        search.tell(x, (pair(x[0]), slopes(x[0])[:, 1:]))
    assert len(search.pending) == 1
    search.tell(x[0], both(x[0]))
    while len(x := search.ask(3)):
        search.tell(x, [both(row) for row in x])
    for archive in map(archive_of, (search, pickle.loads(pickle.dumps(search)))):
        assert archive.size >= 3
        for row in np.flatnonzero(archive.good):
            np.testing.assert_allclose(archive.gradients(row), slopes(archive.x[row]) * widths)


def test_gradients_may_come_late_be_corrected_and_are_averaged(tmp_path):
    def opened():
        rig = pt.Expensive(None, jac=True, names=["f", "g"], noise=0.1)
        return pt.FrontSearch(rig, bounds=ABC, journal=tmp_path / "j")

    def gradients():
        found = archive_of(search).gradients(0)
        return found if found is None else (found / WIDTHS).tolist()

    search = opened()
    search.tell(X, (1.0, 2.0))
    assert gradients() is None
    search.tell(X, ([1.0, 2.0], J))
    assert (gradients(), len(search.result().history)) == (J.tolist(), 1)
    search.correct(1, {"f": 1.5})
    assert gradients() == J.tolist()
    search.correct(1, ([1.5, 2.0], 3 * J))
    search.tell(X, ([1.4, 2.1], {"f": J[0]}))
    search = opened()
    assert gradients() == [(2 * J[0]).tolist(), (3 * J[1]).tolist()]
    search.correct(1, ([1.5, 2.0], None))
    np.testing.assert_array_equal(gradients(), [J[0], NAN])


@pytest.mark.parametrize("given", [J, {"g": J[1], "f": J[0]}])
def test_several_functions_are_told_as_one(given):
    rigs = [pt.Expensive(None, jac=True, names=name) for name in "fg"]
    search = pt.FrontSearch(rigs, bounds=ABC)
    search.tell(X, (pair(X), given))
    np.testing.assert_array_equal(archive_of(search).gradients(0), J * WIDTHS)


def test_large_gradients_cap_the_budget():
    n, ones = 5000, np.ones((100, 5000))
    rig = pt.Expensive(lambda x: (np.zeros(100), ones), jac=True, constraints=99)
    problem = Problem(rig, bounds=[(0, 1)] * n, x0=np.zeros(n), whole_front=False)
    unset = dict.fromkeys(["options", "callback", "progress", "initial_data", "journal"])
    session = open_session(PointSolver, problem, max_evals=10**4, seed=0, **unset)
    gate = session.gate
    gate.finish(gate.introduce(np.ones(n)), call_expensive(callees_of(problem), ones[0], 1, False))
    assert 100 < gate.budget < 8 * 2**30 / ones.nbytes


def test_a_jac_that_cannot_work_is_refused():
    with pytest.raises(TypeError, match="jac = '2-point' must be a callable, or True"):
        pt.Expensive(pair, jac="2-point")
    with pytest.raises(ValueError, match="would never be called"):
        pt.Simulation(None, jac=slopes)
    with pytest.raises(TypeError, match="returns only values"):
        pt.minimize(pt.Expensive(pt.Command([sys.executable, "{{x0}}"], outputs=2), jac=True), X)
    assert not evaluated(pt.Expensive(pair, jac=False)).problem.has_gradients
