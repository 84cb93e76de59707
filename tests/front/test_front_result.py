"""Choosing from a `Front`, and exporting it."""

import moocore
import numpy as np
import pytest

import paretrust as pt
from paretrust._results.front import front_of
from support import BOX, spheres


def front_with(fun, maximize=(False, False), limits=None):
    """Design i is x = [i]."""
    fun = np.array(fun, dtype=float)
    limits = np.empty((len(fun), 0)) if limits is None else np.array(limits, dtype=float)[:, None]
    history = pt.History(
        x=np.arange(len(fun), dtype=float)[:, None],
        fun=fun,
        constraints=limits,
        failed=np.isnan(fun).any(axis=1),
        messages=("",) * len(fun),
        variable_names=("width",),
        objective_names=("mass", "<life>"),
        constraint_names=("stress",) * limits.shape[1],
        maximize=maximize,
    )
    return front_of(history, status=pt.Status.MAX_EVALS, message="Done.", nfev=len(fun))


CONVEX = np.array([[0, 1], [0.2, 0.3], [0.6, 0.1], [1, 0]])


def test_failed_infeasible_and_dominated_rows_are_left_out_and_the_rest_sorted():
    fun = [[2, 1], [np.nan, 0], [0, 0], [1, 2], [2, 2]]
    front = front_with(fun, limits=[0, -1, 1e-300, -1, -1])
    assert front.x.tolist() == [[3], [0]]
    assert front.constraints.tolist() == [[-1], [0]]


@pytest.mark.parametrize("sign", [1, -1])
def test_choices_ignore_units_and_respect_maximize(sign):
    front = front_with((CONVEX * [1e-6, 1e9] + 5) * [1, sign], maximize=(False, sign < 0))
    assert [front.best(w).x[0] for w in ([1, 0], [1, 1], [1, 3], [0, 1])] == [0, 1, 2, 3]
    assert front.best({"<life>": 3, "mass": 1}).x[0] == 2
    assert front.knee().x[0] == 1


def test_the_knee_of_a_concave_front_is_its_balanced_point():
    angles = np.linspace(0, np.pi / 2, 7)
    assert front_with(np.c_[np.sin(angles), np.cos(angles)]).knee().x[0] == 3


def test_hypervolume_is_in_the_users_units_and_signs():
    front = front_with([[1, 10], [2, 30], [9, 90]], maximize=(False, True))
    assert front.hypervolume([4, 0]) == 1 * 10 + 2 * 30
    assert front.hypervolume({"mass": 0.5, "<life>": 0}) == 0


@pytest.mark.parametrize("weights", [[1], [1, -1], [0, 0], [1, np.nan], {"mass": 1}])
def test_bad_weights_are_named(weights):
    with pytest.raises(ValueError, match="weights = "):
        front_with(CONVEX).best(weights)


def test_an_empty_front_has_no_volume_and_no_choice():
    front = front_with([[1, 1], [2, 2]], limits=[3, 2])
    assert (len(front), front.hypervolume([5, 5]), front.max_violation) == (0, 0, 2)
    assert front.least_violating.x[0] == 1
    with pytest.raises(ValueError, match="empty"):
        front.knee()


def test_tables_hold_designs_objectives_and_constraints(tmp_path):
    front = front_with(CONVEX, limits=[-1, -2, -3, -4])
    front.to_csv(tmp_path / "front.csv")
    table = np.loadtxt(tmp_path / "front.csv", delimiter=",", skiprows=1)
    np.testing.assert_array_equal(table, np.c_[front.x, CONVEX, [-1, -2, -3, -4]])
    assert list(front.to_pandas()) == ["width", "mass", "<life>", "stress"]
    assert "&lt;life&gt;" in front._repr_html_()
    assert "mass: 0 to 1" in repr(front)


def test_a_chosen_design_can_be_handed_to_minimize():
    knee = pt.pareto_front(spheres, bounds=BOX, max_evals=15).knee()
    result = pt.minimize(spheres, knee, bounds=BOX)
    np.testing.assert_array_equal(result.history.x[0], knee.x)
    assert result.success


def front_in(points):
    count, k = points.shape
    data = np.arange(count)[:, None], points
    return pt.FrontSearch(k, bounds=[(0, count)], initial_data=data).result()


def on_a_sphere(count, k):
    points = np.abs(np.random.default_rng(k).normal(size=(count, k)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def test_an_objective_without_a_limit_is_left_out_of_the_volume():
    front = front_with([[1, 10], [2, 30], [9, 90]], maximize=(False, True))
    assert front.hypervolume({"<life>": 20}) == front.hypervolume([np.inf, 20]) == 70
    assert front.hypervolume([4, -np.inf]) == 3
    with pytest.raises(ValueError, match="must limit an objective"):
        front.hypervolume({})


def test_the_estimated_hypervolume_is_seeded_and_near_the_exact_one():
    points = on_a_sphere(40, 10)
    estimate = front_in(points).hypervolume([1.1] * 10)
    assert estimate == front_in(points).hypervolume([1.1] * 10)
    assert estimate == pytest.approx(moocore.hypervolume(points, ref=[1.1] * 10), rel=0.01)


@pytest.mark.parametrize("k", [10, 40, 300])
def test_hypervolume_takes_any_number_of_objectives(k):
    """Further objectives in which all designs are equal only multiply the volume."""
    points = on_a_sphere(100, 3)
    volume = front_in(np.c_[points, np.zeros((100, k - 3))]).hypervolume([1.1] * k)
    exact = moocore.hypervolume(points, ref=[1.1] * 3) * 1.1 ** (k - 3)
    assert volume == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("k", [2, 3, 6])
def test_the_knee_is_a_compromise_where_an_extreme_has_the_least_sum(k):
    """As in an amplifier, whose gain costs bandwidth and power at once."""
    share = np.linspace(0, 1, 21)
    points = np.column_stack([1 - share, *[share] * (k - 1)])
    points[1, 1:] = 0.01
    assert front_in(points).knee().fun.max() <= 0.62
