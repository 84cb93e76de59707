"""The algorithm's settings."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

from paretrust._checks import check_choice, check_flag, check_integer, check_number
from paretrust._settings.models import RBF, ModelChoice, check_model

STEPS = ("auto", "armijo", "cauchy", "pascoletti_serafini")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The algorithm's settings. The defaults are our best; `Options.paper` is the published method.

    Radii are in the ∞-norm, with the variables scaled to the unit box. The symbols are those of
    Berkemeier and Peitz (2021).

    Attributes
    ----------
    model
        The surrogate for expensive objectives that name none of their own.
    step
        ``"auto"`` minimizes the largest model change over the trust region, and lets the radius
        follow the step. ``"armijo"`` backtracks along the steepest descent direction
        (Definitions 7 and 8), ``"cauchy"`` takes the best point along it (Definition 6), and
        ``"pascoletti_serafini"`` solves (A7).
    acceptance
        ``"strict"`` needs every objective to fall (Remark 1); ``"standard"`` only the largest (3).
    scale_objectives
        Measure each objective by what it could gain alone, so that its units do not matter.
    criticality_test
        ``"error_bound"`` accepts a small ω once the error bounds of the gradients are small too.
        ``"paper"`` runs Algorithm 1.
    close_geometry
        Let the models take their gradients from points far closer than the radius. The cubic RBF
        then becomes a regression on the history, with finite differences to fall back on.
    extra_trials
        How many more trial points an iteration may try on finite differences, each on a model
        corrected by the last, before it pays for a new gradient.
    improve_weakly_critical
        At a critical point, go on to lower the objectives that can fall without raising others.
    initial_radius, max_radius, min_radius
        Δ⁽⁰⁾, Δᵘᵇ and Δ_min.
    acceptable_ratio, successful_ratio
        ν₊ and ν₊₊: the values of ρ from which an iteration is acceptable, and successful.
    strong_shrink, mild_shrink, growth
        The radius's factors after an unacceptable, an acceptable and a successful iteration.
    criticality_tolerance
        ω_min: the criticality at which the run has converged.
    critical_radius
        Δ_crit: the radius below which ω_min applies. This and the next five steer Algorithm 1 as
        published, which runs with ``criticality_test="paper"``.
    criticality_threshold
        ε_crit: the ω below which Algorithm 1 starts.
    criticality_radius_factor, criticality_restart_factor
        μ and β: Algorithm 1 shrinks Δ below μω, then raises it to at most βω.
    criticality_shrink, max_criticality_loops
        α and N_loops: its factor per loop, and the loops after which the point counts as critical.
    max_iterations
        N_it, or ``None`` for no limit but the budget.
    step_tolerance, value_tolerance
        δ_x and δ_f: stop when an accepted step, or its change in the objectives, is this small
        relative to x or f. Zero turns the test off.
    armijo_slope, armijo_shrink
        a and b of Definition 7.
    near_radius_factor, far_radius_factor
        θ₁ and θ₂: stored points are reused within θ₁Δ, and then within θ₂Δᵘᵇ.
    max_model_points
        The most points in an RBF. ``None`` means (n + 1)(n + 2)/2 up to n = 10, and 2n + 1 above.
    debug
        Check every backtracking step against the sufficient decrease (15).
    """

    model: ModelChoice = field(default_factory=RBF)
    step: Literal["auto", "armijo", "cauchy", "pascoletti_serafini"] = "auto"
    acceptance: Literal["strict", "standard"] = "strict"
    scale_objectives: bool = True
    criticality_test: Literal["error_bound", "paper"] = "error_bound"
    close_geometry: bool = True
    extra_trials: int = 4
    improve_weakly_critical: bool = True
    initial_radius: float = 0.25
    max_radius: float = 1.0
    min_radius: float = 1e-9
    acceptable_ratio: float = 0.0
    successful_ratio: float = 0.1
    strong_shrink: float = 0.51
    mild_shrink: float = 0.75
    growth: float = 2.0
    criticality_tolerance: float = 1e-5
    critical_radius: float = 1e-2
    criticality_threshold: float = 1e-2
    criticality_radius_factor: float = 2e3
    criticality_restart_factor: float = 1e3
    criticality_shrink: float = 0.51
    max_criticality_loops: int = 3
    max_iterations: int | None = None
    step_tolerance: float = 0.0
    value_tolerance: float = 0.0
    armijo_slope: float = 1e-6
    armijo_shrink: float = 0.8
    near_radius_factor: float = 2.0
    far_radius_factor: float = 2.0
    max_model_points: int | None = None
    debug: bool = False

    @classmethod
    def paper(cls, **changes: Any) -> "Options":
        """The published method: Table 2 as changed by Table 3 and section 7.3, with `changes`.

        The paper's budget is ``max_evals=1000 * n``. As published, the objectives' units matter,
        and success rests on models that may be too wide to show the true slope.
        """
        return cls(**{**_PUBLISHED, **changes})

    def __post_init__(self) -> None:
        check_model("Options.model", self.model)
        check_choice("Options.step", self.step, STEPS)
        check_choice("Options.acceptance", self.acceptance, ("strict", "standard"))
        check_choice("Options.criticality_test", self.criticality_test, ("error_bound", "paper"))
        for name in ("scale_objectives", "close_geometry", "improve_weakly_critical", "debug"):
            check_flag(f"Options.{name}", getattr(self, name))
        for name, (low, high, ends) in _INTERVALS.items():
            check_number(f"Options.{name}", getattr(self, name), low, high, ends)
        check_integer("Options.extra_trials", self.extra_trials, 0)
        check_integer("Options.max_criticality_loops", self.max_criticality_loops, 0)
        for name in ("max_iterations", "max_model_points"):
            if getattr(self, name) is not None:
                check_integer(f"Options.{name}", getattr(self, name), 1)
        for smaller, larger in _ORDERED:
            if getattr(self, smaller) > getattr(self, larger):
                raise ValueError(
                    f"Options.{smaller} = {getattr(self, smaller)} must be at most "
                    f"Options.{larger} = {getattr(self, larger)}."
                )


