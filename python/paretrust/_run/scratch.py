"""A program's folder stays until the journal holds its result, which a full disk may prevent."""

import shutil
from collections.abc import Iterable
from contextvars import ContextVar
from pathlib import Path
from typing import TypeAlias

Folder: TypeAlias = Path

FOLDERS: ContextVar[list[Folder]] = ContextVar("folders")
"""Those of the call that is under way, for its caller to `remove` once the result is saved."""


def remove_when_saved(folder: Folder) -> None:
    """Outside an evaluation nothing will be saved, so the folder is removed at once."""
    if (folders := FOLDERS.get(None)) is None:
        remove([folder])
    else:
        folders.append(folder)


def remove(folders: Iterable[Folder]) -> None:
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)
