"""Batches with fixed and shared values."""

import copy

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import paretrust as pt

BATH = {"bath": (20.1, 80.7), "salt": (0, 1), "time": (0, 1), "metal": pt.Choice(["tin", "zinc"])}


def measure(rows):
    """The best amount of salt grows with the bath's temperature."""
    bath, salt, time, metal = np.atleast_2d(rows).T
    miss = 4 * (salt - bath / 100) ** 2 + 0.1 * metal
    return np.c_[miss + time, miss + (1 - time) ** 2]


def test_a_fixed_value_is_exact_and_earlier_runs_at_other_values_inform_the_batch():
    search = pt.FrontSearch(2, bounds=BATH)
    x = np.random.default_rng(0).uniform([20.1, 0, 0, 0], [80.7, 1, 1, 2], (30, 4))
    x[:, 3] = np.floor(x[:, 3])
    search.tell(x, measure(x))
    batch = search.ask(6, fixed={"bath": 35.3, "metal": "zinc"})
    assert batch[:, [0, 3]].tolist() == [[35.3, 1]] * 6
    assert np.median(np.abs(batch[:, 1] - 0.353)) < 0.05
    assert np.array_equal(search.pending, batch)


@pytest.mark.parametrize("point", [False, True])
def test_plates_share_a_value_and_keep_the_budget(point):
    arguments = {"bounds": BATH, "max_evals": 22}
    start = [70, 0.1, 0.9, "zinc"]
    search = pt.PointSearch(2, start, **arguments) if point else pt.FrontSearch(2, **arguments)
    sizes = []
    while not search.done:
        plate = search.ask(6, shared=["bath"], fixed={"metal": "tin"})
        assert np.unique(plate[:, [0, 3]], axis=0).tolist() == [[plate[0, 0], 0]]
        search.tell(plate, measure(plate))
        sizes.append(len(plate))
    result = search.result()
    assert (sizes, result.nfev, result.status) == ([6, 6, 6, 4], 22, pt.Status.MAX_EVALS)
    assert len(np.unique(result.history.x, axis=0)) == 22


def plates(bounds, fun, count, shared, **arguments):
    search, made = pt.FrontSearch(2, bounds=bounds, max_evals=999, **arguments), []
    for _ in range(count):
        made.append(search.ask(8, shared=shared))
        search.tell(made[-1], fun(made[-1]))
    return np.array(made)


@pytest.mark.parametrize("best", [0.15, 0.8])
@pytest.mark.parametrize(
    ("variable", "share"),
    [
        ((0, 1), lambda x: x),
        (pt.Real(1e-3, 10, log=True), lambda x: (np.log10(x) + 3) / 4),
        (pt.Integer(0, 20), lambda x: x / 20),
        (pt.Choice([0, 15, 50, 80, 100]), lambda x: x / 100),
    ],
)
def test_plates_find_the_best_shared_value(variable, share, best):
    def fun(x):
        return 4 * (share(x[:, :1]) - best) ** 2 + np.c_[x[:, 1], (1 - x[:, 1]) ** 2]

    made = plates({"oven": variable, "ink": (0, 1)}, fun, 7, ["oven"])
    assert not np.ptp(made[:, :, 0], axis=1).any()
    assert share(made[-1, 0, 0]) == pytest.approx(best, abs=0.06)


def test_plates_take_turns_where_the_front_needs_several_shared_values():
    made = plates([(0, 1)] * 2, lambda x: ((x[:, None] - [[0.2], [0.8]]) ** 2).sum(2), 8, ["x0"])
    assert made[3:, 0, 0].min() < 0.4
    assert made[3:, 0, 0].max() > 0.6


def test_plates_that_are_asked_for_before_any_result_differ():
    search = pt.FrontSearch(2, bounds=BATH)
    baths = [search.ask(4, shared=["bath"])[0, 0] for _ in range(3)]
    assert np.diff(np.sort(baths)).min() > 6


def test_several_kinds_of_variable_are_shared_at_once():
    names = list("ABCD")
    bounds = dict.fromkeys(names, (0, 100)) | {
        "heating": pt.Choice(["none", "oven"]),
        "celsius": pt.Real(40, 90, when={"heating": "oven"}),
    }
    rules = [LinearConstraint([[1, 1, 1, 1, 0, 0]], 100, 100), pt.AtMost(3, names)]

    def fun(x):
        return np.c_[x[:, 1] - x[:, 4] * x[:, 5], x[:, 2] + (x[:, 0] - 30) ** 2 / 50]

    made = plates(bounds, fun, 5, ["A", "heating", "celsius"], constraints=rules)
    assert not np.ptp(made[:, :, [0, 4, 5]], axis=1).any()
    assert made[:, :, :4].sum(axis=2) == pytest.approx(100)
    assert np.count_nonzero(made[:, :, :4], axis=2).max() == 3


