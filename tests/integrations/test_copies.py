"""Hosts copy, pickle and fork what they are given."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint

import paretrust as pt

BOX = [(-2, 2)] * 3


def pickled(search):
    return pickle.loads(pickle.dumps(search))


copiers = pytest.mark.parametrize("copied", [copy.copy, copy.deepcopy, pickled])


def values(x):
    return None if x[0] > 1.2 else [np.sum((x - 1) ** 2), np.sum((x + 1) ** 2)]


def point_search(objectives=2, **settings):
    return pt.PointSearch(objectives, [1.1, -1.5, 0.3], bounds=BOX, **settings)


def front_search(objectives=2, **settings):
    return pt.FrontSearch(objectives, bounds=BOX, **settings)


def go_on(search, rounds):
    for _ in range(rounds):
        search.ask(2)
        for x in search.pending[::-1]:
            search.tell(x, values(x))
    return search


def assert_same(one, other):
    a, b = one.result(), other.result()
    assert (a.status, a.message, a.nfev, a.nit) == (b.status, b.message, b.nfev, b.nit)
    np.testing.assert_array_equal(a.x, b.x)
    np.testing.assert_array_equal(one.pending, other.pending)
    pd.testing.assert_frame_equal(a.history.to_pandas(), b.history.to_pandas())


@copiers
@pytest.mark.parametrize("make", [point_search, front_search])
def test_a_copy_goes_on_as_the_original_does_and_apart_from_it(make, copied):
    earlier = np.random.default_rng(0).uniform(-1, 1, (3, 3))
    search = make(
        [pt.Expensive(None, names=["f", "g"]), pt.Cheap(lambda x: x[2] ** 2, names="h")],
        constraints=LinearConstraint([[1, 1, 1]], -np.inf, 1),
        initial_data=(earlier, list(map(values, earlier))),
    )
    go_on(search, 4).ask(2)
    twin = copied(search)
    assert_same(twin, search)
    before = len(search.result().history)
    go_on(twin, 4)
    assert len(search.result().history) == before < len(twin.result().history)
    assert_same(copied(twin), go_on(search, 4))


@pytest.mark.parametrize("make", [point_search, front_search])
def test_corrections_cancellations_and_late_values_are_copied(make):
    search = go_on(make(pt.Expensive(None, names=["f", "g"], noise=0.01)), 4)
    search.correct(2, [7.0, 8.0])
    search.cancel(3)
    (x,) = search.ask()
    search.tell(x, {"f": 1.0})
    twin = pickled(search)
    for each in (search, twin):
        each.tell(x, {"g": 2.0})
        each.cancel(3)
        go_on(each, 2)
    assert_same(twin, search)


@pytest.mark.parametrize("make", [point_search, front_search])
def test_earlier_data_that_is_partial_failed_or_just_outside_is_copied(make):
    table = pd.DataFrame(
        {"x0": [2.003, 0, 1], "x1": 0.5, "x2": 0, "f": [0, 5, np.inf], "g": [0, None, 1]}
    )
    search = make(pt.Expensive(None, names=["f", "g"]), initial_data=table)
    assert len(search.result().history) == 3
    assert_same(pickled(search), search)
    assert_same(go_on(pickled(search), 3), go_on(search, 3))


def stop(state):
    raise StopIteration


@pytest.mark.parametrize(("callback", "status"), [(None, "CRITICAL"), (stop, "CALLBACK")])
def test_the_copy_of_a_search_that_has_ended_has_ended(callback, status):
    search = point_search(callback=callback)
    while not search.done:
        go_on(search, 1)
    twin = pickled(search)
    assert twin.result().status.name == status
    assert twin.done
    assert_same(twin, search)


def test_a_start_that_the_caller_reuses_does_not_change_the_copy():
    x0 = np.array([1.0, -1.0, 0.5])
    search = go_on(pt.PointSearch(2, x0, bounds=BOX), 2)
    x0[:] = 0
    assert_same(go_on(pickled(search), 2), go_on(search, 2))


@copiers
def test_a_copy_takes_the_journal_only_to_change_it(copied, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    search = go_on(front_search(journal="j.jsonl"), 2)
    twin = copied(search)
    monkeypatch.chdir(tmp_path.parent)
    assert_same(twin, search)
    twin.close()
    go_on(search, 2)
    go_on(twin, 2)
    with pytest.raises(RuntimeError, match="opened again by another search"):
        search.ask()
    assert_same(twin, go_on(front_search(), 6))
    assert pt.load(tmp_path / "j.jsonl").nfev == 12


def test_another_process_is_refused_until_the_original_is_closed(tmp_path):
    search = go_on(front_search(journal=tmp_path / "j.jsonl"), 2)
    script = "import pickle, sys; s = pickle.load(sys.stdin.buffer); s.tell(s.ask()[0], [1, 2])"

    def run():
        command = [sys.executable, "-c", script]
        return subprocess.run(command, input=pickle.dumps(search), capture_output=True, timeout=120)

    assert b"in use by another run" in run().stderr
    search.close()
    assert run().returncode == 0
    assert pt.load(tmp_path / "j.jsonl").nfev == 5


@pytest.mark.parametrize("share", [0, 0.6])
def test_a_copy_restores_what_its_journal_has_lost(share, tmp_path):
    path = tmp_path / "j.jsonl"
    with front_search(journal=path) as search:
        twin = pickled(go_on(search, 3))
    records = path.read_bytes()
    path.unlink()
    if share:
        path.write_bytes(records[: int(share * len(records))])
    go_on(twin, 1)
    assert pt.load(path).nfev == 8


def test_a_copy_leaves_another_study_at_its_path_alone(tmp_path):
    path = tmp_path / "j.jsonl"
    with front_search(journal=path) as search:
        twin = pickled(go_on(search, 2))
    path.unlink()
    with front_search(journal=path, seed=5) as other:
        go_on(other, 3)
    records = path.read_bytes()
    with pytest.raises(RuntimeError, match="no longer holds the runs"):
        twin.ask()
    assert path.read_bytes() == records
    assert twin.result().nfev == 4
