"""Unbounded variables of any size, exact linear constraints, and steps under an equality."""

import ctypes
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, milp

import paretrust as pt
from paretrust._problem.problem import Problem
from paretrust._variables import mixed
from paretrust._variables.pattern_search import least_violating
from support import Recorder

CIRCUIT = np.array([12, 2.2e-5, 1.3e-11])
OMEGA = 2 * np.pi * np.geomspace(1e6, 1e8, 40)


def misfit(x):
    def impedance(r, inductance, capacitance):
        return 1 / (1 / (r + 1j * OMEGA * inductance) + 1j * OMEGA * capacitance)

    with np.errstate(all="ignore"):
        return float(np.sum(np.abs(impedance(*x) / impedance(*CIRCUIT) - 1) ** 2))


@pytest.mark.parametrize(("bounds", "count"), [([(0, None)] * 3, 10), (None, 3)])
def test_the_start_tells_the_sizes_of_a_circuit(bounds, count):
    starts = CIRCUIT * 2 ** np.random.default_rng(0).uniform(-1, 1, (count, 3))
    found = np.array([pt.minimize(misfit, x0, bounds=bounds).x for x0 in starts])
    assert (np.abs(found / CIRCUIT - 1).max(axis=1) < 1e-3).mean() >= 0.9


def test_the_units_of_unbounded_variables_do_not_matter():
    units, x0 = 2.0 ** np.array([20, 14, -9]), CIRCUIT * [1.5, 0.7, 1.2]
    plain = pt.minimize(misfit, x0, max_evals=30)
    other = pt.minimize(lambda x: misfit(x / units), x0 * units, max_evals=30)
    assert np.array_equal(other.history.x / units, plain.history.x)


def test_a_linear_constraint_shows_that_a_tiny_start_means_zero():
    result = pt.minimize(
        lambda x: (x[0] - 3) ** 2 + x[1] ** 2,
        [1e-14, 1],
        bounds=[(0, None), (0, 1)],
        constraints=LinearConstraint([[1, 1]], 2, np.inf),
    )
    np.testing.assert_allclose(result.x, [3, 0], atol=1e-2)


@pytest.mark.parametrize("solve", [pt.minimize, pt.pareto_front])
@pytest.mark.parametrize("jac", ["expensive", None, "2-point"])
def test_a_simulator_may_check_keep_feasible_exactly(solve, jac):
    def checked(centre):
        def fun(x):
            assert x[0] <= x[1]
            assert 10 * (x[1] - x[0]) <= 0.5
            assert (band.A @ x <= band.ub).all()
            return float(((x - centre) ** 2).sum())

        return fun

    band = LinearConstraint([[10, -10], [-10, 10]], -np.inf, [0, 0.5], keep_feasible=True)
    second = checked([9, 3]) if jac == "expensive" else pt.Cheap(checked([9, 3]), jac=jac)
    result = solve(
        [checked([4, 1]), second], x0=[1, 9], bounds=[(0, 10)] * 2, constraints=band, max_evals=30
    )
    assert np.abs(np.diff(result.x)).min() < 1e-9


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(2, 7), st.sampled_from([0, 1e5]), st.booleans())
def test_no_point_rounds_out_of_strict_rows(seed, n, offset, stepped):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-30, 30, (rng.integers(1, 2 * n), n)) / 10
    limits = np.round(matrix @ np.full(n, offset + 0.5) + rng.uniform(0.1, 1, len(matrix)), 1)
    bounds = [pt.Real(offset, offset + 1, step=0.1 if stepped and i else None) for i in range(n)]
    rows = LinearConstraint(-matrix, -limits, np.inf, keep_feasible=True)
    space = Problem(sum, bounds=bounds, x0=None, whole_front=True, constraints=rows).space
    points = rng.uniform(-1, 2, (8, n))
    for x in [*space.to_user(points), *map(space.to_user, space.nearest(points))]:
        assert (matrix @ x <= limits).all()
        assert all(sum(row * x) <= limit for row, limit in zip(matrix, limits, strict=True))
        assert space.contains(x)


