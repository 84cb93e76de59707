"""What a journal says of its problem, and how that may differ from the problem at hand."""

import hashlib
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from paretrust._checks import shown
from paretrust._limits import MAX_OUTPUTS
from paretrust._problem.layout import Call, Layout, Reduction
from paretrust._problem.problem import Problem
from paretrust._problem.sides import NOT_POSITIVE, Interval
from paretrust._run.journal.arrays import packed, unpacked
from paretrust._run.journal.lines import FORMAT, VERSION, Record, from_json, to_json
from paretrust._run.journal.types import (
    axis_record,
    read_axis,
    rule_differences,
    rules_record,
    with_rules,
)
from paretrust._variables.bounds import Bounds
from paretrust._variables.polytope import Rows

MOST_COEFFICIENTS = 10**6
"""Of linear constraints with more, the header has only a digest."""


@dataclass(frozen=True)
class Outputs:
    """The columns of the values. They are only a guess while `sizes` is empty."""

    objectives: tuple[str, ...]
    maximize: tuple[bool, ...]
    constraints: tuple[str, ...]
    sizes: tuple[int, ...]
    limits: tuple[Interval, ...] = ()
    noise: tuple[float | str, ...] = ()
    """As last declared. It may change without making this another problem."""
    cheap_constraints: int = 0
    calls: tuple[Call, ...] = ()
    reductions: tuple[Reduction, ...] = ()
    about: dict[str, str] = field(default_factory=dict)
    """What a study file says of its simulations, as last declared."""

    @classmethod
    def of(cls, layout: Layout) -> "Outputs":
        maximize = tuple((layout.signs[: layout.k] < 0).tolist())
        names, k = layout.measured, layout.k
        noise = tuple("auto" if math.isnan(value) else value for value in layout.noise)
        return cls(
            names[:k],
            maximize,
            names[k:],
            layout.sizes,
            layout.limits,
            noise,
            layout.cheap_constraints,
            layout.described_calls(),
            layout.reductions(),
            {key: text for source in layout.simulations for key, text in source.about.items()},
        )

    @classmethod
    def read(cls, record: Record) -> "Outputs":
        kinds = {"objectives": str, "maximize": bool, "constraints": str, "sizes": int}
        if not all(type(item) is kind for key, kind in kinds.items() for item in record[key]):
            raise ValueError("an entry of its outputs has the wrong type")
        if len(record["objectives"]) != len(record["maximize"]):
            raise ValueError("its outputs need one maximize flag per objective")
        objectives, maximize, constraints, sizes = (tuple(record[key]) for key in kinds)
        if not 0 < len(objectives) + len(constraints) <= MAX_OUTPUTS or (sizes and not objectives):
            raise ValueError(f"its outputs must number from 1 to {MAX_OUTPUTS:,}")
        ends = (from_json(pair).tolist() for pair in record.get("limits", ()))
        limits = tuple((low, high) for low, high in ends)
        if len(limits) not in (0, len(constraints)) or not all(low < high for low, high in limits):
            raise ValueError("its outputs need two limits, in order, per constraint")
        noise = tuple(v if v == "auto" else float(v) for v in record.get("noise", ()))
        if len(noise) not in (0, len(objectives) + len(constraints)):
            raise ValueError("its outputs need one noise per value")
        if (cheap := record.get("cheap_constraints", 0)) not in range(len(constraints) + 1):
            raise ValueError("its outputs have more cheap constraints than constraints")
        names = objectives + constraints
        calls = tuple(
            Call(tuple(map(int, call["columns"])), call["simulation"])
            for call in record.get("calls", ())
        )
        reductions = tuple(
            Reduction(str(each["name"]), str(each["reduce"]), tuple(map(str, each["labels"])))
            for each in record.get("reductions", ())
        )
        known = all(0 <= column < len(names) for call in calls for column in call.columns)
        if not (known and all(reduction.name in names for reduction in reductions)):
            raise ValueError("its outputs name a column that they do not have")
        about = dict(record.get("about", {}))
        described = limits, noise, int(cheap), calls, reductions, about
        return cls(objectives, maximize, constraints, sizes, *described)

    def record(self) -> Record:
        limits = [to_json(np.array(pair)) for pair in self.limits]
        optional = {
            "limits": limits,
            "noise": self.noise,
            "cheap_constraints": self.cheap_constraints,
            "calls": [call._asdict() for call in self.calls],
            "reductions": [reduction._asdict() for reduction in self.reductions],
            "about": self.about,
        }
        record = {key: value for key, value in vars(self).items() if key not in optional}
        return record | {key: value for key, value in optional.items() if value}

    @property
    def names(self) -> tuple[str, ...]:
        return self.objectives + self.constraints

    @property
    def width(self) -> int:
        return len(self.objectives) + len(self.constraints)

    def differences(self, ours: "Outputs") -> Iterator[str]:
        yield from _name_differences("objective", self.objectives, ours.objectives)
        yield from _name_differences("nonlinear constraint", self.constraints, ours.constraints)
        for name, theirs, flag in zip(self.objectives, self.maximize, ours.maximize, strict=False):
            if theirs != flag:
                yield f'"{name}" has maximize = {theirs} there, and {flag} here'
        limits = itertools.zip_longest(self.limits, ours.limits, fillvalue=NOT_POSITIVE)
        for name, (there, here) in zip(self.constraints, limits, strict=False):
            if there != here:
                yield f'"{name}" has the limits {there} there, and {here} here'


