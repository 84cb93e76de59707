"""The end of an iteration: the next iterate, radius and spacing."""

from paretrust._descent.acceptance import Judge, Trial
from paretrust._descent.context import Context
from paretrust._descent.radius import radius_after
from paretrust._record.protocol import Search

CLOSENESS = 1e-4
"""Geometry points lie at this share of the last step, if the noise allows."""


def advance(context: Context, judge: Judge, trial: Trial) -> Search[None]:
    at = context.iterate
    at.radius = radius_after(trial, at.x, context.options)
    at.rejections = 0 if trial.accepted else at.rejections + (trial.kind == "unacceptable")
    yield from _review_noise(context, trial)
    finest = context.finest_spacing()
    if trial.accepted:
        if trial.for_feasibility:
            judge.remember_iterate()
        at.last_step = context.archive.unit[trial.row] - at.x
        context.move_to(trial.row)
        at.spacing = max(CLOSENESS * trial.length, finest)
        return
    # The geometry points serve again, unless they are now too wide, or too close for the noise.
    if at.spacing > max(0.1 * at.radius, 3 * finest) or at.spacing < finest / 3:
        at.spacing = max(CLOSENESS * at.radius, finest)
    if at.rejections >= 2:
        context.return_to_feasible()
    yield from context.walls.note(trial.row, trial.length, context.site(), at)


def _review_noise(context: Context, trial: Trial) -> Search[None]:
    """Measure the noise again, once per iterate, if it may have spoiled this step or the next."""
    gauge = context.gauge
    if not context.options.close_geometry or gauge.noise_row == context.iterate.row:
        return
    suspect = not trial.accepted or context.finest_spacing() > 0.02 * trial.length
    if suspect and context.archive.is_good(trial.row):
        yield from gauge.measure_noise(context.site(), context.jacobian, precisely=True)
