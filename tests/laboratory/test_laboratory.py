"""What happens to ask and tell in a laboratory: rounding, repeats, late values and changes."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint

import paretrust as pt
from paretrust._run.journal.system import try_lock

BOX = dict.fromkeys("abcd", (0, 1))
RELEASED = Path(__file__).parents[1] / "runs" / "data" / "release-ask-tell.jsonl"


def pair(x):
    x = np.asarray(x, dtype=float)
    return np.stack([4 * ((x - c) ** 2).mean(axis=-1) for c in (0.25, 0.75)], axis=-1)


def study(names=("near", "far"), noise=None, bounds=BOX, **extra):
    return pt.FrontSearch(pt.Expensive(None, names=names, noise=noise), bounds=bounds, **extra)


def table(history):
    return np.c_[history.runs, history.x, history.fun, history.failed]


def assert_same(a, b):
    np.testing.assert_array_equal(table(a), table(b))


@pytest.mark.parametrize("n", [1, 4])
@pytest.mark.parametrize("kind", [pt.FrontSearch, pt.PointSearch])
def test_designs_that_are_run_rounded_settle_and_are_recorded_as_run(kind, n, tmp_path):
    def open_search():
        bounds = [(0.04, 1.06)] * n
        return kind(2, bounds=bounds, x0=[0.93] * n, max_evals=24, journal=tmp_path / "lab")

    search, run = open_search(), []
    while not search.done:
        x = search.ask(3).round(1)[::-1]
        search.tell(x, pair(x))
        run += x.tolist()
        assert len(x)
        assert not len(search.pending)
    result = search.result()
    assert sorted(result.history.x.tolist()) == sorted(run)
    assert result.nfev == len(run)
    np.testing.assert_array_equal(result.fun, pair(result.x))
    again = open_search().result()
    assert_same(again.history, result.history)
    assert_same(pt.load(tmp_path / "lab").history, result.history)
    assert "another seed" not in again.message


@pytest.mark.parametrize("written", [lambda x: x.round(3), lambda x: x.astype(np.float32)])
def test_fractions_that_sum_to_one_may_be_rounded(written):
    mixture = {"constraints": LinearConstraint([[1] * 4], 1, 1), "max_evals": 15}
    search, run = study(**mixture), []
    while not search.done:
        x = written(search.ask(2))
        for _ in range(2):
            search.tell(x, pair(x))
        run += x.tolist()
    history = search.result().history
    np.testing.assert_allclose(history.x, run, atol=1e-7)
    for data in (history, (np.array(run), pair(run))):
        assert len(study(initial_data=data, **mixture).result().history) == 15
    search.tell([0.3, 0.3, 0.3, 0.15], [0, 0])  # It misses by more than a rounding.
    assert [0, 0] not in search.result().fun.tolist()
    with pytest.raises(ValueError, match="outside"):
        search.tell([0.3, 0.3, 0.3, 0.35], [1, 1])


def test_a_design_far_from_any_pending_one_stays_earlier_data():
    search = study(x0=[0.4, 0.4, 0.4, 0.4])
    search.ask()
    search.tell([[0, 0, 0, 0], [0.5] * 4, [0.41] * 4], [[1, 2]] * 3)
    assert (len(search.pending), search.result().nfev) == (1, 0)


def test_a_second_result_is_a_replicate_only_with_noise(tmp_path):
    x = [0.5] * 4
    with study(journal=tmp_path / "lab") as search:
        search.tell(x, [1, 2])
        with pytest.raises(ValueError, match=r"noise.*correct\(1, values\)"):
            search.tell(x, [3, 6])
    for _ in range(2):
        with study(noise=[0.2, "auto"], journal=tmp_path / "lab") as search:
            search.tell(x, [3, 6])
    for front in (search.result(), pt.load(tmp_path / "lab")):
        assert (front.history.runs.tolist(), front.fun.tolist()) == ([1, 2], [[2, 4]])
        assert (front.error > 0).all()


@pytest.mark.parametrize("form", ["csv", "frame", "arrays", "dicts"])
def test_rows_with_one_blank_value_are_kept_and_join_the_front_when_complete(form, tmp_path):
    x = np.random.default_rng(0).random((6, 4))
    frame = pd.DataFrame(np.c_[x, pair(x)], columns=[*BOX, "near", "far"], dtype="Float64")
    frame.loc[::2, "near"] = frame.loc[1::2, "far"] = pd.NA
    frame.to_csv(tmp_path / "old.csv", index=False)
    dicts = [row.dropna().to_dict() for _, row in frame[["near", "far"]].iterrows()]
    data = {"csv": tmp_path / "old.csv", "frame": frame, "dicts": (x, dicts)}
    data["arrays"] = x, frame[["near", "far"]].to_numpy(dtype=object, na_value=pd.NA)
    search = study(initial_data=data[form], journal=tmp_path / "lab")
    front = search.result()
    assert (len(front), front.history.failed.sum(), len(front.history)) == (0, 0, 6)
    pd.testing.assert_frame_equal(front.history.to_pandas(), frame, check_dtype=False)
    search.tell(x[1], {"far": pair(x[1])[1]})
    for front in (
        search.result(),
        study(initial_data=data[form], journal=tmp_path / "lab").result(),
    ):
        assert (front.x.tolist(), len(front.history)) == ([x[1].tolist()], 6)


def test_partial_rows_feed_their_models():
    def share(seed):
        x = np.random.default_rng(seed).random((24, 4))
        halves = [{("near", "far")[i % 2]: pair(row)[i % 2]} for i, row in enumerate(x)]
        rig = pt.Expensive(pair, names=["near", "far"])
        front = pt.pareto_front(rig, bounds=BOX, max_evals=10, initial_data=(x, halves), seed=seed)
        return front.hypervolume([1.1, 1.1]) / (1.21 - 1 / 6)

    assert np.median([share(seed) for seed in range(3)]) >= 0.9


def test_a_descent_waits_for_a_late_value():
    search = pt.PointSearch(pt.Expensive(None, names=["near", "far"]), [0.9] * 4, bounds=BOX)
    (x,) = search.ask()
    search.tell(x, {"near": 1.69})
    assert (len(search.ask()), search.done) == (0, False)
    assert search.sheet().iloc[0].tolist()[-2:] == [1.69, pd.NA]
    search.tell({"run": 1, "far": 0.09})
    assert len(search.ask(4)) == 4


def test_a_wider_bound_and_a_new_level_keep_all_runs_and_their_numbers(tmp_path):
    bounds = {"a": (0, 1), "metal": pt.Choice(["tin", "lead"])}
    with study(bounds=bounds, journal=tmp_path / "old") as old:
        x = old.ask(5)
        old.tell(x[[3, 0]], [[1, 2], [2, 1]])
        old.cancel(5)

    def wider():
        bounds = {"metal": pt.Choice(["zinc", "lead", "tin"]), "a": (0, 2)}
        return study(bounds=bounds, journal=tmp_path / "new", initial_data=tmp_path / "old")

    for new in (wider(), wider()):
        pd.testing.assert_frame_equal(new.sheet(), old.sheet(), check_like=True)
        assert new.result().history.runs.tolist() == [1, 4]
    new.tell({"run": 2, "near": 5, "far": 5})
    new.cancel(3)
    new.correct(1, {"far": 7})
    new.cancel(4)
    new.ask()
    new = wider()
    assert new.sheet().run.tolist() == [6]
    assert table(new.result().history)[:, [0, 3, 4]].tolist() == [[1, 2, 7], [2, 5, 5]]


@pytest.mark.parametrize("place", [0, 1])
@pytest.mark.parametrize("before", [[], [pt.Cheap(max)]])
def test_a_cheap_objective_may_be_added_among_default_names(place, before):
    old = pt.pareto_front([*before, pair], bounds=BOX, max_evals=6)
    objectives = [*before, pair]
    objectives.insert(place, pt.Cheap(sum))
    history = pt.pareto_front(objectives, bounds=BOX, max_evals=2, initial_data=old).history
    assert np.array_equal(history.x[:6], old.history.x)
    expected = [np.hstack([getattr(f, "fun", f)(x) for f in objectives]) for x in history.x]
    assert np.array_equal(history.fun, expected)


def test_a_measured_objective_may_be_added(tmp_path):
    old = pt.pareto_front(pt.Expensive(pair, names=["near", "far"]), bounds=BOX, max_evals=6)
    old.history.to_csv(tmp_path / "old.csv")
    three = pt.Expensive(lambda x: [x[0], *pair(x)], names=["cost", "near", "far"])
    for data in (old, tmp_path / "old.csv"):
        front = pt.pareto_front(three, bounds=BOX, max_evals=8, initial_data=data)
        assert np.array_equal(front.history.fun[:6, 1:], old.history.fun)
        assert np.isnan(front.history.fun[:6, 0]).all()
        assert (front.nfev, front.history.failed.any()) == (8, False)
        assert np.isfinite(front.fun).all()
    plain = pt.pareto_front(pair, bounds=BOX, max_evals=3)
    assert pt.FrontSearch(3, bounds=BOX, initial_data=plain).result().history.fun.shape == (3, 3)
    with pytest.raises(ValueError, match=r"none for \['distance'\]"):
        study(["near", "distance"], initial_data=old)


@pytest.mark.parametrize("form", ["frame", "csv", "xlsx"])
def test_a_sheet_goes_back_in_any_order_partly_filled_and_twice(form, tmp_path):
    search = study(bounds={"heat": (20, 90), "salt": pt.Choice(["NaCl", "=K"])})
    planned, path = search.ask(5), tmp_path / f"sheet.{form}"
    rows = [list(row) for row in search.sheet().itertuples(index=False)]
    assert [row[0] for row in rows] == [1, 2, 3, 4, 5]
    if form != "frame":
        search.sheet(path)
        search.tell(path)
    if form == "xlsx":
        stored = list(openpyxl.load_workbook(path).active.values)
        assert stored[1:] == [(*row[:3], None, None) for row in rows]
    rows[0][1:] = 55.0, rows[0][2], 1.5, 2.5
    rows[1][3] = 3.5
    rows[3][1:] = pd.NA, pd.NA, "failed", pd.NA
    sheet = pd.DataFrame(rows[::-1], columns=search.sheet().columns).assign(note="fine")
    if form != "frame":
        text = sheet.replace("=K", "'=K")
        (text.to_csv if form == "csv" else text.to_excel)(path, index=False)
        with pytest.raises(FileExistsError, match="not told"):
            search.sheet(path)
    for _ in range(2):
        search.tell(sheet if form == "frame" else path)
    history = search.result().history
    assert history.runs.tolist() == [1, 2, 4]
    assert history.x[:, 0].tolist() == [55, *planned[[1, 3], 0]]
    assert history.failed.tolist() == [False, False, True]
    np.testing.assert_array_equal(history.fun[:2], [[1.5, 2.5], [3.5, np.nan]])
    assert search.sheet().run.tolist() == [3, 5]
    search.sheet(tmp_path / "sheet.csv" if form == "frame" else path)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"run": 9, "near": 1}, "run = 9 is no run"),
        ({"run": 2.5, "near": 1}, "whole number"),
        ({"run": 2, "near": "high"}, "'near' is 'high'"),
        ({"run": 2, "near": 1, "a": 8.5}, "run 2 = .* outside"),
        ({"run": 2, "near": 1, "a": np.nan}, "lacks a set point"),
        ({"run": 1, "near": 3}, r"correct\(1, "),
        ({"near": 3}, "lacks a set point"),
    ],
)
def test_a_sheet_with_a_bad_row_changes_nothing(row, words):
    search = study()
    search.ask(2)
    with pytest.raises(ValueError, match=words):
        search.tell([{"run": 1, "near": 1, "far": 2}, row])
    assert len(search.pending) == 2


def test_blanks_that_pandas_has_made_nan_are_not_taken_for_failures(tmp_path):
    search = study()
    search.ask(2)
    search.sheet(tmp_path / "sheet.csv")
    with pytest.raises(ValueError, match="convert_dtypes"):
        search.tell(pd.read_csv(tmp_path / "sheet.csv"))
    search.tell(pd.read_csv(tmp_path / "sheet.csv").convert_dtypes())
    with pytest.raises(ValueError, match=r"none for \[.*'far'\]"):
        search.tell({"run": 1, "near": 1, "fra": 2})
    assert len(search.pending) == 2


def test_a_correction_reaches_the_descent_and_the_cheap_values():
    search = pt.PointSearch([pt.Expensive(None, names="y"), pt.Cheap(sum)], [0.5], bounds=[(0, 1)])
    search.tell([[0.5], [0.1]], [[1.0], [-9.0]])
    assert search.result().x == 0.1
    search.correct(2, {"y": 9.0, "x0": 0.2})
    assert search.result().history.fun.tolist() == [[1, 0.5], [9, 0.2]]
    assert abs(search.ask()[0, 0] - 0.5) < 0.11
    for run, words in ((3, "pending"), (4, "no run"), (0, "at least 1")):
        with pytest.raises(ValueError, match=words):
            search.correct(run, 1.0)


def released_study(path):
    return study(bounds={"a": (0, 1), "b": (0, 1)}, max_evals=12, journal=path)


def test_a_journal_of_the_release_resumes_and_takes_a_correction(tmp_path):
    path = Path(shutil.copy(RELEASED, tmp_path / "lab.jsonl"))
    with released_study(path) as search:
        assert search.sheet().run.tolist() == [7, 8]
        search.tell(search.pending, pair(search.pending))
        before = path.read_bytes()
        assert before.startswith(RELEASED.read_bytes())
        assert b"needs" not in before
        search.correct(2, [0.0, 0.0])
        with path.open("rb") as other:
            assert not try_lock(other.fileno())
    assert (tmp_path / "lab.jsonl.v1").read_bytes() == before
    header, *records = path.read_bytes().splitlines()
    assert json.loads(header)["version"] == 2
    assert records[:-1] == before.splitlines()[1:]
    with released_study(path) as search:
        while not search.done:
            search.tell(x := search.ask(), pair(x))
    assert (pt.load(path).nfev, pt.load(path).fun.tolist()) == (12, [[0, 0]])


@pytest.mark.parametrize("fatal", [1, 2])
def test_a_migration_that_is_cut_short_leaves_a_whole_journal(fatal, tmp_path, monkeypatch):
    path, calls, replace = Path(shutil.copy(RELEASED, tmp_path / "lab")), [], os.replace

    def failing(*paths):
        calls.append(paths)
        if len(calls) == fatal:
            raise OSError("No space left on device")
        replace(*paths)

    monkeypatch.setattr(os, "replace", failing)
    with released_study(path) as search:
        with pytest.raises(OSError, match="No space"):
            search.cancel(1)
        assert path.read_bytes() == RELEASED.read_bytes()
        search.cancel(1)
    assert pt.load(path).history.runs.tolist() == [2, 3, 4, 5, 6]
    assert sorted(os.listdir(tmp_path)) == ["lab", "lab.v1"]


def test_a_stored_journal_with_types_and_every_kind_of_record_opens():
    front = pt.load(RELEASED.with_name("version-2-runs.jsonl"))
    table = front.history.to_pandas()
    assert front.history.runs.tolist() == [1, 2, 5]
    assert table.to_numpy().tolist() == [[0, "tin", 1, 9], [0.5, None, 3, 4], [0.5, None, 5, 6]]
    assert "The runs [4] are pending" in front.message
    assert np.isfinite(front.estimate).all()
