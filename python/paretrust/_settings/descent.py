"""The descent's mechanisms, and the tuned numbers that switch them on.

`python -m bench.ablation` changes one at a time, and docs/ablation.md has what each one buys.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class DescentParameters:
    regression_variables: int = 50
    """The most variables in which black boxes are modelled by regression on the history. A fit
    costs the cube of this number, and beyond it saves hardly any evaluations."""
    output_regression_variables: int = 200
    """The same for a simulation's outputs, which all share one fit and gain more from it."""
    updates_fits: bool = True
    """Whether the regression takes in a few points by updates, between the fits that learn its
    covariance. That saves much of its time."""
    geometry_after: int = 2
    """After so many rejected steps in a row, the regression buys a point for its geometry. One
    rejection mostly shows too long a step, and the rejected point mends the model."""
    differences_after: int = 6
    """After so many rejected steps in a row on exact values, finite differences serve at that
    iterate. Beside a root or a cusp, a regression keeps promising gains that are not there."""
    falls_back: bool = True
    """Whether finite differences take over for good when the regression stalls on exact values. The
    regression is not fully linear, so its failures alone must not end a run."""
    warm_hessians: bool = True
    """Whether the quasi-Newton Hessians of the differences start from those of the regression."""
    noisy_window: int = 2
    """Under noise, the regression takes this many times as many points, to average them."""
    noisy_geometry: bool = True
    """Whether a point is bought for the geometry after a step that promised less than the noise."""
    noise_keeps_radius: bool = True
    """Whether the radius stays if noise explains a step's poor ratio ρ."""
    replicate_after: int = 3
    """Under declared noise, an iterate that outlasts so many steps may be a lucky draw, and is run
    again."""
    fruitless_descents: int = 2
    """Under declared noise, a run ends after so many descents in a row that gained less than the
    errors of their ends."""
    radius_follows_step: bool = True
    """Whether, with the minimax step, the next radius is a multiple of the step's length."""
    edge_searches: int = 3
    """How often the edge of a region of failures may be located. Each search costs n evaluations,
    and a curved edge would ask for them without end."""
    normal_step: bool = True
    """Whether a step from an infeasible iterate may lower the objectives as well."""
    first_stride: float = 0.125
    """The first stride of the search over a discrete variable, as a share of its values."""
    resume_with_winner: bool = True
    """Whether the discrete variable that gained last is tried first."""
    rescale_constraints: float = 100.0
    """A constraint's unit is its first gradient, until that is off by this factor."""
    formula_accuracy: float = 1e-2
    """With formulas, the step's subproblem ends once an iteration adds less than this share of the
    decrease. The last of it would come from directions in which the outputs are barely known."""
    follows_kinks: bool = True
    """Whether the subproblem allows for kinks in a formula that has no `reduce`."""
    descends_on_stand_ins: bool = True
    """Whether the search first descends on the stand-ins."""
    corrections: int = 3
    """With constraints or formulas, the most descents on one stand-in. Each is corrected to equal
    the truth where the last one has ended."""
    stand_in_trend: bool = True
    """Whether a stand-in's quadratic is the trend of the true regression."""
    trend_contest: bool = True
    """Whether a value loses that trend if a regression without it predicts better."""
    trend_reach: float = 0.1
    """The trend is measured again once the iterate is so far from its centre."""
    spare_geometry: bool = True
    """Whether idle workers evaluate points about the end of each step, for the next model."""
    spare_steps: bool = True
    """Whether they also try steps within other radii."""
    fast_convergence: float = 0.2
    """A small ω is not yet examined while each step cuts it to this share or less. The test costs
    n evaluations, and another such step only one."""
