"""Typed variables through every way in and out."""

import json
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import paretrust as pt

METALS = ["steel", "=1+1", "#4", "tin, pure", None, 3]
BOUNDS = {
    "metal": pt.Choice(METALS),
    "length": (10, 80),
    "wall": pt.Real(0.1, 1.2, step=0.1),
    "dose": pt.Real(1e-6, 1, log=True),
    "ribs": pt.Integer(0, 8, step=2),
    "ohms": pt.Choice([47, 10, 22]),
    "coated": pt.Choice([True, False]),
}


def measure(v):
    assert [type(v[name]) for name in list(BOUNDS)[1:]] == [float, float, float, int, int, bool]
    assert v["wall"] == round(v["wall"], 1)
    assert v["ribs"] in (0, 2, 4, 6, 8)
    mass = v["length"] * v["wall"] + v["ribs"] + METALS.index(v["metal"]) + v["coated"]
    return {"life": v["wall"] * v["ohms"] - (np.log10(v["dose"]) + 4) ** 2, "mass": mass}


RIG = pt.Expensive(measure, names=["mass", "life"], maximize=[False, True], by_name=True)


@pytest.fixture(scope="module")
def front():
    return pt.pareto_front(RIG, bounds=BOUNDS, max_evals=20)


def test_a_design_shows_its_levels_by_name(front):
    knee = front.knee()
    assert measure(knee.variables) == knee.objectives
    assert METALS[int(knee.x[0])] == knee.variables["metal"]
    assert len({x.tobytes() for x in front.history.x}) == 20
    for start in (knee, knee.variables, knee.x, list(knee.variables.values())):
        assert pt.minimize(RIG, start, bounds=BOUNDS, max_evals=1).variables == knee.variables


@pytest.mark.parametrize("way", ["csv", "xlsx", "frame", "history", "records"])
def test_tables_hold_levels_and_read_back_under_reordered_ones(front, way, tmp_path):
    history, data = front.history, tmp_path / f"table.{way}"
    if way in ("csv", "xlsx"):
        (history.to_csv if way == "csv" else history.to_excel)(data)
    else:
        table = history.to_pandas()
        assert set(table.metal) == set(METALS)
        data = {"frame": table, "history": history, "records": (table.to_dict("records"), table)}
        data = data[way]
    wider = BOUNDS | {"metal": pt.Choice(["lead", *METALS[::-1]])}
    again = pt.FrontSearch(RIG, bounds=wider, initial_data=data).result().history
    assert again.to_pandas().equals(history.to_pandas())


def test_a_level_in_a_csv_file_is_no_formula(front, tmp_path):
    front.history.to_csv(tmp_path / "table.csv")
    assert "\n'=1+1," in (tmp_path / "table.csv").read_text()


def test_an_unknown_level_names_its_variable(tmp_path):
    bounds = {"metal": pt.Choice(["tin", "lead"]), "n": pt.Integer(0, 3)}
    (tmp_path / "t.csv").write_text("metal,n,f0\nTin ,1,5\ngold,1,6\n1,2,7\nlead,1.5,8\n")
    search = pt.FrontSearch(1, bounds=bounds, initial_data=tmp_path / "t.csv")
    result = search.result()
    assert result.history.x.tolist() == [[0, 1]]
    assert "'metal' is 'gold', not one of the unordered levels ('tin', 'lead')" in result.message
    assert "'n' = 1.5 must be an integer from 0 to 3" in result.message
    with pytest.raises(ValueError, match=r"\"metal\" is 'gold'.*'tin', 'lead'"):
        search.tell({"metal": "gold", "n": 1}, 3.0)
    with pytest.raises(ValueError, match=r'"n" = 0\.5 must be an integer'):
        search.tell(pd.Series({"metal": "tin", "n": 0.5}), 3.0)


@pytest.mark.parametrize(
    ("variable", "rule"),
    [
        (pt.Choice([]), "from 1 to 1,024"),
        (pt.Choice(range(10**9)), "from 1 to 1,024"),
        (pt.Choice(["a", " "]), "empty level"),
        (pt.Choice([1, 2, 1.0]), "repeats"),
        (pt.Choice([None, "None"]), "repeats"),
        (pt.Choice([1, np.nan]), "finite number"),
        (pt.Choice("abc"), "in a list"),
        (pt.Choice({"a", "b"}), "in a list"),
        (pt.Real(0, 1, log=True), "above 0"),
        (pt.Real(0, 1, step=0.3), "high = 0.9 or 1.2"),
        (pt.Real(0, 1, step=0), "step above 0"),
        (pt.Real(0, 1, step=1e-300), "limit"),
        (pt.Real(2, 1), "lower <= upper"),
        (pt.Integer(0, 5, step=2), "does not fit"),
        (pt.Integer(0, 2.5), "whole numbers"),
        (pt.Integer(0, None), "finite numbers"),
    ],
)
def test_a_bad_variable_is_named_with_its_rule(variable, rule):
    with pytest.raises(ValueError, match=f'"bad".*{rule}'):
        pt.pareto_front(pytest.fail, bounds={"good": (0, 1), "bad": variable})


def test_the_journal_keeps_the_types_and_resumes(front, tmp_path):
    path = tmp_path / "run.jsonl"
    pt.pareto_front(RIG, bounds=BOUNDS, max_evals=9, journal=path)
    resumed = pt.pareto_front(RIG, bounds=BOUNDS, max_evals=20, journal=path)
    assert np.array_equal(resumed.history.x, front.history.x)
    assert pt.load(path).to_pandas().equals(front.to_pandas())
    header, *records = map(json.loads, path.read_text().splitlines())
    assert header["types"][0]["levels"] == list(METALS)
    assert {record["x"][0] for record in records} == set(METALS)
    with pytest.raises(ValueError, match=r'"ribs" is an integer from 0 to 8 in steps of 2 there'):
        pt.pareto_front(RIG, bounds=BOUNDS | {"ribs": (0, 8)}, journal=path)


