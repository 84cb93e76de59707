"""The criticality step: when ω is small, make sure of it. Algorithm 1 is one of its two tests."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from paretrust._descent.iterate import Finding, Iterate
from paretrust._descent.phases import STEERED, Descent, Phases, common_descent
from paretrust._descent.poll import gains_along_an_axis
from paretrust._descent.radius import CriticalityRestart
from paretrust._descent.surrogates import Breakdown, Surrogates
from paretrust._record.protocol import Search
from paretrust._record.status import Status

LARGEST_DOUBT = 3e-3
"""The most that the gradients' errors may add to a scaled ω that is reported as success."""
MOST_NARROWINGS = 4
"""Each costs n evaluations, and the spacing has nearly always settled by the second."""
NEARLY_CRITICAL = 100.0
"""In tolerances. Rounding, or a wall, can end all progress this far short of the tolerance."""
STRICTER = 0.01
"""Each refuted success cuts the ω that is examined to this share. More would repeat the test."""


@dataclass(frozen=True)
class CriticalityTest(ABC):
    phases: Phases
    tolerance: float
    """ω_min."""

    def examine(
        self, at: Iterate, models: Surrogates, descent: Descent
    ) -> Search[tuple[Iterate, Descent]]:
        """The iterate, with a finding if the descent is over; and the direction to go on in."""
        if not at.feasible:
            return at, descent
        if descent.goal.kind == "steer" and _has_arrived(models, descent):
            at = self.phases.end_steering(at, models)
            descent = self.phases.steepest_descent(at, models)
        goal, direction = descent
        if goal.kind != "descend":
            return at, descent
        if at.region is not models.region and direction.omega <= NEARLY_CRITICAL * self.tolerance:
            at = at._replace(region=models.region)
            yield from models.refresh(at)
            return at, self.phases.steepest_descent(at, models)
        if direction.slope == 0 and direction.omega > self.tolerance and not direction.certified:
            raise Breakdown(Status.SUBPROBLEM_FAILED)
        return (yield from self._test(at, models, descent))

    @abstractmethod
    def _test(
        self, at: Iterate, models: Surrogates, descent: Descent
    ) -> Search[tuple[Iterate, Descent]]:
        """`examine`, for a feasible iterate that should lower every objective."""

    def explain_stall(self, at: Iterate, models: Surrogates) -> Search[Iterate]:
        """The iterate, with the reason why no step gains anything if this test can tell it."""
        yield from ()
        return at


@dataclass(frozen=True)
class CriticalityRoutine(CriticalityTest):
    """Algorithm 1, with the stopping tests of section 7.1 on ω."""

    threshold: float
    """ε_crit."""
    mu: float
    critical_radius: float
    """Δ_crit."""
    most_loops: int

    def _test(
        self, at: Iterate, models: Surrogates, descent: Descent
    ) -> Search[tuple[Iterate, Descent]]:
        omega, policy = descent.direction.omega, self.phases.radius
        suspect = not models.local.fully_linear or at.radius > self.mu * omega
        if omega < self.threshold and suspect:
            start = at.radius
            for _ in range(max(self.most_loops, 1)):
                at = at._replace(spacing=min(at.spacing, at.radius))
                yield from models.refresh(at, fully_linear=True)
                descent = self.phases.steepest_descent(at, models)
                omega = descent.direction.omega
                if self._is_critical(at, models, descent):
                    return at._replace(finding=Finding.CRITICAL_AS_PUBLISHED), descent
                if descent.goal.kind == "polish" or at.radius <= self.mu * omega:
                    break
                at = policy.resize(at, "criticality loop")
            else:
                return at._replace(finding=Finding.CRITICAL_AS_PUBLISHED), descent
            at = policy.resize(at, CriticalityRestart(start, omega))
        if self._is_critical(at, models, descent):
            return at._replace(finding=Finding.CRITICAL_AS_PUBLISHED), descent
        return at, descent

    def _is_critical(self, at: Iterate, models: Surrogates, descent: Descent) -> bool:
        small = at.radius <= self.critical_radius and descent.direction.omega <= self.tolerance
        return small and descent.goal.kind == "descend" and models.local.fully_linear


