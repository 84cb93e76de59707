"""The tuned numbers and the switches of the continuation's mechanisms.

`bench/ablation/continuation.py` changes them one at a time. Lengths and gains are in units of
the front's range in each objective.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class ContinuationParameters:
    correction_weight: float = 20.0
    """A correction is made before a gap is filled that is at most this multiple of its gain. New
    designs inherit their neighbours' errors, so a gain counts for more than its own hypervolume."""
    resolution: int = 80
    """Once there are so many designs per dimension of the front, and twice as many more as a
    gradient costs, all are made critical before others are added."""
    gradient_weight: float = 2.0
    """How much the gain of a gradient by differences counts, against that of filling gaps."""
    unfinished: float = 4.0
    """A gradient is bought where the squared distance to an earlier one, plus this multiple of what
    that one gained, is largest. Where a step has gained much, much is still to be gained."""
    memory: int = 20
    """The most directions in which a model knows the curvature."""
    amplification: float = 5.0
    """A secant is left out if making it orthogonal to nearer ones would magnify its error more."""
    warps: bool = True
    """Whether a value may be modelled as the logarithm of a quadratic, which suits roots too."""
    diagonal: bool = True
    """Whether the curvature off the secants is learned for each variable."""
    truncation: float = 0.15
    """Differences end early once finer ones would change a gradient by less than this share."""
    corrects_predictions: bool = True
    """Whether a new design gets a quasi-Newton step before its first evaluation."""
    puts_off: bool = True
    """Whether rejected trials that no design dominates are left alone while the front is coarse."""
    leaps: bool = True
    """Whether points beyond each end are tried, where a broken front may go on."""
    descents: bool = False
    """Whether every correction is a whole descent, as it is under the published method."""
    opening: int = 200
    """Without gradients, "auto" gives the Bayesian search 2(n + 1) evaluations, but no more than
    these, before the continuation starts."""
