"""The default test: a small ω is believed once the error bounds of the gradients are small too."""

from collections import defaultdict

import numpy as np

from paretrust._descent.criticality.base import NEARLY_CRITICAL, CriticalityTest
from paretrust._descent.criticality.poll import gains_along_an_axis
from paretrust._descent.criticality.stretched import better_in_own_units
from paretrust._descent.iterate import Finding, Iterate
from paretrust._descent.models import DescentModels
from paretrust._descent.phases import Phases, SteepestDescent, common_descent
from paretrust._record.protocol import Search

LARGEST_ERROR = 3e-3
"""The largest error bound of the gradients, as a share of their size, that allows a success."""
MOST_NARROWINGS = 4
"""How often the differences are taken again with a better spacing. Each time costs n evaluations,
and the spacing has nearly always settled by the second."""
STRICTER = 0.01
"""After a success has been refuted, ω must fall to this share of its earlier limit before it is
examined again. Otherwise the same test would be paid for at every iterate."""


class ErrorBoundTest(CriticalityTest):
    def __init__(self, phases: Phases, tolerance: float, fast_convergence: float) -> None:
        super().__init__(phases, tolerance)
        self._fast_convergence = fast_convergence
        self._last_omega = 0.0
        self._strictness = 1.0
        self._refutations: dict[int, int] = defaultdict(int)
        """How often a success has been refuted, by the iterate's row."""
        self._hidden_by_noise = False
        """Whether noise has once kept it from a verdict. It then waits until the descent stalls."""

    def _test(
        self, at: Iterate, models: DescentModels, steepest: SteepestDescent
    ) -> Search[tuple[Iterate, SteepestDescent]]:
        limit, omega = self._strictness * self.tolerance, steepest.direction.omega
        converging = STRICTER * limit < omega < self._fast_convergence * self._last_omega
        self._last_omega = omega
        if omega > limit or (converging and models.local.is_regression):
            return at, steepest
        if self._hidden_by_noise and models.smooths_noise:
            return at, steepest
        at = yield from _confirm(at, models, limit)
        if at.finding is Finding.CRITICAL:
            if (yield from gains_along_an_axis(at, models, self.tolerance)):
                at = yield from self._refuted(at, models)
            else:
                at = yield from self._in_own_units(at, models)
        if models.noise.found and at.finding is not Finding.CRITICAL:
            yield from models.refresh(at)
            if models.smooths_noise:
                at, self._hidden_by_noise = at._replace(finding=None), True
        steepest = self.phases.steepest_descent(at, models)
        return at._replace(finding=None) if steepest.goal.kind == "polish" else at, steepest

    def explain_stall(self, at: Iterate, models: DescentModels) -> Search[Iterate]:
        at = at._replace(region=models.region, finding=None)
        yield from models.refresh(at, fully_linear=not models.local.is_regression)
        at = yield from _confirm(at, models, NEARLY_CRITICAL * self.tolerance)
        if at.finding is not Finding.CRITICAL:
            unexplained = Finding.HIDDEN_BY_NOISE if models.noise.found else Finding.STALLED
            return at._replace(finding=at.finding or unexplained)
        if (yield from gains_along_an_axis(at, models, self.tolerance)):
            return at._replace(finding=Finding.STALLED)
        if not (at := (yield from self._in_own_units(at, models))).finding:
            return at
        relaxed = at._replace(phase=at.phase._replace(slack=NEARLY_CRITICAL), finding=None)
        goal = self.phases.steepest_descent(relaxed, models).goal
        return self.phases.enter(relaxed, goal) if goal.kind == "polish" else at

    def _refuted(self, at: Iterate, models: DescentModels) -> Search[Iterate]:
        """One variable's move has refuted a success, so the descent goes on with a stricter limit.

        A second refutation at the same iterate shows that the models hide a slope, and they start
        afresh. After a third the descent counts as stalled, since it would repeat without end.
        """
        self._strictness *= STRICTER
        self._refutations[at.row] += 1
        if self._refutations[at.row] > 2:
            return at._replace(finding=Finding.STALLED)
        at = self.phases.radius.resize(at._replace(finding=None, rejections=0), "refuted")
        if self._refutations[at.row] == 2:
            models.start_afresh(at)
            yield from models.refresh(at)
        return at

    def _in_own_units(self, at: Iterate, models: DescentModels) -> Search[Iterate]:
        """A critical iterate; or a better one, if its slopes had only vanished by the scaling."""
        if (row := (yield from better_in_own_units(at, models, self.tolerance))) is None:
            return at
        at = at.moved_to(row, models.archive)._replace(finding=None, rejections=0)
        at = self.phases.radius.resize(at, "new start")
        models.start_afresh(at)
        yield from models.refresh(at)
        return at


def _confirm(at: Iterate, models: DescentModels, tolerance: float) -> Search[Iterate]:
    """Narrow the models until their ω is above `tolerance`, or below it with a small error bound.

    There is no finding in the first case. If the bound stays large at the finest spacing that the
    noise allows, that is the finding.
    """
    noise = models.noise
    if not models.local.fully_linear:
        if not noise.probed:
            yield from models.measure_noise(at)
        models.spacing = max(models.spacing, models.finest_spacing(at))
        yield from models.refresh(at, fully_linear=True)
    for _ in range(MOST_NARROWINGS):
        yield from models.measure_curvature(at)
        goal = common_descent(at, models)
        steepest = SteepestDescent(goal, models.steepest(goal))
        if steepest.direction.omega > tolerance:
            return at
        yield from models.measure_noise(at)
        if not noise.probes_worked:
            return at._replace(finding=Finding.UNMEASURED)
        if _relative_error(at, models, steepest) <= max(LARGEST_ERROR, tolerance):
            return at._replace(finding=Finding.CRITICAL)
        finest = models.finest_spacing(at)
        if finest / 2 < models.local.spacing < 2 * finest:
            break
        models.spacing = finest
        yield from models.refresh(at, fully_linear=True, radius=finest)
    return at._replace(finding=Finding.HIDDEN_BY_NOISE if noise.found else Finding.UNCERTAIN)


def _relative_error(at: Iterate, models: DescentModels, steepest: SteepestDescent) -> float:
    """The error bound of the gradients that make ω small, as a share of their size."""
    goal, direction = steepest
    errors = len(at.x) * models.gradient_error(at)
    sizes = np.abs(models.jacobian).sum(axis=1) + 2 * models.slope_changes(at)
    # A flat model of noisy values shows only that they are rounded.
    flat = np.array(models.noise.noisy, float)
    shares = np.divide(errors, sizes, out=flat, where=sizes > 0)
    weights, limits = direction.weights, np.array(goal.limits.outputs, np.intp)
    binding = limits[weights[len(weights) - len(limits) :] > 0]
    objectives = weights[: len(goal.merit)] @ shares[goal.merit.outputs]
    return float(objectives + shares[binding].max(initial=0.0))
