"""Outputs that are told, on sheets or in earlier data."""

import copy
import csv
import pickle

import numpy as np
import pandas as pd
import pytest
from formulas_support import (
    BOUNDS,
    MEASURED,
    SEARCHES,
    SOLVERS,
    Counted,
    assert_true_values,
    both_searches,
    both_solvers,
    calibration,
    decay,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import paretrust as pt

front_search, minimize = SEARCHES["FrontSearch"], SOLVERS["minimize"]
NEW_DATA = 1.2 * MEASURED


def stacked(x):
    return {name: np.array([decay(row)[name] for row in x]) for name in ("curve", "heat", "mass")}


def spread(x):
    """A table with a column for each number."""
    columns = {"size": x[:, 0], "rate": x[:, 1], "mass": x.sum(axis=1)}
    for name in ("curve", "heat"):
        columns |= {f"{name}[{i}]": column for i, column in enumerate(stacked(x)[name].T)}
    return pd.DataFrame(columns)


def fit_of_a_bare_array(fun=None):
    return pt.Formula(lambda x, y: y - MEASURED, of=pt.Simulation(fun), reduce="squares")


@pytest.mark.parametrize("names", [("PointSearch", "minimize"), ("FrontSearch", "pareto_front")])
def test_telling_gives_the_history_of_calling_also_across_restarts_and_copies(names, tmp_path):
    for budget in (5, 12):
        with SEARCHES[names[0]](calibration(None), max_evals=budget, journal=tmp_path / "j") as lab:
            while len(x := lab.ask()):
                lab.tell(x[0], decay(x[0]))
            results = [
                s.result() for s in (lab, copy.deepcopy(lab), pickle.loads(pickle.dumps(lab)))
            ]
    for result in results:
        np.testing.assert_array_equal(
            result.history.x, SOLVERS[names[1]](calibration(), max_evals=12).history.x
        )
        assert_true_values(result.history)


TELLINGS = {
    "a list of dicts": lambda x: (x, [decay(row) for row in x]),
    "a dict of stacked arrays": lambda x: (x, stacked(x)),
    "a frame with arrays in its cells": lambda x: (x, pd.DataFrame([decay(row) for row in x])),
    "a frame of numbers": lambda x: (x, spread(x).drop(columns=["size", "rate"])),
    "a sheet of numbers": lambda x: (spread(x),),
    "a sheet of columns": lambda x: ({"size": x[:, 0], "rate": x[:, 1]} | stacked(x),),
    "a sheet of dicts": lambda x: ([{"size": r[0], "rate": r[1]} | decay(r) for r in x],),
}


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("form", TELLINGS.values(), ids=TELLINGS)
def test_every_form_is_told_and_telling_it_twice_is_harmless(form, count):
    search = front_search(calibration(None))
    for _ in range(2):
        told = form(search.ask(count))
        search.tell(*told)
        search.tell(*told)
    history = search.result().history
    assert (len(history), len(search.pending), search.result().nfev) == (2 * count, 0, 2 * count)
    assert sorted(history.outputs) == ["curve", "heat", "mass"]
    assert_true_values(history)


def test_a_bare_array_is_told_for_one_design_or_several():
    search = front_search(fit_of_a_bare_array())
    for tell in (
        lambda x: search.tell(x, stacked(x)["curve"]),
        lambda x: search.tell(x, decay(x[0])["curve"]),
        lambda x: search.tell(x[0], decay(x[0])["curve"].tolist()),
        lambda x: search.tell(x, {"y": stacked(x)["curve"]}),
    ):
        tell(search.ask())
    search.tell(x := search.ask(2), [decay(x[0])["curve"], None])
    history = search.result().history
    assert history.failed.tolist() == [False] * 5 + [True]
    np.testing.assert_array_equal(history.outputs["y"][:5], stacked(history.x[:5])["curve"])


def test_one_output_of_one_variable_keeps_its_shape_and_a_note_does_not_make_it_a_dict():
    first = pt.Formula(lambda x, y: y[0], of=pt.Simulation(None))
    for tell in (lambda x: (x, np.array([4.0])), lambda x: ({"run": 1, "y[0]": 4, "day": 3},)):
        search = pt.FrontSearch(first, bounds=[(0, 1)])
        search.tell(*tell(search.ask()[0]))
        assert search.result().history.outputs["y"].tolist() == [[4]]


def test_black_boxes_and_several_simulations_are_told_by_name_or_in_order():
    hot, cold = pt.Simulation(None), pt.Simulation(None)
    search = front_search(
        [
            pt.Formula(lambda x, y: y["v"], of=hot, reduce="max", names="a"),
            pt.Expensive(None, names="cost"),
            pt.Formula(lambda x, y: y["v"] + y["w"], of=cold, reduce="min", names="b"),
        ]
    )
    x = search.ask(3)
    assert list(search.sheet()) == ["run", "size", "rate", "cost", "v", "v (2)", "w"]
    search.tell(x[0], [{"v": [1, 2]}, 7, {"v": [3, 4], "w": 10}])
    search.tell(x[1], {"v": [5, 6], "Cost": 8, "v (2)": [7, 8], "w": 20})
    search.tell({"run": 3, "v": [0, 1], "cost": 9, "v (2)": [2, 3], "w": 30})
    assert search.result().history.fun.tolist() == [[2, 7, 13], [6, 8, 27], [1, 9, 32]]


@both_searches
def test_an_output_that_was_not_measured_may_come_later(open_search):
    search = open_search(calibration(None))
    first = decay(search.ask()[0])
    search.tell({"run": 1, "curve": first["curve"], "heat": pd.NA, "mass": first["mass"]})
    history = search.result().history
    assert not history.failed[0]
    assert np.isnan(history.constraints[0, 0])
    assert np.isfinite(history.fun[0, 0])
    search.tell(history.x[0], {"heat": first["heat"]})
    second = decay((x := search.ask())[0])
    search.tell(x[0], {"heat": second["heat"], "mass": second["mass"]})
    search.tell(x[0], {"curve": second["curve"]})
    assert_true_values(search.result().history)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda y: y | {"curve": y["curve"][:4]}, r"shape \(4,\).*\(12,\)"),
        (lambda y: {"volts": y["curve"], "heat": y["heat"]}, r"none for \['curve'\]"),
        (lambda y: y | {"heat": "high"}, "must be a real number"),
        (lambda y: y["curve"], "none for"),
        (lambda y: {"curve[12]": 1.0}, "do not make up its shape"),
    ],
)
def test_outputs_that_do_not_fit_are_refused_and_the_run_stays_pending(change, words):
    search = front_search(calibration(None))
    x = search.ask(2)
    search.tell(x[0], decay(x[0]))
    with pytest.raises((TypeError, ValueError), match=words):
        search.tell(x[1], change(decay(x[1])))
    search.tell(x[1], decay(x[1]))
    assert_true_values(search.result().history)


