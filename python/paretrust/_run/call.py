"""One evaluation: the only place where an expensive function is called."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from paretrust._problem.failure import EvaluationFailed, describe
from paretrust._problem.outputs import Outputs
from paretrust._run import scratch
from paretrust._types import Array

_BUFFERS = (list, np.ndarray)


class Outcome(NamedTuple):
    """What each expensive function returned, unchecked; None for one that raised."""

    returned: Sequence[object]
    message: str = ""
    partial: bool = False
    """Whether NaN is a value that was not measured, and no failure."""
    further: tuple[Outputs | None, ...] = ()
    """Per function, further numbers that were told or stored apart from its values."""
    folders: tuple[scratch.Folder, ...] = ()
    """Those of its programs, to be removed once the journal has the result."""


def call_expensive(functions: Sequence[Callable[..., Any]], x: Array, skip_errors: bool) -> Outcome:
    """Call each function once, on its own copy of `x`."""
    returned: list[object] = []
    messages = []
    kept: tuple[scratch.Folder, ...] = ()
    for function in functions:
        folders: list[scratch.Folder] = []
        token = scratch.FOLDERS.set(folders)
        try:
            value = function(x.copy())
            kept += tuple(folders)
        except Exception as error:
            if not (skip_errors or isinstance(error, EvaluationFailed)):
                raise
            value = None
            messages.append(describe(error))
        finally:
            scratch.FOLDERS.reset(token)
        # Functions may share an output buffer, which the next call would overwrite.
        if isinstance(value, _BUFFERS):
            value = value.copy()
        elif isinstance(value, dict):
            value = {k: v.copy() if isinstance(v, _BUFFERS) else v for k, v in value.items()}
        returned.append(value)
    return Outcome(returned, "; ".join(messages), folders=kept)