@dataclass(frozen=True)
class ErrorBoundTest(CriticalityTest):
    """Believes a small ω once the measured noise and curvature cannot account for it."""

    def _test(
        self, at: Iterate, models: Surrogates, descent: Descent
    ) -> Search[tuple[Iterate, Descent]]:
        smoothing = models.smooths_noise
        # Under noise, one failed attempt is enough until the gains have run out.
        if descent.direction.omega > at.trust * self.tolerance or (smoothing and at.doubted):
            return at, descent
        at = yield from _confirm(at, models, at.trust * self.tolerance)
        if (yield from self._is_refuted(at, models)):
            at = at._replace(finding=None, trust=STRICTER * at.trust, rejections=0)
            at = self.phases.radius.resize(at, "refuted")
        if models.errors.noisy.any() and at.finding is not Finding.CRITICAL:
            yield from models.refresh(at)
            if models.smooths_noise:
                at = at._replace(finding=None, doubted=True)
        descent = self.phases.steepest_descent(at, models)
        return at._replace(finding=None) if descent.goal.kind == "polish" else at, descent

    def explain_stall(self, at: Iterate, models: Surrogates) -> Search[Iterate]:
        at = at._replace(region=models.region, finding=None)
        yield from models.refresh(at, fully_linear=not models.local.provisional)
        at = yield from _confirm(at, models, NEARLY_CRITICAL * self.tolerance)
        if (yield from self._is_refuted(at, models)):
            return at._replace(finding=Finding.STALLED)
        if at.finding is Finding.CRITICAL:
            relaxed = at._replace(phase=at.phase._replace(slack=NEARLY_CRITICAL), finding=None)
            goal = self.phases.steepest_descent(relaxed, models).goal
            return self.phases.enter(relaxed, goal) if goal.kind == "polish" else at
        unexplained = Finding.HIDDEN_BY_NOISE if models.errors.noisy.any() else Finding.STALLED
        return at._replace(finding=at.finding or unexplained)

    def _is_refuted(self, at: Iterate, models: Surrogates) -> Search[bool]:
        critical = at.finding is Finding.CRITICAL
        return critical and (yield from gains_along_an_axis(at, models, self.tolerance))


def _has_arrived(models: Surrogates, descent: Descent) -> bool:
    goal, direction = descent
    slopes = np.abs(models.jacobian[: models.k]).sum(axis=1) / goal.merit.scales
    small = direction.omega <= STEERED * float(direction.weights[: models.k] @ slopes)
    return small and models.local.spacing <= 10 * STEERED


def _confirm(at: Iterate, models: Surrogates, tolerance: float) -> Search[Iterate]:
    """Narrow the models until their ω is above `tolerance`, or below it beyond doubt.

    There is no finding in the first case. If doubt remains at the finest spacing that the noise
    allows, that is the finding.
    """
    errors, allowed = models.errors, max(LARGEST_DOUBT, tolerance)
    if models.local.provisional:
        if not errors.surveyed:
            yield from models.measure_noise(at, precisely=False)
        at = at._replace(spacing=max(at.spacing, models.finest_spacing(at)))
    if not models.local.fully_linear:
        yield from models.refresh(at, fully_linear=True)
    for _ in range(MOST_NARROWINGS):
        yield from errors.measure_curvature(models.site(at), models.jacobian)
        goal = common_descent(at, models)
        descent = Descent(goal, models.steepest(at, goal))
        if descent.direction.omega > tolerance:
            return at
        for precisely in (False, True):
            yield from models.measure_noise(at, precisely=precisely)
            if errors.measured and _doubt(at, models, descent) <= allowed:
                return at._replace(finding=Finding.CRITICAL)
        finest = models.finest_spacing(at)
        if finest / 2 < models.local.spacing < 2 * finest:
            break
        at = at._replace(spacing=finest)
        yield from models.refresh(at, fully_linear=True, radius=finest)
    if not errors.measured:
        return at._replace(finding=Finding.UNMEASURED)
    return at._replace(finding=Finding.HIDDEN_BY_NOISE if errors.noisy.any() else Finding.IN_DOUBT)


def _doubt(at: Iterate, models: Surrogates, descent: Descent) -> float:
    """The error of the gradients that the certificate rests on, as a share of their size."""
    goal, direction = descent
    errors = len(at.x) * models.errors.gradient_error(at.values, models.local.spacing)
    sizes = np.abs(models.jacobian).sum(axis=1) + 2 * models.slope_changes(at)
    # A flat model of noisy values shows only that they are rounded.
    flat = models.errors.noisy.astype(float)
    shares = np.divide(errors, sizes, out=flat, where=sizes > 0)
    weights, limits = direction.weights, np.array(goal.limits.outputs, np.intp)
    binding = limits[weights[len(weights) - len(limits) :] > 0]
    objectives = weights[: len(goal.merit)] @ shares[goal.merit.outputs]
    return float(objectives + shares[binding].max(initial=0.0))
