"""A run that was made outside the bounds or a linear constraint is data, and no answer."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import paretrust as pt

BOUNDS = {"a": (0, 10), "b": (0, 10)}
SUM = LinearConstraint([[1, 1]], -np.inf, 10)
STRAYS = [((5.4, 5.4), (5.0, 5.0), SUM, 0.8), ((10.03, 2.0), (10.0, 2.0), (), 0.03)]


def simulate(x):
    return -x[0] - 0.5 * x[1], -0.5 * x[0] - x[1]


def open_search(kind, start, constraints, noise=None, **settings):
    objectives = pt.Expensive(None, names=["f", "g"], noise=noise)
    return kind(objectives, x0=start, bounds=BOUNDS, constraints=constraints, **settings)


def stray_first(search, made):
    search.ask()
    search.tell([{"run": 1, "a": made[0], "b": made[1], "f": -100.0, "g": -100.0}])


@pytest.mark.parametrize("noise", [None, 0.01])
@pytest.mark.parametrize("kind", [pt.FrontSearch, pt.PointSearch])
@pytest.mark.parametrize(("made", "start", "constraints", "by"), STRAYS)
def test_a_stray_run_is_no_answer(kind, noise, made, start, constraints, by, tmp_path):
    seen, path = [], tmp_path / "run.jsonl"
    settings = {"max_evals": 14, "journal": path, "callback": lambda state: seen.append(state.fun)}
    with open_search(kind, start, constraints, noise, **settings) as search:
        stray_first(search, made)
        for alone in (search.result(), pt.load(path)):
            assert alone.max_violation == pytest.approx(by)
            assert "outside the bounds, the linear constraints or an AtMost" in alone.message
        assert len(pt.load(path)) == 0
        while len(x := search.ask()):
            search.tell(x[0], simulate(x[0]))
        results = [search.result(), pt.load(path)]
    with open_search(kind, start, constraints, noise, **settings) as search:
        results.append(search.result())
    for result in results:
        assert result.history.fun[0].tolist() == [-100, -100]
        assert result.max_violation == 0
        assert result.x.size
        assert result.fun.min() > -100
    assert all(fun.min(initial=0) > -100 for fun in seen)


def test_a_descent_that_ends_on_a_stray_run_claims_no_success():
    search, run = open_search(pt.PointSearch, (8.0, 8.0), (), max_evals=60), 0
    while len(x := search.ask()):
        made = np.where(x[0] == 10, 10.03, x[0])  # The robot overshoots each upper bound.
        cells = [run := run + 1, *made, *simulate(made)]
        search.tell(dict(zip(["run", "a", "b", "f", "g"], cells, strict=True)))
    result = search.result()
    assert result.x.max() <= 10
    assert result.fun.tolist() == list(simulate(result.x))
    assert not result.success
    assert "best run inside" in result.message


def test_a_corrected_set_point_is_an_answer_again():
    search = open_search(pt.FrontSearch, (5.0, 5.0), SUM)
    stray_first(search, (5.4, 5.4))
    search.correct(1, {"a": 4.4})
    assert search.result().x.tolist() == [[4.4, 5.4]]


def test_a_stray_run_of_an_unbounded_variable_is_still_there_after_resuming(tmp_path):
    for _ in range(2):
        with pt.PointSearch(1, [1000.0], bounds=[(0, None)], journal=tmp_path / "j") as search:
            if not len(search.result().history):
                search.tell([-5.0], 1.0)
            assert search.result().history.x.tolist() == [[-5]]
