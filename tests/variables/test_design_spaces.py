"""Descriptors, conditions, AtMost and mixtures, through both solvers and the journal."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import LinearConstraint, NonlinearConstraint

import paretrust as pt
from paretrust._models.process.fitting import Process
from paretrust._variables.bounds import read_bounds
from support import Recorder

PARTS = list("ABCDEF")
RECIPE = dict.fromkeys(PARTS, (0, 100))
WHOLE = LinearConstraint([[1] * 6], 100, 100)
MODELS = {
    "kind": pt.Choice(["line", "tree", "net"]),
    "depth": pt.Integer(1, 9, when={"kind": "tree"}),
    "rate": pt.Real(1e-4, 1, log=True, when={"kind": ["tree", "net"]}),
    "unit": pt.Choice(["relu", "leaky"], when={"kind": "net"}),
    "leak": pt.Real(-1, 1, when={"unit": "leaky"}),
}


def loss(v):
    base = {"line": 1.0, "tree": 0.3, "net": 0.2}[v["kind"]] - 0.2 * ("leak" in v)
    rate = (np.log10(v.get("rate", 1e-2)) + 2) ** 2 / 10
    return base + rate + (v.get("depth", 4) - 4) ** 2 / 50 + (v.get("leak", 0.3) - 0.3) ** 2


def blend(x):
    return ((x - [50, 0, 30, 0, 20, 0]) ** 2).sum(), ((x - [0, 10, 30, 0, 0, 60]) ** 2).sum()


def solve(solver, objectives, start, **arguments):
    if solver is pt.minimize:
        arguments["x0"] = start
    return solver(objectives, progress=False, **arguments)


BOTH = pytest.mark.parametrize("solver", [pt.minimize, pt.pareto_front])


@BOTH
def test_descriptors_lead_to_one_of_the_best_of_many_levels(solver):
    table = np.random.default_rng(0).random((3000, 3)) * [1, 1e3, 1e-3]
    values = ((table / [1, 1e3, 1e-3] - [0.2, 0.7, 0.4]) ** 2).sum(axis=1)
    bounds = {"sample": pt.Choice([f"s{i}" for i in range(3000)], descriptors=table)}
    result = solve(solver, lambda x: values[int(x[0])], ["s0"], bounds=bounds, max_evals=30)
    assert result.history.fun.min() <= np.sort(values)[1]  # By chance, once in fifty runs.
    assert len(np.unique(result.history.x)) == result.nfev


def test_every_form_of_descriptors_gives_each_level_its_own_row():
    levels, rows = [47, 10, 22], [[3.0, 0.0], [1.0, 4.0], [2.0, 1.0]]
    frame = pd.DataFrame(rows, columns=["p", "q"])
    forms = [
        rows,
        frame,
        frame.set_index(pd.Index(levels, name="ohms")).iloc[::-1],
        frame.to_dict("list"),
        dict(zip(levels[::-1], rows[::-1], strict=True)),
        dict(zip(levels, frame.to_dict("records"), strict=True)),
    ]
    for form in forms:
        (axis,) = read_bounds([pt.Choice(levels, descriptors=form)], None).axes
        assert axis.described(np.array([10.0, 22, 47])).tolist() == [[0, 1], [0.5, 0.25], [1, 0]]


def test_levels_with_equal_descriptors_are_all_tried_and_the_end_is_explained():
    bounds = [pt.Choice(list("abcdef"), descriptors=[0, 0, 1, 1, 1, 2])]
    front = pt.pareto_front(lambda x: (x[0], -x[0]), bounds=bounds, progress=False)
    assert sorted(front.history.x[:, 0]) == list(range(6))
    assert "All 6 designs" in front.message


@BOTH
def test_a_function_gets_only_the_variables_that_exist(solver):
    calls, cheap_calls = [], []
    objectives = [
        pt.Expensive(lambda v: calls.append(v) or loss(v), by_name=True),
        pt.Cheap(lambda v: cheap_calls.append(v) or loss(v), by_name=True),
    ]
    result = solve(solver, objectives, {"kind": "line"}, bounds=MODELS, max_evals=45)
    names = {"line": [], "tree": ["depth", "rate"], "net": ["rate", "unit"]}
    for v in calls + cheap_calls:
        assert list(v) == ["kind", *names[v["kind"]], *["leak"] * (v.get("unit") == "leaky")]
    assert len({tuple(v.items()) for v in calls}) == len(calls)
    assert result.history.fun.min() < 0.01
    table = result.history.to_pandas()
    assert table["depth"].isna().tolist() == [v["kind"] != "tree" for v in calls]


def test_a_conditional_space_is_spent_after_its_distinct_designs():
    bounds = {"kind": MODELS["kind"], "depth": MODELS["depth"], "unit": MODELS["unit"]}
    front = pt.pareto_front(pt.Expensive(loss, by_name=True), bounds=bounds, progress=False)
    assert (front.nfev, front.status) == (1 + 9 + 2, pt.Status.EXHAUSTED)


@BOTH
@pytest.mark.parametrize("step", [None, 1])
def test_at_most_holds_exactly_in_every_call(solver, step):
    expensive, cheap = Recorder(lambda x: blend(x)[0]), Recorder(lambda x: blend(x)[0] + 1)
    result = solve(
        solver,
        [expensive, pt.Cheap(cheap)],
        [0, 40, 0, 30, 0, 30],
        bounds=dict.fromkeys(PARTS, pt.Real(0, 100, step=step)),
        constraints=[WHOLE, pt.AtMost(3, PARTS)],
        max_evals=200 if solver is pt.minimize else 25,
    )
    for x in map(np.array, (expensive.points, cheap.points)):
        assert (np.count_nonzero(x, axis=1) <= 3).all()
        assert np.abs(x.sum(axis=1) - 100).max() < 1e-6
        assert x[x > 0].min() >= 0.1 - 1e-9
    assert result.history.fun[:, 0].min() < 3


def test_minimize_finds_the_best_subset_of_unbounded_variables():
    target = np.array([0.1, -3, 0.2, 2, 0])
    rule = pt.AtMost(2, range(5))
    result = pt.minimize(lambda x: ((x - target) ** 2).sum(), np.zeros(5), constraints=rule)
    assert result.success
    assert result.x == pytest.approx([0, -3, 0, 2, 0], abs=1e-2)


def test_the_one_possible_choice_of_ingredients_is_found():
    bounds = [(0, 5)] * 37 + [(0, 34)] * 3
    rules = [LinearConstraint([[1] * 40], 100, 100), pt.AtMost(3, range(40))]
    plate = pt.FrontSearch(2, bounds=bounds, constraints=rules).ask(3)
    assert len(plate) == 3
    assert (plate[:, 37:] >= 32).all()


@pytest.mark.parametrize(("step", "most"), [(None, 6), (1, 6), (None, 3), (5, 3)])
def test_a_first_plate_favours_no_ingredient(step, most):
    rules = [WHOLE] + [pt.AtMost(most, PARTS)] * (most < 6)
    bounds = dict.fromkeys(PARTS, pt.Real(0, 100, step=step))
    x = pt.FrontSearch(2, bounds=bounds, constraints=rules, max_evals=300).ask(300)
    assert np.abs(x.mean(axis=0) - 100 / 6).max() < 3.5 * x.std() / np.sqrt(300)
    if step is None:  # One share of a uniform point of a simplex has a beta distribution.
        assert stats.kstest(x[x[:, 5] > 0, 5] / 100, stats.beta(1, most - 1).cdf).pvalue > 0.01


def test_a_small_additive_is_spread_over_its_own_range():
    bounds = [(0, 2), (20, 100), (0, 100), (0, 60)]
    rule = LinearConstraint([[1] * 4], 100, 100)
    x = pt.FrontSearch(2, bounds=bounds, constraints=rule, max_evals=200).ask(200)
    assert stats.kstest(x[:, 0] / 2, "uniform").pvalue > 0.01


def test_a_dose_of_a_plain_mixture_is_zero_or_weighable():
    def taxed(x):
        return np.add(blend(x), 100 * x[[0, 5]].sum())

    x = pt.pareto_front(taxed, bounds=RECIPE, constraints=WHOLE, max_evals=30).history.x
    assert (x[:, [0, 5]] == 0).sum(axis=0).min() >= 5  # The sum determines one of the two.
    assert x[x > 0].min() >= 0.1 - 1e-9


def test_a_run_with_too_many_ingredients_informs_and_is_no_answer():
    search = pt.FrontSearch(2, bounds=RECIPE, constraints=[WHOLE, pt.AtMost(2, PARTS)])
    search.tell([50, 0, 30, 0, 20, 0], [-1, -1])
    search.tell(plate := search.ask(12), [blend(x) for x in plate])
    assert np.count_nonzero(search.ask(3), axis=1).max() <= 2
    front = search.result()
    assert len(front.history) == 13
    assert np.count_nonzero(front.x, axis=1).max() <= 2


def test_a_start_with_too_many_ingredients_is_moved_and_the_message_says_so():
    rule = pt.AtMost(1, PARTS)
    result = pt.minimize(blend, [1, 2, 9, 3, 0, 0], bounds=RECIPE, constraints=rule, max_evals=1)
    assert result.history.x.tolist() == [[0, 0, 9, 0, 0, 0]]
    assert "AtMost" in result.message


def test_a_constraint_that_no_draw_meets_is_named():
    few = NonlinearConstraint(np.count_nonzero, 0, 1, keep_feasible=True)
    front = pt.pareto_front(blend, bounds=RECIPE, constraints=[WHOLE, few], max_evals=20)
    assert "constraints[1]" in front.message
    assert "Widen" not in front.message
    assert "raise max_evals" not in front.message


def test_a_journal_keeps_the_rules_and_resumes(tmp_path):
    bounds = (
        MODELS
        | dict.fromkeys("AB", (0, 1))
        | {"s": pt.Choice(["p", "q", "r"], descriptors=[1, 4, 2])}
    )

    def run(budget, journal, count=1, bounds=bounds):
        rig = pt.Expensive(lambda v: (loss(v) + v["A"], v["B"] - v["A"]), by_name=True)
        rule = pt.AtMost(count, ["A", "B"])
        return pt.pareto_front(
            rig, bounds=bounds, constraints=rule, max_evals=budget, journal=journal
        )

    run(12, path := tmp_path / "j.jsonl")
    resumed = run(15, path)
    assert np.array_equal(resumed.history.x, run(15, None).history.x)
    header = json.loads(path.read_text().splitlines()[0])
    assert header["needs"] == ["descriptors", "conditions", "at_most"]
    pd.testing.assert_frame_equal(pt.load(path).history.to_pandas(), resumed.history.to_pandas())
    with pytest.raises(ValueError, match=r"AtMost\(1, .* there, and AtMost\(2"):
        run(16, path, count=2)
    with pytest.raises(ValueError, match=r'"depth" exists if "kind" is .tree. there, and always'):
        run(16, path, bounds=bounds | {"depth": pt.Integer(1, 9)})


def choice(**arguments):
    return pt.Choice(["p", "q", "r"], **arguments)


@pytest.mark.parametrize(
    ("bounds", "constraints", "message"),
    [
        ({"a": choice(when={"b": "p"}), "b": choice(when={"a": "q"})}, (), 'circle: "a".*"b"'),
        ({"a": choice(when={"a": "p"})}, (), 'circle: "a"'),
        ({"a": choice(when={"z": "p"})}, (), "\"a\".*'z' is none of the variables"),
        ({"a": choice(), "b": pt.Real(0, 1, when={"a": "z"})}, (), '"b".*"a" is never .z.'),
        ({"a": (0, 1), "b": pt.Real(0, 1, when={"a": 1})}, (), '"b".*"a" is no Choice'),
        ({"a": choice(), "b": pt.Real(0, 1, when={"a": []})}, (), '"b".*never exist'),
        (
            {"a": choice(), "b": choice(when={"a": "p"}), "c": choice(when={"a": "q", "b": "p"})},
            (),
            '"c" would never exist',
        ),
        ({"a": choice(descriptors={"p": [1], "r": [2]})}, (), "\"a\".*no descriptors for \\['q'"),
        ({"a": choice(descriptors=[[1], [np.nan], [2]])}, (), "\"a\".*nan as descriptor 0 of 'q'"),
        ({"a": choice(descriptors=[[1], [2, 3], [2]])}, (), "\"a\".*2 descriptors for 'q'"),
        ({"a": choice(descriptors=[1, 2])}, (), '"a".*3 levels and 2 rows'),
        ({"a": choice(descriptors=[1, 1, 1])}, (), '"a".*at least one must vary'),
        ({"a": choice(descriptors=pd.DataFrame({"t": list("xyz")}))}, (), "descriptor 't' of 'p'"),
        ({"a": pt.Choice([1, 0], descriptors=pd.DataFrame({"t": [5, 6]}))}, (), "go by either"),
        ({"a": pt.Choice(range(100_001), descriptors=np.arange(100_001))}, (), "100,000"),
        (RECIPE, pt.AtMost(2, ["A", "Z"]), "names 'Z', which is none"),
        (RECIPE, pt.AtMost(2, ["A", "A"]), '"A" twice'),
        (RECIPE, pt.AtMost(-1, PARTS), r"constraints\[0\].count"),
        ({"a": choice()}, pt.AtMost(1, ["a"]), '"a", whose levels are not numbers'),
        (dict.fromkeys("AB", (1, 2)), pt.AtMost(1, ["A", "B"]), "zero is no allowed value of.*A"),
        (dict.fromkeys(PARTS, (0, 30)), [WHOLE, pt.AtMost(3, PARTS)], "linear.*AtMost\\(3, \\['A'"),
    ],
)
def test_bad_input_names_the_variable_and_the_rule(bounds, constraints, message):
    with pytest.raises(ValueError, match=message):
        pt.pareto_front(pytest.fail, bounds=bounds, constraints=constraints)


def test_a_start_must_have_the_variables_that_exist():
    with pytest.raises(ValueError, match='"depth" has no value, but it exists where "kind" is'):
        pt.minimize(pytest.fail, {"kind": "tree", "rate": 0.1}, bounds=MODELS)


@pytest.mark.parametrize("seed", range(6))
def test_random_rules_give_exactly_the_designs_that_a_brute_force_lists(seed):
    rng = np.random.default_rng(seed)
    bounds = [pt.Choice([0, 1, 2]), pt.Integer(0, 3, when={"x0": 1}), pt.Integer(-1, 2)]
    bounds += [pt.Choice([0, 2, 3], descriptors=rng.random((3, 2))), pt.Integer(0, 2)]
    grid = np.array(list(itertools.product([0, 1, 2], range(4), range(-1, 3), [0, 2, 3], range(3))))
    groups = [rng.choice(5, 3, replace=False) for _ in range(2)]
    grid = grid[(grid[:, 0] == 1) | (grid[:, 1] == 0)]
    grid = grid[np.all([np.count_nonzero(grid[:, g], axis=1) <= 2 for g in groups], axis=0)]
    row = rng.integers(1, 3, 5)
    total = row @ rng.choice(grid)
    rules = [LinearConstraint([row], total, total), *(pt.AtMost(2, g) for g in groups)]
    front = pt.pareto_front(lambda x: (x @ x, -x[2]), bounds=bounds, constraints=rules)
    assert sorted(front.history.x.tolist()) == sorted(grid[grid @ row == total].tolist())


def test_many_correlated_descriptors_shrink_to_their_hidden_traits():
    rng = np.random.default_rng(0)
    traits = rng.standard_normal((300, 3))
    table = traits @ rng.standard_normal((3, 80)) + 0.05 * rng.standard_normal((300, 80))
    (axis,) = read_bounds([pt.Choice(range(300), descriptors=table)], None).axes
    assert axis.descriptors.shape == (300, 3)
    unexplained = np.linalg.lstsq(np.c_[axis.descriptors, np.ones(300)], traits)[1]
    assert unexplained.max() < 0.01 * 300


def test_only_a_noisy_objective_is_interpolated_again(monkeypatch):
    """A second copy of its own points can make an exact objective's model singular."""
    believers, believe = set(), Process.believe
    monkeypatch.setattr(Process, "believe", lambda p, *a: believers.add(p) or believe(p, *a))
    search = pt.FrontSearch(pt.Expensive(None, names=["f", "g"], noise={"f": 200}), bounds=RECIPE)
    search.tell(plate := search.ask(12), [blend(x) for x in plate])
    search.ask()
    assert len(believers) == 1
