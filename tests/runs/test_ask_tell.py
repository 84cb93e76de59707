import errno
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from runs_support import SEARCHES, SOLVERS, both_searches, designs, limited, same_history, valley

import paretrust as pt
from support import BOX, START, Recorder, spheres


def drive(search, fun=valley, q=1):
    while not search.done:
        x = search.ask(q)[::-1]
        assert len(x)
        search.tell(x, [fun(row) for row in x])
    return search.result()


@pytest.mark.parametrize(("search", "solver"), list(zip(SEARCHES, SOLVERS, strict=True)))
def test_one_at_a_time_is_the_serial_run(search, solver):
    told = drive(SEARCHES[search](2, max_evals=30))
    assert same_history(told.history, SOLVERS[solver](valley, max_evals=30).history)
    assert told.status is pt.Status.MAX_EVALS


def test_descent_does_not_depend_on_the_order_of_results():
    told = drive(SEARCHES["PointSearch"](2), spheres, q=5)
    assert told.success
    with ThreadPoolExecutor(5) as executor:
        assert same_history(told.history, SOLVERS["minimize"](spheres, executor=executor).history)


def test_descent_waits_and_the_front_does_not():
    point, front = (open_search(2) for open_search in SEARCHES.values())
    assert point.ask(4).tolist() == [list(START)]
    assert point.ask(4).shape == (0, 2)
    assert not point.done
    assert point.result().status is pt.Status.RUNNING
    assert len(designs(np.vstack([front.ask(4) for _ in range(5)]))) == len(front.pending) == 20


@both_searches
@pytest.mark.parametrize("budget", [1, 2, 3, 17])
def test_budget_counts_pending_designs(open_search, budget):
    assert drive(open_search(2, max_evals=budget), q=50).nfev == budget


@both_searches
def test_failures_are_recorded_and_never_returned(open_search):
    def flaky(x):
        return None if tuple(x) == START else (1.0, np.nan) if x[0] < 0.5 else spheres(x)

    result = drive(open_search(pt.Expensive(None), max_evals=30), flaky, q=3)
    assert result.history.failed[0]
    assert result.history.fun.shape[1] == 2
    assert np.isfinite(result.fun).all()


@both_searches
def test_unasked_results_are_free_and_used(open_search):
    search = open_search(2, max_evals=6)
    search.tell(search.ask(), spheres(np.array(START)))
    search.tell({"x1": 0.5, "x0": 0.5}, (0.5, 4.5))
    result = drive(search, spheres)
    assert len(result.history) == result.nfev + 1
    assert (np.atleast_2d(result.fun) <= (0.5, 4.5)).all(axis=1).any()


@both_searches
def test_design_told_before_it_is_asked_is_not_handed_out(open_search):
    search = open_search(2, max_evals=3)
    assert not search.done
    search.tell(START, valley(np.array(START)))
    assert START not in designs(search.ask(9))


@both_searches
@pytest.mark.parametrize("written", ["%.6g", "%.6f"])
def test_rounded_copies_of_pending_designs_are_recognized(open_search, written):
    search = open_search(2, x0=(1 / 3, -1e-3 / 7), max_evals=20)
    while not search.done:
        for x in search.ask(4)[::-1]:
            search.tell(np.char.mod(written, x).astype(float), valley(x))
        assert not len(search.pending)
    assert len(search.result().history) == search.result().nfev


@both_searches
def test_cheap_objectives_are_computed_and_constraints_told(open_search):
    told = pt.Expensive(None, names=["near", "far", "limit"], maximize=[True, False], constraints=1)
    search = open_search([pt.Cheap(sum, names="sum"), told], max_evals=12)
    history = drive(search, limited, q=2).history
    assert history.objective_names + history.constraint_names == ("sum", "near", "far", "limit")
    expected = [(sum(x), *limited(x)) for x in history.x]
    assert np.array_equal(np.hstack([history.fun, history.constraints]), expected)


@both_searches
@pytest.mark.parametrize(
    ("x", "values", "error", "words"),
    [
        ([START, (0, 0)], [(1, 2), (1, 2, 3)], ValueError, "3 entries, but must have 2"),
        ([START, (0, 0)], [(1, 2)], ValueError, "2 rows"),
        ([START, (0, 9)], [(1, 2), (1, 2)], ValueError, "outside"),
        ([START, (0, np.nan)], None, ValueError, "outside"),
        ([START, START], [(1, 2), (1, 3)], ValueError, "already told"),
        ([1, 2, 3], (1, 2), ValueError, "2 variables"),
        (START, "high", TypeError, "real number"),
    ],
)
def test_refused_tell_changes_nothing(open_search, x, values, error, words):
    search = open_search(2)
    search.ask()
    with pytest.raises(error, match=words):
        search.tell(x, values)
    assert (len(search.result().history), len(search.pending)) == (0, 1)


