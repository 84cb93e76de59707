import ctypes
import functools
import importlib
import os
import signal
import subprocess
import sys

import numpy as np
import osqp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import paretrust as pt
from paretrust import problems
from paretrust._descent.steps import direction as direction_module
from support import box, highs_omega


@pytest.fixture
def solver(core, monkeypatch):
    monkeypatch.setattr(direction_module, "core", core)
    return direction_module.direction_solver()


def cancelling(rng, k, n):
    gradients = rng.standard_normal((k, n))
    gradients[-1] = -rng.dirichlet(np.ones(k - 1)) @ gradients[:-1] + 1e-4 * gradients[-1]
    return gradients


def lopsided(rng, k, n):
    return rng.standard_normal((k, n)) * np.r_[1e5, np.ones(k - 1)][:, None]


def plain(rng, k, n):
    return rng.standard_normal((k, n))


def check(direction, gradients, lower, upper, rows=None, limits=None):
    expected = highs_omega(gradients, lower, upper, rows, limits)
    assert direction.certified
    assert direction.omega == pytest.approx(expected, rel=1e-6, abs=1e-9)
    assert -(gradients @ direction.step).max() == pytest.approx(expected, rel=1e-6, abs=1e-9)
    assert ((direction.step >= lower) & (direction.step <= upper)).all()
    assert direction.weights[: len(gradients)].sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("make", "k", "n"),
    [
        (cancelling, 2, 20),
        (cancelling, 3, 20),
        (cancelling, 11, 30),
        (lopsided, 11, 30),
        (plain, 2, 1000),
        (plain, 9, 3),
        (plain, 1, 4),
    ],
)
def test_omega_equals_highs_where_osqp_alone_fails(core, solver, make, k, n):
    rng = np.random.default_rng(k * n)
    for _ in range(12):
        gradients, x = make(rng, k, n), rng.random(n)
        check(solver.solve(gradients, np.zeros(k), box(core, -x, 1 - x)), gradients, -x, 1 - x)


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 7), st.integers(0, 9))
def test_degenerate_programs_with_rows_equal_highs(core, seed, k, n, m):
    rng = np.random.default_rng(seed)
    gradients, rows = (rng.integers(-2, 3, (count, n)).astype(float) for count in (k, m))
    limits, x = rng.choice([0.0, 0.0, 0.3], m), rng.choice([0.0, 0.5, 1.0], n)
    program = core.DirectionProgram()
    program.load(gradients, np.zeros(k), box(core, -x, 1 - x).with_rows(rows, limits))
    direction = program.solve()
    check(direction, gradients, -x, 1 - x, rows, limits)
    assert (rows @ direction.step <= limits + 1e-9).all()


@pytest.mark.parametrize("answer", [0.0, 7.0, np.nan])
def test_a_wrong_approximate_answer_is_never_believed(core, answer):
    gradients, x = cancelling(np.random.default_rng(0), 3, 6), np.full(6, 0.4)
    program = core.DirectionProgram()
    program.load(gradients, np.zeros(3), box(core, -x, 1 - x))
    check(program.finish(np.full(7, answer), np.full(3, answer)), gradients, -x, 1 - x)


def test_nothing_non_finite_reaches_osqp(core, solver):
    with pytest.raises(ValueError, match="finite"):
        solver.solve(np.array([[np.nan, 1.0]]), np.zeros(1), box(core, [-1, -1], [1, 1]))


def watch_solves(monkeypatch, solve):
    """Makes OSQP's solvers call `solve(solver, original)`. Returns the list of their settings."""
    extension, made = importlib.import_module("osqp.ext_builtin"), []
    original = extension.OSQPSolver

    class Watched(original):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            made.append(arguments[-1])

        def solve(self):
            solve(self, super().solve)

    monkeypatch.setattr(extension, "OSQPSolver", Watched)
    fresh = functools.cache(direction_module._solver_for.__wrapped__)
    monkeypatch.setattr(direction_module, "_solver_for", fresh)
    return made


def test_osqps_own_answer_is_close():
    rng, workspace = np.random.default_rng(0), direction_module.OsqpWorkspace()
    for _ in range(3):
        # Each column holds two gradients' entries, and then a 1 for its variable's bounds.
        gradients = rng.uniform(-1, 1, (2, 5))
        entries = np.r_[np.vstack([gradients, np.ones(5)]).T.ravel(), -1, -1]
        for _ in range(20):
            x, _ = workspace.solve(
                5, entries, np.r_[-1e30, -1e30, [-1] * 5], np.r_[0, 0, [1.0] * 5]
            )
        assert -x[-1] == pytest.approx(highs_omega(gradients, -np.ones(5), np.ones(5)), abs=1e-2)


