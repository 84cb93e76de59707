"""What a journal says of its stand-ins."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from paretrust._record.archive import Archive
from paretrust._record.evaluation import Run
from paretrust._run.journal.arrays import packed, unpacked
from paretrust._run.journal.description import Outputs
from paretrust._run.journal.lines import Record
from paretrust._types import Array

MOST_TABLE_NUMBERS = 10**6
"""A larger table is not copied into the journal, which keeps it only for reports."""


class DeclaredStandIn(NamedTuple):
    name: str
    cost: float
    call: int
    """The place among the expensive calls of the one that it stands in for."""
    table: Array | None = None
    """For data, a row for each design that has worked: its variables, and that call's values."""

    @classmethod
    def read(cls, record: Record, variables: int) -> "DeclaredStandIn":
        table = unpacked(record["table"]) if "table" in record else None
        if table is not None and (table.ndim != 2 or table.shape[1] <= variables):
            raise ValueError("a stand-in's table does not fit the header")
        if not (0 <= (cost := float(record["cost"])) < 1 and int(record["call"]) >= 0):
            raise ValueError("a stand-in's cost or call is impossible")
        return cls(str(record["name"]), cost, int(record["call"]), table)

    def rows(self, outputs: Outputs, variables: int) -> Iterator[Run]:
        """Those of its table, as runs."""
        columns = list(outputs.calls[self.call].columns) if self.call < len(outputs.calls) else []
        if self.table is not None and self.table.shape[1] == variables + len(columns):
            for number, row in enumerate(self.table, 1):
                values = np.full(outputs.width, np.nan)
                values[columns] = row[variables:]
                yield Run(number, row[:variables], values, charged=False)


def stand_in_records(archive: Archive) -> list[Record]:
    layout, records = archive.layout, []
    for own in archive.stand_ins:
        record: Record = {"name": own.name, "cost": own.cost}
        record["call"] = layout.calls.index(own.calls[0])
        if not own.cost and len(rows := np.flatnonzero(own.good)):
            values = own.user_values(rows)[:, layout.places_of(own.calls)]
            if (table := np.hstack([own.x[rows], values])).size <= MOST_TABLE_NUMBERS:
                record["table"] = packed(table) | {"shape": list(table.shape)}
        records.append(record)
    return records
