"""OSQP's part in the direction subproblem (Pm). The core certifies or finishes its answers."""

import ctypes
import functools
import importlib
import math
import signal
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from paretrust._native import core
from paretrust._types import Array

# Threads share the solvers. OSQP also swaps the handler of Ctrl-C while it solves, and overlapping
# solves would lose the original.
_SOLVE_LOCK = threading.Lock()

_INTERRUPTED = 10
"""The status with which OSQP reports a Ctrl-C that it swallowed."""

_SETTINGS = {
    "verbose": False,
    # The core finishes the solve exactly, and far faster than further iterations would.
    "max_iter": 25,
    "check_termination": 25,
    "eps_abs": 1e-4,
    "eps_rel": 1e-4,
    # The core has scaled the rows, and a fixed step size keeps the answer free of timings.
    "scaling": 0,
    "adaptive_rho": False,
    "rho": 1.0,
}


def direction_solver() -> core.DirectionSolver:
    """A solver for one descent. It turns to OSQP whenever its last optimal basis will not do."""
    return core.DirectionSolver(OsqpWorkspace().solve)


class OsqpWorkspace:
    """Solves one program after another, each from the answer to the last."""

    def __init__(self) -> None:
        self._shape = (0, 0)
        self._last: tuple[Array, Array]

    def solve(self, n: int, entries: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """A rough solution and its multipliers, for the core's `SparseForm` in n variables."""
        if self._shape != (m := len(low) - n, n):
            self._shape, self._last = (m, n), (np.zeros(n + 1), np.zeros(m + n))
        while True:
            with _SOLVE_LOCK:
                solver = _solver_for(m, n)
                solver.update_data_vec(None, low, high)
                solver.update_data_mat(None, None, entries, None)
                solver.warm_start(*self._last)
                solver.solve()
                flag, solution = _sigint_flag(), solver.solution
                x, y = solution.x.copy(), solution.y.copy()
                if not (flag() if flag else solver.info.status_val == _INTERRUPTED):
                    break
            # A SIGINT that OSQP caught is passed on. If its handler returns, the solve is repeated.
            signal.raise_signal(signal.SIGINT)
        # A failed solve leaves NaN, which would spoil every later one.
        if math.isfinite(core.max_norm(x) + core.max_norm(y)):
            self._last = x, y
        return self._last


@functools.cache
def _osqp() -> Any:
    """OSQP's compiled interface. The class around it takes longer for its checks than for a solve.

    It is imported late, since that takes half the time of importing the package, which every
    worker process would pay.
    """
    return importlib.import_module("osqp.ext_builtin")


@functools.cache
def _sigint_flag() -> Callable[[], int] | None:
    """OSQP's status misses a signal after its last iteration. Its flag, if exported, has it."""
    return getattr(ctypes.PyDLL(_osqp().__file__), "osqp_is_interrupted", None)


@functools.lru_cache(maxsize=4)
def _solver_for(m: int, n: int) -> Any:
    """A solver for m dense rows and n bounds, with the cost β.

    Each solve replaces all its numbers and its start, so all descents can share it.
    """
    from scipy import sparse

    osqp = _osqp()
    settings = osqp.OSQPSettings()
    osqp.osqp_set_default_settings(settings)
    for name, value in _SETTINGS.items():
        setattr(settings, name, value)
    entries = np.ones((m + 1) * (n + 1) - 1)
    positions = np.tile(np.arange(m + 1), (n + 1, 1))
    positions[:, m] += np.arange(n + 1)
    starts = np.minimum((m + 1) * np.arange(n + 2), len(entries))
    matrix = sparse.csc_matrix((entries, positions.ravel()[:-1], starts), shape=(m + n, n + 1))
    quadratic, cost, ends = sparse.csc_matrix((n + 1, n + 1)), np.zeros(n + 1), np.ones(m + n)
    cost[n] = 1.0
    program = osqp.CSC(quadratic), cost, osqp.CSC(matrix), -ends, ends
    return osqp.OSQPSolver(*program, m + n, n + 1, settings)
