import numpy as np
import pandas as pd
import pytest
from runs_support import SOLVERS, both_solvers, designs, limited, raising_on, valley
from scipy.optimize import LinearConstraint, NonlinearConstraint

import paretrust as pt
from support import BOX, START, Recorder, spheres, spheres_jacobian, true_omega

X = np.vstack([np.random.default_rng(0).uniform(-2, 2, (14, 2)), START])
F = np.array([spheres(x) for x in X])
NAMED = {"a": (-2, 2), "b": (-2, 2)}


@pytest.fixture(params=["arrays", "history", "result", "frame", "dict", "csv", "journal", "loaded"])
def earlier(request, tmp_path):
    with pt.FrontSearch(2, bounds=BOX, journal=tmp_path / "old.jsonl") as search:
        search.tell(X, F)
    result = search.result()
    result.history.to_csv(tmp_path / "old.csv")
    return {
        "arrays": (X, F),
        "history": result.history,
        "result": result,
        "frame": result.history.to_pandas().iloc[:, ::-1].assign(note="text"),
        "dict": result.history.to_pandas().to_dict("list"),
        "csv": tmp_path / "old.csv",
        "journal": str(tmp_path / "old.jsonl"),
        "loaded": pt.load(tmp_path / "old.jsonl"),
    }[request.param]


@both_solvers
def test_earlier_rows_are_free_and_never_evaluated_again(solve, earlier):
    recorder = Recorder()
    result = solve(recorder, max_evals=4, initial_data=earlier)
    assert result.nfev == recorder.calls == len(result.history) - 15 == 4
    assert not designs(recorder.points) & designs(X)
    assert np.array_equal(result.history.x[:15], X)
    assert np.array_equal(result.history.fun[:15], F)


def test_default_names_match_given_ones_by_position():
    plain = SOLVERS["minimize"](spheres, max_evals=3)
    objective = pt.Expensive(spheres, names=["near", "far"])
    named = SOLVERS["minimize"](objective, bounds=NAMED, max_evals=1, initial_data=plain)
    back = SOLVERS["minimize"](spheres, max_evals=1, initial_data=named)
    assert np.array_equal(back.history.fun[:3], plain.history.fun)


def test_history_is_matched_by_name_in_any_order():
    old = SOLVERS["minimize"](pt.Expensive(spheres, names=["p", "q"]), bounds=NAMED, max_evals=3)
    swapped = pt.Expensive(None, names=["q", "p"])
    search = pt.FrontSearch(swapped, bounds=dict(reversed(NAMED.items())), initial_data=old)
    assert np.array_equal(search.result().history.x, old.history.x[:, ::-1])
    assert np.array_equal(search.result().history.fun, old.history.fun[:, ::-1])


@both_solvers
@pytest.mark.parametrize("form", ["result", "csv", "arrays", "all columns"])
def test_cheap_values_signs_and_constraints_are_carried(solve, form, tmp_path):
    def run(**extra):
        objectives = [pt.Cheap(sum), pt.Expensive(limited, maximize=True, constraints=1)]
        return solve(objectives, constraints=NonlinearConstraint(max, -np.inf, 1.9), **extra)

    old = run(max_evals=6).history
    old.to_csv(tmp_path / "old.csv")
    data = {
        "result": old,
        "csv": tmp_path / "old.csv",
        "arrays": (old.x, np.hstack([old.fun, old.constraints[:, :1]])),
    }
    if form == "all columns":  # Without names, the cheap constraint would pass for an objective.
        named = pt.Expensive(None, names=["p", "q"], constraints=1)
        limit = NonlinearConstraint(max, -np.inf, 1.9)
        data = old.x, np.hstack([old.fun, old.constraints])
        search = pt.FrontSearch(
            [pt.Cheap(sum), named], bounds=BOX, constraints=limit, initial_data=data
        )
        new = search.result().history
    else:
        new = run(max_evals=2, initial_data=data[form]).history
    assert np.array_equal(new.fun[:6], old.fun)
    assert np.array_equal(new.constraints[:6], old.constraints)


