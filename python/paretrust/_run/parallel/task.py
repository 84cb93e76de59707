"""What runs on a worker."""

import os
import pickle
import platform
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from paretrust._problem.failure import describe
from paretrust._run import scratch
from paretrust._run.call import Callee, Outcome, call_expensive
from paretrust._types import Array


class Job(NamedTuple):
    """What tells one evaluation from the others."""

    x: Array
    number: int
    source: str
    """The name of its stand-in; empty for a true evaluation."""
    needed: tuple[frozenset[str], ...]
    """Each callee's `needed`, which may have grown since the task was sent."""
    deadline: float
    """The Unix time after which it must not start. An executor may have kept it waiting."""


class TooLate(Exception):
    """The job has reached its worker after the deadline."""


@dataclass(frozen=True)
class Task:
    """One evaluation, wherever it runs."""

    callees: Mapping[str, Sequence[Callee]]
    """Those of each source."""
    skip_errors: bool
    home: int = field(default_factory=os.getpid)
    host: str = field(default_factory=platform.node)

    def __call__(self, job: Job) -> Outcome:
        if time.time() >= job.deadline:
            raise TooLate
        pairs = zip(self.callees[job.source], job.needed, strict=True)
        callees = [callee._replace(needed=needed) for callee, needed in pairs]
        try:
            outcome = call_expensive(callees, job.x, job.number, self.skip_errors)
        except Exception as error:
            # An exception that cannot be unpickled would break the pool on its way back.
            if os.getpid() == self.home or _survives_pickling(error):
                raise
            raise RuntimeError(describe(error)) from error
        if platform.node() != self.host:  # The journal's process cannot reach these folders.
            scratch.remove(folder.path for folder in outcome.folders if not folder.for_front)
            outcome = outcome._replace(folders=tuple(f for f in outcome.folders if f.for_front))
        if os.getpid() == self.home:
            return outcome
        return outcome._replace(jacobians=list(map(_sendable, outcome.jacobians)))


def pickled(task: Task) -> bytes:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(task))
    except Exception as error:
        raise TypeError(
            f"objectives cannot be sent to a worker process ({describe(error)}). Create such "
            "objects inside the function, or pass executor=ThreadPoolExecutor(...)."
        ) from error


def run_pickled(copies: Sequence[bytes], job: Job) -> object:
    """Run the first of a task's `copies` that loads here, for a pool that pickles plainly."""
    import cloudpickle

    try:
        task = pickle.loads(copies[0])
    except Exception:
        task = pickle.loads(copies[-1])
    try:
        return _Unpickles(cloudpickle.dumps(task(job)))
    except Exception as error:
        if plainly_pickled(error) is None:
            raise RuntimeError(describe(error)) from error
        raise


def plainly_pickled(value: object) -> bytes | None:
    try:
        return pickle.dumps(value)
    except Exception:
        return None


@dataclass(frozen=True)
class _Unpickles:
    """Arrives as what its bytes hold, which may be of a class that only a notebook defines."""

    pickled: bytes

    def __reduce__(self) -> tuple[Callable[[bytes], Any], tuple[bytes]]:
        return pickle.loads, (self.pickled,)


def _sendable(jacobian: object) -> object:
    """The exception of a `jac` travels with the values, and must not cost them their way back."""
    if not isinstance(jacobian, Exception):
        return jacobian
    trace = "".join(traceback.format_exception(jacobian))
    error = jacobian if _survives_pickling(jacobian) else RuntimeError(describe(jacobian))
    vars(error).setdefault("__notes__", []).append(f"On the worker:\n{trace}")
    return error


def _survives_pickling(error: Exception) -> bool:
    import cloudpickle

    try:
        pickle.loads(cloudpickle.dumps(error))
    except Exception:
        return False
    return True
