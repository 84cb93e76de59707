"""Trust-region steps on the shared models, from one centre to a better feasible design."""

import numpy as np

from paretrust._front.continuation.anchors import Centre
from paretrust._front.continuation.gradients import Gradients
from paretrust._front.continuation.scalarization import Scalarization
from paretrust._native import continuation as native
from paretrust._native import core
from paretrust._record.archive import Archive
from paretrust._record.protocol import Evaluate, Search
from paretrust._types import Array

MOST_TRIALS = 6
"""From one centre. Each costs one evaluation, and mends the models along its step."""

FURTHER_GAIN = 0.03
"""Without gradients, another trial is made if it promises this share of what has been gained."""

GOOD_RATIO = 0.3
"""The radius grows after a step that gains this share of what it promised."""

MOST_OVERSHOOT = 0.2
"""A trial is rejected if it lies beyond a constraint by more than this share of its step."""

MARGIN = 0.2
"""After a trial has broken a constraint, the next keeps this share of that model's error clear."""

LEAST_MARGIN = 1e-10
"""Every step aims this far inside a constraint, so that rounding leaves it feasible."""


class Steps:
    def __init__(
        self,
        region: core.Region,
        archive: Archive,
        gradients: Gradients,
        scalarization: Scalarization,
        centre: Centre,
        radius: float,
    ) -> None:
        self._region, self._archive, self._gradients = region, archive, gradients
        self._columns, self._scalarization = gradients.columns, scalarization
        self.centre, self.radius = centre, radius
        self._earned = 0.0
        """The radius to go on with, once a broken constraint is met again."""
        self.rejected: list[int] = []
        self._model: native.SecantModel = gradients.anchors.model(centre)
        self._margins = np.zeros(len(centre.values))
        self._slopes = np.ones(len(centre.values))
        """The sizes of the first gradients, which turn violations into distances."""
        if len(self._columns.constraints):
            sizes = np.abs(self._columns.stack(self._model).jacobian(centre.x)).sum(axis=1)
            self._slopes = np.where(sizes > 0, sizes, 1.0)

    def propose(self) -> tuple[Array, Array]:
        """The subproblem's solution, and the models' values there."""
        models, x = self._columns.stack(self._model), self.centre.x
        margins = self._margins + LEAST_MARGIN * self._slopes
        x = self._scalarization.solve(models, self._region.around(x, self.radius), x, margins)
        return x, models.values(x)

    def run(self) -> Search[None]:
        """Afterwards `centre` is the best design found, and `radius` suits it."""
        archive, merit, first, gained = self._archive, self._scalarization.merit, self.centre, 0.0
        for attempt in range(MOST_TRIALS):
            (x, predicted), centre = self.propose(), self.centre
            promised = merit(centre.values) - merit(predicted)
            if archive.is_feasible(centre.row) and not promised > FURTHER_GAIN * gained:
                self.radius *= attempt > 0
                return
            (row,) = (yield Evaluate(x[None])).tolist()
            length = core.distance(x, centre.x)
            if not archive.is_good(row) or row == centre.row:
                self.radius = length / 4
                continue
            anchored = self._gradients.take(row)
            trial = self._gradients.anchors.centre(row)
            self._judge(trial, promised, length, first)
            self._margins = MARGIN * np.abs(trial.values - predicted) * (self._violation(trial) > 0)
            if self.centre is trial and archive.is_feasible(row):
                gained = -merit(trial.values)
                if anchored or first.row < 0:
                    return
            self._learn(centre, trial)

    def _judge(self, trial: Centre, promised: float, length: float, first: Centre) -> None:
        """From a feasible centre the merit must fall, and from any other the violation."""
        centre, merit = self.centre, self._scalarization.merit
        before, after = self._violation(centre), self._violation(trial)
        fall = merit(centre.values) - merit(trial.values)
        better = after < before if before > 0 else fall > 0 and after <= MOST_OVERSHOOT * length
        if centre.row >= 0 and not better:
            self.radius = length / 2
            self.rejected.append(trial.row)
            return
        if before > 0 or fall >= GOOD_RATIO * promised:
            radius = min(max(self.radius, 2 * length), 1.0)
        else:
            radius = length if centre.row >= 0 else self.radius
        if after > 0 and (first.row < 0 or self._violation(first) == 0):
            # A short step back across the limit errs far less than the step that broke it.
            self._earned = self._earned if before > 0 and centre.row >= 0 else radius
            radius = min(max(length / 4, 4 * after), 1.0)
        elif before > 0:
            radius = max(radius, self._earned)
        self.centre, self.radius = trial, radius

    def _learn(self, origin: Centre, trial: Centre) -> None:
        modelled, centre = self._columns.modelled, self.centre
        if trial.jacobian is not None:
            self._model = self._gradients.anchors.model(centre)
            return
        if origin.row >= 0:
            self._model.bend(trial.x, trial.values[modelled])
        self._model.move(centre.x, centre.values[modelled])

    def _violation(self, at: Centre) -> float:
        limited = self._columns.constraints
        return float((at.values[limited] / self._slopes[limited]).max(initial=0.0))