@both_solvers
def test_cheap_columns_may_be_left_out(solve):
    objectives = [pt.Cheap(sum), pt.Expensive(spheres, names=["p", "q"])]
    frame = pd.DataFrame({"x0": X[:, 0], "x1": X[:, 1], "P": F[:, 0], "Q": F[:, 1]})
    for data in ((X, F), frame):
        history = solve(objectives, max_evals=1, initial_data=data).history
        assert np.array_equal(history.fun[:15], np.column_stack([X.sum(axis=1), F]))


@both_solvers
def test_partial_result_continues_a_run_with_functions_of_several_sizes(solve):
    with pytest.raises(ZeroDivisionError) as caught:
        solve([sum, raising_on(5, ZeroDivisionError)])
    result = solve([sum, valley], max_evals=3, initial_data=caught.value.partial_result)
    assert result.history.fun.shape == (7, 3)


@both_solvers
def test_data_that_is_all_failures_leaves_the_number_of_objectives_open(solve):
    failed = solve(lambda x: None, max_evals=2)
    for data in (failed, failed.history.to_pandas(), (failed.history.x, None)):
        result = solve(spheres, max_evals=3, initial_data=data)
        assert result.history.failed.tolist() == [True] * 2 + [False] * 3


@both_solvers
def test_rows_outside_the_space_are_reported_and_never_returned(solve):
    x, values = [(0, 2.5), (1.9, 1.9), (np.nan, 0), (0, 0)], [(-9, -9)] * 3 + [(2, 2)]
    limit = LinearConstraint([[1, 1]], ub=3)
    result = solve(spheres, max_evals=5, initial_data=(x, values), constraints=limit)
    assert result.history.fun.min() >= 0
    assert "3 rows skipped: row 0 ('x1' = 2.5 is outside" in result.message
    assert "row 1 (it breaks a linear constraint)" in result.message


def test_of_repeated_rows_the_first_that_worked_counts():
    data = [(0, 0)] * 4, [None, (1, 2), (1, 2), (3, 4)]
    result = pt.FrontSearch(2, bounds=BOX, initial_data=data).result()
    assert result.history.fun.tolist() == [[1, 2]]
    assert "1 row skipped: row 3 (it repeats" in result.message


@pytest.mark.parametrize("seed", range(8))
def test_rounded_and_nearly_equal_rows_do_not_spoil_a_descent(seed):
    rng = np.random.default_rng(seed)
    x0 = rng.uniform(-2, 2, 2)
    old = pt.minimize(spheres, x0, bounds=BOX, max_evals=3 + 2 * seed).history
    near = old.x + rng.normal(0, 1e-13, old.x.shape)
    x = np.vstack([np.char.mod("%.6g", old.x).astype(float), near, near])
    values = np.vstack([np.char.mod("%.6g", old.fun).astype(float), old.fun, old.fun])
    result = pt.minimize(spheres, x0, bounds=BOX, initial_data=(x, values))
    assert result.success, result.message
    assert true_omega(spheres_jacobian(result.x), result.x, BOX) < 1e-2
    front = pt.pareto_front(spheres, bounds=BOX, max_evals=30, initial_data=(x, values))
    alone = pt.pareto_front(spheres, bounds=BOX, max_evals=30)
    assert front.hypervolume((9, 9)) > 0.98 * alone.hypervolume((9, 9))


@both_solvers
@pytest.mark.parametrize(
    ("data", "error", "words"),
    [
        (5, TypeError, "initial_data = 5"),
        ((X[:, :1], F), ValueError, "2 variables"),
        ((X, F[:3]), ValueError, "15 rows"),
        ((X, np.hstack([F, F])), ValueError, "4 columns, but must have 2"),
        ((X[:2], [(1, 2), (1, 2, 3)]), ValueError, "lengths"),
        ({"x0": [1], "x1": [1], "p": [1], "r": [1]}, ValueError, r"none for \['q'\]"),
        ({"x0": [1], "x1": [1], "x2": [1], "p": [1], "q": [1]}, ValueError, "2 variables"),
        (pd.DataFrame({"x0": [1], "x1": [1], "p": ["low"], "q": [1]}), TypeError, "'p'"),
        ("no such file.csv", FileNotFoundError, "no such file"),
    ],
)
def test_bad_data_raises_before_any_evaluation(solve, data, error, words):
    recorder = Recorder()
    with pytest.raises(error, match=words):
        solve(pt.Expensive(recorder, names=["p", "q"]), initial_data=data)
    assert recorder.calls == 0
