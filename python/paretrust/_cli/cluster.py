"""Connects to the Dask scheduler that a study names."""

import contextlib
import json
import logging
import os
import re
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

from paretrust._checks import shown
from paretrust._cli.section import StudyError
from paretrust._extras import require

CONNECT_SECONDS = 10


def read_scheduler(text: str, folder: Path) -> str | Path:
    """An address, or else the path of the file that ``dask scheduler --scheduler-file`` wrote."""
    if "://" in text or re.fullmatch(r"[^/\\]+:\d+", text):
        return text
    return folder / os.path.expanduser(text)


@contextlib.contextmanager
def connected(scheduler: str | Path, study: Path, workers: int | None) -> Iterator[Any]:
    """An executor on a cluster that somebody else has started, and that is left running."""
    address = _address_in(scheduler, study) if isinstance(scheduler, Path) else scheduler
    distributed = require("distributed", "dask")
    # Dask logs a lost connection with many tracebacks. It also raises, and one line then says so.
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        try:
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, TypeError, ValueError) as error:
            raise StudyError(
                f"{study}: scheduler {shown(address)} cannot be reached. Start it with `dask "
                f"scheduler`, or correct the address. Dask says: {error}"
            ) from None
        with client, _explaining_losses(distributed, address):
            _check_workers(client, address, study)
            yield _OneAtATime(client) if workers == 1 else client
    finally:
        logger.setLevel(level)


class _OneAtATime:
    """Given a client and one worker, the solvers would fill the whole cluster."""

    _max_workers = 1

    def __init__(self, client: Any) -> None:
        self.submit = client.get_executor(pure=False).submit


@contextlib.contextmanager
def _explaining_losses(distributed: Any, address: str) -> Iterator[None]:
    kept = "What finished is in the journal, and the same command resumes."
    try:
        yield
    except distributed.KilledWorker:
        raise RuntimeError(
            f"Each Dask worker that tried one of the runs has died. {kept}"
        ) from None
    except (CancelledError, distributed.comm.CommClosedError, distributed.client.ClosedClientError):
        raise RuntimeError(f"The scheduler {address} is gone, or cancelled a run. {kept}") from None


def _address_in(file: Path, study: Path) -> str:
    """Dask itself would wait for ever for a file that is missing."""
    try:
        return str(json.loads(file.read_bytes())["address"])
    except (OSError, ValueError, LookupError, TypeError):
        raise StudyError(
            f'{study}: scheduler names "{file}", which is no scheduler file of Dask. Give that, '
            'or an address such as "tcp://node1:8786".'
        ) from None


def _check_workers(client: Any, address: str, study: Path) -> None:
    def has_package() -> bool:  # A nested function is sent whole, and so needs no import there.
        import importlib.util

        return importlib.util.find_spec("paretrust") is not None

    found = client.run(has_package, on_error="ignore")
    if lacking := [worker for worker, has in found.items() if not has]:
        raise StudyError(f"{study}: The workers {shown(lacking)} lack paretrust. Install it there.")
    if not found:
        warnings.warn(f"The scheduler {address} has no workers yet. The study waits.", stacklevel=1)
