"""Conditions and long lists of candidates, in tables, earlier data, the model and the plots."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from results_support import (
    DESCRIPTORS,
    LEARNERS,
    SAMPLES,
    learner,
    learner_front,
    learner_search,
    sample_front,
)
from scipy.optimize import LinearConstraint

import paretrust as pt
from paretrust import plot

plt.switch_backend("Agg")


def test_tables_leave_blank_what_does_not_exist(tmp_path):
    history = learner_front().history
    table = history.to_pandas()
    assert table["depth"].isna().equals(table["kind"] != "tree")
    assert table["split"].isna().equals(table["kind"] != "tree")
    assert table["penalty"].isna().equals(table["kind"] != "linear")
    history.to_csv(tmp_path / "runs.csv")
    assert "\nlinear,,," in (tmp_path / "runs.csv").read_text()
    assert set(learner_front().best([0, 1]).variables) == {"kind", "penalty", "share"}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("way", ["csv", "xlsx", "frame", "pandas' own", "history"])
def test_they_come_in_again_as_earlier_data(way, tmp_path):
    history, path = learner_front().history, tmp_path / f"runs.{way}"
    for _ in range(2 * (way in ("csv", "xlsx"))):  # The second time it is in the writer's way.
        (history.to_csv if way == "csv" else history.to_excel)(path)
    if way == "pandas' own":
        history.to_csv(path)
    data = {"frame": history.to_pandas(), "history": history}.get(way, path)
    data = pd.read_csv(path) if way == "pandas' own" else data
    again = learner_search(initial_data=data).result().history
    np.testing.assert_allclose(again.x, history.x, rtol=1e-12)


def test_a_blank_where_the_variable_exists_is_never_filled_in():
    table = learner_front().history.to_pandas()
    table.loc[row := table["depth"].first_valid_index(), "depth"] = pd.NA
    with pytest.warns(UserWarning, match=f'row {row} ."depth" has no value, but it exists when'):
        assert len(learner_search(initial_data=table).result().history) == len(table) - 1
    # In the earlier study the penalty did not exist for a tree, and here it always does.
    always = LEARNERS | {"penalty": pt.Real(1e-3, 1, log=True)}
    with pytest.warns(UserWarning, match="skipped"):
        kept = learner_search(always, initial_data=learner_front()).result().history.to_pandas()
    assert set(kept["kind"]) == {"linear"}


@pytest.mark.parametrize("as_table", [False, True])
def test_a_study_that_gains_a_kind_with_its_own_variable_keeps_its_runs(as_table):
    more = LEARNERS | {
        "kind": pt.Choice(["net", "linear", "tree"]),
        "width": pt.Integer(8, 64, when={"kind": "net"}),
    }
    old = learner_front().history
    new = learner_search(more, initial_data=old.to_pandas() if as_table else old).result().history
    pd.testing.assert_frame_equal(new.to_pandas().drop(columns="width"), old.to_pandas())


def test_a_correction_that_brings_a_variable_in_must_give_it():
    search = learner_search()
    search.tell({"kind": "linear", "penalty": 0.1, "share": 0.5}, [1, 2])
    with pytest.raises(ValueError, match='"depth" has no value'):
        search.correct(1, {"kind": "tree", "split": "gini"})
    search.correct(1, {"kind": "tree", "split": "gini", "depth": 3})
    assert search.result().knee().variables == {
        "kind": "tree",
        "depth": 3,
        "split": "gini",
        "share": 0.5,
    }


@pytest.mark.filterwarnings("ignore:The model is too poor")
def test_the_model_ignores_a_variable_where_it_does_not_exist():
    front, design = learner_front(), {"kind": "linear", "penalty": 0.05, "share": 0.4}
    mean = front.model.predict(design)[0]
    np.testing.assert_allclose(mean[0], learner(design), rtol=0.05)
    np.testing.assert_array_equal(front.model.predict(design | {"depth": 7})[0], mean)
    labels = [panel.get_xlabel() for panel in plot.slices(front, design=design)[-1]]
    assert labels == ["kind", "penalty", "share"]
    with pytest.raises(ValueError, match='"depth", which exists only when "kind" is'):
        plot.slices(front, design=design, variables=["depth"])
    (depth,) = plot.variables(front, variables=["depth"])
    assert sorted(depth.lines[0].get_ydata()) == sorted(front.to_pandas()["depth"].dropna())


@pytest.mark.filterwarnings("ignore:The model is too poor")
def test_the_model_predicts_untried_candidates_from_their_descriptors():
    front = sample_front()
    mean = front.model.predict({"sample": SAMPLES[-200:]})[0]
    np.testing.assert_allclose(mean[:, 0], DESCRIPTORS[-200:, 0], atol=0.02)
    (panel,) = plot.variables(front)
    drawn = dict(zip(panel.lines[0].get_ydata(), front.to_pandas()["sample"], strict=True))
    names = [tick.get_text() for tick in panel.get_yticklabels()]
    assert names == [drawn[place] for place in panel.get_yticks()] != []


@pytest.mark.filterwarnings("ignore:The model is too poor")
def test_the_model_is_asked_only_about_recipes_with_few_ingredients(monkeypatch):
    rng, x = np.random.default_rng(0), np.zeros((24, 5))
    for row in x:
        row[rng.choice(5, 2, replace=False)] = 100 * rng.dirichlet([1, 1])
    rules = [pt.AtMost(2, list("ABCDE")), LinearConstraint([[1] * 5], 100, 100)]
    values = np.c_[x @ [1, 2, 3, 4, 5], x @ [5, 1, 1, 1, 0]]
    bounds = dict.fromkeys("ABCDE", (0, 100))
    front = learner_search(bounds, constraints=rules, initial_data=(x, values)).result()
    model, asked = front.model, []
    predict = model._predict
    monkeypatch.setattr(model, "_predict", lambda x: asked.append(x) or predict(x))
    assert model.importance()[1].argmax() == 0
    drawn = [panel.get_xlabel() for panel in plot.slices(front)[-1]]
    assert drawn == [name for name, share in front.knee().variables.items() if share]
    designs = np.vstack(asked)
    assert (designs > 1e-3).sum(axis=1).max() == 2
    np.testing.assert_allclose(designs.sum(axis=1), 100)