@pytest.mark.parametrize("labelled", [dict, pd.Series, lambda row: pd.DataFrame([row, row])])
def test_labelled_designs_and_values_are_read_by_name(labelled):
    search = pt.FrontSearch(pt.Expensive(None, names=["p", "q"], constraints=1), bounds=BOX)
    row = labelled({"c0": -1.0, "q": 4.0, "x1": 0.2, "note": "fine", "p": 3.0, "x0": 0.1})
    search.tell(row, row)
    front = search.result()
    assert np.hstack([front.x, front.fun, front.constraints]).tolist() == [[0.1, 0.2, 3, 4, -1]]


@both_searches
def test_misuse_raises_before_anything_is_asked(open_search):
    with pytest.raises(ValueError, match="reference_point"):
        open_search(2, reference_point=(1, 2, 3))
    with pytest.raises(ValueError, match="objectives = 0"):
        open_search(0)
    with pytest.raises(ValueError, match="nothing to tell"):
        open_search(pt.Cheap(sum))
    with pytest.raises(ValueError, match="q = 0"):
        open_search(2).ask(0)


@both_searches
def test_telling_twice_is_harmless_but_cannot_change_a_result(open_search):
    search = open_search(2)
    x = search.ask()
    search.tell(x, [(1, 2)])
    search.tell(x, [(1, 2)])
    with pytest.raises(ValueError, match="already told"):
        search.tell(x, None)
    assert search.result().history.fun.tolist() == [[1, 2]]


@both_searches
def test_search_reopened_at_every_turn_equals_one_that_stays_open(open_search, tmp_path):
    def campaign(reopened):
        rng, search = np.random.default_rng(1), None
        for turn in range(30):
            if reopened or search is None:
                journal = tmp_path / "lab.jsonl" if reopened else None
                search = open_search(2, max_evals=30, journal=journal)
            search.ask(int(rng.integers(1, 4)))
            for x in rng.permutation(search.pending)[: rng.integers(3)]:
                search.tell(x, None if turn == 5 else valley(x))
            if turn % 7 == 3:
                search.tell(x := rng.uniform(-2, 2, 2), valley(x))
        return search

    kept, reopened = campaign(False), campaign(True)
    assert kept.result().nfev > 15
    assert np.array_equal(kept.pending, reopened.pending)
    assert same_history(kept.result().history, reopened.result().history)


def test_pending_designs_reach_a_new_process(tmp_path):
    path = tmp_path / "lab.jsonl"
    with pt.FrontSearch(2, bounds=BOX, journal=path) as search:
        asked = search.ask(3)
    script = (
        f"import paretrust as pt; s = pt.FrontSearch(2, bounds={BOX}, journal={str(path)!r});"
        "s.tell(s.pending[1], (1, 2))"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
    search = pt.FrontSearch(2, bounds=BOX, journal=path)
    assert np.array_equal(search.pending, asked[[0, 2]])
    assert np.array_equal(search.result().x, asked[[1]])


@both_searches
def test_pending_designs_outlast_a_change_of_solver(open_search, tmp_path):
    path = tmp_path / "lab.jsonl"
    asked = pt.FrontSearch(2, bounds=BOX, seed=9, journal=path).ask(3)
    search = open_search(2, max_evals=12, journal=path)
    assert np.array_equal(search.pending, asked)
    search.tell(asked[0], valley(asked[0]))
    assert not designs(search.ask(2)) & designs(asked)
    recorder = Recorder(valley)
    result = SOLVERS["pareto_front"](recorder, max_evals=12, journal=path)
    assert recorder.calls == result.nfev - 1 == 11
    assert np.array_equal(recorder.points[:2], asked[1:])


def test_search_that_lost_its_journal_says_so(tmp_path):
    old, _ = (pt.FrontSearch(2, bounds=BOX, journal=tmp_path / "lab") for _ in range(2))
    with pytest.raises(RuntimeError, match="opened again"):
        old.ask()


def test_result_that_a_full_disk_refused_is_saved_later(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    with pt.FrontSearch(2, bounds=BOX, journal=tmp_path / "lab") as search:
        x = search.ask(2)
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", full)
            with pytest.raises(OSError, match="No space"):
                search.tell(x[0], (1, 2))
        search.tell(x[1], (2, 1))
    assert pt.load(tmp_path / "lab").history.fun.tolist() == [[1, 2], [2, 1]]
