"""Stand-ins on their way from the user's functions to their archives, the journal and the sheet."""

import copy
import os
import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import screening
from runs_support import same_history

import paretrust as pt
from paretrust._record.history import context

BOX = {"a": (0, 2), "b": (0, 4)}


@pytest.fixture(autouse=True)
def _screening(monkeypatch):
    screening.install(monkeypatch.setattr)


def fine(x):
    return np.array([x @ x, (x - 1) @ (x - 1)])


def coarse(x):
    return 0.9 * fine(x) - 1


def rig(fun=fine, stand_in=coarse, cost=0.125, **settings):
    return pt.Expensive(fun, fidelities=[pt.Fidelity(stand_in, cost=cost)], **settings)


def runs_of(result):
    return {each.name: each for each in context(result.history).stand_ins}


def same_study(a, b):
    ours, theirs = runs_of(a), runs_of(b)
    same = all(same_history(ours[name].history, theirs[name].history) for name in ours)
    return same and list(ours) == list(theirs) and same_history(a.history, b.history)


def archive_of(search):
    return search._session.gate.archive


@pytest.mark.parametrize(("budget", "true", "cheap"), [(1, 0, 1), (3, 2, 8), (7, 4, 17)])
def test_max_evals_caps_the_total_cost(budget, true, cheap, tmp_path):
    front = pt.pareto_front(rig(), bounds=BOX, max_evals=budget, journal=tmp_path / "j")
    assert front.status is pt.Status.MAX_EVALS
    for result in (front, pt.load(tmp_path / "j")):
        _, cost, spent, own = runs_of(result)["coarse"]
        assert (result.nfev, len(result.history), len(own)) == (true, true, cheap)
        assert (cost, spent) == (0.125, cheap / 8)
        assert result.history.fun.tolist() == [fine(x).tolist() for x in result.history.x]
        assert own.fun.tolist() == [coarse(x).tolist() for x in own.x]
        assert sorted([*own.runs, *result.history.runs]) == list(range(1, true + cheap + 1))
        assert np.isfinite(own.seconds).all()
        assert f'"coarse" made {cheap} run' in result.message


def test_costs_that_add_up_to_the_budget_are_not_cut_by_rounding():
    assert pt.pareto_front(rig(cost=0.1), bounds=BOX, max_evals=14).nfev == 10


def test_a_failed_stand_in_condemns_no_design():
    def broken(x):
        raise ArithmeticError("no mesh")

    front = pt.pareto_front(rig(stand_in=broken), bounds=BOX, max_evals=3, on_error="skip")
    assert runs_of(front)["broken"].history.failed.all()
    assert front.history.failed.tolist() == [False, False]
    assert "8 of them failed, the last with: ArithmeticError: no mesh" in front.message
    with pytest.raises(ArithmeticError):
        pt.pareto_front(rig(stand_in=broken), bounds=BOX)


def mixed(calls=None, slope=2.0, told=False):
    """Three expensive calls, of which two have stand-ins; and a cheap function."""

    def noting(name, fun):
        noted = lambda v: (calls if calls is not None else []).append(name) or fun(v)  # noqa: E731
        return None if told else noted

    def curve(v, error=0.0):
        return {"curve": v["a"] * np.arange(3.0) + error, "mesh": np.ones(9 if error else 99)}

    stand_ins = [pt.Fidelity(noting("quick", lambda v: curve(v, 0.5)), cost=0.0625)]
    sim = pt.Simulation(noting("sim", curve), by_name=True, fidelities=stand_ins)
    table = pd.DataFrame({"a": [1.0, 2.0], "b": [1, 3], "gain": [5.0, 6.0], "heat": [1.0, 2.0]})
    box = pt.Expensive(
        noting("box", lambda x: [x[0] + x[1], x[1]]),
        names=["gain", "heat"],
        maximize=True,
        limits={"heat": (1, 3)},
        fidelities=[
            pt.Fidelity(noting("rough", lambda x: [x[0], x[1] + 1]), cost=0.125),
            pt.Fidelity(data=table),
        ],
    )
    misfit = pt.Formula(lambda x, y: y["curve"] - slope, of=sim, reduce="squares", names="misfit")
    return [pt.Expensive(noting("plain", np.sum)), misfit, box, pt.Cheap(np.prod, names="size")]


