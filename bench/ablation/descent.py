"""The mechanisms of `minimize`, each with the setting that switches it off."""

from .descent_suites import SUITES
from .paired import Mechanism

__all__ = ["MECHANISMS", "SUITES"]

NEVER = 10**6
_NOISE = ("noisy", "declared")

MECHANISMS = [
    Mechanism(
        "Regression on the history", {"regression_variables": 0}, ("one", "several", "noisy")
    ),
    Mechanism("Regression on the outputs", {"output_regression_variables": 0}, ("formulas",)),
    Mechanism("Updates between fits", {"updates_fits": False}, ("one", "several", "formulas")),
    Mechanism("Geometry points", {"geometry_after": NEVER}, ("one", "formulas", "constrained")),
    Mechanism("Differences after rejections", {"differences_after": NEVER}, ("roots",)),
    Mechanism("Fallback to differences", {"falls_back": False}, ("success", "messy")),
    Mechanism("Warm start of their Hessians", {"warm_hessians": False}, ("success",)),
    Mechanism("Extra trials", {"extra_trials": 0}, ("large",)),
    Mechanism("A radius that follows the step", {"radius_follows_step": False}, ("one", "large")),
    Mechanism("Polishing", {"improve_weakly_critical": False}, ("several",)),
    Mechanism("Inexact subproblems for formulas", {"formula_accuracy": 1e-5}, ("formulas",)),
    Mechanism("Steps along kinks", {"follows_kinks": False}, ("kinks",)),
    Mechanism("Delay of the test while ω falls fast", {"fast_convergence": 0}, ("formulas",)),
    Mechanism("Normal step", {"normal_step": False}, ("constrained",)),
    Mechanism("Rescaling of constraints", {"rescale_constraints": 1e300}, ("constrained",)),
    Mechanism("Bounds against failures", {"edge_searches": 0}, ("messy",)),
    Mechanism("More points under noise", {"noisy_window": 1}, _NOISE),
    Mechanism("Geometry points under noise", {"noisy_geometry": False}, _NOISE),
    Mechanism("A radius that noise does not shrink", {"noise_keeps_radius": False}, _NOISE),
    Mechanism("Replicates of a lasting iterate", {"replicate_after": NEVER}, ("declared",)),
    Mechanism("Further descents under noise", {"fruitless_descents": 0}, ("noisy-mixed",)),
    Mechanism("Strides over integers", {"first_stride": 0}, ("mixed",)),
    Mechanism("The last winner goes first", {"resume_with_winner": False}, ("mixed",)),
    Mechanism("Geometry points for idle workers", {"spare_geometry": False}, ("workers",)),
    Mechanism("Further steps for idle workers", {"spare_steps": False}, ("workers",)),
]