def test_a_formula_that_raises_keeps_all_that_was_told(tmp_path):
    wrong = pt.Formula(lambda x, y: y["volts"], of=pt.Simulation(None))
    with front_search(wrong, journal=tmp_path / "j") as search:
        x = search.ask(3)
        with pytest.raises(ValueError, match="volts"):
            search.tell(x, stacked(x))
    with front_search(calibration(None), journal=tmp_path / "j") as search:
        assert search.result().nfev == 3
        assert_true_values(search.result().history)


def test_outputs_and_set_points_are_corrected_and_the_typo_does_not_come_back(tmp_path):
    with front_search(calibration(None), journal=tmp_path / "j") as search:
        x = search.ask(3)
        typos = stacked(x)
        typos["heat"][0, 1] = typos["curve"][1] = 99.0
        search.tell(x, typos)
        search.correct(1, {"heat[1]": decay(x[0])["heat"][1]})
        search.correct(2, decay(x[1]))
        search.correct(3, {"size": 2.0, "rate": 1.0} | decay([2.0, 1.0]))
        for name in ("misfit", "haet"):
            with pytest.raises(ValueError, match="may name only"):
                search.correct(1, {name: 1.0})
        with pytest.warns(UserWarning, match="was corrected"):
            search.tell(x[:2], {name: rows[:2] for name, rows in typos.items()})
        assert_true_values(search.result().history)
    assert_true_values(pt.load(tmp_path / "j").history)
    with front_search(calibration(None, NEW_DATA), journal=tmp_path / "j") as search:
        assert_true_values(search.result().history, NEW_DATA)


