"""A program's folder stays until the journal holds its result, which a full disk may prevent."""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TypeAlias

Folder: TypeAlias = Path

_FOLDERS: ContextVar[list[Folder]] = ContextVar("folders")


@contextmanager
def collecting() -> Iterator[list[Folder]]:
    """Gather the folders of one evaluation, for the caller to `remove` once it is saved."""
    folders: list[Folder] = []
    token = _FOLDERS.set(folders)
    try:
        yield folders
    finally:
        _FOLDERS.reset(token)


def remove_when_saved(folder: Folder) -> None:
    """Outside an evaluation nothing will be saved, so the folder is removed at once."""
    if (folders := _FOLDERS.get(None)) is None:
        remove([folder])
    else:
        folders.append(folder)


def remove(folders: Iterable[Folder]) -> None:
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)
