import pickle

import moocore
import numpy as np
import pytest
from pymoo.problems import get_problem

from paretrust import problems

STANDARD = [getattr(problems, f"zdt{i}")(n) for i in (1, 2, 3) for n in (2, 7)] + [
    getattr(problems, f"dtlz{i}")(n, k)
    for i in (1, 2, 6, 7)
    for n, k in [(2, 2), (6, 3), (9, 5), (4, 4)]
]
ALL = [*STANDARD, problems.t6(), problems.bowls(1), problems.bowls(6, 3), problems.bowls(3, 1)]


def label(problem):
    return f"{problem.name}-{problem.n}-{problem.k}"


def in_pymoo(problem):
    extra = {"n_obj": problem.k} if problem.name.startswith("dtlz") else {}
    return get_problem(problem.name, n_var=problem.n, **extra)


def inner_points(problem, count):
    low, high = problem.bounds.T
    return low + (high - low) * np.random.default_rng(1).uniform(0.05, 0.95, (count, problem.n))


@pytest.mark.parametrize("problem", STANDARD, ids=label)
def test_values_and_bounds_match_pymoo(problem):
    peer = in_pymoo(problem)
    points = np.vstack([inner_points(problem, 20), problem.bounds.T])
    np.testing.assert_allclose([problem(x) for x in points], peer.evaluate(points), atol=1e-10)
    np.testing.assert_array_equal(problem.bounds.T, peer.bounds())


@pytest.mark.parametrize("problem", ALL, ids=label)
def test_jacobian_matches_central_differences(problem):
    for x in inner_points(problem, 5):
        differences = [(problem(x + h) - problem(x - h)) / 2e-6 for h in 1e-6 * np.eye(problem.n)]
        np.testing.assert_allclose(problem.jac(x).T, differences, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("problem", ALL, ids=label)
def test_nothing_dominates_the_front(problem):
    front = problem.front(60)
    if front is None:
        assert problem.name == "dtlz6"
        assert problem.k > 3
        return
    assert 1 <= len(front) <= 60
    assert front.shape[1] == problem.k
    others = [problem(x) for x in inner_points(problem, 100)]
    assert moocore.is_nondominated(np.vstack([front, others]))[: len(front)].all()


@pytest.mark.parametrize(
    ("problem", "optimal_distance"),
    [(p, 0.5 if p.name in ("dtlz1", "dtlz2") else 0.0) for p in STANDARD if p.k <= 3 < p.n],
)
def test_front_has_the_hypervolume_of_the_optimal_set(problem, optimal_distance):
    points = np.full((20_000, problem.n), optimal_distance)
    points[:, : problem.k - 1] = np.random.default_rng(0).random((20_000, problem.k - 1))
    front = problem.front(3000)
    reference = front.max(axis=0) + 0.1
    sampled = moocore.hypervolume(in_pymoo(problem).evaluate(points), ref=reference)
    assert moocore.hypervolume(front, ref=reference) == pytest.approx(sampled, rel=0.02)


def test_t6_is_the_formula_of_the_paper():
    np.testing.assert_allclose(problems.t6()([np.e, 2.0]), [np.e + 5, np.e**2 + 16])


def test_bowls_have_the_requested_condition_and_reach_zero():
    problem = problems.bowls(5, condition=300.0, quartic=0.0, seed=3)
    hessian = [problem.jac(step)[1] - problem.jac(np.zeros(5))[1] for step in np.eye(5)]
    assert np.linalg.cond(hessian) == pytest.approx(300)
    np.testing.assert_allclose(problem.front(5).min(axis=0), 0, atol=1e-14)


@pytest.mark.parametrize("problem", ALL, ids=label)
def test_problem_survives_pickling(problem):
    copy = pickle.loads(pickle.dumps(problem))
    np.testing.assert_array_equal(copy(copy.x0), problem(problem.x0))


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda: problems.zdt1(1), "n = 1"),
        (lambda: problems.dtlz2(3, 4), "n = 3"),
        (lambda: problems.bowls(2.5), "n = 2.5"),
        (lambda: problems.bowls(2, condition=0.5), "condition = 0.5"),
        (lambda: problems.zdt1(3)([0.5]), r"shape \(1,\)"),
        (lambda: problems.zdt1(3).front(0), "points = 0"),
    ],
)
def test_misuse_names_the_argument(misuse, message):
    with pytest.raises((TypeError, ValueError), match=message):
        misuse()
