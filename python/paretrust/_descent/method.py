"""Resolves `Options`, once, into the parts that a descent is made of. Nothing else reads them."""

import math
from dataclasses import dataclass
from functools import lru_cache

from paretrust._descent.phases import Phases
from paretrust._descent.radius import RadiusPolicy
from paretrust._descent.steps.acceptance import AcceptanceRule
from paretrust._models.interpolation.choice import ModelFactory
from paretrust._native import core
from paretrust._settings.descent import DescentParameters
from paretrust._settings.options import Options
from paretrust._settings.tuning import tuned

POLISHES = 3
"""The most spells of polishing. Each can make another objective bind, but many would cycle."""


@dataclass(frozen=True)
class Tolerances:
    """The stopping rules of section 7.1, other than the budget."""

    criticality: float
    iterations: float
    radius: float
    step: float
    value: float


@dataclass(frozen=True)
class RoutineSettings:
    """The constants of Algorithm 1."""

    threshold: float
    """ε_crit."""
    mu: float
    critical_radius: float
    """Δ_crit."""
    most_loops: int


@dataclass(frozen=True)
class Method:
    models: ModelFactory
    slope_units: bool
    """Whether each objective counts from its first value, in units of what a step could gain for
    it alone. Otherwise, as published, the objectives' own offsets and units count."""
    step: core.StepRule
    acceptance: AcceptanceRule
    radius: RadiusPolicy
    phases: Phases
    routine: RoutineSettings | None
    """None if criticality is tested by the gradients' error bounds, and not by Algorithm 1."""
    tolerances: Tolerances
    extra_trials: int
    """Further trials in one iteration, each on models that the last has corrected."""
    parameters: DescentParameters


@lru_cache(maxsize=16)
def resolve(options: Options) -> Method:
    """A method holds no state, so a loop of small problems shares one."""
    parameters = tuned(DescentParameters(), options)
    acceptance = AcceptanceRule(
        options.acceptance == "strict",
        options.acceptable_ratio,
        options.successful_ratio,
        parameters,
    )
    radius = _radius_policy(options, options.step == "auto" and parameters.radius_follows_step)
    polishes = POLISHES if options.improve_weakly_critical else 0
    armijo = options.armijo_slope, options.armijo_shrink
    routine = RoutineSettings(
        options.criticality_threshold,
        options.criticality_radius_factor,
        options.critical_radius,
        options.max_criticality_loops,
    )
    return Method(
        models=ModelFactory(
            default=options.model,
            close=options.close_geometry,
            near_factor=options.near_radius_factor,
            far_reach=options.far_radius_factor * options.max_radius,
            most_points=options.max_model_points,
            first_radius=options.initial_radius,
            parameters=parameters,
        ),
        slope_units=options.scale_objectives,
        step=core.StepRule(options.step, acceptance.monotone, *armijo, options.debug),
        acceptance=acceptance,
        radius=radius,
        phases=Phases(
            acceptance, radius, polishes, options.criticality_tolerance, parameters.normal_step
        ),
        routine=routine if options.criticality_test == "paper" else None,
        tolerances=Tolerances(
            options.criticality_tolerance,
            options.max_iterations or math.inf,
            options.min_radius,
            options.step_tolerance,
            options.value_tolerance,
        ),
        extra_trials=options.extra_trials,
        parameters=parameters,
    )


def _radius_policy(options: Options, follows_step: bool) -> RadiusPolicy:
    return RadiusPolicy(
        initial=options.initial_radius,
        largest=options.max_radius,
        factors={
            "successful": options.growth,
            "acceptable": options.mild_shrink,
            "unacceptable": options.strong_shrink,
        },
        follows_step=follows_step,
        criticality_shrink=options.criticality_shrink,
        criticality_restart=options.criticality_restart_factor,
    )