TYPED = {"a": (0, 2), "b": pt.Integer(0, 4)}


def test_each_stand_in_replaces_only_its_own_call(tmp_path):
    calls = []
    front = pt.pareto_front(mixed(calls), bounds=TYPED, max_evals=2, journal=tmp_path / "j")
    assert calls == ["quick"] * 4 + ["rough"] * 4 + ["plain", "sim", "box"]
    for result in (front, pt.load(tmp_path / "j")):
        quick, rough, table = (each.history for each in runs_of(result).values())
        (a, b), nan = quick.x.T, np.full(4, np.nan)
        misfit = ((a[:, None] * np.arange(3) - 1.5) ** 2).sum(axis=1)
        np.testing.assert_allclose(quick.fun.T, [nan, misfit, nan, a * b])
        np.testing.assert_array_equal(rough.fun.T, [nan, nan, a, a * b])
        np.testing.assert_array_equal(rough.constraints.T, [b + 1])
        assert table.fun[:, 2].tolist() == [5, 6]
        assert not any(own.failed.any() for own in (quick, rough, table))
        assert quick.outputs["curve"].shape == (4, 3)

    archive = archive_of(pt.FrontSearch(mixed(), bounds=TYPED, journal=tmp_path / "j"))
    quick, rough, table = archive.stand_ins
    assert [own.good.sum() for own in archive.stand_ins] == [4, 4, 2]
    assert (quick.columns.tolist(), table.columns.tolist()) == ([1], [2, 4, 5])
    np.testing.assert_array_equal(table.values[:, 2:], [[-5, 1, -2, 0], [-6, 6, -1, -1]])
    curves = quick.outputs[:, quick.output_columns][:, :3]
    np.testing.assert_array_equal(curves, quick.x[:, :1] * np.arange(3) + 0.5)


@pytest.mark.parametrize("first", [1, 2, 3])
def test_a_resumed_study_repeats_nothing(first, tmp_path):
    expected, calls = [], []
    whole = pt.pareto_front(mixed(expected), bounds=TYPED, max_evals=6)
    for budget in (first, 6, 6):
        front = pt.pareto_front(
            mixed(calls), bounds=TYPED, max_evals=budget, journal=tmp_path / "j"
        )
    assert calls == expected
    assert same_study(front, whole)
    assert front.message == whole.message


def test_a_changed_formula_is_applied_to_the_stand_ins_runs_too(tmp_path):
    pt.pareto_front(mixed(), bounds=TYPED, max_evals=2, journal=tmp_path / "j")
    calls = []
    front = pt.pareto_front(mixed(calls, 0.0), bounds=TYPED, max_evals=2, journal=tmp_path / "j")
    assert not calls
    for result in (front, pt.load(tmp_path / "j")):
        quick, rough, _ = (each.history for each in runs_of(result).values())
        np.testing.assert_allclose(quick.fun[:, 1], (quick.outputs["curve"] ** 2).sum(axis=1))
        np.testing.assert_array_equal(rough.fun[:, 2], rough.x[:, 0])


def test_stand_ins_may_be_added_priced_anew_and_dropped(tmp_path):
    def solve(objective, budget):
        return pt.pareto_front(objective, bounds=BOX, max_evals=budget, journal=tmp_path / "j")

    solve(fine, 2)
    assert solve(rig(), 5).nfev == 4
    assert runs_of(solve(rig(cost=0.25), 5))["coarse"].spent == 2
    front = solve(fine, 8)
    assert front.nfev == 6
    assert 'spent 2 evaluations on the stand-in "coarse"' in front.message
    assert runs_of(pt.load(tmp_path / "j"))["coarse"].spent == 2
    assert len(runs_of(solve(rig(), 7))["coarse"].history) == 8


