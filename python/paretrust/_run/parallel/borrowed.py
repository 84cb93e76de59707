"""An executor or a Dask client of the caller's, which is left running."""

import contextlib
import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from functools import partial
from typing import Any

from paretrust._checks import shown
from paretrust._run.call import Outcome
from paretrust._run.parallel.task import Job, Task, pickled, plainly_pickled, run_pickled

RECOUNT_SECONDS = 2.0
"""How often a Dask cluster, which may grow or shrink, is asked for its size."""


class BorrowedPool:
    def __init__(self, task: Task, workers: int, executor: Any) -> None:
        if not callable(getattr(executor, "submit", None)) or isinstance(executor, type):
            raise TypeError(
                f"executor = {shown(executor)} must be a concurrent.futures.Executor or a Dask "
                "Client."
            )
        self._client = _dask_client(executor)
        self._call: Callable[[Job], object] = task
        if self._client is not None:
            # A pure task is cached by its arguments, and would share results between runs.
            options = {**getattr(executor, "_kwargs", {}), "pure": False}
            executor = self._client.get_executor(**options)
        elif isinstance(executor, ProcessPoolExecutor):
            self._call = partial(run_pickled, _copies(task, executor))
        self.shares_workers = self._client is not None
        self._executor = executor
        self._follows_cluster = workers == 1 and self._client is not None
        self._workers = workers if workers > 1 else _size_of(executor)
        self._counted = time.monotonic() - 2 * RECOUNT_SECONDS

    def capacity(self) -> int:
        if self._follows_cluster and time.monotonic() - self._counted >= RECOUNT_SECONDS:
            # One task waits on an empty cluster, so that an adaptive one starts a worker.
            self._workers = max(1, sum(self._client.nthreads().values()))
            self._counted = time.monotonic()
        return self._workers

    def submit(self, job: Job) -> Future[Outcome]:
        future: Future[Outcome] = self._executor.submit(self._call, job)
        return future

    def is_crash(self, error: BaseException) -> bool:
        """Whether the design's workers died under it. A broken executor fails all alike."""
        return self._client is not None and isinstance(
            error, sys.modules["distributed"].KilledWorker
        )

    def close(self) -> None:
        if self._client is not None:  # This executor is our own, and this only cancels its tasks.
            self._executor.shutdown(wait=False)


def _dask_client(executor: Any) -> Any:
    distributed = sys.modules.get("distributed")  # Whoever has a client has imported this.
    for candidate in (executor, getattr(executor, "_client", None)):
        if distributed is not None and isinstance(candidate, distributed.Client):
            return candidate
    return None


def _size_of(executor: Any) -> int:
    """The standard library's pools, loky's and mpi4py's know their size."""
    for name in ("_max_workers", "num_workers"):
        if isinstance(size := getattr(executor, name, None), int) and size > 0:
            return size
    return os.cpu_count() or 1


def _copies(task: Task, executor: ProcessPoolExecutor) -> list[bytes]:
    """The task by name and by value, in the order in which a worker should try them.

    By name, it sees what the pool's initializer set up. But a worker lacks a function that was
    defined in a notebook or under `if __name__ == "__main__"`, or has it as it was at the fork.
    """
    by_name = plainly_pickled(task)
    if by_name is None:
        return [pickled(task)]
    copies = [by_name]
    if b"__main__" in by_name:
        with contextlib.suppress(TypeError):
            copies.append(pickled(task))
    interactive = not hasattr(sys.modules["__main__"], "__file__")
    return copies[::-1] if interactive and not getattr(executor, "_initializer", None) else copies
