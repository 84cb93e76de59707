"""What a function may learn of the evaluation that is under way, and what it leaves behind.

A program's folder stays until the journal holds its result, which a full disk may prevent.
"""

import shutil
from collections.abc import Iterable
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple


class Folder(NamedTuple):
    path: Path
    for_front: bool
    """Whether it stays on for as long as its design is on the front."""


UNDER_WAY: ContextVar[tuple[int, list[Folder]]] = ContextVar("under way")
"""The run's number, and the call's folders, for its caller to `remove` once the result is saved."""


def run_number() -> int | None:
    """That of the evaluation which this thread is making, also on a worker."""
    return UNDER_WAY.get((None,))[0]


def remove_when_saved(folder: Folder) -> None:
    """Outside an evaluation nothing will be saved, and no front is known."""
    if (call := UNDER_WAY.get(None)) is None:
        remove([] if folder.for_front else [folder.path])
    else:
        call[1].append(folder)


def remove(folders: Iterable[Path]) -> None:
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)
