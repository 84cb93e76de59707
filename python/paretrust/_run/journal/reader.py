"""Reads a journal, in one pass, and tells a torn last line from damage."""

import codecs
import os
import re
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from paretrust._checks import shown
from paretrust._limits import MAX_OUTPUTS
from paretrust._problem.jacobians import Jacobian
from paretrust._problem.layout import Call
from paretrust._problem.outputs import BARE, by_name
from paretrust._record.archive import message_for
from paretrust._record.details import Details
from paretrust._record.evaluation import Run
from paretrust._record.replicates import design_key
from paretrust._run.journal.arrays import jacobian_from, outputs_from, unpacked
from paretrust._run.journal.contents import Contents
from paretrust._run.journal.description import Domain, Outputs
from paretrust._run.journal.lines import (
    FEATURES,
    MAGIC,
    MAX_LINE_BYTES,
    VERSION,
    Record,
    decode,
    from_json,
)
from paretrust._run.journal.records import KINDS, REVISIONS, Entry
from paretrust._run.journal.types import read_design
from paretrust._types import Array


def is_journal(start: bytes) -> bool:
    return start.removeprefix(codecs.BOM_UTF8).startswith(MAGIC)


def read_journal(
    file: BinaryIO, path: str | os.PathLike[str], *, skip_damaged: bool = False
) -> Contents | None:
    """None if not even the header was written in full."""
    label = f'The journal "{os.fspath(path)}"'
    line = file.readline(MAX_LINE_BYTES)
    contents = _read_header(line, label)
    if contents is None:
        return None
    offset = contents.size = len(line)
    contents.ends_line = line.endswith(b"\n")
    number = 1
    latest: dict[int, int] = {}
    # What follows a line without an end was written since, by a run that is going on.
    while (line.endswith(b"\n") or len(line) == MAX_LINE_BYTES) and (
        line := file.readline(MAX_LINE_BYTES)
    ):
        number, offset, text = number + 1, offset + len(line), line.strip()
        record = decode(text)
        if not text or (record is None and _is_torn(line)):
            continue
        _check_needs(record, number, label)
        try:
            _take(contents, record, latest, gaps=skip_damaged)
        except (LookupError, TypeError, ValueError, OverflowError) as error:
            if not skip_damaged:
                raise ValueError(
                    f"{label} is damaged at line {number}: {_reason(error)}. To go on with the "
                    "other lines, pass pt.load(path, skip_damaged=True) as initial_data, with a "
                    "new journal."
                ) from None
            contents.damaged.append(number)
        contents.size, contents.ends_line = offset, line.endswith(b"\n")
    return contents


def _is_torn(line: bytes) -> bool:
    """A write that was cut short leaves the start of one record, and a power cut maybe zeros."""
    cut_short = not line.endswith(b"\n") and len(line) < MAX_LINE_BYTES
    return cut_short and not re.search(rb'"crc":"[0-9a-f]{8}"\}[^\0]', line)


def _read_header(line: bytes, label: str) -> Contents | None:
    text = line.removeprefix(codecs.BOM_UTF8).strip()
    if not is_journal(text):
        if MAGIC.startswith(line):
            return None
        raise ValueError(
            f"{label} does not begin like one: it is another kind of file, or damaged at line 1."
        )
    header = decode(text)
    if header is None and _is_torn(line):
        return None
    version = re.match(rb"\d{1,9}(?=[,}])", text[len(MAGIC) :])
    if version and int(version[0]) > VERSION:
        raise ValueError(
            f"{label} has format version {int(version[0])} in line 1, but this release reads up "
            f"to version {VERSION}. Upgrade paretrust."
        )
    _check_needs(header, 1, label)
    try:
        if header is None:
            raise ValueError("its checksum is wrong")
        return Contents(Domain.read(header), Outputs.read(header["outputs"]), header["version"])
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{label} is damaged at line 1: {_reason(error)}.") from None


def _check_needs(record: Record | None, number: int, label: str) -> None:
    """A line from a later release is no damage, and must not be skipped as such."""
    needs = record.get("needs", []) if record else []
    if not isinstance(needs, list) or any(feature not in FEATURES for feature in needs):
        raise ValueError(
            f"{label} needs {shown(needs)} in line {number}, but this release knows only "
            f"{list(FEATURES)}. Upgrade paretrust."
        )


def _take(contents: Contents, record: Record | None, latest: dict[int, int], *, gaps: bool) -> None:
    """Add a record to `contents`. `latest` has the last entry of each run number."""
    if record is None:
        raise ValueError("its checksum is wrong")
    index, previous = int(record["index"]), contents.records
    if index <= previous or (index > previous + 1 and not gaps):
        raise ValueError(f"it holds record {index} where record {previous + 1} belongs")
    if record["type"] == "redefinition":
        contents.redefine(Outputs.read(record["outputs"]), record["order"])
    elif record["type"] == "fidelities":
        contents.declare(list(record["stand_ins"]))
    elif record["type"] == "recomputation":
        entry = contents.entries[place := latest[record["run"]]]
        contents.entries[place] = entry._replace(run=_with_values(contents, record, entry.run))
    else:
        _add_entry(contents, record)
        latest[contents.entries[-1].run.number] = len(contents.entries) - 1
    contents.records = index


