"""A small file beside a journal, which says who is running the study and what is under way.

The journal holds only what has finished, and its lock may not reach other machines. This file is
removed when the run ends. One that a killed process has left behind is known by that process.
"""

import contextlib
import json
import math
import os
import platform
import threading
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

HEARTBEAT_SECONDS = 10.0
"""How often the command line renews the file's time, by which other machines see that it lives."""
SILENT_SECONDS = 120.0
"""After so long without that, it counts as dead. File servers cache times for up to a minute."""


@dataclass
class Activity:
    host: str
    process: int
    since: float
    """The Unix time at which this call began."""
    max_evals: int
    max_time: float | None
    workers: int = 1
    heartbeat: bool = False
    """Whether the file's time is renewed while the process lives."""
    runs: list[tuple[int, str, float]] = field(default_factory=list)
    """The number, the source and the Unix time of the start of each run that was under way."""


class ActivityFile:
    """Writes it. No error gets out, since the study matters more than this view of it."""

    def __init__(self, journal: str, max_evals: int, deadline: float) -> None:
        """The `deadline` is a reading of `time.monotonic`."""
        max_time = deadline - time.monotonic() if math.isfinite(deadline) else None
        self._path = _path(journal)
        self._activity = Activity(platform.node(), os.getpid(), time.time(), max_evals, max_time)
        self._activity.heartbeat = self._path in _beating
        self._size = 0
        self._write()

    def note(self, under_way: Mapping[int, str], workers: int) -> None:
        """`under_way` has the source of each run, by its number. Any new one starts now."""
        started, now = {number: start for number, _, start in self._activity.runs}, time.time()
        self._activity.runs = [(n, name, started.get(n, now)) for n, name in under_way.items()]
        self._activity.workers = workers
        self._write()

    def remove(self) -> None:
        with contextlib.suppress(OSError):
            self._path.unlink()

    def _write(self) -> None:
        """In place and padded, since cutting or replacing a file makes some systems flush it."""
        data = json.dumps(vars(self._activity)).encode().ljust(self._size)
        try:
            with open(self._path, "r+b" if self._size else "wb") as file:
                file.write(data)
            self._size = len(data)
        except OSError:
            self._size = 0


_beating: set[Path] = set()


@contextlib.contextmanager
def heartbeat(journal: Path) -> Iterator[None]:
    """Renews the file from a thread. That suits only a process that runs none of a user's code."""
    path, over = _path(journal), threading.Event()

    def beat() -> None:
        while not over.wait(HEARTBEAT_SECONDS):
            with contextlib.suppress(OSError):
                os.utime(path)

    _beating.add(path)
    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        over.set()
        _beating.discard(path)


def read_activity(journal: Path) -> tuple[Activity, bool | None] | None:
    """The file's contents and whether its process lives, which from afar may not be known."""
    path = _path(journal)
    for _ in range(3):  # It may be read in the middle of a write.
        try:
            activity = Activity(**json.loads(path.read_bytes()))
            activity.runs = [(int(n), str(name), float(t)) for n, name, t in activity.runs]
            return activity, _is_alive(activity, time.time() - path.stat().st_mtime)
        except OSError:
            break
        except (TypeError, ValueError):
            time.sleep(0.02)
    return None


def _is_alive(activity: Activity, silence: float) -> bool | None:
    if activity.host != platform.node():
        return True if silence < SILENT_SECONDS else False if activity.heartbeat else None
    import psutil

    try:
        process = psutil.Process(activity.process)
        # A younger process has only inherited the id. Its age is known to a second or two.
        is_same = process.create_time() <= activity.since + 2
        return bool(is_same and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False
    except psutil.Error:
        return None


def _path(journal: str | Path) -> Path:
    return Path(f"{os.path.realpath(journal)}.running")