@pytest.mark.parametrize("seed", range(4))
def test_a_shared_variable_that_comes_into_being_gets_a_value_of_its_own(seed):
    bounds = {
        "bar": pt.Real(1, 9, when={"stage": "press"}),
        "stage": pt.Choice(["dry", "press", "bake", "glaze"], ordered=True),
        "ink": (0, 1),
    }
    search = pt.FrontSearch(2, bounds=bounds, seed=seed)
    for _ in range(6):
        plate = search.ask(2, shared=["bar", "stage"])
        assert not np.ptp(plate[:, :2], axis=0).any()
        search.tell(plate, np.c_[plate[:, 2], 1 - plate[:, 2]] + (plate[:, 1:2] - 1) ** 2)
    assert 1 in search.result().history.x[:, 1]


def test_a_journal_and_a_copy_go_on_exactly(tmp_path):
    def step(search, turn):
        batch = search.ask(5, **[{}, {"fixed": {"bath": 30}}, {"shared": ["salt"]}][turn % 3])
        search.tell(batch[1:], measure(batch[1:]))
        return batch

    whole = pt.FrontSearch(2, bounds=BATH)
    for turn in range(4):
        twin, expected = copy.deepcopy(whole), step(whole, turn)
        assert np.array_equal(step(twin, turn), expected)
        with pt.FrontSearch(2, bounds=BATH, journal=tmp_path / "j.jsonl") as resumed:
            assert np.array_equal(step(resumed, turn), expected)
            assert "earlier data" not in resumed.result().message


def test_a_fixed_ingredient_counts_in_the_sum_and_in_at_most():
    names = list("ABCDE")
    rules = [LinearConstraint([[1] * 5], 100, 100), pt.AtMost(3, names)]
    search = pt.FrontSearch(2, bounds=dict.fromkeys(names, (0, 100)), constraints=rules)
    for name in "AE":
        batch = search.ask(8, fixed={name: 0.03})
        assert (batch[:, names.index(name)] == 0.03).all()
        assert np.count_nonzero(batch, axis=1).max() == 3
        assert batch.sum(axis=1) == pytest.approx(100)
        search.tell(batch, batch[:, 1:3] ** 2)
    with pytest.raises(ValueError, match=r"No design with \{'A': 70.0, 'B': 40.0\} meets"):
        search.ask(fixed={"A": 70, "B": 40})


def test_a_fixed_variable_exists_and_too_few_designs_are_explained():
    bounds = {
        "kind": pt.Choice(["line", "tree"]),
        "depth": pt.Integer(1, 9, when={"kind": "tree"}),
        "cores": pt.Integer(1, 3),
    }
    search = pt.FrontSearch(1, bounds=bounds)
    assert not search.done  # The search now has designs of its own planned.
    with pytest.warns(UserWarning, match="Only 3 of 5 designs.*'depth': 4.*All 3 designs"):
        batch = search.ask(5, fixed={"depth": 4})
    assert sorted(batch.tolist()) == [[1, 4, 1], [1, 4, 2], [1, 4, 3]]
    with pytest.raises(ValueError, match='"depth" is fixed, but exists only where "kind" is'):
        search.ask(fixed={"depth": 4, "kind": "line"})
    rest = search.ask(40)
    assert len(np.unique(np.vstack([batch, rest]), axis=0)) == 3 + len(rest) == 30


def test_a_point_search_without_bounds_takes_a_fixed_value():
    search = pt.PointSearch(1, [3.0, 4.0])
    for _ in range(12):
        x = search.ask(fixed={"x0": 1.0})
        search.tell(x, ((x - [1, 2]) ** 2).sum(axis=1))
    assert search.result().history.x[0].tolist() == [1, 4]
    assert search.result().x == pytest.approx([1, 2], abs=0.1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"fixed": {"bath": 90}}, '"bath" = 90 lies outside its bounds'),
        ({"fixed": {"bath": np.nan}}, '"bath" = nan must be finite'),
        ({"fixed": {"bath": [30, 40]}}, "must be one number"),
        ({"fixed": {"metal": "gold"}}, "\"metal\" is 'gold', but must be one of"),
        ({"fixed": {"oven": 1}}, "fixed names 'oven', which is none"),
        ({"fixed": ["bath"]}, "must be a dict"),
        ({"shared": "bath"}, "must be a list"),
        ({"shared": ["oven"]}, "shared names 'oven', which is none"),
        ({"shared": ["bath"], "fixed": {"bath": 30}}, '"bath" is both fixed and shared'),
    ],
)
def test_bad_input_is_refused_and_nothing_is_handed_out(arguments, message):
    search = pt.FrontSearch(2, bounds=BATH)
    with pytest.raises((ValueError, TypeError), match=message):
        search.ask(2, **arguments)
    assert not len(search.pending)