_PUBLISHED = {
    "step": "armijo",
    "scale_objectives": False,
    "criticality_test": "paper",
    "close_geometry": False,
    "extra_trials": 0,
    "improve_weakly_critical": False,
    "initial_radius": 0.1,
    "max_radius": 0.5,
    "min_radius": 1e-6,
    "criticality_tolerance": 1e-3,
    "max_iterations": 100,
    "step_tolerance": 1e-3,
    "value_tolerance": 1e-3,
}

_POSITIVE, _NOT_NEGATIVE = (0.0, math.inf, "()"), (0.0, math.inf, "[)")
_FRACTION, _FROM_ONE = (0.0, 1.0, "()"), (1.0, math.inf, "[)")
_INTERVALS = {
    "initial_radius": _POSITIVE,
    "max_radius": _POSITIVE,
    "min_radius": _NOT_NEGATIVE,
    "acceptable_ratio": (0.0, 1.0, "[)"),
    "successful_ratio": _FRACTION,
    "strong_shrink": _FRACTION,
    "mild_shrink": _FRACTION,
    "growth": _FROM_ONE,
    "criticality_tolerance": _NOT_NEGATIVE,
    "critical_radius": _NOT_NEGATIVE,
    "criticality_threshold": _POSITIVE,
    "criticality_radius_factor": _POSITIVE,
    "criticality_restart_factor": _POSITIVE,
    "criticality_shrink": _FRACTION,
    "step_tolerance": _NOT_NEGATIVE,
    "value_tolerance": _NOT_NEGATIVE,
    "armijo_slope": _FRACTION,
    "armijo_shrink": _FRACTION,
    "near_radius_factor": _FROM_ONE,
    "far_radius_factor": _FROM_ONE,
}
_ORDERED = (
    ("min_radius", "initial_radius"),
    ("initial_radius", "max_radius"),
    ("acceptable_ratio", "successful_ratio"),
    ("strong_shrink", "mild_shrink"),
    ("criticality_restart_factor", "criticality_radius_factor"),
)
