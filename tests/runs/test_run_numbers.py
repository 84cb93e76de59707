"""The run numbers in exported tables do no harm where a table comes in again."""

from dataclasses import replace

import numpy as np
import pytest

import paretrust as pt
from paretrust._record.history import with_run_numbers

BOUNDS = {"a": (0, 1), "b": (0, 1)}


def search(**settings):
    return pt.FrontSearch(pt.Expensive(None, names=["f", "g"]), bounds=BOUNDS, **settings)


def told(seed):
    """Runs 2 to 5, of which run 4 is dominated."""
    study = search(seed=seed)
    designs = study.ask(5)
    study.cancel(1)
    study.tell(designs[1:], [[3, 1], [1, 3], [4, 4], [2, 2]])
    front = study.result()
    assert list(front.to_pandas()) == list(front.history.to_pandas()) == ["a", "b", "f", "g"]
    return replace(front, history=with_run_numbers(front.history))


def test_the_tables_of_a_front_and_a_history_end_with_the_run_numbers():
    front = told(0)
    assert front.to_pandas().iloc[:, -3:].to_dict("list") == {
        "f": [1, 2, 3],
        "g": [3, 2, 1],
        "run": [3, 5, 2],
    }
    assert front.history.to_pandas()["run"].tolist() == [2, 3, 4, 5]


def test_the_heading_gives_way_to_a_variable_of_that_name(tmp_path):
    def solve(**settings):
        return pt.pareto_front(lambda x: [x[0], -x[0]], bounds={"Run": (0, 1)}, **settings)

    first = with_run_numbers(solve(max_evals=4).history)
    first.to_csv(tmp_path / "runs.csv")
    assert list(first.to_pandas()) == ["Run", "f0", "f1", "run number"]
    again = solve(max_evals=1, initial_data=tmp_path / "runs.csv").history
    np.testing.assert_array_equal(again.x[:4], first.x)


@pytest.mark.parametrize("pending", [0, 6])
def test_the_export_of_another_study_settles_no_run_of_this_one(pending):
    study = search(seed=1)
    asked = study.ask(pending) if pending else study.pending
    study.tell(told(0).history.to_pandas())
    np.testing.assert_array_equal(study.pending, asked)
    assert len(study.result().history) == 4


def test_the_numbers_are_no_output_and_no_unknown_value():
    table = told(0).history.to_pandas()
    study = search()
    study.tell(table, table.drop(columns="g"))
    study.tell(table, table.to_dict("records"))
    assert (len(study.result()), study.result().history.outputs) == (3, {})
    assert len(search(initial_data=table.drop(columns="g")).result().history) == 4
