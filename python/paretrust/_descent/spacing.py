"""Keeps the descent clear of noise: when to measure it, how close points may lie, when to stop."""

import numpy as np

from paretrust._descent.iterate import Iterate, Trial
from paretrust._descent.surrogates import Surrogates
from paretrust._record.protocol import Search

CLOSENESS = 1e-4
"""Geometry points lie at this share of the last step: a slope's bias against its rounding."""
WIDEST_REUSE = 0.1
"""Of the radius. Keeping wider points saves n evaluations, but their bias may spoil the step."""
NOISY_STEP = 0.02
"""Where the noise needs a spacing above this share of the step, it is worth measuring again."""
SLIGHT = 0.1
"""A failed step that changed a value by less than this share is worth two points to find noise."""
LOOK_AGAIN = 4
"""The rejections in a row after which noise is sought again: it may show only near the end."""
IDLE = 6
"""Times n + 2, the iterations without a real gain that end a noisy descent. Fewer give up gains."""


def respace(at: Iterate, models: Surrogates, trial: Trial) -> Iterate:
    """After a rejection the close points serve again, unless too wide, or too close for noise."""
    finest = models.finest_spacing(at)
    if trial.accepted:
        return at._replace(spacing=max(CLOSENESS * trial.length, finest))
    if at.spacing > max(WIDEST_REUSE * at.radius, 3 * finest) or at.spacing < finest / 3:
        return at._replace(spacing=max(CLOSENESS * at.radius, finest))
    return at


def review_noise(at: Iterate, models: Surrogates, trial: Trial) -> Search[None]:
    """Measure the noise again, once per iterate, if it may have spoiled this step or the next."""
    errors, archive = models.errors, models.archive
    if errors.noise_row == at.row or not archive.is_good(trial.row):
        return
    if not models.local.provisional:
        if not trial.accepted or models.finest_spacing(at) > NOISY_STEP * trial.length:
            yield from models.measure_noise(at, precisely=True)
    elif not (trial.accepted or errors.noisy.any()):
        slight = np.abs(archive.values[trial.row] - at.values) < SLIGHT * np.abs(at.values)
        first_doubt = not errors.surveyed and (slight.any() or at.rejections > 1)
        if first_doubt or at.rejections == LOOK_AGAIN:
            yield from models.measure_noise(at, precisely=False)


def count_idle(at: Iterate, models: Surrogates) -> Iterate:
    """Count the iterations since an objective or a violation last fell by more than its noise."""
    counted = np.where(np.arange(len(at.values)) < models.k, at.values, np.maximum(at.values, 0))
    clear = models.errors.noise(at.values)
    if at.milestone is None or (counted < at.milestone - clear)[models.errors.noisy].any():
        return at._replace(milestone=counted, idle=0)
    return at._replace(idle=at.idle + 1)


def gains_have_run_out(at: Iterate) -> bool:
    return at.idle >= IDLE * (len(at.x) + 2)
