"""Keeps the workers busy, and tells the session each result as it arrives."""

import contextlib
import queue
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from typing import Any, Protocol

from paretrust._run.call import Callee, Outcome, callees_of
from paretrust._run.gate import Gate
from paretrust._run.parallel.borrowed import BorrowedPool
from paretrust._run.parallel.task import Job, Task, TooLate
from paretrust._run.progress import logger
from paretrust._run.session import Session, Ticket

POLL_SECONDS = 0.2
"""No wait is longer: Windows delivers Ctrl-C only between waits, and a cluster may have grown."""


class Pool(Protocol):
    shares_workers: bool
    """Whether a worker's death may hit other evaluations than the one that caused it."""

    def capacity(self) -> int: ...

    def submit(self, job: Job) -> Future[Outcome]: ...

    def is_crash(self, error: BaseException) -> bool: ...

    def close(self) -> None: ...


def parallel_driver(
    callees: Mapping[str, Sequence[Callee]], skip_errors: bool, workers: int, executor: Any
) -> Callable[[Session[Any]], None]:
    """Checks the arguments now. No process starts before the first evaluation."""
    task = Task(callees, skip_errors)
    if executor is None:
        from paretrust._run.parallel.local import LocalPool

        pool: Pool = LocalPool(task, workers)
    else:
        pool = BorrowedPool(task, workers, executor)
    return lambda session: _Driver(session, pool).run()


class _Driver:
    def __init__(self, session: Session[Any], pool: Pool) -> None:
        self._session, self._pool = session, pool
        self._running: dict[Future[Outcome], Ticket] = {}
        self._arrivals: queue.SimpleQueue[Future[Outcome]] = queue.SimpleQueue()
        self._suspects: list[Ticket] = []
        """Runs whose worker died while others ran too. Each runs again alone."""
        self._alone: Ticket | None = None
        """The run beside which no other has been submitted."""
        self._on_trial = False

    def run(self) -> None:
        try:
            try:
                while (submitted := self._submit_one()) or self._running:
                    # A quick result must not decide how many spare points a round gets.
                    if not (submitted and self._session.has_spare):
                        self._take_arrivals(0 if submitted else POLL_SECONDS)
            except Exception as error:
                # What is under way has been paid for. Ctrl-C ends this wait.
                logger.info("Waiting for %d evaluations after %r", len(self._running), error)
                while self._running:
                    with contextlib.suppress(Exception):
                        self._take_arrivals(POLL_SECONDS)
                raise
        finally:
            try:
                self._keep_finished()
            finally:
                self._pool.close()

    def _submit_one(self) -> bool:
        """One at a time, so that each point is chosen with all the results that are in."""
        if self._running and (self._suspects or self._on_trial):
            return False
        self._on_trial = bool(self._suspects)
        if self._suspects:
            runs = [self._suspects.pop(0)]
        elif len(self._running) >= self._pool.capacity() or not (runs := self._session.ask(1)):
            return False
        self._alone = None if self._running else runs[0]
        self._session.note_start(self._pool.capacity())
        future = self._pool.submit(self._job(*runs[0]))
        self._running[future] = runs[0]
        future.add_done_callback(self._arrivals.put)
        return True

    def _job(self, gate: Gate, run: int) -> Job:
        needed = tuple(frozenset(callee.needed) for callee in callees_of(gate.problem))
        deadline = time.time() + self._session.deadline - time.monotonic()
        number, source = gate.archive.log[run].number, gate.archive.name
        return Job(gate.design(run).copy(), number, source, needed, deadline)

    def _take_arrivals(self, timeout: float) -> None:
        while True:
            try:
                future = self._arrivals.get(timeout=timeout)
            except queue.Empty:
                return
            self._take(future)
            timeout = 0

    def _take(self, future: Future[Outcome]) -> None:
        try:
            run, error = self._running[future], future.exception()
            crashed = error is not None and self._pool.is_crash(error)
            if isinstance(error, TooLate):
                self._session.miss_deadline(*run)
            elif crashed and self._pool.shares_workers and run != self._alone:
                self._suspects.append(run)
            else:
                self._session.tell(*run, self._outcome(run[0], future))
        except Exception:
            del self._running[future]
            raise
        del self._running[future]  # After Ctrl-C it stays, to be taken again.

    def _outcome(self, gate: Gate, future: Future[Outcome]) -> Outcome:
        problem, error = gate.problem, future.exception()
        if error is not None and problem.skip_errors and self._pool.is_crash(error):
            message = f"Its worker process died. {type(error).__name__}: {error}"
            return Outcome([None] * len(problem.expensive), message)
        return future.result()

    def _keep_finished(self) -> None:
        """After Ctrl-C: take the results that are in, and cancel what has not begun."""
        for future, (gate, run) in self._running.items():
            if not future.done():
                future.cancel()
            elif gate.is_pending(run):
                with contextlib.suppress(Exception):
                    if future.exception() is None:
                        self._session.tell(gate, run, future.result())
