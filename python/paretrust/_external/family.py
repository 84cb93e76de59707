"""Find and end all the processes that one program started."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from contextlib import suppress

import psutil

_GRACE_SECONDS = 1.0  # to hand back a licence or stop remote ranks, before the hard kill
_KILL_SECONDS = 5.0


class Family:
    """A program's descendants. Create it just before the program starts.

    No single sign finds them all: an orphan has lost its parent, a daemon has left the session,
    and a child may drop the environment variable `marker`. Any one of the three is enough.
    """

    def __init__(self, marker: str) -> None:
        self._marker = marker
        self._older = _all_processes()  # compared by id and start time
        self._members: set[psutil.Process] = set()

    def end(self, program: subprocess.Popen[bytes]) -> None:
        """Ask the program and its descendants to stop, and kill those that do not."""
        try:
            for process in self._living(program):
                with suppress(psutil.Error):
                    process.terminate()
            deadline = time.monotonic() + _GRACE_SECONDS
            while self._members and self._living(program) and time.monotonic() < deadline:
                time.sleep(0.01)
        finally:  # also on a second Ctrl-C
            self._kill(program)

    def _kill(self, program: subprocess.Popen[bytes]) -> None:
        deadline = time.monotonic() + _KILL_SECONDS
        while self._members and self._living(program) and time.monotonic() < deadline:
            for process in self._members:
                with suppress(psutil.Error):
                    process.kill()
            time.sleep(0.01)
        program.kill()
        program.poll()

    def _living(self, program: subprocess.Popen[bytes]) -> set[psutil.Process]:
        running = program.poll() is None
        for process in _all_processes() - self._older - self._members:
            with suppress(psutil.Error, OSError):
                if (running and process.pid == program.pid) or self._belongs(process, program.pid):
                    self._members |= {process, *process.children(recursive=True)}
        self._members = set(filter(_is_alive, self._members))
        return self._members

    def _belongs(self, process: psutil.Process, session: int) -> bool:
        if sys.platform != "win32" and os.getsid(process.pid) == session:
            return True
        return self._marker in process.environ()


def _all_processes() -> set[psutil.Process]:
    """Unlike psutil.process_iter this keeps no cache, which a reused id would fool."""
    found = set()
    for pid in psutil.pids():
        with suppress(psutil.Error):
            found.add(psutil.Process(pid))
    return found


def _is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    return False
