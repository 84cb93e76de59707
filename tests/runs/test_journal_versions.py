"""The samples are never written again: every later release must pass these tests."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import screening
from runs_support import designs
from scipy.optimize import LinearConstraint

import paretrust as pt
from paretrust._record.history import context

DATA = Path(__file__).parent / "data"
BOX = {"a": (0, 10), "b": (0, 10)}
SUM = LinearConstraint([[1, 1]], -np.inf, 10)
TIMES = np.arange(20.0)


def bowls(x):
    return (x[0] - 2) ** 2 + (x[1] - 3) ** 4, (x[0] - 4) ** 2 + x[1] ** 2


def plain_descent(fun=bowls, **settings):
    return pt.minimize(fun, [8.0, 8.0], bounds=BOX, **settings)


def typed_front(fun=bowls, **settings):
    rig = pt.Expensive(lambda x: (*fun(x), x[0] * x[1]), names=list("fgh"), limits={"h": (1, 30)})
    return pt.pareto_front(rig, bounds={"a": (0, 10), "b": pt.Integer(0, 10)}, **settings)


def fit(fun=bowls, slope=2.0, **settings):
    sim = pt.Simulation(lambda x: {"line": x[0] * TIMES + x[1], "cases": np.array(fun(x)), "n": 7})
    objectives = [
        pt.Formula(
            lambda x, y: y["line"] - slope * TIMES, of=sim, reduce="squares", names="misfit"
        ),
        pt.Formula(
            lambda x, y: dict(zip(["hot", "cold"], y["cases"], strict=True)), of=sim, reduce="max"
        ),
    ]
    return pt.pareto_front(objectives, bounds=BOX, constraints=SUM, **settings)


def slopes(x):
    return [[2 * (x[0] - 2), 4 * (x[1] - 3) ** 3], [2 * (x[0] - 4), 2 * x[1]]]


def with_stand_ins(fun=bowls, **settings):
    def coarse(x):
        return np.add(bowls(x), 1)

    table = pt.Fidelity(data=([[1, 1], [2, 5]], [[15, 9], [14, 27]]))
    stand_ins = [pt.Fidelity(coarse, cost=0.25), table]
    rig = pt.Expensive(fun, jac=slopes, names=["f", "g"], fidelities=stand_ins)
    return pt.pareto_front(rig, bounds=BOX, **settings)


def laboratory(path):
    told = pt.Expensive(None, names=["f", "g"])
    return pt.FrontSearch(told, bounds=BOX, x0=[5, 5], constraints=SUM, journal=path)


@pytest.mark.parametrize(
    ("name", "version", "solve"),
    [
        ("release-descent", 1, plain_descent),
        ("release-front", 2, typed_front),
        ("version-3", 3, fit),
    ],
)
def test_a_sample_opens_whole_and_resumes(name, version, solve, tmp_path):
    path = Path(shutil.copy(DATA / f"{name}.jsonl", tmp_path))
    before, old = path.read_bytes(), pt.load(path).history
    assert before.startswith(b'{"format":"paretrust-journal","version":%d' % version)
    assert len(old) == 12
    stored = old.outputs["cases"] if version == 3 else old.fun
    np.testing.assert_allclose(stored, [bowls(x) for x in old.x], rtol=1e-14)
    calls = []
    for budget in (14, 16):
        new = solve(lambda x: calls.append(x) or bowls(x), max_evals=budget, journal=path)
    assert (new.nfev, len(calls), len(designs(new.history.x))) == (16, 4, 16)
    assert path.read_bytes().startswith(before)
    for history in (new.history, pt.load(path).history):
        np.testing.assert_array_equal(history.x[:12], old.x)
        np.testing.assert_array_equal(history.fun[:12], old.fun)


def test_the_sample_of_version_3_has_the_values_of_its_last_formula():
    history = pt.load(DATA / "version-3.jsonl").history
    line = history.x[:, :1] * TIMES + history.x[:, 1:]
    np.testing.assert_array_equal(history.outputs["line"], line)
    np.testing.assert_allclose(history.fun[:, 0], ((line - 2 * TIMES) ** 2).sum(axis=1))
    assert history.outputs["n"].tolist() == [7] * 12


def test_a_stray_run_in_a_journal_of_version_2_is_named_or_checked(tmp_path):
    """Its run 1 was made at (5.4, 5.4), and has the best values."""
    path = shutil.copy(DATA / "release-stray.jsonl", tmp_path)
    assert "The runs [1] were not made as planned" in pt.load(path).message
    with laboratory(path) as search:
        front = search.result()
    assert len(front.history) == 3
    assert 0 < front.x.sum(axis=1).max() <= 10


def test_the_sample_with_gradients_times_and_stand_ins_opens_whole_and_resumes(tmp_path):
    path = Path(shutil.copy(DATA / "version-3-stand-ins.jsonl", tmp_path))
    before, calls = path.read_bytes(), []
    old = pt.load(path)
    new = with_stand_ins(lambda x: calls.append(x) or bowls(x), max_evals=9, journal=path)
    assert old.nfev == 3
    assert new.nfev == 3 + len(calls) > 3
    assert path.read_bytes().startswith(before)
    for history in (old.history, new.history, pt.load(path).history):
        assert history.runs[:3].tolist() == [5, 10, 15]
        assert ((history.seconds[:3] > 0) & (history.finished[:3] > 1.7e9)).all()
        for x, details in zip(history.x, context(history).details, strict=True):
            np.testing.assert_allclose(details.jacobians[0]["y"].matrix, slopes(x), rtol=1e-14)
        coarse, table = context(history).stand_ins
        assert (coarse.name, coarse.cost, table.cost) == ("coarse", 0.25, 0)
        expected = [np.add(bowls(x), 1) for x in coarse.history.x[:12]]
        np.testing.assert_allclose(coarse.history.fun[:12], expected, rtol=1e-14)
        assert table.history.fun.tolist() == [[15, 9], [14, 27]]
    assert context(old.history).stand_ins[0].spent == 3


@pytest.mark.parametrize("name", ["release-descent", "version-2"])
def test_an_earlier_journal_has_no_times(name):
    history = pt.load(DATA / f"{name}.jsonl").history
    assert np.isnan([history.seconds, history.finished]).tolist() == [[True] * len(history)] * 2


def test_a_journal_of_version_1_takes_gradients_and_stand_ins(tmp_path, monkeypatch):
    screening.install(monkeypatch.setattr)
    path = Path(shutil.copy(DATA / "release-descent.jsonl", tmp_path))
    rig = pt.Expensive(bowls, jac=slopes, fidelities=[pt.Fidelity(bowls, cost=0.25)])
    pt.pareto_front(rig, bounds=BOX, max_evals=14, journal=path)
    history = pt.load(path).history
    assert (len(history), len(context(history).stand_ins[0].history)) == (13, 4)
    assert context(history).details[-1].jacobians[0]["y"].matrix.tolist() == slopes(history.x[-1])
