"""The core's part of an iteration, against HiGHS and the paper's formulas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from paretrust._descent.steps.direction import OsqpWorkspace
from support import box, highs_omega

seeds = st.integers(0, 10**6)


def affine(core, offsets, slopes):
    return core.CallbackModel(
        slopes.shape[1], len(slopes), lambda x: offsets + slopes @ x, lambda x: slopes
    )


def merit(core, outputs):
    return core.Merit(outputs, np.zeros(len(outputs)), np.ones(len(outputs)))


def proposed(core, models, values, kind, monotone, radius=0.25):
    """The step from the origin of the box [-1, 1]², for two objectives."""
    region, none = box(core, [-1, -1], [1, 1]), merit(core, [])
    linear = core.Linearization(models, np.zeros(2), values, 2, region)
    goal = linear.common_descent(none, None, 1.0)
    direction = linear.steepest(goal, core.DirectionSolver(OsqpWorkspace().solve))
    rule, phi = core.StepRule(kind, monotone, 1e-6, 0.8, True), merit(core, [0, 1])
    return rule.step(models, linear, goal, direction, phi, none, region, radius, 1e-8, False)


@given(seed=seeds, n=st.integers(1, 6))
def test_a_maximum_enters_the_direction_as_its_tied_pieces(core, seed, n):
    rng = np.random.default_rng(seed)
    slopes, ends = rng.standard_normal((5, n)), np.ones(n)
    # The first objective is the largest of three pieces, and the last output is a constraint.
    outputs = affine(core, np.array([0, 0, -0.1]), slopes[[0, 3, 4]])
    pieces = affine(core, np.zeros(3), slopes[:3])
    models = core.ModelStack([(outputs, [0, 1, 2])], (pieces, [0, 0, 0]))
    linear = core.Linearization(
        models, 0 * ends, outputs.values(0 * ends), 2, box(core, -ends, ends)
    )
    goal = linear.common_descent(merit(core, [2]), None, 1.0)
    direction = linear.steepest(goal, core.DirectionSolver(OsqpWorkspace().solve))
    expected = highs_omega(slopes[:4], -ends, ends, slopes[4:], np.array([0.1]))
    assert direction.omega == pytest.approx(expected, abs=1e-8)
    assert linear.criticality() == pytest.approx(expected, abs=1e-8)
    assert len(direction.weights) == 3
    assert direction.weights[:2].sum() == pytest.approx(1)


@pytest.mark.parametrize("kind", ["auto", "armijo", "cauchy", "pascoletti_serafini"])
def test_the_verdict_is_the_ratio_of_the_paper(core, kind):
    values, slopes = np.array([3.0, 1.0]), np.array([[1.0, 2.0], [4.0, 1.0]])
    after = values - [0.6, 0.25]
    for monotone, rho in ((False, 0.6 / 0.75), (True, 0.25 / 1.25)):
        step = proposed(core, affine(core, values, slopes), values, kind, monotone)
        np.testing.assert_allclose(step.x, [-0.25, -0.25], atol=1e-7)
        assert step.judge(after, None)[:3] == (pytest.approx(rho, abs=1e-6), True, False)
        assert step.judge(after, after - [0, 0.01])[0] == -1
        assert step.judge(values, None)[:2] == (0, False)


def test_a_step_that_breaks_the_sufficient_decrease_is_reported(core):
    # Its gradient promises a fall that its values never show, and it claims to have no curvature.
    values, region = np.zeros(2), box(core, [-1, -1], [1, 1])
    flat = core.RbfModel("cubic", 1.0, np.zeros(2), 1.0, np.eye(2))
    flat.fit(np.zeros((3, 2)))
    linear = core.Linearization(affine(core, values, np.eye(2)), np.zeros(2), values, 2, region)
    goal, none = linear.common_descent(merit(core, []), None, 1.0), merit(core, [])
    direction = linear.steepest(goal, core.DirectionSolver(OsqpWorkspace().solve))
    rule = core.StepRule("armijo", True, 1e-6, 0.8, True)
    with pytest.raises(AssertionError, match=r"\(15\)"):
        rule.step(flat, linear, goal, direction, none, none, region, 0.5, 1e-8, False)


def test_wrong_sizes_raise(core):
    models, region = affine(core, np.zeros(2), np.eye(2)), box(core, [-1, -1], [1, 1])
    linear, points = core.Linearization(models, np.zeros(2), np.zeros(2), 2, region), np.eye(2)
    step = proposed(core, models, np.zeros(2), "auto", True)
    for call in (
        lambda: core.Linearization(models, np.zeros(2), np.zeros(3), 2, region),
        lambda: core.CurvatureEstimate(3).note_step(linear, np.ones(2), np.ones(3)),
        lambda: step.judge(np.zeros(3), None),
        lambda: core.StoredPoints(points, points, np.ones(3, bool), np.arange(2), 0),
        lambda: core.StoredPoints(points, points, np.ones(1, bool), np.arange(2), 0),
        lambda: core.StoredPoints(points, points, np.ones(2, bool), np.arange(2), 2),
    ):
        with pytest.raises(ValueError, match=r"izes|flag"):
            call()


@given(seed=seeds, n=st.integers(1, 8), k=st.integers(1, 2))
def test_omega_in_a_box_equals_highs_with_zero_slopes_and_active_bounds(core, seed, n, k):
    rng = np.random.default_rng(seed)
    gradients = rng.integers(-2, 3, (k, n)) * 10.0 ** rng.integers(-3, 4, (k, 1))
    lower, upper = np.array([[-1], [1]]) * rng.choice([0, 0.3, 1], (2, n))
    omega = core.criticality(np.zeros(k), gradients, k, box(core, lower, upper))
    assert omega == pytest.approx(highs_omega(gradients, lower, upper), rel=1e-7, abs=1e-9)


def test_two_probes_tell_scatter_and_rounding_from_a_slope(core):
    centre, ratio = np.ones(4), 1e-5
    first = centre + np.array([1e-6, 1e-3, 1e-2, 0.0])
    second = first + np.array([1e-6 * ratio, -2e-3, 0.0, 0.0])
    levels = core.NoiseLevels(np.zeros(4), [True] * 4)
    reading = core.ProbeReading(centre, levels.unknown())
    reading.read(first, second, ratio, None)
    assert not reading.is_complete()
    levels.take_in(reading)
    assert levels.noisy() == [False, True, True, False]
    assert levels.at(centre) == pytest.approx([0, 1e-3, 1e-3, 0], rel=1e-4, abs=1e-15)
