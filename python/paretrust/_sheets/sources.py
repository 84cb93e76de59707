"""Finds the source that each told result is for: the truth, or one of the stand-ins."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from paretrust._checks import shown
from paretrust._problem.outputs import by_name
from paretrust._problem.sizes import split
from paretrust._problem.source import Source
from paretrust._run.gate import Gate
from paretrust._sheets.measured import Measured
from paretrust._sheets.pairing import read_designs
from paretrust._sheets.told import Told, check_widths, read_told
from paretrust._types import Array
from paretrust._variables.rounding import rounding_distances


def told_by_source(truth: Gate, x: Any, values: Any, source: Any) -> dict[Gate, list[Told]]:
    """Reads the arguments of `tell`. Each design has the values of its own source."""
    if source is None and len(truth.paid) == 1:
        return {truth: read_told(truth, x, values)}
    designs, _ = read_designs(truth.problem, x, values)
    names = [source] * len(designs) if source is None or isinstance(source, str) else source
    if not isinstance(names, Sequence | np.ndarray) and not hasattr(names, "iloc"):
        raise TypeError(f"source = {shown(source)} must be a name, or one for each design.")
    if len(names) != len(designs):
        raise ValueError(f"source = {shown(source)} must have {len(designs)} names, as x has rows.")
    gates = [_gate_for(truth, design, name) for design, name in zip(designs, names, strict=True)]
    if len(set(gates)) == 1:
        return {gates[0]: read_told(gates[0], x, values)}
    if len(truth.problem.expensive) == 1 or not isinstance(values, list):
        return _sorted(truth, gates, read_told(truth, x, values))
    if len(values) != len(designs):
        raise ValueError(f"values = {shown(values)} must have {len(designs)} rows, as x has.")
    found: dict[Gate, list[Told]] = {}
    for gate, design, result in zip(gates, designs, values, strict=True):
        found.setdefault(gate, []).extend(read_told(gate, design, result))
    return found


def rows_by_source(truth: Gate, told: list[Told]) -> dict[Gate, list[Told]]:
    """Sorts the rows of a sheet, which has the columns of the truth."""
    if len(truth.paid) == 1 and not any(row.source for row in told):
        return {truth: told}
    told = [row for row in told if not row.measured.is_blank]
    gates = []
    for row in told:
        if row.number is None:
            gates.append(_gate_for(truth, row.x, row.source))
            continue
        gates.append(gate := truth.holding(row.number))
        known = row.number in gate.archive.numbered
        if known and row.source and _gate_for(truth, row.x, row.source) is not gate:
            raise ValueError(
                f'Run {row.number} is for "{gate.name}", but its row says "{row.source}". If it '
                "was made there, cancel the run, and tell the row without its number."
            )
    return _sorted(truth, gates, told)


def _gate_for(truth: Gate, x: Array, name: object) -> Gate:
    names = [gate.name for gate in truth.paid]
    if name is not None:
        for gate in truth.paid:
            if str(name).strip().casefold() == gate.name.casefold():
                return gate
        raise ValueError(f"source = {shown(name)} must be one of {names}.")
    bounds = truth.problem.space.bounds
    pending = {gate: gate.archive.designs(sorted(gate.out)) for gate in truth.paid if gate.out}
    gates = [gate for gate, designs in pending.items() if (designs == x).all(axis=1).any()]
    gates = gates or [
        gate
        for gate, designs in pending.items()
        if np.isfinite(rounding_distances(bounds, designs, x)).any()
    ]
    if len(gates) == 1 or len(names) == 1:
        return gates[0] if gates else truth
    state = f"pending for {[gate.name for gate in gates]}" if gates else "not pending"
    raise ValueError(
        f"x = {shown(bounds.levels(x))} is {state}, so it is not clear where these values come "
        f"from. Give its source, which is one of {names}."
    )


def _sorted(truth: Gate, gates: list[Gate], told: list[Told]) -> dict[Gate, list[Told]]:
    found: dict[Gate, list[Told]] = {}
    for gate, row in zip(gates, told, strict=True):
        if gate is not truth and len(truth.problem.expensive) > 1:
            row = row._replace(measured=_own_part(truth, gate, row.measured))
        found.setdefault(gate, []).append(row)
    return found


def _own_part(truth: Gate, gate: Gate, measured: Measured) -> Measured:
    """What a stand-in gives of a row that has a place for every expensive call."""
    problem, (call,) = truth.problem, gate.problem.expensive
    if not measured.has_numbers:
        return Measured(np.full(call.width if isinstance(call, Source) else 0, np.nan), True)
    check_widths(truth, [measured.values])
    i = problem.expensive.index(call)
    parts = dict(zip(problem.black_boxes, split(problem, measured.values), strict=True))
    own = parts.pop(call) if isinstance(call, Source) else np.empty(0)
    outputs = (each for j, each in enumerate(measured.outputs) if j != i)
    others = [*parts.values(), *(array for each in outputs for array in by_name(each).values())]
    if any(np.isfinite(array).any() for array in others):
        raise ValueError(
            f'values = {measured} is for "{gate.name}", which stands in only for {call.label}. '
            "Leave the other values blank."
        )
    arrays = [own, *by_name(measured.outputs[i] if measured.outputs else None).values()]
    failed = measured.failed and not all(np.isfinite(array).all() for array in arrays)
    rest = (each[i : i + 1] for each in (measured.outputs, measured.further, measured.jacobians))
    return Measured(own, failed, *rest)  # type: ignore[arg-type]
