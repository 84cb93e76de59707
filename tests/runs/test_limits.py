"""Outputs with limits in their own units, and reference points that leave objectives free."""

import zlib
from pathlib import Path

import numpy as np
import pytest
from runs_support import SOLVERS, both_solvers, same_history, table_of
from scipy.optimize import NonlinearConstraint

import paretrust as pt
from paretrust._problem.problem import Problem
from support import BOX, START, Recorder, spheres

SAMPLE = Path(__file__).parent / "data" / "version-2.jsonl"
NAMES = ["heat", "near", "gap", "far"]
LIMITS = {"heat": (None, 250), "gap": (0.2, 0.6)}


def simulate(x):
    near, far = spheres(x)
    return 240 + 20 * x[0], near, x[0] - x[1], -far


def rig(fun=simulate, **change):
    return pt.Expensive(
        fun, **{"names": NAMES, "maximize": [False, True], "limits": LIMITS} | change
    )


@both_solvers
@pytest.mark.parametrize("maximize", [[False, True], [False, False, False, True]])
def test_limits_give_the_run_of_the_same_constraints_by_hand(solve, maximize):
    def by_hand(x):
        heat, near, gap, far = simulate(x)
        return near, far, heat - 250, 0.2 - gap

    limits = {"Heat": (None, 250), "gap": (0.2, np.inf)}
    ours = solve(rig(limits=limits, maximize=maximize), max_evals=20)
    theirs = solve(pt.Expensive(by_hand, maximize=[False, True], constraints=2), max_evals=20)
    assert np.array_equal(ours.history.x, theirs.history.x)
    assert np.array_equal(ours.fun, theirs.fun)
    assert ours.max_violation == theirs.max_violation == 0


@both_solvers
def test_results_and_tables_show_limited_values_as_measured(solve):
    result = solve(rig(), max_evals=40)
    frame = result.history.to_pandas()
    assert list(frame) == ["x0", "x1", "near", "far", "heat", "gap"]
    assert frame[NAMES].to_numpy().tolist() == [list(simulate(x)) for x in result.history.x]
    heat, gap = np.atleast_2d(result.constraints).T
    assert len(heat)
    assert np.array_equal(heat, 240 + 20 * np.atleast_2d(result.x)[:, 0])
    assert ((heat <= 250) & (gap >= 0.2) & (gap <= 0.6)).all()


@both_solvers
def test_the_violation_is_the_distance_to_the_limit(solve):
    result = solve(rig(lambda x: (200, 1, -1.0, 1)), max_evals=4)
    assert result.max_violation == pytest.approx(1.2)


def test_a_band_is_two_columns_of_one_value_beside_cheap_ones():
    formula = NonlinearConstraint(sum, -np.inf, 9)
    problem = Problem(
        [pt.Cheap(sum), rig()], bounds=BOX, x0=START, whole_front=True, constraints=formula
    )
    problem.check_cheap_functions()
    layout = problem.layout
    ((upper, lower, width),) = layout.bands
    values = layout.for_solvers(np.array([1, 2, 3, 245, 0.5, -8]))
    assert values.tolist() == pytest.approx([1, 2, -3, -5, -0.1, -0.3, -8])
    assert values[lower] == pytest.approx(-width - values[upper])
    assert layout.columns_of(problem.cheap).tolist() == [0, 6]


def test_limited_values_come_in_and_go_out_by_every_way(tmp_path):
    def search(**extra):
        return pt.FrontSearch(rig(None), bounds=BOX, **extra)

    x = np.array([[0.4, 0.0], [0.9, 0.5], [0.1, 0.0]])
    values = [simulate(row) for row in x]
    with search(journal=tmp_path / "lab") as told:
        told.tell(x[0], values[0])
        told.tell(x[1:], [dict(zip(NAMES, row, strict=True)) for row in values[1:]])
        told.tell(x, values)
    front = told.result()
    assert front.x.tolist() == pt.load(tmp_path / "lab").x.tolist() == [[0.4, 0.0]]
    front.history.to_csv(tmp_path / "lab.csv")
    sources = [
        (x, values),
        front,
        front.history.to_pandas(),
        tmp_path / "lab.csv",
        tmp_path / "lab",
    ]
    for data in sources:
        assert table_of(search(initial_data=data).result()) == table_of(front)
    freed = pt.Expensive(None, names=NAMES, limits={"far": (-9, None)})
    history = pt.FrontSearch(freed, bounds=BOX, initial_data=front).result().history
    assert history.to_pandas()[NAMES].to_numpy().tolist() == list(map(list, values))


