"""The acceptance rule: the kinds of Definition 5, by the ratio ρ that the core computes."""

import math
from dataclasses import dataclass

from paretrust._descent.iterate import Iterate, Trial
from paretrust._descent.models import DescentModels
from paretrust._native import core
from paretrust._record.archive import Archive
from paretrust._results.result import IterationKind
from paretrust._settings.descent import DescentParameters
from paretrust._types import Array


@dataclass(frozen=True)
class AcceptanceRule:
    monotone: bool
    """Whether every objective must fall (Remark 1), and not only the largest (3)."""
    acceptable_ratio: float
    successful_ratio: float
    parameters: DescentParameters

    def ceiling(self, at: Iterate, archive: Archive) -> Array | None:
        """Under a monotone rule, no iterate may be worse in any objective than these values."""
        if not self.monotone or at.last_feasible is None or at.phase.steering is not None:
            return None
        return at.values if at.row == at.last_feasible else archive.values[at.last_feasible]

    def judge(self, at: Iterate, models: DescentModels, step: core.Step, row: int) -> Trial:
        """The verdict on `step`, whose end was evaluated as `row`."""
        archive, radius, length = models.archive, step.radius, step.length
        smoothing = models.smooths_noise and self.parameters.noise_keeps_radius
        if row == at.row:
            return Trial(row, radius, length, 0.0, self._kind(-math.inf, models), smoothing)
        if not archive.is_good(row):
            return Trial(row, radius, length, -math.inf, self._kind(-math.inf, models))
        values = archive.values_at(row)
        verdict = step.judge(values, self.ceiling(at, archive))
        rho, changed = verdict[:2]
        # With ν₊ = 0, a step that changes nothing could otherwise be accepted for ever.
        kind = self._kind(rho if changed else -math.inf, models)
        excused = (
            smoothing
            and kind != "successful"
            and models.local.within_noise(values - step.values, models.noise.at(values))
        )
        return Trial(row, radius, length, rho, kind, excused, *verdict[2:])

    def _kind(self, rho: float, models: DescentModels) -> IterationKind:
        if rho >= self.successful_ratio:
            return "successful"
        if models.local.improvable:
            return "model-improving"
        return "acceptable" if rho >= self.acceptable_ratio else "unacceptable"
