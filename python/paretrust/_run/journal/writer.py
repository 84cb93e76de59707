"""Follows the archive, and writes what is new in it."""

import contextlib
import warnings
from collections.abc import Sequence

from paretrust._run.gate import Gate
from paretrust._run.journal.description import Domain, Outputs
from paretrust._run.journal.file import JournalChanged, JournalFile
from paretrust._run.journal.lines import Record, encode, to_json
from paretrust._run.journal.reader import Contents

MAX_MESSAGE = 100_000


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
            file.append(encode(Domain.of(gate.problem).header(self._outputs)))
        self._unsaved: tuple[int, bytes] = (file.size, b"")
        """Lines that are not known to be on the disk, with the offset at which they belong."""

    def write(self, step: int, asked: Sequence[int] = ()) -> None:
        """Save the new results, and then the runs `asked`, as of the solver's `step`."""
        archive = self._gate.archive
        events = [(run, self._result(run)) for run in archive.arrivals[self._written :]]
        events += [(run, {"type": "asked", "x": self._design(run)}) for run in asked]
        offset, lines = self._unsaved
        if offset != self.file.size:
            offset, lines = self.file.size, b""
        if events:
            outputs = self._outputs if self._outputs.sizes else Outputs.of(archive.layout)
            events[0][1].update({"outputs": outputs.record()} if outputs != self._outputs else {})
            events[0][1].update({"restart": True} if self._restart else {})
            lines += self._line_end + b"".join(
                encode({"index": index, **record, "row": run, "step": step})
                for index, (run, record) in enumerate(events, self._index + 1)
            )
            # No call stands among these assignments, so Ctrl-C cannot come between them.
            written, index = len(archive.arrivals), self._index + len(events)
            self._unsaved, self._written, self._index = (offset, lines), written, index
            self._outputs, self._restart, self._line_end = outputs, False, b""
        if lines:
            self._append(lines)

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

    def _design(self, run: int) -> object:
        archive = self._gate.archive
        return self._gate.problem.space.bounds.levels(archive.x[archive.log[run].row])

    def _result(self, run: int) -> Record:
        evaluation, k = self._gate.archive.log[run], self._gate.archive.layout.k
        assert evaluation.values is not None
        values = to_json(evaluation.values)
        record = {
            "type": "result",
            "x": self._design(run),
            "fun": values[:k],
            "constraints": values[k:],
            "charged": evaluation.charged,
        }
        if evaluation.message:
            record["message"] = evaluation.message[:MAX_MESSAGE]
        return record