@both_solvers
def test_a_journal_with_limits_resumes_and_refuses_other_limits(solve, tmp_path):
    path = tmp_path / "run"
    for budget in (7, 15):
        resumed = solve(rig(), max_evals=budget, journal=path)
    assert same_history(resumed.history, solve(rig(), max_evals=15).history)
    with pytest.raises(ValueError, match=r'"heat" has the limits \(-inf, 250.0\) there'):
        solve(rig(limits=LIMITS | {"heat": (None, 300)}), journal=path)


def test_sample_of_version_2_opens_and_resumes(tmp_path):
    """The sample is never written again: every later release must pass this test."""
    front = pt.load(SAMPLE)
    assert (front.x.tolist(), front.constraints.tolist()) == ([[0.5, 0.0]], [[250.0, 0.5]])
    assert front.history.failed.tolist() == [False, False, True]
    (tmp_path / "lab").write_bytes(SAMPLE.read_bytes())
    with pt.FrontSearch(rig(None), bounds=BOX, journal=tmp_path / "lab") as search:
        assert same_history(search.result().history, front.history)
        assert search.pending.tolist() == [[1.5, -0.5]]


def test_a_line_that_needs_a_later_release_is_not_skipped_as_damage(tmp_path):
    body = b'{"index":5,"needs":["time travel"]'
    (tmp_path / "lab").write_bytes(
        SAMPLE.read_bytes() + body + b',"crc":"%08x"}\n' % zlib.crc32(body)
    )
    with pytest.raises(ValueError, match=r"time travel.*line 6.*Upgrade"):
        pt.load(tmp_path / "lab", skip_damaged=True)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"limits": {"stress": (0, 1), "gap": (0, 1)}}, r"has \['stress'\]; it may name only"),
        ({"limits": LIMITS | {"gap": (1, 1)}}, "low < high"),
        ({"limits": LIMITS | {"gap": (None, None)}}, "a finite end"),
        ({"limits": LIMITS | {"gap": (np.nan, 1)}}, "low < high"),
        ({"limits": LIMITS | {"gap": 250}}, r"limits\['gap'\] = 250 must be a pair"),
        ({"limits": [(0, 1)], "maximize": False}, "must be a dict"),
        ({"names": None}, "needs names"),
        ({"constraints": 1}, "excludes constraints"),
        ({"maximize": [True, False, False, False]}, "one flag per value without limits"),
        ({"limits": dict.fromkeys(NAMES, (0, 1)), "maximize": False}, "only constraints"),
    ],
)
def test_bad_limits_are_named_before_any_evaluation(change, words):
    recorder = Recorder(simulate)
    with pytest.raises((TypeError, ValueError), match=words):
        SOLVERS["minimize"](rig(recorder, **change))
    assert recorder.calls == 0


def test_a_nonlinear_equality_points_to_limits():
    with pytest.raises(ValueError, match="limits="):
        SOLVERS["minimize"](spheres, constraints=NonlinearConstraint(sum, 1, 1))


@pytest.mark.parametrize("start", [START, (1.0, 1.0), (-1.9, 0.3), (-1.0, -1.0)])
@pytest.mark.parametrize(
    ("sign", "point"),
    [(1, {"f0": 0.5}), (1, [0.5, np.inf]), (-1, [-0.5, -np.inf]), (-1, [-0.5, None])],
)
def test_minimize_meets_a_partial_reference_and_then_improves_the_rest(start, sign, point):
    objectives = pt.Expensive(lambda x: sign * np.array(spheres(x)), maximize=sign < 0)
    result = pt.minimize(objectives, start, bounds=BOX, reference_point=point)
    near, far = sign * result.fun
    assert result.success
    assert near <= 0.5
    assert far == pytest.approx(4.5, rel=0.03)  # On the front, √near + √far = √8.


@both_solvers
def test_a_reference_point_that_limits_nothing_is_none_and_a_wrong_name_is_refused(solve):
    free = solve(spheres, max_evals=9, reference_point=[np.inf, None])
    assert same_history(free.history, solve(spheres, max_evals=9).history)
    recorder = Recorder(simulate)
    for objectives, point in ((recorder, {"mass": 1}), (rig(recorder), {"heat": 1})):
        with pytest.raises(ValueError, match=r"reference_point.*may name only"):
            solve(objectives, reference_point=point)
    assert recorder.calls == 0
