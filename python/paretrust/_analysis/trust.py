"""Whether the model of one value can be relied on, judged in the user's own units.

The yardstick is the value's *spread*: the standard deviation of the model's predictions over the
feasible set. The thresholds were chosen on the first group of problems in `bench/model.py`.
"""

from typing import NamedTuple

import numpy as np

from paretrust._analysis.wording import rounded
from paretrust._types import Array, Mask

LEAST_EXPLAINED = 0.7
"""The share of the measured values' variance that predictions of left-out designs must explain."""
TYPICAL_ERROR, TYPICAL_NOISY_ERROR = 0.07, 0.25
"""The median error may be the first share of the spread. Under noise it may be as large as that of
one measurement, up to the second share."""
LARGEST_ERROR = 0.7
"""A prediction is far off if its error is this share of the spread, or of its own distance from the
median where that is larger. The latter allows for a value that soars in one corner."""


class Evidence(NamedTuple):
    """What is known of the model of one value."""

    measured: Array
    left_out: Array
    """The prediction of each measured value from the other designs."""
    mean: Array
    deviation: Array
    """The prediction and its error, at designs all over the feasible set."""
    noise: float
    """The standard deviation of one measurement."""

    def objection(self) -> str:
        """Why the model cannot be trusted, to follow "as"; empty if it can."""
        if not self.noise and not (explained := self._explained()) >= LEAST_EXPLAINED:
            share = np.floor(100 * max(0.0, explained))
            return f"it explains {share:.0f}% of the variance of left-out values"
        spread, typical = self._spread(), float(np.median(self.deviation))
        if not typical <= np.clip(self.noise, TYPICAL_ERROR * spread, TYPICAL_NOISY_ERROR * spread):
            share = f"{typical / spread:.0%} of" if typical < spread else "larger than"
            return f"its typical error of ±{rounded(typical)} is {share} the value's variation"
        if (far := self.far_off(self.mean, self.deviation)).any():
            worst = np.where(far, self.deviation, -1.0).argmax()
            return (
                "it is far off in a part of the box, where it predicts "
                f"{rounded(self.mean[worst], 3)} ± {rounded(self.deviation[worst])}"
            )
        return ""

    def far_off(self, mean: Array, deviation: Array) -> Mask:
        """Which of these predictions are too uncertain to be of use."""
        size = np.hypot(self._spread(), mean - np.median(self.mean))
        return ~(deviation <= LARGEST_ERROR * size)

    def _spread(self) -> float:
        size = float(np.ptp(self.mean))  # Dividing by it keeps the squares of huge values finite.
        return size * float((self.mean / size).std()) if size else 0.0

    def _explained(self) -> float:
        """The extreme tenth of the values is clipped, since it would otherwise decide alone."""
        ends = np.quantile(self.measured, [0.05, 0.95])
        ends = ends if ends[0] < ends[1] else np.array([self.measured.min(), self.measured.max()])
        measured, predicted = np.clip([self.measured, self.left_out], *ends) / np.ptp(ends)
        return float(1 - np.mean((measured - predicted) ** 2) / measured.var())
