"""How a journal writes typed variables, and designs that have levels."""

from typing import Any

from paretrust._run.journal.lines import Record, from_json
from paretrust._types import Array
from paretrust._variables.axis import Axis
from paretrust._variables.bounds import Bounds
from paretrust._variables.checking import checked_axis
from paretrust._variables.kinds import Choice, Real


def axis_record(axis: Axis | None) -> Record | None:
    if axis is None:
        return None
    if axis.levels:
        return {"levels": axis.levels, "ordered": axis.ordered}
    return {"integer": axis.integer, "log": axis.log, "count": axis.count}


def read_axis(record: Record | None, low: float, high: float) -> Axis | None:
    if record is None:
        return None
    if "levels" in record:
        return checked_axis(Choice(record["levels"], ordered=record["ordered"]))
    if type(record["count"]) is not int or record["count"] < 0:
        raise ValueError("a variable's count is no whole number")
    ends = checked_axis(Real(low, high, log=record["log"]))
    return Axis(ends.low, ends.high, ends.log, record["count"], bool(record["integer"]))


def read_design(bounds: Bounds, cells: list[Any]) -> Array:
    if bounds.typed and len(cells) == len(bounds.names):
        cells = list(cells)
        for i, axis in bounds.typed:
            if axis.indexed:
                cells[i] = axis.index(cells[i])
    return from_json(cells)
