"""Keeps the folders of a program for as long as their designs are on the front."""

import contextlib
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from paretrust._analysis.selection import select
from paretrust._record.archive import Archive
from paretrust._record.replicates import design_key
from paretrust._record.status import Status
from paretrust._run import scratch

MARK = "paretrust-run.json"
"""It says whose folder this is, so that a resumed study finds its own and leaves all others."""


class FrontFolders:
    """The folders of a ``Command(keep="front")``."""

    def __init__(self) -> None:
        self._held: dict[Path, int] = {}
        """The run number of each."""
        self._searched: set[Path] = set()

    def hold(
        self, folders: Iterable[Path], archive: Archive, run: int, journal: str | None
    ) -> None:
        """Take those of a finished run. One that cannot be reached from here is left alone."""
        number = archive.log[run].number
        for folder in folders:
            with contextlib.suppress(OSError):
                if journal is not None and folder.parent not in self._searched:
                    self._searched.add(folder.parent)
                    self._find_earlier(folder.parent, archive, journal)
                (folder / MARK).write_text(_mark(folder, archive, number, journal), "utf-8")
                self._held[folder] = number

    def drop_beaten(self, archive: Archive, current: Iterable[int]) -> None:
        """Remove those that no further run can bring onto the front, if the values are exact.

        The `current` rows are the solver's, and a descent may end at a design that is dominated.
        """
        values, k = archive.values, archive.layout.k
        feasible = archive.good & archive.admissible & np.all(values[:, k:] <= 0, axis=1)
        rivals, spared = values[feasible, :k], set(current)

        def is_beaten(number: int) -> bool:
            row = archive.log[archive.numbered[number]].row
            if row in spared or not archive.is_good(row):
                return False
            own = values[row, :k]
            better = (rivals <= own).all(axis=1) & (rivals < own).any(axis=1)
            return bool(better.any() if feasible[row] else len(rivals))

        self._drop([folder for folder, number in self._held.items() if is_beaten(number)])

    def keep_only_front(self, archive: Archive, result: Any) -> None:
        """At the end. Those of the `result` stay too, and those of failed runs.

        With noise, a later estimate may bring a design back. So all stay while the study is only
        waiting for more time.
        """
        if not self._held or (archive.layout.noise and result.status is Status.MAX_TIME):
            return
        history = result.history
        wanted = set(map(design_key, [*history.x[select(history).rows], *np.atleast_2d(result.x)]))
        pairs = zip(history.runs.tolist(), history.x, history.failed, strict=True)
        kept = {number for number, x, failed in pairs if failed or design_key(x) in wanted}
        self._drop([folder for folder, number in self._held.items() if number not in kept])

    def __bool__(self) -> bool:
        return bool(self._held)

    def _find_earlier(self, directory: Path, archive: Archive, journal: str) -> None:
        for mark in directory.glob(f"paretrust-run-*/{MARK}"):
            with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
                text = mark.read_text("utf-8")
                number = json.loads(text)["run"]
                if text == _mark(mark.parent, archive, number, journal):
                    self._held[mark.parent] = number

    def _drop(self, folders: list[Path]) -> None:
        for folder in folders:
            del self._held[folder]
        scratch.remove(filter(_is_untouched, folders))


def _mark(folder: Path, archive: Archive, number: int, journal: str | None) -> str:
    """The journal's path is relative, so that it still holds when the whole study is moved."""
    with contextlib.suppress(ValueError):  # On Windows it may be on another drive.
        journal = journal and os.path.relpath(os.path.realpath(journal), folder.resolve())
    x = archive.designs([archive.numbered[number]])[0].tolist()
    return json.dumps({"run": number, "journal": journal, "x": x})


def _is_untouched(folder: Path) -> bool:
    """Somebody may have worked in it since, and what they saved there must not be lost."""
    try:
        marked = (folder / MARK).stat().st_mtime + 1  # A file server's clock may differ a little.
        return all(
            path.lstat().st_mtime <= marked for path in folder.rglob("*") if not path.is_dir()
        )
    except OSError:
        return False
