"""What has been read of a journal."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from paretrust._problem.layout import Call
from paretrust._record.evaluation import Run
from paretrust._record.history import Context, History, StandInRuns
from paretrust._run.journal.description import Domain, Outputs
from paretrust._run.journal.lines import Record
from paretrust._run.journal.records import Entry, standing_runs
from paretrust._run.journal.stand_ins import DeclaredStandIn


@dataclass
class Contents:
    domain: Domain
    outputs: Outputs
    version: int
    entries: list[Entry] = field(default_factory=list)
    records: int = 0
    """The index of the last record."""
    last_restart: int = 0
    """The entries before this one were earlier data to the run that wrote the others."""
    restarts: int = 0
    last_number: int = 0
    asked: dict[bytes, int] = field(default_factory=dict)
    """The number of each pending design, for the results of a release that wrote none."""
    size: int = 0
    """The bytes up to the end of the last whole record."""
    ends_line: bool = True
    damaged: list[int] = field(default_factory=list)
    redefined: bool = False
    """Whether its values were computed again since it was read, so that the file's are outdated."""
    order: list[int | None] = field(default_factory=list)
    """Then, for each call, which of the file's it is."""
    declared: list[Record] = field(default_factory=list)
    """The stand-ins, as the last record about them has them."""
    stand_ins: dict[str, DeclaredStandIn] = field(default_factory=dict)
    """All that were ever declared with a cost, by name."""
    tables: list[DeclaredStandIn] = field(default_factory=list)
    """Those of the present ones that are data."""

    @property
    def about(self) -> dict[str, str]:
        return self.outputs.about

    def declare(self, records: list[Record]) -> None:
        read = [DeclaredStandIn.read(record, len(self.domain.bounds.names)) for record in records]
        self.declared, self.tables = records, [each for each in read if not each.cost]
        self.stand_ins |= {each.name: each for each in read if each.cost}

    def calls_of(self, source: str) -> tuple[Call, ...]:
        """The expensive calls that make one run of a source."""
        if not source:
            return self.outputs.calls
        return self.outputs.calls[(call := self.stand_ins[source].call) : call + 1]

    def spent_on(self, source: str) -> float:
        return self.stand_ins[source].cost * self.nfev(source)

    def restart(self) -> None:
        self.last_restart, self.restarts = len(self.entries), self.restarts + 1

    def last_entries(self) -> list[int]:
        """For each finished run that stands, the entry that has it as it now is."""
        last = {entry.run.number: i for i, entry in enumerate(self.entries)}
        return sorted(i for i in last.values() if self.entries[i].run.values is not None)

    def redefine(self, outputs: Outputs, order: list[int | None]) -> None:
        """Other formulas hold from now on, and a fresh solver takes over."""
        self.carry_over(outputs, order)
        self.restart()

    def carry_over(self, outputs: Outputs, order: Sequence[int | None]) -> None:
        """Move what was measured into other columns. Computed values are dropped."""
        old = self.outputs
        boxes = [
            (list(call.columns), list(old.calls[i].columns))
            for call, i in zip(outputs.calls, order, strict=True)
            if call.simulation is None and i is not None
        ]
        for place, entry in enumerate(self.entries):
            if (run := entry.run).values is None:
                continue
            values, details = np.full(outputs.width, np.nan), None
            for new, before in boxes:
                if len(run.values) == old.width and len(new) == len(before):
                    values[new] = run.values[before]
            if run.details is not None:
                details = run.details.reordered([0] if run.source else order)
            self.entries[place] = entry._replace(run=run._replace(values=values, details=details))
        self.outputs = outputs
        for name, stand_in in self.stand_ins.items():
            if stand_in.call in order:
                self.stand_ins[name] = stand_in._replace(call=order.index(stand_in.call))

    def history(self) -> History:
        runs, stand_ins = standing_runs(self.entries, self.outputs.width), []
        declared = [record["name"] for record in self.declared]
        for name, cost, *_ in self.stand_ins.values():
            if (own := [run for run in runs if run.source == name]) or name in declared:
                history = self._history(own, self.calls_of(name))
                stand_ins.append(StandInRuns(name, cost, self.spent_on(name), history))
        for table in self.tables:
            rows = list(table.rows(self.outputs, len(self.domain.bounds.names)))
            history = self._history(rows, self.outputs.calls[table.call : table.call + 1])
            stand_ins.append(StandInRuns(table.name, 0.0, 0.0, history))
        stand_ins.sort(key=lambda each: [*declared, each.name].index(each.name))
        true = [run for run in runs if not run.source]
        return self._history(true, self.outputs.calls, tuple(stand_ins))

    def nfev(self, source: str = "") -> int:
        runs = standing_runs(self.entries, self.outputs.width)
        return sum(run.charged and run.values is not None and run.source == source for run in runs)

    def _history(
        self, runs: list[Run], calls: tuple[Call, ...], stand_ins: tuple[StandInRuns, ...] = ()
    ) -> History:
        outputs, names, k = self.outputs, self.domain.bounds.names, len(self.outputs.objectives)
        results = [run for run in runs if run.values is not None]
        values = np.array([run.values for run in results]).reshape(len(results), outputs.width)
        details = tuple(run.details for run in results)
        return History(
            x=np.array([run.x for run in results]).reshape(len(results), len(names)),
            fun=values[:, :k].copy(),
            constraints=values[:, k:].copy(),
            failed=np.array([bool(run.message) for run in results], dtype=bool),
            messages=tuple(run.message for run in results),
            variable_names=names,
            objective_names=outputs.objectives,
            constraint_names=outputs.constraints,
            maximize=outputs.maximize,
            _context=Context(
                sizes=outputs.sizes,
                limits=outputs.limits,
                bounds=self.domain.bounds,
                linear=self.domain.rows,
                linear_unknown=self.domain.linear is not None and self.domain.rows is None,
                calls=calls,
                stand_ins=stand_ins,
                reductions=outputs.reductions,
                details=details if any(details) else (),
                outside=tuple(run.outside for run in results),
                cheap_constraints=outputs.cheap_constraints,
                noise=tuple(np.nan if isinstance(v, str) else v for v in outputs.noise),
                timings=tuple(run.timing for run in results),
                runs=tuple(run.number for run in results),
                moved=frozenset(run.number for run in results if run.planned is not None),
                last_run=self.last_number,
                pending=tuple(run for run in runs if run.values is None),
            ),
        )