@pytest.mark.parametrize("step", [None, 0.1])
@pytest.mark.parametrize("keep_feasible", [False, True])
def test_only_keep_feasible_minds_that_a_sum_of_decimals_rounds_up(step, keep_feasible):
    result = pt.minimize(
        lambda x: ((x - [0.2, 0.3]) ** 2).sum(),
        [0.1, 0.2],
        bounds=[pt.Real(0, 1, step=step)] * 2,
        constraints=LinearConstraint([[1, 1]], -np.inf, 0.3, keep_feasible=keep_feasible),
    )
    assert (result.history.x.sum(axis=1) <= 0.3).all() == keep_feasible


@pytest.mark.parametrize("steps", [(0.1, 0.1, 0.1), (0.01, 0.02, 0.05)])
@pytest.mark.parametrize("first", [(0, 0.3), pt.Real(0, 1, step=0.01)])
def test_cheap_calls_under_an_equality_solve_no_integer_program(first, steps, monkeypatch, capfd):
    programs = []
    solve = mixed.nearest_values
    monkeypatch.setattr(mixed, "nearest_values", lambda *a: programs.append(a) or solve(*a))
    price = Recorder(lambda x: x @ [4, 1, 2, 3])
    front = pt.pareto_front(
        [lambda x: ((x - [0.2, 0.1, 0.2, 0.5]) ** 2).sum(), pt.Cheap(price)],
        bounds=[first, *(pt.Real(0, 1, step=step) for step in steps)],
        constraints=LinearConstraint([[1, 1, 1, 1]], 1, 1),
        max_evals=12,
    )
    assert front.nfev == 12
    assert np.abs(np.sum(price.points, axis=1) - 1).max() < 1e-9
    assert not programs
    assert capfd.readouterr() == ("", "")


def test_a_pattern_search_finds_a_small_feasible_set_among_many_values():
    bounds = [pt.Integer(0, 10**6), pt.Choice(["tin", "lead", "zinc"]), pt.Real(0, 9, step=0.1)]
    space = Problem(sum, bounds=bounds, x0=None, whole_front=True).space
    target, calls = np.array([123_456, 2, 4.2]), []

    def violation(u):
        calls.append(u)
        return np.abs(space.to_user(u) - target).sum() - 0.05

    assert least_violating(space, np.array([9e5, 0, 0.0]), violation).tolist() == target.tolist()
    assert len(calls) < 1000


def test_a_journal_from_when_small_starts_had_the_size_one_resumes(tmp_path):
    path = shutil.copy(Path(__file__).parent / "data" / "unbounded-version-1.jsonl", tmp_path)
    stored, fun = pt.load(path).history.x, Recorder(lambda x: ((x / CIRCUIT - 1) ** 2).sum())
    result = pt.minimize(fun, stored[0], bounds=[(0, None)] * 3, journal=path)
    assert np.array_equal(result.history.x, [*stored, *fun.points])
    np.testing.assert_allclose(result.x, CIRCUIT, rtol=1e-3)


@pytest.mark.skipif(sys.platform == "win32", reason="It loads the C library as POSIX does.")
def test_the_integer_program_prints_nothing_and_loses_no_other_output(monkeypatch, capfd):
    def noisy(*args, **kwargs):
        ctypes.CDLL(None).puts(b"HighsMipSolverData::transformNewIntegerFeasibleSolution")
        os.write(1, b"another thread\n")
        return milp(*args, **kwargs)

    monkeypatch.setattr("scipy.optimize.milp", noisy)
    # The only allowed design is too far from the middle for the beam search.
    line = LinearConstraint([[1009, 1013]], 1009 * 1000 + 1013, 1009 * 1000 + 1013)
    front = pt.pareto_front(sum, bounds=[pt.Integer(0, 1001)] * 2, constraints=line, max_evals=1)
    ctypes.CDLL(None).fflush(None)
    assert front.x.tolist() == [[1000, 1]]
    assert set(capfd.readouterr().out.splitlines()) == {"another thread"}
