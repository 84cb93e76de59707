"""Tests given gradients at one design, before a verdict rests on them.

The steps of a search cannot show every error: they never move a variable whose slope is given as
zero. So one probe moves all variables at once. Only if it misses do others follow on its line.
"""

import numpy as np

from paretrust._models.interpolation.base import Site, Targets
from paretrust._native import core
from paretrust._record.gradient_check import StepEvidence
from paretrust._record.protocol import Evaluate, Search
from paretrust._types import Array, Mask
from paretrust._variables.space import size_of

DISTANCES = (1e-3, 1e-4, 1e-5, 1e-2, 1e-6)
"""The probes' distances, in turn. Shorter ones escape third derivatives, and longer ones noise."""
SAME_SLOPE = 0.3
"""Three probes show the same error if their misses per length agree to this share."""


def gradients_of(targets: Targets, row: int) -> Array | None:
    """The user's gradients of the targets in a row, with NaN for those that are distrusted."""
    archive = targets.archive
    found = archive.output_gradients(row) if targets.are_outputs else archive.gradients(row)
    return None if found is None else found[targets.columns]


def generic_step(region: core.Region, x: Array, length: float) -> Array:
    """A feasible step of at most `length` that moves every variable, each by another amount."""
    shares = (0.618034 * np.arange(1, len(x) + 1) ** 2) % 1.0
    weights = 0.5 + np.abs(shares - 0.5)
    if len(region.around(x, length).limits):
        step: Array = weights @ region.spanning_steps(x, length)
        size = max(core.max_norm(step) / length, 1e-300)
        return step * min(1 / size, 0.9 * region.longest_step(x, step))
    up, down = np.minimum(region.upper - x, length), np.minimum(x - region.lower, length)
    return weights * np.where((up > down) | ((up == down) & (shares < 0.5)), up, -down)


def verify(targets: Targets, site: Site, noise: Array) -> Search[tuple[int | None, Array]]:
    """The row of the first probe that worked, and how wrong an entry of each gradient may be.

    That is 0 where a probe agrees with the values, and infinite where none could tell. A gradient
    that the probes show to be wrong is distrusted from now on.
    """
    archive, size = targets.archive, size_of(site.x)
    errors, first = np.full(len(targets.columns), np.inf), None
    direction = generic_step(site.region, site.x, DISTANCES[0] * size) / DISTANCES[0]
    centre, gradients = site.row, gradients_of(targets, site.row)
    if gradients is not None and not len(site.region.limits):
        direction[np.isnan(gradients[~np.isnan(gradients).all(axis=1)]).any(axis=0)] = 0.0
    probes: list[StepEvidence] = []
    for distance in DISTANCES:
        if not site.region.contains(point := site.x + distance * direction):
            continue
        (row,) = (yield Evaluate(point[None])).tolist()
        if row == site.row or (there := gradients_of(targets, row)) is None:
            continue
        first = row if first is None else first
        if gradients is None or (np.isnan(gradients) & ~np.isnan(there)).any():
            centre, gradients = row, there  # The other probes are then compared with this one.
            continue
        step = archive.unit[row] - archive.unit[centre]
        probe = StepEvidence.of(step, targets.at([centre, row]), (gradients, there))
        doubts = np.abs(probe.misses) + noise
        shown = np.where(
            doubts <= probe.tolerances, 0.0, doubts / (probe.length * len(step) ** 0.5)
        )
        errors = np.fmin(errors, np.where(np.isnan(there).all(axis=1), 0.0, shown))
        probes = sorted([*probes, probe], key=lambda own: own.length)
        for three in zip(probes, probes[1:], probes[2:], strict=False):
            for place in np.flatnonzero(_contradict(three) & (errors > 0)).tolist():
                archive.distrust(int(targets.columns[place]), of_outputs=targets.are_outputs)
                errors[place] = 0.0
        if not errors.any():
            break
    return first, errors


def _contradict(probes: tuple[StepEvidence, ...]) -> Mask:
    """Where three probes, shortest first, miss in proportion to their lengths, and at no kink."""
    slopes = np.array([probe.misses / probe.length for probe in probes])
    alike = np.ptp(slopes, axis=0) < SAME_SLOPE * np.abs(slopes).min(axis=0)
    # A kink at the centre makes the slope jump there, and the probes miss by half of that jump.
    short, middle, long = probes
    near, far = ((own.slopes[1] - own.slopes[0]) / own.length for own in (short, middle))
    jumps = near - (far - near) * short.length / (middle.length - short.length)
    # A value that has not changed at all may only be rounded.
    found: Mask = alike & (np.abs(slopes[0]) > np.abs(jumps)) & (long.changes != 0)
    return found
