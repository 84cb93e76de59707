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

# OSQP swaps the handler of Ctrl-C while it solves; overlapping solves would lose the original.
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
    """One OSQP solver, which is updated for each program and starts from its last answer."""

    def __init__(self) -> None:
        self._solver: Any = None
        self._shape = (0, 0)
        self._last: tuple[Array, Array]

    def solve(self, n: int, entries: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """A rough solution and its multipliers, for the core's `SparseForm` in n variables."""
        if self._shape != (m := len(low) - n, n):
            self._solver, self._shape = _set_up(m, n, low, high), (m, n)
            self._last = np.zeros(n + 1), np.zeros(m + n)
        solver = self._solver
        solver.update_data_vec(None, low, high)
        solver.update_data_mat(None, None, entries, None)
        # A SIGINT that OSQP catches is passed on. If its handler returns, the solve is repeated.
        while _is_interrupted(solver, *self._last):
            signal.raise_signal(signal.SIGINT)
        solution = solver.solution
        x, y = solution.x.copy(), solution.y.copy()
        # A failed solve leaves NaN, which would spoil every later one.
        if math.isfinite(core.max_norm(x) + core.max_norm(y)):
            self._last = x, y
        return self._last


def _is_interrupted(solver: Any, x: Array, y: Array) -> bool:
    """Solve from `x` and `y`, and say whether a SIGINT came meanwhile."""
    solver.warm_start(x, y)
    with _SOLVE_LOCK:
        solver.solve()
        return bool(solver.info.status_val == _INTERRUPTED or _sigint_flag()())


@functools.cache
def _osqp() -> Any:
    """OSQP's compiled interface. The class around it takes longer for its checks than for a solve.

    It is imported late, since that takes half the time of importing the package, which every
    worker process would pay.
    """
    return importlib.import_module("osqp.ext_builtin")


@functools.cache
def _sigint_flag() -> Callable[[], int]:
    """OSQP's status misses a signal after its last iteration. Its flag, if exported, has it."""
    flag: Callable[[], int] = getattr(ctypes.CDLL(_osqp().__file__), "osqp_is_interrupted", int)
    return flag


def _set_up(m: int, n: int, low: Array, high: Array) -> Any:
    osqp = _osqp()
    settings = osqp.OSQPSettings()
    osqp.osqp_set_default_settings(settings)
    for name, value in _SETTINGS.items():
        setattr(settings, name, value)
    quadratic, linear, matrix = _pattern(m, n)
    return osqp.OSQPSolver(quadratic, linear, matrix, low, high, m + n, n + 1, settings)


@functools.lru_cache(maxsize=16)
def _pattern(m: int, n: int) -> tuple[Any, Array, Any]:
    """The cost β, and ones where m dense rows and n bounds have their entries. OSQP copies them."""
    from scipy import sparse

    entries = np.ones((m + 1) * (n + 1) - 1)
    positions = np.tile(np.arange(m + 1), (n + 1, 1))
    positions[:, m] += np.arange(n + 1)
    starts = np.minimum((m + 1) * np.arange(n + 2), len(entries))
    matrix = sparse.csc_matrix((entries, positions.ravel()[:-1], starts), shape=(m + n, n + 1))
    cost = np.zeros(n + 1)
    cost[n] = 1.0
    return _osqp().CSC(sparse.csc_matrix((n + 1, n + 1))), cost, _osqp().CSC(matrix)
