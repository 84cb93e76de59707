"""Follows the archive, and writes what is new in it."""

import contextlib
import warnings
from collections.abc import Sequence

from paretrust._record.evaluation import Run
from paretrust._run.gate import Gate
from paretrust._run.journal.contents import Contents
from paretrust._run.journal.description import Domain, Outputs
from paretrust._run.journal.file import JournalChanged, JournalFile
from paretrust._run.journal.lines import VERSION, Record, encode
from paretrust._run.journal.records import record_of


class Writer:
    """Writes from where `contents` end. What a full disk refused goes with the next write."""

    def __init__(
        self, file: JournalFile, contents: Contents | None, gate: Gate, *, restart: bool
    ) -> None:
        self.file = file
        self._gate = gate
        self._restart = restart
        self._written = len(gate.archive.arrivals)
        self._index = len(contents.entries) if contents else 0
        self._outputs = contents.outputs if contents else Outputs.of(gate.archive.layout)
        self._line_end = b"\n" if contents and not contents.ends_line else b""
        file.keep(contents.size if contents else 0)
        if contents is None:
            header = Domain.of(gate.problem).header(self._outputs)
            file.append(encode(header))
        self._version = contents.version if contents else header["version"]
        self._needs_version_2 = False
        self._noise_changed = self._outputs.noise != Outputs.of(gate.archive.layout).noise
        self._unsaved: tuple[int, bytes] = (file.size, b"")
        """Lines that are not known to be on the disk, with the offset at which they belong."""

    def write(self, step: int, asked: Sequence[int] = ()) -> None:
        """Save the new results, and then the runs `asked`, as of the solver's `step`."""
        self._collect(step, [(run, self._record("asked", run)) for run in asked])
        if lines := self._waiting()[1]:
            if self._needs_version_2 and self._version == 1:
                self.file.migrate()  # It keeps the length, and so the offset of `lines`.
                self._version = VERSION
            self._append(lines)

    def note(self, step: int, kind: str, run: int, now: Run) -> None:
        """Record a change of a run. It goes to the disk with the next `write`."""
        gate = self._gate
        record = record_of(kind, now, gate.problem.space.bounds, gate.archive.layout.k)
        self._collect(step, [(run, record)])

    def follow(self, gate: Gate) -> None:
        """Go on with a new gate, all of whose results have their records."""
        self._gate, self._written = gate, len(gate.archive.arrivals)

    def close(self, step: int) -> None:
        """Try once more to save what Ctrl-C or an error held up, and release the file."""
        try:
            with contextlib.suppress(OSError, RuntimeError):
                try:
                    self.write(step)
                    self._append(b"", thorough=True)
                except JournalChanged as change:  # The run is over, and its result matters more.
                    warnings.warn(str(change), stacklevel=2)
                    self._gate.archive.notes.append(str(change))
        finally:
            self.file.close()

    def _append(self, lines: bytes, *, thorough: bool = False) -> None:
        self.file.append(lines, thorough=thorough)
        if self.file.repaired:
            self.file.repaired = False
            note = f'The journal "{self.file.path}" was replaced, removed or cut during the run.'
            self._gate.archive.notes.append(f"{note} It holds every record again.")

    def _record(self, kind: str, run: int) -> Record:
        archive, bounds = self._gate.archive, self._gate.problem.space.bounds
        entry = archive.log[run]
        repeats = len(archive.runs_of(entry.row)) > 1
        record = record_of(kind, archive.run(run), bounds, archive.layout.k, repeats=repeats)
        if kind == "asked" and not entry.asked:
            record["carried"] = True
        return record

    def _collect(self, step: int, others: list[tuple[int, Record]]) -> None:
        """Turn the new results, and then `others`, into lines that wait for the disk."""
        archive = self._gate.archive
        events = [(run, self._record("result", run)) for run in archive.arrivals[self._written :]]
        if not (events := events + others):
            return
        offset, lines = self._waiting()
        outputs = self._outputs
        if not outputs.sizes or self._noise_changed:
            outputs = Outputs.of(archive.layout)
        events[0][1].update({"outputs": outputs.record()} if outputs != self._outputs else {})
        events[0][1].update({"restart": True} if self._restart else {})
        lines += self._line_end + b"".join(
            encode({"index": index, **record, "row": run, "step": step})
            for index, (run, record) in enumerate(events, self._index + 1)
        )
        self._needs_version_2 |= any("needs" in record for _, record in events)
        # No call stands among these assignments, so Ctrl-C cannot come between them.
        written, index = len(archive.arrivals), self._index + len(events)
        self._unsaved, self._written, self._index = (offset, lines), written, index
        self._outputs, self._restart, self._line_end = outputs, False, b""

    def _waiting(self) -> tuple[int, bytes]:
        return self._unsaved if self._unsaved[0] == self.file.size else (self.file.size, b"")
