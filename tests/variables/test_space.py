"""The way between typed designs and the unit box, against plain enumeration."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint

import paretrust as pt
from paretrust._problem.problem import Problem

MIXED = {
    "length": (10, 80),
    "wall": pt.Real(0.1, 1.2, step=0.1),
    "dose": pt.Real(1e-6, 1, log=True),
    "ribs": pt.Integer(0, 8),
    "ohms": pt.Choice([47, 10, 22]),
    "metal": pt.Choice(["steel", "brass", "tin"]),
    "mould": pt.Choice([7, 1, 2], ordered=False),
    "trees": pt.Integer(1, 100_000, log=True),
}


def problem_of(bounds, constraints=(), objectives=sum):
    return Problem(objectives, bounds=bounds, x0=None, whole_front=True, constraints=constraints)


def test_values_sit_at_their_scaled_positions():
    space = problem_of(MIXED).space
    assert space.discrete.tolist() == [False, True, False, True, True, True, True, True]
    assert np.flatnonzero(space.categorical).tolist() == [5, 6]
    assert [grid is None for grid in space.grids] == [1, 0, 1, 0, 0, 0, 0, 1]
    assert space.grids[4] == pytest.approx([0, 12 / 37, 1])
    assert space.grids[5].tolist() == space.grids[6].tolist() == [0, 0.5, 1]
    assert space.to_user(np.full(8, 0.5))[[2, 6, 7]] == pytest.approx([1e-3, 2, 316])


def test_each_level_has_an_equal_share_and_is_typed_as_a_person_would():
    space = problem_of(MIXED).space
    shares = np.tile((np.arange(396)[:, None] + 0.5) / 396, 8)
    points = space.from_shares(shares)
    x = space.to_user(points)
    assert np.array_equal(space.nearest(points), points)
    assert sorted(set(x[:, 1])) == [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2]
    for column in (1, 3, 4, 5, 6):
        assert np.ptp(np.unique(x[:, column], return_counts=True)[1]) == 0
    assert np.mean(x[:, 2] < 1e-3) == 0.5
    assert 150 < np.median(x[:, 7]) < 400


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.integers(-3, 3), min_size=6, max_size=6), st.integers(0, 99), st.booleans())
def test_designs_under_linear_constraints_are_those_that_enumeration_finds(rows, seed, equal):
    values = [range(5), [1, 2, 5, 11], [0.0, 0.5, 1.0, 1.5]]
    bounds = [pt.Integer(0, 4), pt.Choice(values[1]), pt.Real(0, 1.5, step=0.5)]
    every, matrix = np.array(list(itertools.product(*values))), np.reshape(rows, (2, 3))
    rng = np.random.default_rng(seed)
    high = matrix @ rng.choice(every)
    low = np.array([high[0] if equal else -np.inf, -np.inf])
    sums = every @ matrix.T
    allowed = set(map(tuple, every[((sums >= low) & (sums <= high)).all(axis=1)]))
    space = problem_of(bounds, LinearConstraint(matrix, low, high)).space
    assert sorted(map(tuple, space.to_user(space.designs(80)))) == sorted(allowed)
    assert space.designs(len(allowed) - 1) is None
    assert set(map(tuple, space.to_user(rng.uniform(-0.2, 1.2, (4, space.n))))) <= allowed


def test_an_equality_eliminates_a_continuous_variable_before_a_discrete_one():
    bounds = [pt.Integer(0, 9), (0, 1), pt.Integer(0, 9), pt.Real(0.01, 2, log=True)]
    space = problem_of(bounds, LinearConstraint([[1, 1, 1, 1]], 7.3, 7.3)).space
    assert (space.discrete.sum(), space.n, space.admits) == (2, 3, None)
    x = space.to_user(np.random.default_rng(0).random((20, 3)))
    assert x.sum(axis=1) == pytest.approx(7.3, abs=1e-9)
    assert np.array_equal(x[:, [0, 2]], x[:, [0, 2]].round())


def test_constraints_that_no_allowed_design_meets_are_refused():
    with pytest.raises(ValueError, match="allowed values"):
        problem_of([pt.Integer(0, 9)] * 2, LinearConstraint([[2, 4]], 7, 7))


@pytest.mark.parametrize("jac", ["3-point", "cs", lambda v: [2 * v["a"] * v["n"], np.nan, 1]])
@pytest.mark.parametrize("constraints", [(), LinearConstraint([[0, 1, 1]], -np.inf, 6)])
def test_a_cheap_jacobian_holds_the_discrete_variables(jac, constraints):
    def formula(v):
        assert type(v["n"]) is int
        return v["a"] ** 2 * v["n"] + v["b"]

    bounds = {"a": pt.Real(0.1, 10, log=True), "n": pt.Integer(1, 5), "b": (0, 4)}
    problem = problem_of(bounds, constraints, pt.Cheap(formula, jac=jac, by_name=True))
    problem.check_cheap_functions()
    slopes = problem.cheap_functions().jacobian(problem.space.to_unit(np.array([2.0, 3, 1])))
    assert slopes[0] == pytest.approx([12 * 2 * np.log(100), 0, 4], rel=1e-6)
