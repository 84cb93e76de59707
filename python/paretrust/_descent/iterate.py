"""The state of a descent: frozen values, of which each step returns the next."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from paretrust._descent.goal import NOTHING, Merit
from paretrust._native import core
from paretrust._record.archive import Archive
from paretrust._record.ranking import best_known
from paretrust._results.result import IterationKind
from paretrust._types import Array
from paretrust._variables.space import size_of


class Finding(Enum):
    """What a test has shown of an iterate. `ending` turns it into the run's status."""

    CRITICAL = auto()
    CRITICAL_AS_PUBLISHED = auto()
    """A stopping test of section 7.1 holds, on models whose error nobody has measured."""
    HIDDEN_BY_NOISE = auto()
    IN_DOUBT = auto()
    """ω is small, but even the closest points leave the slopes too uncertain."""
    UNMEASURED = auto()
    """Every probe of the models' error failed."""
    STALLED = auto()
    """No step gains anything, however short."""
    SMALL_STEP = auto()
    SMALL_CHANGE = auto()


class Phase(NamedTuple):
    """The merits in force. A descent restores feasibility, steers, descends and then polishes."""

    constraints: Merit = NOTHING
    """θ where it is positive: about the distance to the feasible set."""
    phi: Merit = NOTHING
    """Φ of (3)."""
    steering: Merit | None = None
    polishes_left: int = 0
    polishing: bool = False
    slack: float = 1.0
    """The multiple of its tolerance at which an objective is held, once the descent has stalled."""

    def violation(self, values: Array) -> float:
        return max(self.constraints(values), 0.0) if len(self.constraints) else 0.0


class Iterate(NamedTuple):
    """The centre of the trust region, and all that one iteration hands to the next."""

    row: int
    x: Array
    values: Array
    radius: float
    spacing: float
    """The distance of close geometry points."""
    region: core.Region
    """Where steps may go: the feasible region, inside any walls."""
    wall_surveys: int
    """How often the edge of a region of failures may still be surveyed."""
    earlier_rows: int
    """How many of the rows that arrived unasked have been looked at."""
    phase: Phase = Phase()
    filter: tuple[int, ...] = ()
    """The rows whose pairs (θ, Φ) a trial must beat in one of the two."""
    last_feasible: int | None = None
    """The row of the latest iterate that met every constraint."""
    last_step: Array | None = None
    """The latest accepted step."""
    rejections: int = 0
    """Unacceptable iterations in a row."""
    failures: int = 0
    """Failed trials since the last survey."""
    milestone: Array | None = None
    """Under noise, the values after the last gain that exceeded it."""
    idle: int = 0
    """The iterations since then."""
    doubted: bool = False
    """Whether noise has once kept the criticality test from a verdict."""
    trust: float = 1.0
    """The share of its tolerance at which ω is examined. It falls when a success is refuted."""
    improve_models: bool = False
    """Whether the last iteration was model-improving."""
    finding: Finding | None = None
    size: float = 1.0
    """The unit of distances here. Only an unbounded variable can take it above 1."""

    @property
    def feasible(self) -> bool:
        return self.row == self.last_feasible

    def moved_to(self, row: int, archive: Archive) -> "Iterate":
        values = archive.values[row].copy()
        feasible = (
            row if max(values[archive.layout.k :].tolist(), default=0) <= 0 else self.last_feasible
        )
        x = archive.unit[row].copy()
        return self._replace(row=row, x=x, values=values, last_feasible=feasible, size=size_of(x))

    def back_to_feasible(self, archive: Archive) -> "Iterate":
        """The last feasible iterate; or this one, if it is feasible or there is none."""
        if self.last_feasible is None or self.feasible:
            return self
        return self.moved_to(self.last_feasible, archive)


class Trial(NamedTuple):
    """An evaluated step, with its verdict."""

    row: int
    radius: float
    length: float
    """Of the step, in the ∞-norm."""
    rho: float
    kind: IterationKind
    for_feasibility: bool = False
    """Whether it is accepted for its smaller violation, not for its objectives."""
    blurred: bool = False
    """Whether noise explains its poor ρ, which then says nothing of the radius."""

    @property
    def accepted(self) -> bool:
        return self.kind in ("successful", "acceptable")


def adopt_earlier_data(at: Iterate, archive: Archive, feasible: core.Region) -> Iterate:
    """Move to the best of the rows that arrived unasked, if one dominates the iterate."""
    rows = archive.unasked[at.earlier_rows :]
    if not rows:
        return at
    at = at._replace(earlier_rows=len(archive.unasked))
    standard = at.row if at.last_feasible is None else at.last_feasible
    best = best_known(archive, standard, np.array(rows))
    if best == standard:
        return at
    return at.moved_to(best, archive)._replace(region=feasible, improve_models=False)
