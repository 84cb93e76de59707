"""What has been read of a journal."""

from dataclasses import dataclass, field

import numpy as np

from paretrust._record.history import Context, History
from paretrust._run.journal.description import Domain, Outputs
from paretrust._run.journal.records import Entry, standing_runs


@dataclass
class Contents:
    domain: Domain
    outputs: Outputs
    version: int
    entries: list[Entry] = field(default_factory=list)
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

    def history(self) -> History:
        outputs, names = self.outputs, self.domain.bounds.names
        runs, k = standing_runs(self.entries, outputs.width), len(outputs.objectives)
        results = [run for run in runs if run.values is not None]
        values = np.array([run.values for run in results]).reshape(len(results), outputs.width)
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
                linear_unknown=self.domain.linear is not None,
                outside=tuple(run.outside for run in results),
                cheap_constraints=outputs.cheap_constraints,
                noise=tuple(np.nan if isinstance(v, str) else v for v in outputs.noise),
                runs=tuple(run.number for run in results),
                moved=frozenset(run.number for run in results if run.planned is not None),
                last_run=self.last_number,
                pending=tuple(run for run in runs if run.values is None),
            ),
        )

    def nfev(self) -> int:
        runs = standing_runs(self.entries, self.outputs.width)
        return sum(run.charged and run.values is not None for run in runs)
