"""Keeps HiGHS's debugging lines, which no option switches off, out of the user's output."""

import ctypes
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_DEBUGGING = b"HighsMipSolverData::"
_LOCK = threading.Lock()


@contextmanager
def without_debugging_lines() -> Iterator[None]:
    """Holds back the standard output meanwhile, and then passes on all but those lines.

    HiGHS prints through the C library, so replacing `sys.stdout` would not catch it. What other
    threads print in the meantime is only delayed.
    """
    with _LOCK, ExitStack() as stack:
        try:
            output = stack.enter_context(os.fdopen(os.dup(1), "wb"))
            held = stack.enter_context(tempfile.TemporaryFile())
            flush = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush
        except OSError:  # A process may have no standard output, or no room for a file.
            held = None
        if held is None:
            yield
            return
        os.dup2(held.fileno(), 1)
        try:
            yield
        finally:
            flush(None)
            os.dup2(output.fileno(), 1)
            held.seek(0)
            output.writelines(line for line in held if not line.startswith(_DEBUGGING))
