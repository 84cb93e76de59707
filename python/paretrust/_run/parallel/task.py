"""What runs on a worker."""

import os
import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from paretrust._problem.failure import describe
from paretrust._run.call import Outcome, call_expensive
from paretrust._types import Array


@dataclass(frozen=True)
class Task:
    """One evaluation, wherever it runs."""

    functions: Sequence[Callable[..., Any]]
    skip_errors: bool
    home: int = field(default_factory=os.getpid)

    def __call__(self, x: Array) -> Outcome:
        try:
            return call_expensive(self.functions, x, self.skip_errors)
        except Exception as error:
            # An exception that cannot be unpickled would break the pool on its way back.
            if os.getpid() == self.home or _survives_pickling(error):
                raise
            raise RuntimeError(describe(error)) from error


def pickled(task: Task) -> bytes:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(task))
    except Exception as error:
        raise TypeError(
            f"objectives cannot be sent to a worker process ({describe(error)}). Create such "
            "objects inside the function, or pass executor=ThreadPoolExecutor(...)."
        ) from error


def run_pickled(task: bytes, x: Array) -> Outcome:
    outcome: Outcome = pickle.loads(task)(x)
    return outcome


def _survives_pickling(error: Exception) -> bool:
    import cloudpickle

    try:
        pickle.loads(cloudpickle.dumps(error))
    except Exception:
        return False
    return True
