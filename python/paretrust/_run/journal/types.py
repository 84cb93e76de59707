"""How a journal writes typed variables, and designs that have levels."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from paretrust._run.journal.arrays import packed, unpacked
from paretrust._run.journal.lines import Record, from_json
from paretrust._types import Array
from paretrust._variables.axis import Axis
from paretrust._variables.bounds import Bounds
from paretrust._variables.checking import checked_axis
from paretrust._variables.conditions import read_conditions
from paretrust._variables.kinds import AtMost, Choice, Real
from paretrust._variables.sparsity import with_at_most


def axis_record(axis: Axis | None) -> Record | None:
    if axis is None:
        return None
    if axis.levels:
        described = {} if axis.descriptors is None else {"descriptors": packed(axis.descriptors)}
        return {"levels": axis.levels, "ordered": axis.ordered, **described}
    return {"integer": axis.integer, "log": axis.log, "count": axis.count}


def read_axis(record: Record | None, low: float, high: float) -> Axis | None:
    if record is None:
        return None
    if "levels" in record:
        rows = unpacked(record["descriptors"]) if "descriptors" in record else None
        rows = rows if rows is not None and rows.size else None
        return checked_axis(Choice(record["levels"], ordered=record["ordered"], descriptors=rows))
    if type(record["count"]) is not int or record["count"] < 0:
        raise ValueError("a variable's count is no whole number")
    ends = checked_axis(Real(low, high, log=record["log"]))
    return Axis(ends.low, ends.high, ends.log, record["count"], bool(record["integer"]))


def rules_record(bounds: Bounds) -> Record:
    """The header's keys for `when` and `AtMost`, and what its variables need of a reader."""
    conditions: Record = {}
    for variable, parent, values in bounds.conditions:
        axis = bounds.axes[parent]
        assert axis is not None
        when = conditions.setdefault(bounds.names[variable], {})
        when[bounds.names[parent]] = list(map(axis.level, values))
    at_most = [
        {"count": most, "names": [bounds.names[i] for i in variables]}
        for most, variables in bounds.at_most
    ]
    record: Record = {"conditions": conditions, "at_most": at_most}
    record = {key: value for key, value in record.items() if value}
    described = any(axis.descriptors is not None for _, axis in bounds.typed)
    needs = [*["descriptors"] * described, *record]
    return record | {"needs": needs} if needs else record


def with_rules(bounds: Bounds, header: Record) -> Bounds:
    whens = [dict(header.get("conditions", {})).get(name) for name in bounds.names]
    bounds = replace(bounds, conditions=read_conditions(bounds.names, bounds.axes, whens))
    rules = enumerate(header.get("at_most", ()))
    return with_at_most(bounds, {f"at_most[{i}]": AtMost(**rule) for i, rule in rules})


def rule_differences(there: Bounds, here: Bounds) -> Iterator[str]:
    """Those of two sets of variables with the same names."""
    for i in sorted({c.variable for c in set(there.conditions) ^ set(here.conditions)}):
        old, new = (f"if {w}" if (w := b.condition(i)) else "always" for b in (there, here))
        yield f'"{here.names[i]}" exists {old} there, and {new} here'
    if set(there.at_most) != set(here.at_most):
        old, new = (", ".join(map(b.sparsity, b.at_most)) or "no AtMost" for b in (there, here))
        yield f"the constraints have {old} there, and {new} here"


def read_design(bounds: Bounds, cells: list[Any]) -> Array:
    if bounds.typed and len(cells) == len(bounds.names):
        cells = list(cells)
        for i, axis in bounds.typed:
            if axis.indexed:
                cells[i] = axis.index(cells[i])
    return from_json(cells)
