"""Algorithm 1, with the stopping tests of section 7.1 on ω."""

from paretrust._descent.criticality.base import CriticalityTest
from paretrust._descent.iterate import Finding, Iterate
from paretrust._descent.method import RoutineSettings
from paretrust._descent.models import DescentModels
from paretrust._descent.phases import Phases, SteepestDescent
from paretrust._descent.radius import CriticalityRestart
from paretrust._record.protocol import Search


class CriticalityRoutine(CriticalityTest):
    def __init__(self, phases: Phases, tolerance: float, settings: RoutineSettings) -> None:
        super().__init__(phases, tolerance)
        self._settings = settings

    def _test(
        self, at: Iterate, models: DescentModels, steepest: SteepestDescent
    ) -> Search[tuple[Iterate, SteepestDescent]]:
        omega, policy, mu = steepest.direction.omega, self.phases.radius, self._settings.mu
        suspect = not models.local.fully_linear or at.radius > mu * omega
        if omega < self._settings.threshold and suspect:
            start = at.radius
            for _ in range(max(self._settings.most_loops, 1)):
                models.spacing = min(models.spacing, at.radius)
                yield from models.refresh(at, fully_linear=True)
                steepest = self.phases.steepest_descent(at, models)
                omega = steepest.direction.omega
                if self._is_critical(at, models, steepest):
                    return at._replace(finding=Finding.CRITICAL_AS_PUBLISHED), steepest
                if steepest.goal.kind == "polish" or at.radius <= mu * omega:
                    break
                at = policy.resize(at, "criticality loop")
            else:
                return at._replace(finding=Finding.CRITICAL_AS_PUBLISHED), steepest
            at = policy.resize(at, CriticalityRestart(start, omega))
        if self._is_critical(at, models, steepest):
            return at._replace(finding=Finding.CRITICAL_AS_PUBLISHED), steepest
        return at, steepest

    def _is_critical(self, at: Iterate, models: DescentModels, steepest: SteepestDescent) -> bool:
        goal, direction = steepest
        small = at.radius <= self._settings.critical_radius and direction.omega <= self.tolerance
        return small and goal.kind == "descend" and models.local.fully_linear
