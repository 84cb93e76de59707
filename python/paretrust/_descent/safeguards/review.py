"""After each step: whether to measure the noise, how to space differences, and when to stop."""

import numpy as np

from paretrust._descent.iterate import Iterate, LastGain, Trial
from paretrust._descent.models import DescentModels
from paretrust._record.protocol import Search

SPACING_SHARE = 1e-4
"""The spacing of finite differences, as a share of the last step. Their bias is then negligible,
and their rounding still small."""
WIDEST_REUSE = 0.1
"""After a rejection, differences serve again if their spacing is below this share of the radius.
That saves n evaluations; the bias of wider ones may be what spoiled the step."""
FIRST_SUSPICION, LATER_SUSPICION = 2, 4
"""After so many rejections in a row, a regression's failures may come from noise. The second number
holds once the values have been found exact, since noise may show only near the end."""
IDLE = 6
"""Under noise, a descent ends after this many times n + 2 iterations without a gain that exceeds
the noise. Ending sooner gives up real gains."""
SPARE_PER_ITERATION = 4
"""So many points of idle workers count as one more such iteration. They teach the model too, and
the budget pays for them."""


def review_acceptance(at: Iterate, models: DescentModels, trial: Trial) -> None:
    """Space the next differences by the step that was taken from `at`."""
    models.spacing = max(SPACING_SHARE * trial.length, models.finest_spacing(at))


def review_rejection(at: Iterate, models: DescentModels, trial: Trial) -> Search[None]:
    """Measure the noise if it may have spoiled this step, and space the next differences."""
    if not models.smooths_noise and models.archive.is_good(trial.row):
        patience = LATER_SUSPICION if models.noise.probed else FIRST_SUSPICION
        if at.rejections == patience or not models.local.is_regression:
            yield from models.measure_noise(at)
    finest = models.finest_spacing(at)
    if not finest / 3 <= models.spacing <= max(WIDEST_REUSE * at.radius, 3 * finest):
        models.spacing = max(SPACING_SHARE * at.radius, finest)


def count_idle(at: Iterate, models: DescentModels) -> tuple[Iterate, bool]:
    """Count the iterations since a gain last exceeded the noise, and say if they are too many."""
    counted = np.where(np.arange(len(at.values)) < models.k, at.values, np.maximum(at.values, 0))
    last, noise = at.last_gain, models.noise
    if last is None or (counted < last.values - noise.at(at.values))[noise.noisy].any():
        return at._replace(last_gain=LastGain(counted, 0)), False
    idle = last.idle + 1 + models.spare_points // SPARE_PER_ITERATION
    idle = idle if idle < IDLE * (len(at.x) + 2) else 0
    return at._replace(last_gain=LastGain(last.values, idle)), idle == 0
