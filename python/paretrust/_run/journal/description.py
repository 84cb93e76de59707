"""What a journal says of its problem, and how that may differ from the problem at hand."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from paretrust._checks import shown
from paretrust._problem.layout import Layout
from paretrust._problem.problem import Problem
from paretrust._run.journal.lines import FORMAT, VERSION, Record, from_json, to_json
from paretrust._variables.bounds import Bounds


@dataclass(frozen=True)
class Outputs:
    """The columns of the values. They are only a guess while `sizes` is empty."""

    objectives: tuple[str, ...]
    maximize: tuple[bool, ...]
    constraints: tuple[str, ...]
    sizes: tuple[int, ...]

    @classmethod
    def of(cls, layout: Layout) -> "Outputs":
        maximize = tuple((layout.signs[: layout.k] < 0).tolist())
        return cls(layout.names[: layout.k], maximize, layout.names[layout.k :], layout.sizes)

    @classmethod
    def read(cls, record: Record) -> "Outputs":
        kinds = {"objectives": str, "maximize": bool, "constraints": str, "sizes": int}
        if not all(type(item) is kind for key, kind in kinds.items() for item in record[key]):
            raise ValueError("an entry of its outputs has the wrong type")
        if len(record["objectives"]) != len(record["maximize"]):
            raise ValueError("its outputs need one maximize flag per objective")
        return cls(*(tuple(record[key]) for key in kinds))

    @property
    def width(self) -> int:
        return len(self.objectives) + len(self.constraints)

    def differences(self, ours: "Outputs") -> Iterator[str]:
        yield from _name_differences("objective", self.objectives, ours.objectives)
        yield from _name_differences("nonlinear constraint", self.constraints, ours.constraints)
        for name, theirs, flag in zip(self.objectives, self.maximize, ours.maximize, strict=False):
            if theirs != flag:
                yield f'"{name}" has maximize = {theirs} there, and {flag} here'


@dataclass(frozen=True)
class Domain:
    """The variables and their limits."""

    bounds: Bounds
    linear: str | None
    """A digest of the linear constraints, which may be too many to copy."""

    @classmethod
    def of(cls, problem: Problem) -> "Domain":
        if problem.linear is None:
            return cls(problem.space.bounds, None)
        digest = hashlib.sha256()
        for rows in problem.linear:
            table = np.column_stack([rows.matrix, rows.limits]) + 0.0
            digest.update(len(table).to_bytes(8, "little") + table.astype("<f8").tobytes())
        return cls(problem.space.bounds, digest.hexdigest())

    @classmethod
    def read(cls, header: Record) -> "Domain":
        names = tuple(header["variables"])
        lower, upper = from_json(header["lower"]), from_json(header["upper"])
        if not len(names) == len(lower) == len(upper) or {type(name) for name in names} != {str}:
            raise ValueError("it needs one name and two bounds per variable")
        return cls(Bounds(names, lower, upper), header["linear"])

    def header(self, outputs: Outputs) -> Record:
        return {
            "format": FORMAT,
            "version": VERSION,
            "variables": self.bounds.names,
            "lower": to_json(self.bounds.lower),
            "upper": to_json(self.bounds.upper),
            "linear": self.linear,
            "outputs": vars(outputs),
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
        if self.linear != ours.linear:
            yield "the linear constraints differ"


def _name_differences(kind: str, there: Sequence[str], here: Sequence[str]) -> Iterator[str]:
    if len(there) != len(here):
        yield f"the number of {kind}s is {len(there)} there, and {len(here)} here"
        return
    for i, (theirs, ours) in enumerate(zip(there, here, strict=True)):
        if theirs != ours:
            yield f"{kind} {i} has the name {shown(theirs)} there, and {shown(ours)} here"
