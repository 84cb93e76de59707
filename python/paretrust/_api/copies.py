"""What a copy of an ask/tell search is made of.

A solver is a generator, which Python can neither copy nor pickle, but a journal rebuilds its state.
So every search keeps a journal, in memory if it has no file, and a copy resumes from its records.
"""

import contextlib
import io
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, BinaryIO

from paretrust._record.status import Status
from paretrust._run.journal.file import JournalFile
from paretrust._run.journal.resume import read_for, resume
from paretrust._run.session import Session


class MemoryJournal(JournalFile):
    """A journal without a file, and so without a lock."""

    def __init__(self, records: bytes = b"") -> None:
        self.path, self.repaired = "of the copied search", False
        self._records = bytearray(records)

    def reader(self) -> BinaryIO:
        return io.BytesIO(self._records)

    def keep(self, size: int) -> None:
        del self._records[size:]

    def append(self, data: bytes, *, thorough: bool = False) -> None:
        self._records += data

    def require_open(self) -> None:
        """It is always open."""

    def close(self) -> None:
        """There is nothing to release."""

    def migrate(self, *_: object) -> None:
        """No older release will read it."""


def record_in_memory(session: Session[Any]) -> None:
    """Give a session that has no journal one in memory, which begins with its earlier data."""
    resume(session, MemoryJournal(), None)
    assert session.journal is not None
    for gate in session.gate.paid:
        for run in gate.archive.arrivals:
            session.journal.note(session.steps, "result", run, gate.archive.run(run))
            session.save()
        session.save([(gate, run) for run in sorted(gate.out)])


@dataclass(frozen=True)
class Snapshot:
    """The records of a search, and the little that it knows beyond them."""

    records: bytes
    path: str | None
    """The absolute path of its journal, since a host may change the working directory."""
    steps: int = 0
    stopped_by_callback: bool = False
    last_number: int = 0
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, session: Session[Any]) -> "Snapshot":
        assert session.journal is not None
        session.save()  # A full disk may have held records back.
        file, archive = session.journal.file, session.gate.archive
        return cls(
            bytes(file._records),
            None if isinstance(file, MemoryJournal) else file._location,
            session.steps - (session._status is Status.INTERRUPTED),  # That step never ended.
            session._status is Status.CALLBACK,
            archive.last_number,
            tuple(archive.notes),
        )

    def latest(self) -> "Snapshot":
        """With the records that the journal's file has gained since. This takes no lock."""
        if self.path is not None:
            with contextlib.suppress(FileNotFoundError), open(self.path, "rb") as file:
                if _extends(found := file.read(), self.records):
                    return self._with(found)
        return self

    def in_memory(self, new_session: Callable[[], Session[Any]]) -> Session[Any]:
        """The search as it was, which leaves the journal's file alone."""
        return self._resumed(new_session(), MemoryJournal(self.records))

    def on_file(self, new_session: Callable[[], Session[Any]]) -> Session[Any]:
        """The search as its journal now has it, as the one writer of that file."""
        assert self.path is not None
        with contextlib.ExitStack() as on_failure:
            file = JournalFile(self.path, gives_way=True)
            on_failure.callback(file.close)
            with file.reader() as reader:
                found = reader.read()
            if self.records.startswith(found):  # The file may be missing, or an older backup.
                file.keep(len(found))
                file.append(self.records[len(found) :])
                found = self.records
            elif not _extends(found, self.records):
                raise RuntimeError(
                    f'The journal "{self.path}" no longer holds the runs that this copy of the '
                    "search has, and is left as it is. To go on with them, pass result() as "
                    "initial_data to a new search with a new journal."
                )
            session = self._with(found)._resumed(new_session(), file)
            on_failure.pop_all()
        return session

    def _with(self, records: bytes) -> "Snapshot":
        return self if records == self.records else Snapshot(records, self.path)

    def _resumed(self, session: Session[Any], file: JournalFile) -> Session[Any]:
        resume(session, file, read_for(session.gate.problem, file))
        # The solver may have gone on after the last record, for instance to its end.
        for step in range(session.steps, self.steps):
            if any(gate.queue for gate in session.gate.paid) or not session.rerun_to(step + 1):
                break
        if self.stopped_by_callback:
            session._status = Status.CALLBACK
        archive = session.gate.archive
        archive.last_number = max(archive.last_number, self.last_number)
        archive.notes[:] = dict.fromkeys([*self.notes, *archive.notes])
        return session


def _extends(found: bytes, records: bytes) -> bool:
    """The headers may differ, because a newer kind of record raises the version there."""
    return b"\n" in found and found.partition(b"\n")[2].startswith(records.partition(b"\n")[2])
