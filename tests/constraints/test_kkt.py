import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, minimize

import paretrust as pt
from paretrust import problems
from support import BOX, START, Recorder, highs_omega, spheres


class Balls:
    """Two overlapping balls, away from the bowls' own Pareto set."""

    def __init__(self, n, seed):
        rng = np.random.default_rng(seed)
        self.middle = rng.choice([-2.5, 2.5], n)
        self.centres = self.middle + rng.uniform(-0.4, 0.4, (2, n))
        self.squared_radius = 0.8 * n

    def __call__(self, x):
        return ((x - self.centres) ** 2).sum(axis=1) - self.squared_radius

    def jac(self, x):
        return 2 * (x - self.centres)


def declare(kind, p, balls):
    if kind == "expensive":
        return {"objectives": pt.Expensive(lambda x: np.r_[p(x), balls(x)], constraints=2)}
    if kind == "dict":
        constraint = {"type": "ineq", "fun": lambda x, s: s * balls(x), "args": (-1,)}
    else:
        jac = balls.jac if kind == "kept" else "2-point"
        constraint = NonlinearConstraint(balls, -np.inf, 0, jac=jac, keep_feasible=kind == "kept")
    return {"objectives": p, "constraints": [constraint]}


def constrained_omega(p, x, rows, room):
    return highs_omega(10 * p.jac(x), (-5 - x) / 10, (5 - x) / 10, 10 * rows, room)


@pytest.mark.parametrize("kind", ["expensive", "cheap", "kept", "dict"])
@pytest.mark.parametrize("feasible_start", [True, False])
@pytest.mark.parametrize(("n", "k"), [(2, 1), (3, 2), (6, 1), (6, 3), (10, 2)])
def test_nonlinear_constraints_end_at_a_kkt_point(kind, feasible_start, n, k):
    p, balls = problems.bowls(n, k, seed=n + k), Balls(n, k)
    x0 = balls.middle if feasible_start else -balls.middle
    fun = Recorder(p)
    result = pt.minimize(**declare(kind, fun, balls), x0=x0, bounds=p.bounds)
    assert result.success
    assert result.max_violation == 0
    np.testing.assert_allclose(result.constraints, balls(result.x), atol=1e-12)
    assert -1e-3 < balls(result.x).max() <= 0
    omega = constrained_omega(p, result.x, balls.jac(result.x), -balls(result.x))
    assert omega <= 1e-3 * np.abs(10 * p.jac(result.x)).sum(axis=1).min()
    assert result.criticality == pytest.approx(omega, abs=1e-2)
    if feasible_start:
        assert (result.fun <= p(x0)).all()
    if kind == "kept":
        assert max(balls(x).max() for x in fun.points) <= 0
    if k == 1:
        reference = minimize(
            lambda x: p(x)[0],
            balls.middle,
            method="SLSQP",
            constraints=NonlinearConstraint(balls, -np.inf, 0),
            options={"ftol": 1e-12},
        )
        assert result.fun[0] == pytest.approx(reference.fun, rel=1e-4)


@pytest.mark.parametrize("options", [pt.Options(), pt.Options(step="armijo")])
@pytest.mark.parametrize(("n", "k"), [(3, 1), (5, 2), (8, 3)])
def test_linear_constraints_end_at_a_kkt_point(n, k, options):
    p = problems.bowls(n, k, seed=n)
    rows = np.random.default_rng(n).standard_normal((3, n))
    levels = rows @ p.x0
    constraints = [
        LinearConstraint(rows[:2], levels[:2] - 0.3, levels[:2] + 0.3),
        LinearConstraint(rows[2], levels[2], levels[2]),
    ]
    result = pt.minimize(p, p.x0, bounds=p.bounds, constraints=constraints, options=options)
    shift = rows @ result.x - levels
    room = np.r_[0.3 - shift[:2], 0, 0.3 + shift[:2], 0]
    omega = constrained_omega(p, result.x, np.vstack([rows, -rows]), np.maximum(room, 0))
    # Steepest descent converges too slowly to finish within the default budget.
    assert result.success or options.step == "armijo"
    assert (
        omega <= (1e-3 if result.success else 3e-2) * np.abs(10 * p.jac(result.x)).sum(axis=1).min()
    )
    assert np.abs(shift).max() == pytest.approx(0.3, abs=1e-3 if result.success else 0.1)


def test_the_units_of_a_constraint_do_not_matter():
    p, balls = problems.bowls(4), Balls(4, 0)
    runs = [
        pt.minimize(
            pt.Expensive(lambda x, u=units: np.r_[p(x), u * balls(x)], constraints=2),
            p.x0,
            bounds=p.bounds,
        )
        for units in ([1.0, 1.0], [2.0**-30, 2.0**26])
    ]
    np.testing.assert_array_equal(runs[0].history.x, runs[1].history.x)


@pytest.mark.parametrize("budget", [4, None])
def test_without_a_feasible_point_the_least_violating_one_is_offered(budget):
    impossible = pt.Expensive(lambda x: (*spheres(x), 1 + x @ x), constraints=1)
    result = pt.minimize(impossible, START, bounds=BOX, max_evals=budget)
    assert not result.success
    assert "No feasible point was found" in result.message
    assert result.max_violation == result.history.constraints.min()
    if budget is None:
        assert result.status is pt.Status.INFEASIBLE
        assert result.max_violation == pytest.approx(1, abs=1e-3)


def test_an_impossible_kept_constraint_costs_no_evaluation():
    never = NonlinearConstraint(lambda x: x @ x, -np.inf, -1, keep_feasible=True)
    result = pt.minimize(spheres, START, bounds=BOX, constraints=never)
    assert (result.status, result.nfev) == (pt.Status.INFEASIBLE, 0)


def test_a_narrow_band_stands_in_for_a_nonlinear_equality():
    circle = NonlinearConstraint(lambda x: x @ x, 1 - 1e-6, 1 + 1e-6)
    result = pt.minimize(lambda x: spheres(x)[0], START, bounds=BOX, constraints=circle)
    assert result.success
    np.testing.assert_allclose(result.x, np.sqrt(0.5), atol=1e-4)


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        (NonlinearConstraint(np.sum, 1, 1), "nonlinear equality.*tolerance"),
        ({"type": "eq", "fun": np.sum}, "nonlinear equality"),
        (NonlinearConstraint(np.sum, [0, 0], [1, 1]), "returns 1 values"),
        (LinearConstraint([[1, 1, 1]], 0, 1), "2 columns"),
        (LinearConstraint([[1, 1]], 5, np.inf), "contradict"),
        (LinearConstraint([[1, 1], [2, 2]], [1, 1], [1, 1]), "contradict"),
        (
            [LinearConstraint([1, -1], 1, np.inf), LinearConstraint([1, -1], -np.inf, 0)],
            "contradict",
        ),
        (LinearConstraint([[0, 0]], 1, 2), "contradict"),
        ([np.sum], r"constraints\[0\].*Expensive"),
    ],
)
def test_unusable_constraints_raise_before_any_evaluation(constraints, message):
    fun = Recorder()
    with pytest.raises((TypeError, ValueError), match=message):
        pt.minimize(fun, START, bounds=BOX, constraints=constraints)
    assert fun.calls == 0