def _add_entry(contents: Contents, record: Record) -> None:
    if "outputs" in record:
        old, new = contents.outputs, Outputs.read(record["outputs"])
        if old.sizes and new.width != old.width:
            raise ValueError("its outputs do not fit the header")
        resized = new.width != old.width and len(new.calls) == len(old.calls)
        if resized and any(
            (e.run.details or e.run.source) and not e.run.message for e in contents.entries
        ):
            contents.carry_over(new, range(len(new.calls)))  # A partial run keeps its values.
        declared = {key: getattr(new, key) for key in ("noise", "calls", "reductions", "about")}
        contents.outputs = replace(old, **declared) if old.sizes else new
    kind, restart = record["type"], bool(record.get("restart"))
    if kind not in KINDS:
        raise ValueError("its type is unknown")
    place = (contents.restarts + restart, int(record["row"]))
    entry = Entry(kind, _run(contents, record), int(record["step"]), place, "carried" in record)
    if restart:
        contents.restart()
    contents.entries.append(entry)
    if kind in REVISIONS:
        contents.restart()


def _run(contents: Contents, record: Record) -> Run:
    x, kind = _design(contents, record["x"]), record["type"]
    planned = _design(contents, record["planned"]) if "planned" in record else None
    number = record.get("run") or contents.asked.get(design_key(x)) or contents.last_number + 1
    if type(number) is not int or not 0 < number < 2**53:
        raise ValueError("its run is no run number")
    if (source := record.get("source", "")) and source not in contents.stand_ins:
        raise ValueError("its source is no stand-in of this journal")
    run, calls = Run(number, x, source=source), contents.calls_of(source)
    if kind == "asked":
        contents.asked[design_key(x)] = number
    elif kind != "cancellation":
        outside = float(record.get("outside", 0.0))
        if planned is not None and not outside:  # Version 2 did not note it.
            bounds = contents.domain.bounds
            outside = float(np.maximum(bounds.lower - x, x - bounds.upper).max(initial=0.0))
        outputs = tuple(map(outputs_from, record["returned"])) if "returned" in record else None
        if outputs and len(calls) not in (0, len(outputs)):
            raise ValueError("what it returned does not fit the header")
        details = Details(outputs) if outputs else None
        if details is not None and "jacobians" in record:
            details = details._replace(jacobians=_jacobians(calls, record, details, len(x)))
        timing = None
        if "finished" in record:
            timing = float(record["seconds"]), float(record["finished"])
        charged = bool(record["charged"])
        run = Run(number, x, None, "", charged, planned, outside, details, timing, source)
        run = _with_values(contents, record, run)
    contents.last_number = max(contents.last_number, number)
    return run


def _with_values(contents: Contents, record: Record, run: Run) -> Run:
    cells, details = record["fun"] + record["constraints"], run.details
    values, message = _values(contents, record, cells), str(record.get("message", ""))
    # A simulation's run may have failed though its formulas gave finite values.
    message = "" if None in cells else (details and message) or message_for(values, message)
    if details is not None and "terms" in record:
        if len(record["terms"]) != len(contents.outputs.reductions):
            raise ValueError("its terms do not fit the header")
        terms = (None if cell is None else unpacked(cell).ravel() for cell in record["terms"])
        details = details._replace(terms=tuple(terms))
    return run._replace(values=values, message=message, details=details)


def _jacobians(
    calls: tuple[Call, ...], record: Record, details: Details, variables: int
) -> tuple[Jacobian | None, ...]:
    found = []
    for call, outputs, cell in zip(calls, details.outputs, record["jacobians"], strict=True):
        sizes = {name: array.size for name, array in by_name(outputs).items()}
        sizes = {BARE: len(call.columns)} if call.simulation is None else sizes
        found.append(jacobian_from(cell, sizes, variables))
    return tuple(found)


def _design(contents: Contents, cells: list[Any]) -> Array:
    x = read_design(contents.domain.bounds, cells)
    if len(x) != len(contents.domain.bounds.names) or not np.isfinite(x).all():
        raise ValueError("its x does not fit the header")
    return x


def _values(contents: Contents, record: Record, cells: list[Any]) -> Array:
    outputs, fun, limits = contents.outputs, record["fun"], record["constraints"]
    values = from_json(["nan" if v is None else v for v in cells] if None in cells else cells)
    if not outputs.sizes and contents.damaged and np.isfinite(values).all():
        contents.outputs = outputs = _guessed(outputs, len(fun), len(limits))
    if (len(fun), len(limits)) != (len(outputs.objectives), len(outputs.constraints)):
        raise ValueError("its values do not fit the outputs")
    return values


def _guessed(outputs: Outputs, k: int, c: int) -> Outputs:
    """The outputs, where the line that settled them is lost: the header's guess, if it fits."""
    fits = (k, c) == (len(outputs.objectives), len(outputs.constraints))
    if fits or outputs.limits or not 0 < k <= MAX_OUTPUTS - c:
        return outputs
    names, limits = (tuple(f"{a}{i}" for i in range(count)) for a, count in (("f", k), ("c", c)))
    if outputs.objectives != names[: len(outputs.objectives)] or len(set(outputs.maximize)) != 1:
        return outputs
    return Outputs(names, outputs.maximize[:1] * k, limits, ())


def _reason(error: Exception) -> str:
    return f"it has no {error}" if isinstance(error, KeyError) else str(error)
