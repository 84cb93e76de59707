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
    large_batch: int = 12
    """With so many designs pending in many variables, most steps are shifted ones."""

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
    separate_limits: int = 16
    """More limits than this are taken together as their worst. They tend to be met or broken
    together, so the product of their single chances would be far too small."""
    binding_limits: int = 6
    """Of so many limits, those few that bind most often still get a process each."""

    crowding: float = 3.0
    """A pending design lowers the logarithm of the acquisition by up to this much, for like recipes
    in its branch. The models' errors there go together, so a batch does well to cover others."""

    shared_step: float = 0.15
    """A shared value lies at most this share of its range beyond those that were tried. From a few
    values the models mostly see an endless trend, and a whole batch is too much to risk on it."""
    shared_exploration: float = 0.3
    """A factor on the models' deviations in the choice of a shared value, for the same reason."""
    reinterpolates: bool = True
    """Whether, under noise, the acquisition takes the means at the known designs for exact."""

    first_true: int = 4
    """The size of the true first design, if stand-ins fill the space."""
    least_rate: float = 0.2
    """A stand-in is run if its information, as a share of the true run's expected gain, is at least
    this multiple of its cost. It is below 1, since later designs profit from the run too."""
    allowance: float = 1.0
    """The most that stand-ins may cost between two true evaluations."""
    opening_allowance: float = 3.0
    """The same before the first true step, when there is most to learn."""
    contests_stand_ins: bool = True
    """Whether a value's model leaves the stand-ins out while it predicts better without them."""
    starts_at_stand_ins: bool = True
    """Whether one climb of each step starts at a stand-in's design."""

    composes: bool = True
    """Whether formulas are applied to models of the outputs, or modelled like black boxes."""
    separate_outputs: int = 16
    """At most so many outputs get a process each, with its own length scales and warp."""
    vote_power: float = 1.0
    """In the likelihood of a shared kernel, a principal component counts as this power of its size
    relative to the first one."""
    screens_outputs: bool = True
    """Whether designs with outlying outputs are kept out of the outputs' models."""
    samples: int = 16
    """The expected improvement of formulas is a mean over so many samples of the outputs."""
    draw_scale: float = 0.65
    """A factor on the samples' errors. At full size, the search explores more than pays."""
    bandwidth: float = 0.15
    """How widely each sample is smeared, as a share of the samples' spread below the prediction."""
    first_softness: float = 20.0
    """How much the first climbs round the kinks of a worst case, in multiples of the least standard
    deviation of an objective. At a sharp kink a climb would stall."""
    last_softness: float = 4.0
    """The same for the last climb, which starts near its goal."""
    most_tangents: int = 12
    """How many further tangents may stand in for the kinks inside a formula."""
    refinements: int = 3
    """The most climbs after the first ones, each with pieces that are right where it starts."""
    true_gradients: int = 8
    """The most gradients of curved formulas in the last climb. With 0, only the pieces are used."""
