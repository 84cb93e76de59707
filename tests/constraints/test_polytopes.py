import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, linprog, minimize

import paretrust as pt
from paretrust import problems
from support import Recorder, highs_omega, spheres


def random_polytope(rng, n, thickness):
    """Rows with limits in [-5, 5]^n: a slab, repeated rows, and perhaps an equality."""
    inside = rng.uniform(-3, 3, n)
    rows = rng.standard_normal((rng.integers(1, 3 * n), n))
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    room = np.r_[thickness, rng.uniform(0.1, 2, len(rows) - 1)]
    rows, room = np.vstack([rows, -rows[0], rows[-1]]), np.r_[room, 0, room[-1]]
    constraints = [LinearConstraint(rows, -np.inf, rows @ inside + room)]
    if rng.random() < 0.4:
        level = np.ones(n) / np.sqrt(n)
        constraints.append(LinearConstraint(level, level @ inside, level @ inside))
        rows, room = np.vstack([rows, level, -level]), np.r_[room, 0, 0]
    return constraints, rows, rows @ inside + room


def polytope_case(seed, n, thickness, start):
    rng = np.random.default_rng(seed)
    p = problems.bowls(n, seed=seed)
    constraints, rows, limits = random_polytope(rng, n, thickness)
    vertex = linprog(rng.standard_normal(n), A_ub=rows, b_ub=limits, bounds=(-5, 5)).x
    x0 = np.clip(vertex, -5, 5) if start == "vertex" else p.x0
    return p, x0, constraints, rows, limits


polytopes = (
    st.integers(0, 10**6),
    st.integers(2, 6),
    st.sampled_from([0.0, 1e-7, 1e-3, 1.0]),
    st.sampled_from(["vertex", "anywhere"]),
)


@settings(max_examples=80)
@given(*polytopes, st.sampled_from(["default", "cheap", "paper", "front"]))
def test_no_call_falls_outside_the_polytope(seed, n, thickness, start, solver):
    p, x0, constraints, rows, limits = polytope_case(seed, n, thickness, start)
    first, second = Recorder(lambda x: p(x)[0]), Recorder(lambda x: p(x)[1])
    (pt.pareto_front if solver == "front" else pt.minimize)(
        [pt.Cheap(first) if solver == "cheap" else first, second],
        x0=x0,
        bounds=p.bounds,
        constraints=constraints,
        options=pt.Options.paper() if solver == "paper" else None,
        max_evals=40,
    )
    points = np.array(first.points + second.points)
    assert np.abs(points).max() <= 5
    assert (points @ rows.T - limits).max() / 10 <= 1e-9


@settings(max_examples=60)
@given(*polytopes)
def test_the_descent_converges_in_any_polytope(seed, n, thickness, start):
    p, x0, constraints, rows, limits = polytope_case(seed, n, thickness, start)
    result = pt.minimize(p, x0, bounds=p.bounds, constraints=constraints)
    x, gradients = result.x, 10 * p.jac(result.x)
    room = np.maximum(limits - rows @ x, 0)
    assert highs_omega(gradients, (-5 - x) / 10, (5 - x) / 10, 10 * rows, room) <= (
        1e-3 * np.abs(gradients).sum(axis=1).max()
    )
    assert result.success


def test_an_infeasible_start_is_projected_with_a_note():
    x0, bounds = np.array([0.9, 0.8, 0.1, 0.0]), [(0, 1)] * 4
    constraints = [LinearConstraint(np.ones(4), 1, 1), LinearConstraint([1, 0, -1, 0], -1, 0.2)]
    result = pt.minimize(spheres, x0, bounds=bounds, constraints=constraints)
    nearest = minimize(
        lambda x: (x - x0) @ (x - x0), x0, bounds=bounds, constraints=constraints, tol=1e-14
    )
    np.testing.assert_allclose(result.history.x[0], nearest.x, atol=1e-6)
    assert "projected" in result.message


def test_a_feasible_start_is_evaluated_exactly_as_given():
    x0 = [0.1, 0.2, 0.7]
    total = LinearConstraint(np.ones(3), 1, 1)
    result = pt.minimize(spheres, x0, bounds=[(0, 1)] * 3, constraints=total)
    assert result.history.x[0].tolist() == x0
    np.testing.assert_allclose(result.x, 1 / 3, atol=1e-4)


@pytest.mark.parametrize("bounds", [None, [(0, None)] * 2])
def test_constraints_that_leave_one_point_cost_one_evaluation(bounds):
    pinned = LinearConstraint([[1, 1], [1, -1], [1, -1]], [2, 0, -np.inf], [2, np.inf, 0])
    result = pt.minimize(spheres, [3, 0], bounds=bounds, constraints=pinned)
    assert result.nfev == 1
    np.testing.assert_allclose(result.x, 1)
