"""Chooses trial points on the models, and measures what they gained."""

from dataclasses import dataclass

import numpy as np

from paretrust._front.design import cheap_part
from paretrust._front.penalties import penalized
from paretrust._front.scale import Scale, focused_scale, whole_scale
from paretrust._native import front as native
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.ranking import RunningFront
from paretrust._settings.options import Options
from paretrust._types import Array, Indices

WIDE_EVERY = 3
"""Every so many steps, the regions take their largest radius and the extremes count for more."""

RECENT_ROWS = 100
"""How many of the latest rows show the objectives' spread."""


@dataclass(frozen=True)
class Focus:
    """The centres that are worth a step, and the scale on which a step is measured."""

    good: Indices
    failed: Indices
    centres: Indices
    feasible: bool
    wide: bool
    scale: Scale


def model_points(n: int, options: Options) -> int:
    """The most points in one model. This bound is what keeps an iteration's cost flat."""
    wanted = options.max_model_points or max(72, min(5 * n, n + 180))
    return max(wanted, n + 2)


class Stepper:
    """Made once an evaluation has worked: only then are the objectives' sizes known."""

    def __init__(
        self, problem: Problem, archive: Archive, front: RunningFront, options: Options, seed: int
    ) -> None:
        self._archive = archive
        self._front = front
        self._widest = options.max_radius
        self._reference = problem.reference()
        layout, space = problem.layout, problem.space
        known = cheap_part(
            problem, problem.cheap_functions(), layout.columns_of(problem.cheap), archive.notes
        )
        self._proposer = native.Proposer(known, layout.width, model_points(space.n, options), seed)

    def focus(self, iteration: int) -> Focus:
        archive, k = self._archive, self._archive.layout.k
        penalties, centres = penalized(archive), self._front.rows
        good, centres = np.flatnonzero(archive.good & ~penalties), centres[~penalties[centres]]
        failed = np.flatnonzero(archive.failed | penalties)
        feasible = len(centres) > 0
        if not feasible:
            centres = self._front.least_violating(good)
        front, others = archive.values[centres, :k], archive.values[good[-RECENT_ROWS:], :k]
        wide = iteration % WIDE_EVERY == WIDE_EVERY - 1
        if self._reference is None or not feasible:
            scale = whole_scale(front, others, extend=wide)
        else:
            scale, inside = focused_scale(front, others, self._reference)
            centres = centres[inside]
        return Focus(good, failed, centres, feasible, wide, scale)

    def propose(self, focus: Focus, anchor: int, radii: Array) -> native.Proposal | None:
        archive = self._archive
        return self._proposer.propose(
            x=archive.unit,
            values=archive.values,
            good=focus.good,
            failed=focus.failed,
            pending=np.flatnonzero(archive.pending),
            centres=focus.centres,
            radii=np.full(len(radii), self._widest) if focus.wide else radii,
            feasible=focus.feasible,
            anchor=anchor,
            ideal=focus.scale.ideal,
            range=focus.scale.range,
            measure=focus.scale.measure,
        )

    def ratio(self, row: int, proposal: native.Proposal, focus: Focus) -> float:
        """ρ: the true gain over the expected one. With nothing feasible, any progress is 1."""
        archive, front = self._archive, self._front
        if not archive.is_good(row):
            return 0.0
        if not focus.feasible:
            closest = front.least_violating(np.flatnonzero(archive.good))
            return float(front.is_feasible(row) or row == closest[0])
        if row not in front.rows:
            return 0.0
        scaled = focus.scale.apply(archive.values[row, : archive.layout.k])
        return proposal.gain.expected(scaled, 0 * scaled) / max(proposal.expected_gain, 1e-300)