def fill(path, results):
    with open(path, newline="") as file:
        rows = list(csv.DictReader(file))
    rows = [row | results(row) for row in rows]
    with open(path, "w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def test_a_sheet_has_the_outputs_that_formulas_read_and_takes_further_ones(tmp_path):
    rig, path = pt.Simulation(None), tmp_path / "runs.csv"
    search = front_search(
        [
            pt.Formula(lambda x, y: y["lift"] / y["drag"], of=rig, names="glide", maximize=True),
            pt.Formula(lambda x, y: y["drag"], of=rig, names="drag"),
        ]
    )
    search.ask(2)
    search.sheet(path)
    assert path.read_text().splitlines()[0] == "run,size,rate,lift,drag"
    fill(path, lambda row: {"lift": 6, "drag": row["run"], "wind": 3.5, "note": "gusty"})
    search.tell(path)
    history = search.result().history
    assert history.fun.tolist() == [[6, 1], [3, 2]]
    assert list(history.to_pandas()) == ["size", "rate", "glide", "drag", "lift", "wind"]
    search.tell(history.to_pandas())
    history.to_csv(tmp_path / "export.csv")
    other = pt.Formula(lambda x, y: y["wind"] * y["drag"], of=pt.Simulation(None))
    again = front_search(other, initial_data=tmp_path / "export.csv").result()
    assert again.history.fun.tolist() == [[3.5], [7.0]]


def test_a_sheet_has_a_column_for_each_number_of_an_array(tmp_path):
    search, path = front_search(calibration(None)), tmp_path / "runs.csv"
    search.tell(x := search.ask(), stacked(x))
    table = spread(search.ask(2))
    search.sheet(path)
    assert set(pd.read_csv(path)) == {"run", *table}
    fill(path, lambda row: table.iloc[int(row["run"]) - 2].to_dict())
    search.tell(path)
    search.ask()
    search.sheet(path)
    assert len(search.result().history) == 3
    assert_true_values(search.result().history)
    assert [file.name for file in tmp_path.iterdir()] == ["runs.csv"]


def test_declared_outputs_have_columns_under_their_labels_before_any_result():
    class Corners(pt.Simulation):
        _outputs = {"gain": ("slow", "fast"), "taps": ("1", "2"), "area": ()}  # noqa: RUF012

    gain = pt.Formula(lambda x, y: y["gain"], of=Corners(None), reduce="min", names="gain")
    search = front_search(gain)
    search.ask()
    sheet = search.sheet()
    assert list(sheet)[3:] == ["gain[slow]", "gain[fast]", "taps[1]", "taps[2]", "area"]
    sheet.iloc[0, 3:] = [70.0, 65.0, 1.0, 2.0, 3.0]
    search.tell(sheet.assign(gain=65.0))
    search.correct(1, {"gain[slow]": 60.0})
    history = search.result().history
    assert (history.fun.tolist(), history.outputs["taps"].tolist()) == ([[60]], [[1, 2]])


def test_numbers_that_are_counted_from_one_are_refused():
    with pytest.raises(ValueError, match=r'counted from "y\[0\]"'):
        front_search(fit_of_a_bare_array()).tell({"size": 1, "rate": 1, "y[1]": 1.0, "y[2]": 2.0})


@both_solvers
@pytest.mark.parametrize("form", ["result", "journal", "pair", "frame", "csv", "columns"])
def test_earlier_outputs_count_again_with_new_data(solve, form, tmp_path):
    old = solve(calibration(), max_evals=6, journal=tmp_path / "old")
    x = old.history.x
    spread(x).assign(misfit=old.history.fun[:, 0]).to_csv(tmp_path / "old.csv", index=False)
    data = {
        "result": old,
        "journal": tmp_path / "old",
        "pair": (x, old.history.outputs),
        "frame": spread(x),
        "csv": tmp_path / "old.csv",
        "columns": {"size": x[:, 0], "rate": x[:, 1]} | old.history.outputs,
    }[form]
    simulate = Counted()
    for budget in (2, 4):
        new = solve(
            calibration(simulate, NEW_DATA),
            max_evals=budget,
            initial_data=data,
            journal=tmp_path / "new",
        )
    assert (simulate.calls, len(new.history)) == (4, 10)
    np.testing.assert_array_equal(new.history.x[:6], x)
    assert_true_values(new.history, NEW_DATA)


def test_the_dicts_of_an_expensive_function_serve_as_outputs_and_unnamed_values_do_not(tmp_path):
    minimize(pt.Expensive(decay, names="mass"), max_evals=4, journal=tmp_path / "old")
    history = minimize(calibration(), max_evals=1, initial_data=tmp_path / "old").history
    assert len(history) == 5
    assert_true_values(history)
    curves = minimize(lambda x: decay(x)["curve"], max_evals=3)
    with pytest.raises(ValueError, match=r"history\.x, history\.fun"):
        minimize(fit_of_a_bare_array(pytest.fail), initial_data=curves)
    pair = curves.history.x, curves.history.fun
    history = front_search(fit_of_a_bare_array(), initial_data=pair).result().history
    np.testing.assert_array_equal(history.outputs["y"], curves.history.fun)


def test_earlier_data_that_no_formula_can_use_raises_before_any_run(tmp_path):
    old = minimize(calibration(), max_evals=3)
    wrong = pt.Formula(lambda x, y: y["volts"], of=pt.Simulation(pytest.fail))
    with pytest.raises(ValueError, match="volts"):
        minimize(wrong, initial_data=old)
    old.history.to_csv(tmp_path / "scalars.csv")
    with pytest.raises(ValueError, match=r"none for .*curve"):
        minimize(calibration(pytest.fail), initial_data=tmp_path / "scalars.csv")


def test_a_partial_result_goes_on_with_a_mended_formula_and_keeps_its_black_box():
    box = pt.Expensive(lambda x: (x[0], x[1]))
    with pytest.raises(ZeroDivisionError) as caught:
        minimize([pt.Formula(lambda x, y: 1 / 0, of=pt.Simulation(decay)), box])
    data = caught.value.partial_result
    history = minimize([*calibration(), box], max_evals=2, initial_data=data).history
    assert history.failed.tolist() == [False] * 3
    assert_true_values(history)
    np.testing.assert_array_equal(history.fun[:, 1:], history.x)


def test_further_numbers_are_kept_when_told_corrected_and_passed_on(tmp_path):
    told = pt.Expensive(None, names=["f", "g"])
    with front_search(told, journal=tmp_path / "j") as search:
        x = search.ask(2)
        search.tell(x[0], {"f": 1, "g": 2, "bath": 35.0, "who": "night shift"})
        search.tell(x[1], [3, 4])
        search.correct(1, {"f": 5})
    again = front_search(told, initial_data=tmp_path / "j").result()
    for result in (search.result(), pt.load(tmp_path / "j"), again):
        np.testing.assert_array_equal(result.history.outputs["bath"], [35, np.nan])
        assert list(result.history.outputs) == ["bath"]


@settings(max_examples=25)
@given(st.lists(st.sampled_from(["tell", "fail", "half", "cancel", "new data"]), max_size=8))
def test_whatever_happens_each_value_is_that_of_the_latest_formula(tmp_path_factory, events):
    path, measured = tmp_path_factory.mktemp("lab") / "j", MEASURED
    for event in events:
        measured = measured + 0.1 * (event == "new data")
        with pt.FrontSearch(calibration(None, measured), bounds=BOUNDS, journal=path) as search:
            if len(x := search.ask()) and event != "new data":
                y = decay(x[0]) | {"fail": {"heat": None}, "half": {"heat": pd.NA}}.get(event, {})
                search.tell(x[0], y)
            if event == "cancel" and len(x):
                search.cancel(int(search.result().history.runs[-1]))
            live = search.result().history
        loaded = pt.load(path).history
        np.testing.assert_array_equal(loaded.failed, live.failed)
        np.testing.assert_array_equal(loaded.constraints, live.constraints)
        for history in (live, loaded):
            truth = [np.sum((decay(row)["curve"] - measured) ** 2) for row in history.x]
            np.testing.assert_allclose(history.fun[:, 0], truth, rtol=1e-12)


def test_values_told_before_a_formula_has_shown_its_size_are_kept(tmp_path):
    objectives = [
        pt.Formula(lambda x, y: y["heat"], of=pt.Simulation(None)),
        pt.Expensive(None, names="cost"),
    ]
    with front_search(objectives, journal=tmp_path / "j") as search:
        x = search.ask(2)
        search.tell(x, [{"cost": 7, "heat": pd.NA}, {"cost": 8, "heat": [1, 2, 3]}])
        search.ask()
        for result in (search.result(), pt.load(tmp_path / "j")):
            np.testing.assert_array_equal(result.history.fun, [[np.nan] * 3 + [7], [1, 2, 3, 8]])
    with front_search(objectives, journal=tmp_path / "j") as search:
        search.tell(x[0], {"heat": [4, 5, 6]})
        assert search.result().history.fun.tolist() == [[4, 5, 6, 7], [1, 2, 3, 8]]