def test_an_answer_does_not_depend_on_what_osqp_has_solved_before():
    rng, high = np.random.default_rng(0), np.r_[0, 0, [1.0] * 5]
    low = np.r_[-1e30, -1e30, [-1] * 5]
    entries = np.r_[np.vstack([rng.uniform(-1, 1, (2, 5)), np.ones(5)]).T.ravel(), -1, -1]
    direction_module._solver_for.cache_clear()
    first = direction_module.OsqpWorkspace().solve(5, entries, low, high)
    # An equality changes OSQP's step size for its row, and overflow leaves NaN in its iterates.
    direction_module.OsqpWorkspace().solve(5, 3 * entries, np.r_[low[:-1], 1], high)
    direction_module.OsqpWorkspace().solve(5, 1e300 * entries, low, high)
    again = direction_module.OsqpWorkspace().solve(5, entries, low, high)
    np.testing.assert_array_equal(np.concatenate(first), np.concatenate(again))


def test_one_workspace_serves_every_solve_and_a_good_basis_skips_it(core, solver, monkeypatch):
    calls = []
    made = watch_solves(monkeypatch, lambda _, solve: calls.append(solve()))
    rng, steps = np.random.default_rng(0), box(core, -np.ones(30), np.ones(30))
    for _ in range(4):
        gradients = cancelling(rng, 3, 30)
        solver.solve(gradients, np.zeros(3), steps)
    assert (len(made), len(calls)) == (1, 4)
    solver.solve(2 * gradients, np.zeros(3), steps)
    assert len(calls) == 4


@pytest.fixture
def sigint_in_osqp(monkeypatch):
    """Sends a real SIGINT while OSQP's handler stands, after the iterations of the first solves."""
    library = ctypes.CDLL(importlib.import_module("osqp.ext_builtin").__file__)
    if not hasattr(library, "osqp_start_interrupt_listener"):
        pytest.skip("This build of OSQP does not export its listener.")
    sent = []

    def interrupted(_, solve):
        solve()
        if len(sent) < 2:
            library.osqp_start_interrupt_listener()
            sent.append(signal.raise_signal(signal.SIGINT))
            library.osqp_end_interrupt_listener()

    yield lambda: watch_solves(monkeypatch, interrupted)
    signal.signal(signal.SIGINT, signal.default_int_handler)


def test_ctrl_c_that_osqp_swallows_is_raised_again(core, solver, sigint_in_osqp):
    sigint_in_osqp()
    with pytest.raises(KeyboardInterrupt):
        solver.solve(np.eye(2), np.zeros(2), box(core, [-1, -1], [1, 1]))


@pytest.mark.parametrize("ignored", [False, True])
def test_a_users_sigint_handler_runs_and_the_history_stays(sigint_in_osqp, ignored):
    p, calls = problems.bowls(5, 3), []
    quiet = pt.minimize(p, p.x0, bounds=p.bounds)
    signal.signal(signal.SIGINT, signal.SIG_IGN if ignored else lambda *_: calls.append(1))
    sigint_in_osqp()
    disturbed = pt.minimize(p, p.x0, bounds=p.bounds)
    assert len(calls) == (0 if ignored else 2)
    np.testing.assert_array_equal(disturbed.history.x, quiet.history.x)


@pytest.mark.skipif(sys.platform == "win32", reason="os.kill would end the process.")
def test_a_sigint_in_the_middle_of_a_solve_reaches_the_handler(core, solver, monkeypatch):
    statuses, calls = [], []

    def endless_at_first(self, solve):
        made[0].max_iter, made[0].check_termination = 25 if statuses else 10**9, 0
        self.update_settings(made[0])
        with subprocess.Popen(
            ["sh", "-c", ":" if statuses else f"sleep 0.3; kill -2 {os.getpid()}"]
        ):
            solve()
        statuses.append(self.info.status_val)

    made = watch_solves(monkeypatch, endless_at_first)
    before = signal.signal(signal.SIGINT, lambda *_: calls.append(1))
    try:
        direction = solver.solve(np.eye(2), np.zeros(2), box(core, [-1, -1], [1, 1]))
    finally:
        signal.signal(signal.SIGINT, before)
    assert statuses[0] == osqp.SolverStatus.OSQP_SIGINT
    assert calls == [1]
    assert direction.omega == pytest.approx(1)


def test_a_choice_of_steps_is_not_settled_by_a_pivot(core):
    steps = box(core, [-1, -1], [1, 1])
    program = core.DirectionProgram()
    program.load(np.array([[1.0, 0.0], [-1.0, 1.0]]), np.zeros(2), steps)
    assert program.solve().omega == pytest.approx(0.5)
    # Now the first objective binds alone, and any d₂ from -1 to -0.4 is optimal.
    program.load(np.array([[1.0, 0.0], [-1.0, 5.0]]), np.zeros(2), steps)
    assert program.reuse_basis() is None
