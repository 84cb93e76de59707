"""The tuned numbers and the switches of the search's mechanisms.

`bench/ablation/front.py` changes them one at a time, to measure what each mechanism buys. Numbers
that only matter inside one mechanism stand beside its code.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class FrontParameters:
    starts_at_centre: bool = True
    """Whether the first design is the centre of the box."""
    trust_regions: bool = True
    """Whether the main step stays within the incumbents' radii, or searches the whole box."""
    patience: int = 4
    """A trust region shrinks after 1 + n/5 poor steps, and at most so many. Among many variables a
    poor step is more often due to missing points than to the radius."""
    sparse_share: float = 0.3
    """This share of the main steps starts where the front is sparse. The others start where the
    most gain was last expected."""
    tabu: bool = True
    """Whether objective values that steps keep aiming for in vain are left alone for a while."""
    without_moves: tuple[str, ...] = ()
    """The moves that get no share of the budget."""
    greed: float = 1.4
    """A move's share follows this power of its mean reward. At 0, all shares are equal."""
    trusted_success: float = 0.6
    """If a smaller share of the main steps gains, the models are poor, and other moves join in."""
    filling_share: float = 0.8
    """While a value has never changed, this share of the steps fills the space to find where it
    does. The other steps serve the other values, in case it never will."""

    usual_tail: float = 0.12
    """What all of objective space beyond the reference point counts for, in ranges of the front."""
    extending_tail: float = 3.0
    """The same in a step that seeks the extremes of the front."""
    trims_nadir: bool = True
    """Whether the front's range ignores extremes that gain next to nothing for a great loss."""
    has_floor: bool = True
    """Whether a predicted fall below zero, or below a shared least value, is discounted."""

    output_warp: bool = True
    """Whether a process may model its value on a logarithmic scale."""
    screens_penalties: bool = True
    """Whether penalized designs and outliers are kept out of the objectives' models."""
    censors_flags: bool = True
    """Whether a constraint that only says pass or fail gets a censored model."""
    margin_rate: float = 0.15
    """How fast the margin from modelled limits adapts. A higher rate would follow chance."""
    flag_margin: float = 2.0
    """A factor on that margin for flags and failures, since a sign says little of the edge."""
    penalty_margin: float = 0.6
    """The margin from a penalty. It is small, since a slightly penalized design still counts."""

    reinterpolates: bool = True
    """Whether, under noise, the acquisition takes the means at the known designs for exact."""