def test_workers_get_the_same_dicts():
    history = pt.pareto_front(RIG, bounds=BOUNDS, max_evals=6, workers=2).history
    for row in history.to_pandas().to_dict("records"):
        assert measure(row) == {"mass": row["mass"], "life": row["life"]}


def test_a_command_gets_integers_and_each_level_as_one_argument():
    levels = ["a b", "{{n}}", "$(x); 'y'"]
    check = f"import sys; _, n, m = sys.argv; print(int(n), {[s[1:] for s in levels]}.index(m[1:]))"
    command = pt.Command([sys.executable, "-S", "-c", check, "{{n}}", "{{m}}"], outputs=2)
    bounds = {"n": pt.Integer(3, 3), "m": pt.Choice(levels)}
    history = pt.pareto_front(command, bounds=bounds, x0=[[3, level] for level in levels]).history
    assert history.fun.tolist() == history.x.tolist() == [[3, 0], [3, 1], [3, 2]]
    assert command({"n": 4, "m": "a b"}).tolist() == [4, 0]
    with pytest.raises(ValueError, match=r"m:\.3f.*bad format"):
        pt.pareto_front(
            pt.Command([sys.executable, "{{n:d}}", "{{m:.3f}}"], outputs=1), bounds=bounds
        )


def test_twelve_plies_stay_twelve_in_both_solvers():
    def stiffness(x):
        assert x.sum() == 12
        assert np.array_equal(x, x.round())
        return ((x - [5, 1, 4, 2]) ** 2).sum(), ((x - [5, 2, 3, 2]) ** 2).sum()

    plies = {"bounds": [pt.Integer(0, 12)] * 4, "constraints": LinearConstraint([[1] * 4], 12, 12)}
    assert pt.pareto_front(stiffness, max_evals=15, **plies).nfev > 5
    result = pt.minimize(stiffness, [0, 0, 0, 11], **plies)
    assert result.success
    assert result.x.tolist() in ([5, 1, 4, 2], [5, 2, 3, 2])


def test_minimize_moves_along_an_equality_with_unequal_weights():
    line = LinearConstraint([[3, 5]], 150, 150)
    bounds = [pt.Integer(0, 50), pt.Integer(0, 30)]
    result = pt.minimize(lambda x: (x[0] - 21) ** 2, [50, 0], bounds=bounds, constraints=line)
    assert result.x.tolist() == [20, 18]


@pytest.mark.parametrize("options", [pt.Options(), pt.Options.paper()])
def test_a_log_scale_is_a_change_of_coordinates(options):
    def bowls(z):
        return ((z + 3) ** 2).sum(), ((z + 5) ** 2).sum()

    settings = {"options": options, "max_evals": 12}
    ends = np.log([1e-4, 1])
    plain = pt.minimize(bowls, np.log([0.5, 2e-4]), bounds=[ends] * 2, **settings)
    bounds = [pt.Real(1e-4, 1, log=True)] * 2
    logged = pt.minimize(lambda x: bowls(np.log(x)), [0.5, 2e-4], bounds=bounds, **settings)
    np.testing.assert_allclose(np.log(logged.history.x[:6]), plain.history.x[:6], atol=1e-5)
    region = logged.iterations[0].region
    np.testing.assert_allclose(np.log(region), plain.iterations[0].region, atol=1e-9)


def test_minimize_ends_critical_where_no_neighbour_is_better():
    offsets = {"a": 3.0, "b": 0.0, "c": 1.0}

    def cost(v):
        shared = offsets[v["kind"]] + np.log(v["n"] / 340) ** 2
        return shared + (v["u"] - 1) ** 2 + v["w"] ** 2, shared + (v["u"] + 1) ** 2 + v["w"] ** 2

    bounds = {
        "u": (-3, 3),
        "n": pt.Integer(1, 5000),
        "w": (-3, 3),
        "kind": pt.Choice(list(offsets)),
    }
    seen = []
    result = pt.minimize(
        pt.Expensive(cost, by_name=True), [2.5, 4000, 2.0, "a"], bounds=bounds, callback=seen.append
    )
    assert result.success
    assert "continuous variables" in result.message
    assert (result.variables["n"], result.variables["kind"]) == (340, "b")
    assert abs(result.variables["w"]) < 0.02
    assert len(seen) == result.nit == len(result.iterations)
    assert len({x.tobytes() for x in result.history.x.round(12)}) == result.nfev < 120
    for budget in (1, 4, 30):
        cut = pt.minimize(
            pt.Expensive(cost, by_name=True), seen[0].x, bounds=bounds, max_evals=budget
        )
        assert tuple(cut.fun) == cost(cut.variables)


def test_minimize_heeds_all_three_kinds_of_constraint():
    def simulate(x):
        assert x[0] + x[1] <= 7.5 + 1e-9
        return {"gain": 3 * x[0] + 2 * x[1] + x[2], "heat": x[2] ** 2}

    def cheap(x):
        assert x[0] == round(x[0])
        return x[0] ** 2

    result = pt.minimize(
        pt.Expensive(simulate, names=["gain", "heat"], maximize=True, limits={"heat": (None, 4)}),
        [9, 1, 3],
        bounds=[pt.Integer(0, 9), (0, 9), (0, 5)],
        constraints=[
            LinearConstraint([[1, 1, 0]], -np.inf, 7.5),
            NonlinearConstraint(cheap, 0, 30),
        ],
    )

    np.testing.assert_allclose(result.x, [5, 2.5, 2], atol=1e-2)
