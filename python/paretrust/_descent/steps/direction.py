"""The direction subproblem (Pm): solved by OSQP, then certified in the core."""

import ctypes
import functools
import math
import signal
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from paretrust._native import core
from paretrust._types import Array, Indices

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


MOST_ROWS = 200
"""A program with more rows than this, or than 4n, comes from the terms of a maximum. Few of them
bind, so the dual simplex method alone is far quicker than a factorization of all."""


class FoldedDirection(NamedTuple):
    """A `core.Direction` in which each maximum has one weight: the sum of those of its terms."""

    step: Array
    weights: Array
    slope: float
    omega: float
    certified: bool


Direction = core.Direction | FoldedDirection


def folded(direction: core.Direction, goals: Indices, limits: Indices | None) -> FoldedDirection:
    """`goals` and `limits` say which objective or constraint each of their rows belongs to."""
    weights, end = (
        direction.weights,
        len(direction.weights) - (0 if limits is None else len(limits)),
    )
    parts = [np.bincount(goals, weights[: len(goals)]), weights[len(goals) : end]]
    parts += [] if limits is None else [np.bincount(limits, weights[end:])]
    return FoldedDirection(
        direction.step, np.concatenate(parts), direction.slope, direction.omega, direction.certified
    )


class DirectionSolver:
    """Keeps one OSQP workspace, which is updated and warm-started, and the last optimal basis."""

    def __init__(self) -> None:
        self._program = core.DirectionProgram()
        self._workspace: Any = None
        self._shape = (0, 0)
        self._last: tuple[Array, Array]
        """OSQP's last answer, from which the next solve starts."""

    def solve(self, gradients: Array, offsets: Array, steps: core.Region) -> core.Direction:
        """Minimize max(offsets + gradients @ d) over `steps`."""
        self._program.load(gradients, offsets, steps)
        if len(offsets) > max(MOST_ROWS, 4 * gradients.shape[1]):
            return self._program.solve()
        return self._program.reuse_basis() or self._program.finish(
            *self._approximate(gradients.shape[1])
        )

    def _approximate(self, n: int) -> tuple[Array, Array]:
        entries, low, high = self._program.sparse_form()
        m = len(low) - n
        if self._shape == (m, n):
            self._workspace.update(Ax=entries, l=low, u=high)
        else:
            self._workspace, self._shape = _set_up(entries, low, high, m, n), (m, n)
            self._last = np.zeros(n + 1), np.zeros(m + n)
        self._last = _solve(self._workspace, *self._last)
        return self._last[0], self._last[1][:m]


def _solve(workspace: Any, x: Array, y: Array) -> tuple[Array, Array]:
    """Pass on any SIGINT that OSQP catches. If its handler returns, solve as if none had come."""
    while True:
        workspace.warm_start(x, y)
        with _SOLVE_LOCK:
            answer = workspace.solve(raise_error=False)
            caught = answer.info.status_val == _INTERRUPTED or _sigint_flag(workspace.ext)()
        if not caught:
            # A failed solve leaves NaN, which would spoil every later one.
            finite = math.isfinite(core.max_norm(answer.x) + core.max_norm(answer.y))
            return (answer.x.copy(), answer.y.copy()) if finite else (x, y)
        signal.raise_signal(signal.SIGINT)


@functools.cache
def _sigint_flag(extension: Any) -> Callable[[], int]:
    """OSQP's status misses a signal after its last iteration. Its flag, if exported, has it."""
    flag: Callable[[], int] = getattr(ctypes.CDLL(extension.__file__), "osqp_is_interrupted", int)
    return flag


def _set_up(entries: Array, low: Array, high: Array, m: int, n: int) -> Any:
    # These take half the time of importing the package, which every worker process would pay.
    import osqp
    from scipy import sparse

    positions = np.tile(np.arange(m + 1), (n + 1, 1))
    positions[:, m] += np.arange(n + 1)
    starts = np.minimum((m + 1) * np.arange(n + 2), len(entries))
    matrix = sparse.csc_matrix((entries, positions.ravel()[:-1], starts), shape=(m + n, n + 1))
    cost = np.zeros(n + 1)
    cost[n] = 1.0
    workspace = osqp.OSQP(algebra="builtin")
    workspace.setup(sparse.csc_matrix((n + 1, n + 1)), cost, matrix, low, high, **_SETTINGS)
    return workspace
