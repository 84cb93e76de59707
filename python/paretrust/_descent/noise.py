"""Tells noise from slope and curvature, by probes along one line."""

import numpy as np

from paretrust._descent.probes import ProbeLine
from paretrust._record.protocol import Search
from paretrust._types import EPSILON, Array, Mask

SHARES = (1e-4, 1e-2, 1.0, 100.0)
"""Of the line's step: each probe lies 100 times as far as the one before."""
EXPLAINED = 0.2
"""A change within this share of its prediction is smooth. Less would take bias for noise."""
TWIN = 1e-7
"""Of the line's step. Over so little, even a stiff function changes far less than its noise."""
ROUGH = 1e-2
"""Twins that differ by this share of their change from the iterate show noise."""
NOISY = 0.02
"""Of the change along the line. Smaller noise leaves close points their two digits of slope."""


def noise_by_twins(line: ProbeLine, columns: Mask) -> Search[Array | None]:
    """The noise of `columns`, found without a model; zero for exact values, and None on failure.

    Between two probes that nearly coincide, noise changes fully, and rounded values do not change
    at all. Any other function changes a little, even at a kink or a root.
    """
    noise = None
    for share in SHARES[1:]:
        if not (probe := (yield from line.at(share))):
            continue
        change = np.abs(probe[1])
        noise = np.zeros(len(columns)) if noise is None else noise
        if (moved := columns & (change > 0)).any() and (twin := (yield from line.at(share + TWIN))):
            gap = np.abs(twin[1] - probe[1])
            rough = np.where(gap > ROUGH * change, np.maximum(gap, change) / 2, 0.0)
            # The values' last digit lies between this change and that of the probe before.
            noise[moved] = np.where(gap == 0, change / 10, rough)[moved]
        if not (columns := columns & ~moved).any():
            break
    return noise


class NoiseSurvey:
    """Probes ever farther, until each column changes as a smooth function would.

    What is left unexplained is `noise`. `slopes` is about how much each column changes over the
    line's whole step.
    """

    def __init__(self, line: ProbeLine, values: Array, jacobian: Array, slopes: Array) -> None:
        self._line, self._jacobian, self._slopes = line, jacobian, slopes
        self._rounding = 4 * EPSILON * np.abs(values)
        self.noise = np.zeros(len(values))
        self.worked = False
        """Whether any probe could be evaluated."""

    def is_noisy(self) -> Mask:
        """Whether the noise hides the slope at all but the farthest probe."""
        steepest = np.abs(self._jacobian).max(axis=1) * np.abs(self._line.step).max()
        noisy: Mask = self.noise > NOISY * np.maximum(self._slopes, steepest) + 10 * self._rounding
        return noisy

    def sample(self, known: Array) -> Search[None]:
        """One far probe, for noise that is `known`. One sample can be small by chance."""
        self.noise = 0.5 * known
        if probe := (yield from self._probe(1.0)) or (yield from self._probe(0.7)):
            self.noise = np.maximum(self.noise, np.abs(probe[0] - probe[1]))

    def search(self, unsettled: Mask, precisely: bool) -> Search[None]:
        """On smooth functions one probe settles all, but takes the slope's own error for noise.

        `precisely` spends one more to take that out.
        """
        nearer = None
        for share in SHARES:
            if not (probe := (yield from self._probe(share))):
                nearer = None
                continue
            change, predicted = probe
            if nearer is not None:
                unsettled = unsettled & ~self._compare(unsettled, nearer, change, share / 100)
            self.noise[unsettled] = np.maximum(self.noise, np.abs(change - predicted))[unsettled]
            smooth = unsettled & self._explains(predicted, change, share)
            if (
                precisely
                and share == SHARES[0]
                and (other := (yield from self._probe(2.4 * share)))
            ):
                smooth |= unsettled & (change != 0) & self._explains(other[0] / 2.4, change, share)
                bent = np.abs(other[0] - other[1] - 2.4 * (change - predicted)) / 2
                self.noise[smooth] = bent[smooth]
            unsettled, nearer = unsettled & ~smooth, change
            # The last probe is only for values so coarsely rounded that they have not moved yet.
            # So are all but the first off a bound, where a root's steep start would pass for noise.
            if share == 1.0 or self._line.leaves_bound:
                unsettled &= change == 0
            if not unsettled.any():
                return

    def _compare(self, unsettled: Mask, nearer: Array, farther: Array, share: float) -> Mask:
        """Settle the columns on which two probes agree: the model's slope may be what is wrong."""
        straight = unsettled & (farther != 0) & self._explains(farther / 100, nearer, share)
        self.noise[straight] = np.abs(nearer - farther / 100)[straight]
        # At a column's own minimum, its change grows with the step's square.
        squared = (
            unsettled & ~straight & (np.abs(nearer - farther / 1e4) < EXPLAINED * np.abs(nearer))
        )
        self.noise[squared] = 0.0
        settled: Mask = straight | squared
        return settled

    def _explains(self, predicted: Array, change: Array, share: float) -> Mask:
        """No change at all, where one is predicted, shows that the values are rounded."""
        moved = (change != 0) | (np.abs(predicted) <= self._rounding)
        close = np.abs(change - predicted) <= EXPLAINED * share * self._slopes + self._rounding
        explained: Mask = moved & close
        return explained

    def _probe(self, share: float) -> Search[tuple[Array, Array] | None]:
        """The true change, and the one that the slopes predict."""
        if not (probe := (yield from self._line.at(share))):
            return None
        self.worked = True
        return probe[1], self._jacobian @ probe[0]
