"""The state of a descent: frozen values, of which each step returns the next."""

import math
from enum import Enum, auto
from typing import NamedTuple

from paretrust._descent.goal import NOTHING, Merit
from paretrust._native import core
from paretrust._record.archive import Archive
from paretrust._results.result import IterationKind
from paretrust._types import Array
from paretrust._variables.space import size_of


class Finding(Enum):
    """What a test has shown of an iterate. `ending` turns it into the run's status."""

    CRITICAL = auto()
    CRITICAL_AS_PUBLISHED = auto()
    """A stopping test of section 7.1 holds, on models whose error nobody has measured."""
    HIDDEN_BY_NOISE = auto()
    UNCERTAIN = auto()
    """ω is small, but the gradients' error bound stays large at the finest spacing."""
    UNMEASURED = auto()
    """Every probe of the models' error failed."""
    STALLED = auto()
    """No step gains anything, however short."""
    SMALL_STEP = auto()
    SMALL_CHANGE = auto()


class Phase(NamedTuple):
    """The merits in force. A descent restores feasibility, steers, descends and then polishes."""

    constraints: Merit = NOTHING
    """Where it is positive, this is the violation θ: about the distance to the feasible set."""
    phi: Merit = NOTHING
    """Φ of (3)."""
    steering: Merit | None = None
    polishes_left: int = 0
    polishing: bool = False
    slack: float = 1.0
    """Polishing starts where ω is below this multiple of its tolerance. A stall raises it."""

    def violation(self, values: Array) -> float:
        return max(self.constraints(values), 0.0) if len(self.constraints) else 0.0


class LastGain(NamedTuple):
    """Under noise: the values after the last gain that exceeded it, and the iterations since."""

    values: Array
    idle: int


class Iterate(NamedTuple):
    """The centre of the trust region, and what one iteration hands to the next."""

    row: int
    x: Array
    values: Array
    radius: float
    region: core.Region
    """Where steps may go: the feasible region, inside any bounds against failures."""
    size: float = 1.0
    """The unit of distances here. Only an unbounded variable can take it above 1."""
    phase: Phase = Phase()
    last_feasible: int | None = None
    """The row of the latest iterate that met every constraint."""
    last_length: float | None = None
    """The length of the latest accepted step."""
    rejections: int = 0
    """Unacceptable iterations in a row."""
    improve_models: bool = False
    """Whether the last iteration was model-improving."""
    last_gain: LastGain | None = None
    finding: Finding | None = None

    @classmethod
    def first(cls, row: int, archive: Archive, radius: float, region: core.Region) -> "Iterate":
        return cls(row, archive.unit[row], archive.values[row], radius, region).moved_to(
            row, archive
        )

    @property
    def feasible(self) -> bool:
        return self.row == self.last_feasible

    def moved_to(self, row: int, archive: Archive) -> "Iterate":
        return self.stepped_to(
            row, archive, self.radius, self.last_length, self.rejections, self.improve_models
        )

    def stepped_to(
        self,
        row: int,
        archive: Archive,
        radius: float,
        length: float | None,
        rejections: int = 0,
        improve: bool = False,
    ) -> "Iterate":
        """The iterate at a good row, after an accepted step of that `length`."""
        x, values, k = archive.point_at(row), archive.values_at(row).copy(), archive.layout.k
        feasible = row if len(values) == k or max(values[k:].tolist()) <= 0 else self.last_feasible
        # Naming the fields, as `_replace` does, takes three times as long.
        place = row, x, values, radius, self.region, size_of(x), self.phase, feasible
        return Iterate(*place, length, rejections, improve, self.last_gain, self.finding)

    def rejected(self, radius: float, improve: bool) -> "Iterate":
        """The same iterate after a step that was not accepted."""
        place = self.row, self.x, self.values, radius, self.region, self.size, self.phase
        past = self.last_feasible, self.last_length, self.rejections + (not improve), improve
        return Iterate(*place, *past, self.last_gain, self.finding)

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
    within_noise: bool = False
    """Whether noise explains its poor ratio ρ, which then says nothing of the radius."""
    for_feasibility: bool = False
    """Whether it is accepted for its smaller violation, not for its objectives."""
    gain: float = -math.inf
    """What the trials of one iteration are compared by."""
    relative_length: float = math.inf
    relative_change: float = math.inf
    """The step and the objectives' change, as shares of the iterate's size in the ∞-norm."""

    @property
    def accepted(self) -> bool:
        return self.kind in ("successful", "acceptable")
