"""Steering on the spheres, whose front is (2(t − 1)², 2(t + 1)²) and spans 8 in each objective."""

import numpy as np
import pytest

import paretrust as pt
from paretrust.problems import bowls, zdt2
from support import BOX, START, spheres, spheres_jacobian

T = np.linspace(-1, 1, 20_001)
FRONT = np.column_stack([2 * (T - 1) ** 2, 2 * (T + 1) ** 2])
ONE_PERCENT = 0.08
CRITICAL_STARTS = [(0.0, 0.0), (1.0, 1.0), (-0.6, -0.6)]
PRESETS = {
    "default": pt.Options(),
    "paper": pt.Options.paper(step="pascoletti_serafini", step_tolerance=0, value_tolerance=0),
    "lagrange": pt.Options(model=pt.Lagrange(2)),
    "taylor": pt.Options(model=pt.Taylor()),
}


def steer(reference, start, preset="default", fun=spheres):
    return pt.minimize(
        fun, start, bounds=BOX, reference_point=reference, options=PRESETS[preset], max_evals=1000
    )


def on_front(t):
    return np.array(spheres(np.array([t, t])))


def where_the_line_meets_the_front(reference, direction):
    return FRONT[((FRONT - reference) / direction).max(axis=1).argmin()]


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("start", [START, *CRITICAL_STARTS])
@pytest.mark.parametrize("t", [-0.9, -0.3, 0.5])
def test_a_reference_on_the_front_is_reached(t, start, preset):
    np.testing.assert_allclose(steer(on_front(t), start, preset).fun, on_front(t), atol=ONE_PERCENT)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("reference", [(0, 0), (-5, 1), (0.5, -10), (2.2, 4), (6, 1), (30, 30)])
def test_the_line_from_the_start_through_the_reference_gives_the_point(reference, preset):
    direction = np.abs(np.subtract(spheres(np.array(START)), reference))
    expected = where_the_line_meets_the_front(reference, direction)
    np.testing.assert_allclose(steer(reference, START, preset).fun, expected, atol=ONE_PERCENT)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("reference", [(0, 0), (-3, 1), (1, -5), (2, 0), (3, 7)])
def test_a_critical_start_is_left_for_a_reference_off_the_front(reference, preset):
    # From the middle of the front, both objectives vary alike and so count alike.
    expected = where_the_line_meets_the_front(reference, np.ones(2))
    np.testing.assert_allclose(steer(reference, (0, 0), preset).fun, expected, atol=ONE_PERCENT)


@pytest.mark.parametrize("start", CRITICAL_STARTS)
def test_unattainable_references_order_the_ends_from_any_critical_start(start):
    firsts = [steer((-a, a - 4), start).fun[0] for a in range(5)]
    assert (np.diff(firsts) < -ONE_PERCENT).all()


@pytest.mark.parametrize("preset", PRESETS)
def test_a_reference_equal_to_one_current_value_holds_it_and_lowers_the_other(preset):
    held = spheres(np.array(START))[0]
    expected = FRONT[np.abs(FRONT[:, 0] - held).argmin()]
    np.testing.assert_allclose(steer((held, 0), START, preset).fun, expected, atol=ONE_PERCENT)


def test_a_reference_equal_to_the_start_still_leads_to_the_front():
    reference = spheres(np.array(START))
    result = steer(reference, START)
    assert result.success
    assert (result.fun < reference).all()
    assert np.abs(FRONT - result.fun).max(axis=1).min() < 1e-2


@pytest.mark.parametrize("start", [START, (0.0, 0.0)])
def test_the_objectives_units_and_signs_do_not_matter(start):
    units, reference = np.array([1e6, -1e-5]), np.array([-3.0, 1.0])
    scaled = pt.Expensive(lambda x: units * spheres(x), maximize=[False, True])
    result = steer(units * reference, start, fun=scaled)
    assert result.success
    np.testing.assert_allclose(result.x, steer(reference, start).x, atol=1e-3)


def test_units_do_not_matter_where_an_objective_has_no_slope():
    def end(unit):
        cheap = pt.Cheap(
            lambda x: unit * np.array(spheres(x)), jac=lambda x: unit * spheres_jacobian(x)
        )
        return steer(unit * np.array([0.0, 1.0]), (1.0, 1.0), fun=cheap).x

    assert end(1.0)[0] < 0.9
    np.testing.assert_allclose(end(1e-8), end(1.0), atol=1e-3)


@pytest.mark.parametrize("first", [0.2, 0.5, 0.8])
def test_the_inside_of_a_concave_front_is_reached(first):
    problem, target = zdt2(6), np.array([first, 1 - first**2])
    result = pt.minimize(problem, problem.x0, bounds=problem.bounds, reference_point=target)
    np.testing.assert_allclose(result.fun, target, atol=0.01)


def test_references_are_reached_one_from_another_in_three_objectives():
    problem = bowls(6, 3)
    front, x = problem.front(15), problem.x0
    for target in front[[5, 7, 10]]:
        result = pt.minimize(problem, x, bounds=problem.bounds, reference_point=target)
        assert (np.abs(result.fun - target) <= 0.01 * np.ptp(front, axis=0)).all()
        x = result.x