def test_a_stand_in_that_has_moved_to_another_function_is_refused(tmp_path):
    pt.pareto_front([rig(), fine], bounds=BOX, max_evals=3, journal=tmp_path / "j")
    with pytest.raises(ValueError, match='"coarse" stands for another function'):
        pt.pareto_front([fine, rig()], bounds=BOX, journal=tmp_path / "j")


KILLED = """
import os, signal, sys
import screening
import paretrust as pt

def logged(name, values):
    with open("calls", "a+") as log:
        log.seek(0)
        if len(log.readlines()) == int(sys.argv[1]):
            os.kill(os.getpid(), signal.SIGKILL)
        print(name, values, file=log)
    return values

screening.install()
coarse = pt.Fidelity(lambda x: logged("coarse", (x[0], x[1] + 1)), cost=0.125)
rig = pt.Expensive(lambda x: logged("fine", (x[0], x[1])), fidelities=[coarse])
pt.pareto_front(rig, bounds=[(0, 1)] * 2, max_evals=6, journal="j")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="It sends SIGKILL.")
def test_a_killed_study_resumes_with_nothing_lost_or_repeated(tmp_path):
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(Path(__file__).parent), *sys.path])}
    # The first kill hits a coarse run, and the second a true one.
    for calls, code in ((7, -signal.SIGKILL), (9, -signal.SIGKILL), (99, 0)):
        ended = subprocess.run([sys.executable, "-c", KILLED, str(calls)], cwd=tmp_path, env=env)
        assert ended.returncode == code
    calls = (tmp_path / "calls").read_text().splitlines()
    assert len(calls) == len(set(calls)) == 20
    whole = pt.pareto_front(
        rig(tuple, lambda x: (x[0], x[1] + 1)), bounds=[(0, 1)] * 2, max_evals=6
    )
    assert same_study(pt.load(tmp_path / "j"), whole)


def test_threads_and_processes_make_the_same_runs():
    serial = pt.pareto_front(rig(), bounds=BOX, max_evals=5)
    with ThreadPoolExecutor(3) as executor:
        assert same_study(
            pt.pareto_front(rig(), bounds=BOX, max_evals=5, executor=executor), serial
        )
    scale = pt.Fidelity(lambda x: 0.9 * np.array([x @ x, (x - 1) @ (x - 1)]) - 1, cost=0.125)
    true = pt.Expensive(lambda x: [x @ x, (x - 1) @ (x - 1)], fidelities=scale)
    front = pt.pareto_front(true, bounds=BOX, max_evals=5, workers=2)
    assert same_history(front.history, serial.history)
    assert same_history(runs_of(front)["fidelity 1"].history, runs_of(serial)["coarse"].history)


def test_a_command_is_a_stand_in():
    program = [sys.executable, "-S", "-c", "print({{a}} + 1, {{b}})"]
    objective = rig(stand_in=pt.Command(program, outputs=2), cost=0.25, names=["f", "g"])
    (own,) = runs_of(pt.pareto_front(objective, bounds=BOX, max_evals=2)).values()
    np.testing.assert_allclose(own.history.fun, own.history.x + np.array([1, 0]))


@pytest.mark.parametrize("with_jacobian", [False, True])
def test_a_stand_in_needs_no_jacobian_but_may_give_one(with_jacobian, tmp_path):
    def stand_in(x):
        return (coarse(x), np.eye(2)) if with_jacobian else (1.0, np.nan if x[0] < 1 else 2.0)

    objective = rig(lambda x: (fine(x), 2 * np.array([x, x - 1])), stand_in, jac=True)
    pt.pareto_front(objective, bounds=BOX, max_evals=3, journal=tmp_path / "j")
    (own,) = archive_of(pt.FrontSearch(objective, bounds=BOX, journal=tmp_path / "j")).stand_ins
    row = np.flatnonzero(own.good)[0]
    np.testing.assert_equal(own.gradients(row), np.diag([2, 4]) if with_jacobian else None)


@pytest.mark.parametrize("on_error", ["raise", "skip"])
def test_outputs_of_another_shape_are_named(on_error, tmp_path):
    def solve(objective, **settings):
        return pt.pareto_front(objective, bounds=BOX, on_error=on_error, max_evals=3, **settings)

    with pytest.raises(ValueError, match=r'Call 1 of the stand-in "sum" .* has the 2 names'):
        solve(rig(stand_in=np.sum, names=["f", "g"]))
    with pytest.raises(ValueError, match='but call 1 of the stand-in "sum" returned 1'):
        solve(rig(stand_in=np.sum))

    def fit(stand_in):
        sim = pt.Simulation(fine, fidelities=[pt.Fidelity(stand_in, cost=0.1)])
        return pt.Formula(lambda x, y: y, of=sim, reduce="max")

    with pytest.raises(ValueError, match=r'\(2,\), but call 1 of the stand-in "diff" the shape'):
        solve(fit(np.diff), journal=tmp_path / "j")
    assert solve(fit(coarse), journal=tmp_path / "j").history.failed.tolist() == [False] * 2

    table = pt.Fidelity(data=([[1, 1]], [[1, 2, 3]]))
    with pytest.raises(ValueError, match=r'Fidelity\(data=...\) "fidelity 1" .* has 3 columns'):
        solve(pt.Expensive(fine, names=["f", "g"], fidelities=[table]))


@pytest.mark.parametrize("cost", [0, 1, -0.1, 20, np.nan, "5%", True, None])
def test_a_cost_must_be_a_share(cost):
    with pytest.raises((TypeError, ValueError), match="share of one true evaluation"):
        pt.Fidelity(coarse, cost=cost)


def test_other_misuse_raises_before_any_call():
    with pytest.raises(TypeError, match="must be a list of Fidelity"):
        pt.Expensive(fine, fidelities=[coarse])
    with pytest.raises(ValueError, match="data excludes fun and cost"):
        pt.Fidelity(coarse, data="rig.csv")
    with pytest.raises(TypeError, match=r"Fidelity\(None\), which only"):
        pt.pareto_front(rig(stand_in=None), bounds=BOX)


def test_data_is_no_answer_and_is_read_anew(tmp_path):
    old = pt.pareto_front(coarse, bounds=BOX, max_evals=5, seed=1, journal=tmp_path / "old")
    for data, rows in ((tmp_path / "old", 5), ((old.history.x[:2], old.history.fun[:2]), 2)):
        objective = pt.Expensive(fine, fidelities=[pt.Fidelity(data=data)])
        front = pt.pareto_front(objective, bounds=BOX, max_evals=3, journal=tmp_path / "j")
        assert front.history.runs.tolist() == [1, 2, 3]
        for result in (front, pt.load(tmp_path / "j")):
            own = runs_of(result)["fidelity 1"].history
            np.testing.assert_array_equal(own.fun, old.history.fun[:rows])


@pytest.mark.parametrize("journal", [False, True])
def test_earlier_data_brings_the_runs_of_its_stand_ins(journal, tmp_path):
    old = pt.pareto_front(mixed(), bounds=TYPED, max_evals=2, journal=tmp_path / "old")
    data = tmp_path / "old" if journal else old
    for _ in range(2):
        search = pt.FrontSearch(mixed(), bounds=TYPED, initial_data=data, journal=tmp_path / "new")
        assert same_study(search.result(), old)
    assert [each.spent for each in runs_of(search.result()).values()] == [0, 0, 0]
    search = pt.FrontSearch(mixed(), bounds=TYPED, initial_data=data)
    assert same_study(copy.copy(search).result(), old)

    old = pt.pareto_front(rig(), bounds=BOX, max_evals=2)
    front = pt.pareto_front(fine, bounds=BOX, max_evals=1, initial_data=old)
    assert len(front.history) == 2
    assert 'stand-in "coarse" are not used' in front.message


@pytest.mark.parametrize(
    "first", [np.square, pt.Formula(lambda x, y: y, of=pt.Simulation(np.square))]
)
def test_a_stand_in_may_work_before_another_function_has_shown_its_size(first, tmp_path):
    whole = pt.pareto_front([first, rig()], bounds=BOX, max_evals=4)
    for budget in (1, 2, 4):
        front = pt.pareto_front(
            [first, rig()], bounds=BOX, max_evals=budget, journal=tmp_path / "j"
        )
    own = runs_of(front)["coarse"].history
    assert own.fun[:, 2:].tolist() == [coarse(x).tolist() for x in own.x]
    assert same_study(front, whole)
    assert same_study(pt.load(tmp_path / "j"), whole)


def told_rig(**settings):
    return pt.FrontSearch(rig(None, None, names=["f", "g"]), bounds=BOX, **settings)


def test_each_asked_run_says_its_source_and_copies_go_on():
    search = told_rig(max_evals=5)
    while len(search.ask(3)):
        search = pickle.loads(pickle.dumps(search))
        for x, source in zip(search.pending, search.sources, strict=True):
            search.tell(x.round(12), {"truth": fine, "fidelity 1": coarse}[source](x))
    assert search.done
    expected = pt.pareto_front(rig(stand_in=lambda x: coarse(x)), bounds=BOX, max_evals=5)
    np.testing.assert_allclose(search.result().history.fun, expected.history.fun)
    assert len(runs_of(search.result())["fidelity 1"].history) == 12


def test_a_result_of_unclear_source_is_refused():
    search = told_rig()
    x = search.ask()[0]
    search.tell(x, coarse(x))
    with pytest.raises(ValueError, match=r"not pending, so .* one of \['truth', 'fidelity 1'\]"):
        search.tell(x, coarse(x))
    with pytest.raises(ValueError, match="source = 'mesh' must be one of"):
        search.tell(x, fine(x), source="mesh")
    search.tell([x, x], [coarse(x), fine(x)], source=["fidelity 1", "truth"])
    assert search.result().history.fun.tolist() == [fine(x).tolist()]
    assert len(runs_of(search.result())["fidelity 1"].history) == 1


def test_a_stand_ins_run_is_corrected_and_cancelled_by_its_number(tmp_path):
    search = told_rig(journal=tmp_path / "j")
    x = search.ask(4)
    search.tell(x[:2], [[1, 2], [3, 4]])
    search.correct(2, {"g": 5})
    search.cancel(1)
    search.cancel(3)
    for reopened in (False, True):
        search = told_rig(journal=tmp_path / "j") if reopened else search
        assert (search.pending.tolist(), search.sources) == ([x[3].tolist()], ("fidelity 1",))
        assert runs_of(search.result())["fidelity 1"].history.fun.tolist() == [[3, 5]]
    assert "The runs [4] are pending" in pt.load(tmp_path / "j").message


@pytest.mark.parametrize("name", ["sheet.csv", "sheet.xlsx"])
def test_a_sheet_has_the_source_of_each_run(name, tmp_path):
    search, path = pt.FrontSearch(mixed(told=True), bounds=TYPED), tmp_path / name
    read, write = (pd.read_csv, "to_csv") if "csv" in name else (pd.read_excel, "to_excel")
    for source, results in [
        ("fidelity 1", {"curve": 3.0}),
        ("fidelity 2", {"gain": 1.0, "heat": 2.0}),
        ("truth", {"f0": 4.0, "gain": 5.0, "heat": 2.0, "curve": 6.0}),
    ]:
        search.ask(9)
        search.sheet(path)
        sheet = read(path).assign(**results)
        assert (list(sheet)[:2], set(sheet["source"])) == (["run", "source"], {source})
        if source == "fidelity 2":
            getattr(sheet.assign(f0=7.0), write)(path, index=False)
            with pytest.raises(ValueError, match="Leave the other values blank"):
                search.tell(path)
            getattr(sheet.assign(source="truth"), write)(path, index=False)
            with pytest.raises(ValueError, match='is for "fidelity 2", but its row says "truth"'):
                search.tell(path)
        getattr(sheet, write)(path, index=False)
        with pytest.raises(FileExistsError, match="not told"):
            search.sheet(path)
        search.tell(path)
    quick, rough, _ = (each.history for each in runs_of(search.result()).values())
    assert (quick.fun[:, 1].tolist(), rough.fun[:, 2].tolist()) == ([1] * 4, [1] * 4)
    assert search.result().history.fun[:, :3].tolist() == [[4, 16, 5]]
