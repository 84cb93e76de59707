"""What runs on a worker."""

import os
import pickle
import platform
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from paretrust._problem.failure import describe
from paretrust._run import scratch
from paretrust._run.call import Outcome, call_expensive
from paretrust._types import Array


@dataclass(frozen=True)
class Task:
    """One evaluation, wherever it runs."""

    functions: Sequence[Callable[..., Any]]
    skip_errors: bool
    home: int = field(default_factory=os.getpid)
    host: str = field(default_factory=platform.node)

    def __call__(self, x: Array) -> Outcome:
        try:
            outcome = call_expensive(self.functions, x, self.skip_errors)
        except Exception as error:
            # An exception that cannot be unpickled would break the pool on its way back.
            if os.getpid() == self.home or _survives_pickling(error):
                raise
            raise RuntimeError(describe(error)) from error
        if platform.node() != self.host:  # The journal's process cannot reach these folders.
            scratch.remove(outcome.folders)
        return outcome


def pickled(task: Task) -> bytes:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(task))
    except Exception as error:
        raise TypeError(
            f"objectives cannot be sent to a worker process ({describe(error)}). Create such "
            "objects inside the function, or pass executor=ThreadPoolExecutor(...)."
        ) from error


def run_pickled(copies: Sequence[bytes], x: Array) -> object:
    """Run the first of a task's `copies` that loads here, for a pool that pickles plainly."""
    import cloudpickle

    try:
        task = pickle.loads(copies[0])
    except Exception:
        task = pickle.loads(copies[-1])
    try:
        return _Unpickles(cloudpickle.dumps(task(x)))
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


def _survives_pickling(error: Exception) -> bool:
    import cloudpickle

    try:
        pickle.loads(cloudpickle.dumps(error))
    except Exception:
        return False
    return True
