"""Where each function's values stand in one row: k objectives, then the constraints."""

from collections.abc import Sequence

import numpy as np

from paretrust._limits import MAX_OUTPUTS, check_count
from paretrust._problem.source import Source
from paretrust._types import Array, Indices


class Layout:
    """The columns of a row of values, for the sizes that the sources have shown so far."""

    def __init__(self, sources: Sequence[Source], variable_names: Sequence[str]) -> None:
        self.k = sum(source.objectives for source in sources)
        self.width = sum(source.width for source in sources)
        check_count("objectives and constraints", self.width, MAX_OUTPUTS)
        self.settled = all(source.size is not None for source in sources)
        self.sizes = tuple(source.width for source in sources) if self.settled else ()
        if self.settled and self.k == 0:
            raise ValueError("objectives return only constraints; at least one must be a goal.")
        self.signs = np.ones(self.width)
        """Multiplying a row by these turns the user's signs into minimization, and back."""
        self.columns: dict[Source, Indices] = {}
        names = [f"f{i}" for i in range(self.k)] + [f"c{i}" for i in range(self.width - self.k)]
        taken = {*variable_names, *(name for source in sources for name in source.names or ())}
        names = [_unused(name, taken) for name in names]
        objective, constraint = 0, self.k
        for source in sources:
            columns = np.r_[
                objective : objective + source.objectives,
                constraint : constraint + source.constraints,
            ].astype(np.intp)
            self.columns[source] = columns
            self.signs[columns[: source.objectives]] = source.signs()
            for column, name in zip(columns, source.names or (), strict=False):
                names[column] = name
            objective += source.objectives
            constraint += source.constraints
        self.names = tuple(names)

    def columns_of(self, sources: Sequence[Source]) -> Indices:
        return np.concatenate([np.empty(0, np.intp), *(self.columns[s] for s in sources)])

    def assemble(self, parts: dict[Source, Array | None]) -> Array:
        """One row in the solver's signs, with NaN where a source gave nothing."""
        row = np.full(self.width, np.nan)
        for source, values in parts.items():
            if values is not None:
                row[self.columns[source]] = values
        row *= self.signs
        return row


def _unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    return name
