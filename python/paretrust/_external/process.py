"""Run one program within its limits, and leave none of its processes behind."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from paretrust._external.labels import ProgramFailed

STDOUT, STDERR = "stdout.txt", "stderr.txt"

_POLL_SECONDS = 0.02
_KEPT_OF_A_FLOOD = 2**16

# Apart from our own group, a wrapper script's "kill 0" cannot end the optimization. Nor does a
# Ctrl-C in the terminal reach the program, where it would look like a failed evaluation.
if sys.platform == "win32":
    _OWN_GROUP: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    _KILL = "import subprocess; subprocess.run(['taskkill', '/F', '/T', '/PID', sys.argv[1]])"
else:
    _OWN_GROUP: dict[str, Any] = {"start_new_session": True}
    _KILL = "import os; os.killpg(int(sys.argv[1]), 9)"


@dataclass(frozen=True)
class Limits:
    """How long a program may run, and how much it may print."""

    seconds: float
    output_bytes: int


def run_program(
    args: Sequence[str], folder: Path, stdin: str | None, env: Mapping[str, str], limits: Limits
) -> None:
    """Run `args` in `folder`, with its logs there. Raise ProgramFailed unless it ends well."""
    from paretrust._external.family import Family  # keeps psutil out of `import paretrust`

    marker = f"PARETRUST_RUN_{uuid.uuid4().hex.upper()}"
    family = Family(marker)
    with ExitStack() as stack:
        source = stack.enter_context(open(folder / stdin if stdin else os.devnull, "rb"))
        # Files, unlike pipes, never block the program and do not fill our memory.
        logs = [stack.enter_context(open(folder / name, "w+b")) for name in (STDOUT, STDERR)]
        stack.callback(_cut_floods, logs, limits)
        process = subprocess.Popen(
            args,
            cwd=folder,
            env={**env, "PWD": str(folder), marker: "1"},
            stdin=source,
            stdout=logs[0],
            stderr=logs[1],
            **_OWN_GROUP,
        )
        stack.callback(family.end, process)
        stack.enter_context(_killed_if_we_die(process.pid))
        code = _wait(process, logs, limits)
    if code != 0:
        raise ProgramFailed(_describe_exit(code))


def tail(path: Path, size: int = 1000) -> str:
    """The end of a log as text that is safe to print, or "" if the program removed the log."""
    with suppress(OSError), path.open("rb") as file:
        text = _last_bytes(file, size).decode(errors="replace").replace("\r\n", "\n").strip()
        return "".join(c if c.isprintable() or c in "\n\t" else "?" for c in text)
    return ""


def _wait(process: subprocess.Popen[bytes], logs: Sequence[IO[bytes]], limits: Limits) -> int:
    deadline = time.monotonic() + limits.seconds
    while True:
        with suppress(subprocess.TimeoutExpired):
            process.wait(_POLL_SECONDS)
        if any(_size(log) > limits.output_bytes for log in logs):
            raise ProgramFailed(f"printed more than max_output = {limits.output_bytes} bytes")
        if process.returncode is not None:
            return process.returncode
        if time.monotonic() > deadline:
            raise ProgramFailed(f"ran past its timeout of {limits.seconds:g} s")


@contextmanager
def _killed_if_we_die(pid: int) -> Iterator[None]:
    """No `finally` runs in a killed worker. So a watcher waits for our end of a pipe to close."""
    if getattr(sys, "frozen", False) or not sys.executable:  # there is no interpreter to start
        yield
        return
    args = [sys.executable, "-I", "-S", "-c", f"import sys; sys.stdin.read(); {_KILL}", str(pid)]
    silent = subprocess.DEVNULL
    with subprocess.Popen(
        args, stdin=subprocess.PIPE, stdout=silent, stderr=silent, **_OWN_GROUP
    ) as watcher:
        try:
            yield
        finally:
            watcher.kill()


def _cut_floods(logs: Sequence[IO[bytes]], limits: Limits) -> None:
    """The folders of failed runs are kept, and must not fill the disk."""
    for log in logs:
        if _size(log) > limits.output_bytes:
            end = _last_bytes(log, _KEPT_OF_A_FLOOD)
            log.seek(0)
            log.write(end)
            log.truncate()


def _size(file: IO[bytes]) -> int:
    return os.fstat(file.fileno()).st_size


def _last_bytes(file: IO[bytes], count: int) -> bytes:
    file.seek(max(0, _size(file) - count))
    return file.read(count)


def _describe_exit(code: int) -> str:
    with suppress(ValueError):
        return f"was killed by {signal.Signals(-code).name}"
    return f"exited with status {code}"
