"""What `pareto_front` finds, against known fronts."""

import moocore
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import paretrust as pt
from paretrust import problems
from support import BOX, Recorder, spheres, spheres_jacobian, true_omega


def gap(front, dense):
    ideal, nadir = dense.min(axis=0), dense.max(axis=0)
    reference = nadir + 0.1 * (nadir - ideal)
    return 1 - front.hypervolume(reference) / moocore.hypervolume(dense, ref=reference)


def grid_front(allowed):
    """The front of the two spheres over the points of a fine grid that `allowed` accepts."""
    x = np.array(np.meshgrid(*[np.linspace(-2, 2, 601)] * 2)).reshape(2, -1)
    values = np.array([((x - 1) ** 2).sum(axis=0), ((x + 1) ** 2).sum(axis=0)]).T[allowed(x)]
    return moocore.filter_dominated(values)


@pytest.mark.parametrize(
    ("problem", "limit"),
    [
        (problems.zdt1(6), 0.02),
        (problems.zdt2(6), 0.03),
        (problems.zdt3(6), 0.05),
        (problems.dtlz2(5), 0.2),
        (problems.dtlz7(5), 0.15),
        (problems.bowls(4), 0.02),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_convex_concave_and_disconnected_fronts_are_found(problem, limit):
    front = pt.pareto_front(problem, bounds=problem.bounds, max_evals=80)
    assert gap(front, problem.front(600)) < limit
    assert moocore.is_nondominated(front.fun).all()
    np.testing.assert_array_equal(front.fun, [problem(x) for x in front.x])


def test_six_objectives_fill_the_simplex_of_their_optima():
    corners = np.eye(6)
    front = pt.pareto_front(lambda x: ((x - corners) ** 2).sum(axis=1), bounds=[(-1, 2)] * 6)
    assert len(front) > 90
    assert np.median(np.abs(front.x.sum(axis=1) - 1)) < 0.05


def test_a_degenerate_front_is_a_curve_in_three_objectives():
    front = pt.pareto_front(lambda x: (*spheres(x), 2 * spheres(x)[0]), bounds=BOX, max_evals=40)
    assert len(front) > 25
    assert np.median(np.abs(front.x[:, 0] - front.x[:, 1])) < 0.01


@pytest.mark.parametrize("k", [1, 2])
def test_a_front_of_one_point_is_reached_and_the_search_goes_on(k):
    front = pt.pareto_front(lambda x: [spheres(x)[0]] * k, bounds=BOX, max_evals=200)
    assert (front.status, front.nfev) == (pt.Status.MAX_EVALS, 200)
    np.testing.assert_allclose(front.x, [[1, 1]], atol=1e-4)


def test_restarts_leave_a_wide_local_front_for_a_narrow_better_one():
    def wells(x):
        well = 3 * np.exp(-np.sum((x[1:] - [1.4, -1.3]) ** 2) / 0.1)
        depth = 0.1 * x[1:] @ x[1:] - well
        return x[0] + depth, depth - x[0]

    def stop_in_the_well(state):
        if state.fun.sum(axis=1).min() < -5:
            raise StopIteration

    # A restart must happen to land near the well, so the evaluations needed vary severalfold by
    # seed and by build. The budget is wide for that reason, and the run stops once it is there.
    front = pt.pareto_front(wells, bounds=[(-2, 2)] * 3, max_evals=800, callback=stop_in_the_well)
    assert front.fun.sum(axis=1).min() < -5


def test_constant_values_do_not_end_the_search():
    assert pt.pareto_front(lambda x: (1.0, 2.0), bounds=BOX, max_evals=150).nfev == 150


def test_kinks_do_not_hide_the_front():
    def distances(x):
        return np.abs(x - 1).sum(), np.abs(x + 1).sum()

    front = pt.pareto_front(distances, bounds=BOX, max_evals=60)
    assert gap(front, np.linspace([0, 4], [4, 0], 500)) < 0.05


def test_objectives_over_many_orders_of_magnitude_reach_their_optima():
    front = pt.pareto_front(lambda x: np.exp(2 * np.array(spheres(x))), bounds=BOX, max_evals=80)
    assert np.log(front.fun).min(axis=0).max() < 0.5


def test_a_larger_budget_brings_the_points_nearer_to_criticality():
    problem = problems.bowls(3)

    def omega(budget):
        front = pt.pareto_front(problem, bounds=problem.bounds, max_evals=budget)
        return np.median([true_omega(problem.jac(x), x, problem.bounds) for x in front.x[::3]])

    assert omega(300) < 0.2 * omega(25)


def test_the_extremes_are_found_without_a_reference_point():
    assert pt.pareto_front(spheres, bounds=BOX).fun.min(axis=0).max() < 1e-2


def test_a_reference_point_focuses_the_effort():
    def inside(**arguments):
        front = pt.pareto_front(spheres, bounds=BOX, max_evals=40, **arguments)
        return (front.fun < [1, 5]).all(axis=1).sum()

    assert inside(reference_point=[1, 5]) > max(25, 3 * inside())


def test_a_reference_point_is_in_the_signs_of_maximized_objectives():
    negated = pt.Expensive(lambda x: np.multiply(spheres(x), [-1, 1]), maximize=[True, False])
    maximized = pt.pareto_front(negated, bounds=BOX, reference_point=[-1, 5], max_evals=20)
    minimized = pt.pareto_front(spheres, bounds=BOX, reference_point=[1, 5], max_evals=20)
    np.testing.assert_array_equal(maximized.x, minimized.x)


def test_an_unreachable_reference_point_draws_the_search_to_the_nearest_part():
    front = pt.pareto_front(spheres, bounds=BOX, reference_point=[1, 1], max_evals=40)
    assert np.median(np.abs(front.x)) < 0.3


def test_several_starts_come_first_exactly_as_given():
    starts = [[0.1, 1 / 3], [-2.0, 0.7], [1e-3, 2.0]]
    recorder = Recorder()
    pt.pareto_front(recorder, bounds=BOX, x0=starts, max_evals=8)
    np.testing.assert_array_equal(recorder.points[:3], starts)


def test_a_cheap_objective_saves_evaluations():
    def wavy(x):
        return spheres(x)[1] + np.sin(7 * x[0]) * np.sin(7 * x[1])

    def hypervolume(wrap):
        objectives = [lambda x: spheres(x)[0], wrap(wavy)]
        fronts = [pt.pareto_front(objectives, bounds=BOX, max_evals=16, seed=s) for s in range(3)]
        return np.mean([front.hypervolume([9, 9]) for front in fronts])

    assert hypervolume(pt.Cheap) > hypervolume(pt.Expensive) + 1


def test_a_region_of_failures_that_cuts_the_front_is_steered_away_from():
    front = pt.pareto_front(lambda x: spheres(x) if x @ [2, 1] >= 0 else None, bounds=BOX)
    assert gap(front, grid_front(lambda x: 2 * x[0] + x[1] >= 0)) < 0.06
    assert front.history.failed.mean() < 0.4


@pytest.mark.parametrize("penalty", [1e4, 1e30])
@pytest.mark.parametrize("cheap", [False, True])
def test_a_penalty_in_place_of_a_failure_does_not_spoil_the_models(penalty, cheap):
    def simulate(x):
        return (spheres(x) if x @ [2, 1] >= 0 else (penalty, penalty))[cheap:]

    formula = [pt.Cheap(lambda x: spheres(x)[0])] if cheap else []
    front = pt.pareto_front([*formula, simulate], bounds=BOX)
    assert gap(front, grid_front(lambda x: 2 * x[0] + x[1] >= 0)) < 0.06
    assert (front.history.fun == penalty).any()
    assert not front.history.failed.any()


def test_batches_are_distinct_and_nearly_as_good_as_single_points():
    search = pt.FrontSearch(2, bounds=BOX, max_evals=48)
    while not search.done:
        batch = search.ask(8)
        assert len(np.unique(batch.round(2), axis=0)) == 8
        for x in batch[::-1]:
            search.tell(x, spheres(x))
    assert gap(search.result(), grid_front(lambda x: x[0] == x[1])) < 0.025


def outside_disc(x):
    return 0.25 - (x[0] ** 2 + x[1] ** 2)


@pytest.mark.parametrize("units", [1e-12, 1.0, 1e12])
def test_an_expensive_constraint_bends_the_front_whatever_its_units(units):
    simulate = pt.Expensive(lambda x: (*spheres(x), units * outside_disc(x)), constraints=1)
    front = pt.pareto_front(simulate, bounds=BOX, max_evals=50)
    assert gap(front, grid_front(lambda x: outside_disc(x) <= 0)) < 0.02
    np.testing.assert_array_equal(
        front.constraints[:, 0], [units * outside_disc(x) for x in front.x]
    )
    assert front.constraints.max() <= 0 == front.max_violation


def test_a_cheap_constraint_that_must_hold_is_never_broken():
    def distance(x):
        return (x[0] - 1) ** 2 + (x[1] + 0.2) ** 2

    recorder = Recorder()
    disc = NonlinearConstraint(distance, -np.inf, 0.5, keep_feasible=True)
    objectives = [lambda x: recorder(x)[0], pt.Cheap(lambda x: spheres(x)[1], jac=second_gradient)]
    front = pt.pareto_front(objectives, bounds=BOX, constraints=disc, max_evals=30)
    assert max(map(distance, recorder.points)) <= 0.5
    assert gap(front, grid_front(lambda x: distance(x) <= 0.5)) < 0.03


def second_gradient(x):
    return spheres_jacobian(x)[1]


def test_the_front_runs_along_an_active_linear_constraint():
    limit = LinearConstraint([[1, -1]], lb=1)
    front = pt.pareto_front(spheres, bounds=BOX, constraints=limit, max_evals=40)
    assert gap(front, grid_front(lambda x: x[0] - x[1] >= 1 - 1e-9)) < 0.02


def test_a_small_feasible_set_is_found_from_infeasible_points():
    simulate = pt.Expensive(lambda x: (*spheres(x), ((x - 1.5) ** 2).sum() - 0.01), constraints=1)
    front = pt.pareto_front(simulate, bounds=[(-2, 2)] * 4, max_evals=40)
    assert (front.history.constraints[:8] > 0).all()
    assert len(front) > 0


def test_without_a_feasible_point_the_least_violating_is_offered():
    simulate = pt.Expensive(lambda x: (*spheres(x), x @ x + 1), constraints=1)
    front = pt.pareto_front(simulate, bounds=BOX, max_evals=30)
    assert (front.status, front.x.shape) == (pt.Status.INFEASIBLE, (0, 2))
    assert front.max_violation == front.least_violating.constraints[0] == pytest.approx(1, abs=1e-3)


def test_an_impossible_cheap_constraint_costs_no_evaluation():
    never = NonlinearConstraint(lambda x: x @ x, -np.inf, -1, keep_feasible=True)
    front = pt.pareto_front(spheres, bounds=BOX, constraints=never)
    assert (front.status, front.nfev) == (pt.Status.INFEASIBLE, 0)


def test_max_iterations_ends_the_search():
    front = pt.pareto_front(spheres, bounds=BOX, options=pt.Options(max_iterations=4))
    assert (front.status, front.nit) == (pt.Status.MAX_ITERATIONS, 4)


def test_a_model_that_is_not_used_is_reported():
    front = pt.pareto_front(pt.Expensive(spheres, model=pt.Taylor()), bounds=BOX, max_evals=3)
    assert "model was not used" in front.message


def test_too_many_variables_are_refused_before_any_call():
    recorder = Recorder()
    with pytest.raises(ValueError, match="the limit is 500"):
        pt.pareto_front(recorder, bounds=[(0, 1)] * 501, method="bayesian")
    assert recorder.calls == 0
