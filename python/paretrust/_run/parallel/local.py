"""Worker processes on this machine, through loky."""

import contextlib
import functools
import os
import pickle
import signal
import sys
import threading
import time
from concurrent.futures import Future

import loky
import psutil
from loky.process_executor import TerminatedWorkerError

from paretrust._run.call import Outcome
from paretrust._run.parallel.task import Job, Task, pickled

MAX_WORKERS = 256
FILES_PER_WORKER, SPARE_FILES = 7, 32
"""A worker's pipes; and room for one that is starting, the journal and imports."""


class LocalPool:
    """One executor per worker: a crash breaks an executor, and so costs only one evaluation."""

    shares_workers = False

    def __init__(self, task: Task, workers: int) -> None:
        if workers > MAX_WORKERS:
            raise ValueError(
                f"workers = {workers} must be at most {MAX_WORKERS} without an executor. For more, "
                "pass a Dask client or a ThreadPoolExecutor as executor."
            )
        self._task = pickled(task)
        _allow_open_files(workers)
        self._workers = workers
        self._latest: dict[loky.ProcessPoolExecutor, Future[Outcome] | None] = {}

    def capacity(self) -> int:
        return self._workers

    def submit(self, job: Job) -> Future[Outcome]:
        while True:
            idle = next((e for e in self._latest if self._is_idle(e)), None)
            executor = idle or loky.ProcessPoolExecutor(
                1, initializer=_start, initargs=(os.getpid(), self._task)
            )
            self._latest[executor] = None  # Busy from here on, wherever Ctrl-C may come.
            try:
                future: Future[Outcome] = executor.submit(_evaluate, job)
            except loky.BrokenProcessPool:
                del self._latest[executor]
                executor.shutdown(kill_workers=True)
                continue
            self._latest[executor] = future
            return future

    def is_crash(self, error: BaseException) -> bool:
        return isinstance(error, TerminatedWorkerError)

    def close(self) -> None:
        """Busy workers are killed, with whatever they started."""
        # Each takes a while to exit, so they do it side by side.
        threads = [
            threading.Thread(
                target=executor.shutdown, kwargs={"kill_workers": not self._is_idle(executor)}
            )
            for executor in self._latest
        ]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()

    def _is_idle(self, executor: loky.ProcessPoolExecutor) -> bool:
        last = self._latest[executor]
        return last is not None and last.done() and not last.cancelled()


def _allow_open_files(workers: int) -> None:
    """Raise this process's soft limit where the workers need that, or refuse them."""
    if sys.platform == "win32":
        return
    import resource

    taken = psutil.Process().num_fds() + SPARE_FILES
    needed = taken + FILES_PER_WORKER * workers
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or needed <= soft:
        return
    try:
        resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))
    except (ValueError, OSError):
        raise ValueError(
            f"workers = {workers} needs {needed} open files, but the limit is {max(soft, hard)}. "
            f"Raise it (ulimit -n {needed}), or use at most "
            f"{max(1, (max(soft, hard) - taken) // FILES_PER_WORKER)} workers."
        ) from None


_tasks: list[bytes] = []
"""In a worker, its task. It comes at the start, since loky replaces a worker that has grown."""


@functools.cache
def _own_task() -> Task:
    """Unpickled once, so that what an objective caches stays, and late, so that errors get back."""
    task: Task = pickle.loads(_tasks[0])
    return task


def _evaluate(job: Job) -> Outcome:
    return _own_task()(job)


def _start(parent: int, task: bytes) -> None:
    _tasks.append(task)
    # Ctrl-C is the parent's to handle. Unlike SIG_IGN, a handler is not passed on to programs.
    signal.signal(signal.SIGINT, lambda *_: None)
    threading.Thread(target=_die_with, args=(parent,), daemon=True).start()


def _die_with(parent: int) -> None:
    """A killed parent cannot end its workers, so they watch it."""
    try:
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    except psutil.NoSuchProcess:
        pass
    try:
        for child in psutil.Process().children(recursive=True):
            with contextlib.suppress(psutil.Error):
                child.kill()
    finally:
        os._exit(1)
