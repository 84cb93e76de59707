"""Resolves `Options`, once, into the parts that a descent is made of. Nothing else reads them."""

from dataclasses import dataclass

from paretrust._descent.acceptance import AcceptanceRule
from paretrust._descent.criticality import CriticalityRoutine, CriticalityTest, ErrorBoundTest
from paretrust._descent.phases import Phases
from paretrust._descent.radius import RadiusPolicy
from paretrust._descent.steps import STEPS, StepRule
from paretrust._descent.steps.base import Backtracking
from paretrust._descent.units import GivenUnits, SlopeUnits, Units
from paretrust._models.interpolation.geometry import CloseGeometry, Geometry, WideGeometry
from paretrust._settings.options import Options

POLISHES = 3
"""Each spell can make another objective bind; beyond a few, they only cycle."""
WALL_SURVEYS = 3
"""Each costs n evaluations, and a curved edge would ask for them without end."""


@dataclass(frozen=True)
class Tolerances:
    """The stopping rules of section 7.1, other than those on ω and the budget."""

    iterations: int | None
    radius: float
    step: float
    value: float


@dataclass(frozen=True)
class Method:
    geometry: Geometry
    units: Units
    step: StepRule
    acceptance: AcceptanceRule
    radius: RadiusPolicy
    phases: Phases
    criticality: CriticalityTest
    tolerances: Tolerances
    extra_trials: int
    """Further trials in one iteration, each on models that the last has corrected."""
    doublings: int
    """How often a creeping step may be doubled."""
    wall_surveys: int
    """How often the edge of a region of failures may be surveyed, to put walls there."""
    tracks_noise: bool
    """Whether the noise is measured along the way, to keep points and steps clear of it."""


def resolve(options: Options) -> Method:
    minimax = options.step == "auto"
    acceptance = AcceptanceRule(
        options.acceptance == "strict", options.acceptable_ratio, options.successful_ratio
    )
    radius = _radius_policy(options, follows_step=minimax)
    polishes = POLISHES if options.improve_weakly_critical else 0
    phases = Phases(acceptance, radius, polishes, options.criticality_tolerance)
    backtracking = Backtracking(options.armijo_slope, options.armijo_shrink, options.debug)
    return Method(
        geometry=_geometry(options),
        units=SlopeUnits() if options.scale_objectives else GivenUnits(),
        step=StepRule(STEPS[options.step], backtracking),
        acceptance=acceptance,
        radius=radius,
        phases=phases,
        criticality=_criticality_test(options, phases),
        tolerances=Tolerances(
            options.max_iterations,
            options.min_radius,
            options.step_tolerance,
            options.value_tolerance,
        ),
        extra_trials=options.extra_trials,
        doublings=options.extra_trials if minimax else 0,
        wall_surveys=WALL_SURVEYS if options.scale_objectives else 0,
        tracks_noise=options.close_geometry,
    )


def _geometry(options: Options) -> Geometry:
    shared = options.model, options.near_radius_factor, options.max_model_points
    if options.close_geometry:
        return CloseGeometry(*shared, options.initial_radius)
    return WideGeometry(*shared, options.far_radius_factor * options.max_radius)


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


def _criticality_test(options: Options, phases: Phases) -> CriticalityTest:
    if options.scale_objectives:
        return ErrorBoundTest(phases, options.criticality_tolerance)
    return CriticalityRoutine(
        phases,
        options.criticality_tolerance,
        threshold=options.criticality_threshold,
        mu=options.criticality_radius_factor,
        critical_radius=options.critical_radius,
        most_loops=options.max_criticality_loops,
    )
