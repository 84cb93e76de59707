"""Follows the archive, and writes what is new in it."""

import contextlib
import warnings
from collections.abc import Sequence

import numpy as np

from paretrust._record.archive import Archive
from paretrust._record.evaluation import Run
from paretrust._run.gate import Gate
from paretrust._run.journal.contents import Contents
from paretrust._run.journal.description import Domain, Outputs
from paretrust._run.journal.file import JournalChanged, JournalFile
from paretrust._run.journal.lines import Record, encode
from paretrust._run.journal.records import record_of, values_record
from paretrust._run.journal.stand_ins import stand_in_records

FEW_TERMS = 256
"""More terms than this are written only for a run that may be an answer. They are for reports, and
would double the file."""


class Writer:
    """Writes from where `contents` end. What a full disk refused goes with the next write."""

    def __init__(
        self, file: JournalFile, contents: Contents | None, gate: Gate, *, restart: bool
    ) -> None:
        self.file = file
        self._gate = gate
        self._restart = restart
        self._written = _arrived(gate)
        """For each source, how many of its results have their records."""
        self._index = contents.records if contents else 0
        self._outputs = contents.outputs if contents else Outputs.of(gate.archive.layout)
        self._line_end = b"\n" if contents and not contents.ends_line else b""
        file.keep(contents.size if contents else 0)
        if contents is None:
            file.append(encode(Domain.of(gate.problem).header(self._outputs)))
        self._is_version_1 = contents is not None and contents.version == 1
        self._needs_version_2 = False
        noise_changed = self._outputs.noise != Outputs.of(gate.archive.layout).noise
        # The header of an earlier version lacks the calls, which gradients and stand-ins go by.
        needs_calls = gate.problem.has_gradients or bool(gate.stand_ins)
        self._outputs_may_change = (
            noise_changed
            or bool(gate.problem.simulations)
            or (needs_calls and not self._outputs.calls)
        )
        self._safe = self._written
        """How many of them are on the disk."""
        self._unsaved: tuple[int, bytes] = (file.size, b"")
        """Lines that are not known to be on the disk, with the offset at which they belong."""
        if contents is not None and contents.redefined:
            self._redefine(contents.order)
        if (declared := stand_in_records(gate.archive)) != (contents.declared if contents else []):
            record = {"type": "fidelities", "stand_ins": declared, "needs": ["fidelities"]}
            self._queue([record], self._outputs)
            self.write(0)

    def write(self, step: int, asked: Sequence[tuple[Gate, int]] = ()) -> None:
        """Save the new results, and then the runs `asked`, as of the solver's `step`."""
        self._collect(step, [(run, _record("asked", gate, run)) for gate, run in asked])
        if lines := self._waiting()[1]:
            if self._needs_version_2 and self._is_version_1:
                self.file.migrate()  # It keeps the length, and so the offset of `lines`.
                self._is_version_1 = False
            self._append(lines)
        self._safe = self._written

    def unsaved(self) -> list[Run]:
        """The finished runs that an error has kept from the disk."""
        return [gate.archive.run(run) for gate, run in self._since(self._safe)]

    def note(self, step: int, kind: str, run: int, now: Run) -> None:
        """Record a change of a run. It goes to the disk with the next `write`."""
        gate = self._gate
        record = record_of(kind, now, gate.problem.space.bounds, gate.archive.layout.k)
        self._collect(step, [(run, record)])

    def follow(self, gate: Gate) -> None:
        """Go on with a new gate, all of whose results have their records."""
        self._gate, self._written = gate, _arrived(gate)
        self._safe = self._written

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

    def _since(self, counts: tuple[int, ...]) -> list[tuple[Gate, int]]:
        pairs = zip(self._gate.paid, counts, strict=True)
        return [(gate, run) for gate, count in pairs for run in gate.archive.arrivals[count:]]

    def _redefine(self, order: list[int | None]) -> None:
        """Record that other formulas hold, and then the values that they give each run."""
        archive = self._gate.archive
        records: list[Record] = [
            {"type": "redefinition", "outputs": self._outputs.record(), "order": order}
        ]
        runs = [
            _for_the_file(g.archive, run) for g in self._gate.paid for run in g.archive.arrivals
        ]
        for run in runs:
            values = values_record(run, archive.layout.k)
            records.append({"type": "recomputation", "run": run.number, **values})
        self._queue([record | {"needs": ["outputs"]} for record in records], self._outputs)
        self.write(0)

    def _collect(self, step: int, others: list[tuple[int, Record]]) -> None:
        """Turn the new results, and then `others`, into lines that wait for the disk."""
        archive = self._gate.archive
        events = [(run, _record("result", gate, run)) for gate, run in self._since(self._written)]
        if not (events := events + others):
            return
        outputs = self._outputs
        if not outputs.sizes or self._outputs_may_change:
            outputs = Outputs.of(archive.layout)
        events[0][1].update({"outputs": outputs.record()} if outputs != self._outputs else {})
        events[0][1].update({"restart": True} if self._restart else {})
        self._queue([record | {"row": run, "step": step} for run, record in events], outputs)

    def _queue(self, records: list[Record], outputs: Outputs) -> None:
        offset, lines = self._waiting()
        numbered = enumerate(records, self._index + 1)
        lines += self._line_end + b"".join(encode({"index": i, **r}) for i, r in numbered)
        self._needs_version_2 |= any("needs" in record for record in records)
        written, index = _arrived(self._gate), self._index + len(records)
        restart = self._restart and not any("step" in record for record in records)
        # No call stands among these assignments, so Ctrl-C cannot come between them.
        self._unsaved, self._written, self._index = (offset, lines), written, index
        self._outputs, self._restart, self._line_end = outputs, restart, b""

    def _waiting(self) -> tuple[int, bytes]:
        return self._unsaved if self._unsaved[0] == self.file.size else (self.file.size, b"")


def _arrived(truth: Gate) -> tuple[int, ...]:
    return tuple(len(gate.archive.arrivals) for gate in truth.paid)


def _record(kind: str, gate: Gate, run: int) -> Record:
    archive, bounds = gate.archive, gate.problem.space.bounds
    entry = archive.log[run]
    repeats = len(archive.runs_of(entry.row)) > 1
    record = record_of(kind, _for_the_file(archive, run), bounds, archive.layout.k, repeats=repeats)
    if kind == "asked" and not entry.asked:
        record["carried"] = True
    return record


def _for_the_file(archive: Archive, index: int) -> Run:
    run = archive.run(index)
    if run.details is None or all(t is None or len(t) <= FEW_TERMS for t in run.details.terms):
        return run
    if not run.source and _may_be_an_answer(archive, archive.log[index].row):
        return run
    few = (t if t is not None and len(t) <= FEW_TERMS else None for t in run.details.terms)
    return run._replace(details=run.details._replace(terms=tuple(few)))


def _may_be_an_answer(archive: Archive, row: int) -> bool:
    """Whether it has worked, and no feasible row so far is better."""
    values, k = archive.values, archive.layout.k
    rivals = archive.good & archive.admissible & np.all(values[:, k:] <= 0, axis=1)
    if archive.is_feasible(row):
        rivals &= np.all(values[:, :k] <= values[row, :k], axis=1)
        rivals &= np.any(values[:, :k] < values[row, :k], axis=1)
    return archive.is_good(row) and not rivals.any()