@dataclass(frozen=True)
class Domain:
    """The variables and their limits."""

    bounds: Bounds
    linear: str | None
    """A digest of the linear constraints, which may be too many to copy."""
    rows: tuple[Rows, Rows] | None = None
    """The linear constraints themselves, where they are known."""

    @classmethod
    def of(cls, problem: Problem) -> "Domain":
        if problem.linear is None:
            return cls(problem.space.bounds, None)
        digest = hashlib.sha256()
        for rows in problem.linear:
            table = np.column_stack([rows.matrix, rows.limits]) + 0.0
            digest.update(len(table).to_bytes(8, "little") + table.astype("<f8").tobytes())
        return cls(problem.space.bounds, digest.hexdigest(), problem.linear)

    @classmethod
    def read(cls, header: Record) -> "Domain":
        names = tuple(header["variables"])
        lower, upper = from_json(header["lower"]), from_json(header["upper"])
        if not len(names) == len(lower) == len(upper) or {type(name) for name in names} != {str}:
            raise ValueError("it needs one name and two bounds per variable")
        types = zip(header.get("types", [None] * len(names)), lower, upper, strict=True)
        axes = tuple(read_axis(*variable) for variable in types)
        rows = None
        if "linear_rows" in header:
            tables = (unpacked(cell).reshape(-1, len(names) + 1) for cell in header["linear_rows"])
            below, level = (Rows(table[:, :-1], table[:, -1]) for table in tables)
            rows = below, level
        return cls(with_rules(Bounds(names, lower, upper, axes), header), header["linear"], rows)

    def header(self, outputs: Outputs) -> Record:
        types = [axis_record(axis) for axis in self.bounds.axes]
        tables = [np.column_stack([rows.matrix, rows.limits]) for rows in self.rows or ()]
        fits = 0 < sum(table.size for table in tables) <= MOST_COEFFICIENTS
        return {
            "format": FORMAT,
            "version": VERSION,
            "variables": self.bounds.names,
            "lower": to_json(self.bounds.lower),
            "upper": to_json(self.bounds.upper),
            **({"types": types} if any(types) else {}),
            **rules_record(self.bounds),
            "linear": self.linear,
            **({"linear_rows": list(map(packed, tables))} if fits else {}),
            "outputs": outputs.record(),
        }

    def differences(self, ours: "Domain") -> Iterator[str]:
        there, here = self.bounds, ours.bounds
        yield from _name_differences("variable", there.names, here.names)
        if there.names == here.names:
            for i in np.flatnonzero((there.lower != here.lower) | (there.upper != here.upper)):
                yield (
                    f'the bounds of "{here.names[i]}" are {there.interval(int(i))} there, and '
                    f"{here.interval(int(i))} here"
                )
            for name, old, new in zip(here.names, there.axes, here.axes, strict=True):
                if old != new:
                    yield f'"{name}" is {old or "continuous"} there, and {new or "continuous"} here'
            yield from rule_differences(there, here)
        if self.linear != ours.linear:
            yield "the linear constraints differ"


def _name_differences(kind: str, there: Sequence[str], here: Sequence[str]) -> Iterator[str]:
    if len(there) != len(here):
        yield f"the number of {kind}s is {len(there)} there, and {len(here)} here"
        return
    for i, (theirs, ours) in enumerate(zip(there, here, strict=True)):
        if theirs != ours:
            yield f"{kind} {i} has the name {shown(theirs)} there, and {shown(ours)} here"
