"""The default corrector: quasi-Newton steps on models that all designs of the front share."""

import math
from functools import partial

import numpy as np

from paretrust._descent.criticality.base import NEARLY_CRITICAL
from paretrust._front.continuation.anchors import Centre
from paretrust._front.continuation.corrector import Action
from paretrust._front.continuation.gradients import Gradients
from paretrust._front.continuation.outline import Gap, Outline
from paretrust._front.continuation.parameters import ContinuationParameters
from paretrust._front.continuation.scalarization import Scalarization
from paretrust._front.continuation.steps import Steps
from paretrust._native import core
from paretrust._record.archive import Archive
from paretrust._record.protocol import Evaluate, Search
from paretrust._settings.options import Options
from paretrust._types import Array, Mask

SETTLED = 1e-4
"""Without gradients, a step that promises less waits until nothing else is left to do. It would
replace a design whose criticality is known by one whose is not."""

MOST_SEEKING_STEPS = 8
"""From a design behind the front. By then it has mostly reached the front, or will not."""


class QuasiNewtonCorrector:
    def __init__(
        self,
        region: core.Region,
        archive: Archive,
        options: Options,
        parameters: ContinuationParameters,
        outline: Outline,
        gradients: Gradients,
    ) -> None:
        self._region, self._archive, self._options = region, archive, options
        self._parameters, self._outline, self._gradients = parameters, outline, gradients
        self._all = np.ones(outline.k, dtype=bool)
        self._radii: dict[int, float] = {}
        self._promises: dict[tuple[int, bytes], float] = {}
        """What a step promises, by its design and by the objectives that it is to lower."""
        self._unit = np.ones(outline.k)
        """The scales in which those were measured."""
        self._bought: dict[int, float] = {}
        """The rows for which a gradient was asked, with what the first steps from each promised."""
        self._recent_gain = 1.0
        """What the first steps from those have lately promised."""
        self._extended: dict[bytes, int] = {}
        """Per end, how many anchors there were when it was last moved."""

    def most_urgent(self, busy: set[object]) -> Action | None:
        outline, rows = self._outline, self._outline.rows.tolist()
        if not busy and self._gradients.were_refuted():
            self._radii, self._promises, self._bought, self._extended = {}, {}, {}, {}
        anchored = [self._gradients.take(row) for row in rows]
        if self._gradients.need_checking:
            return Action(math.inf, "check", self._gradients.check)
        anchors, actions = self._gradients.anchors, []
        if len(anchors):
            if np.abs(np.log((scales := self._scales()) / self._unit)).max() > math.log(2):
                self._promises, self._unit = {}, scales
            aims = [(row, self._all) for row in rows if row in anchors]
            aims += outline.ends() if len(outline.front) and outline.k > 1 else []
            actions += [
                self._correction(r, aim) for r, aim in aims if (r, aim.tobytes()) not in busy
            ]
        # Gradients that are taken side by side cannot build on each other, so there are only few.
        if len(busy.intersection(self._bought)) <= len(anchors) // 10 or self._gradients.are_free:
            lacking = (row for row, has in zip(rows, anchored, strict=True) if not has)
            actions.append(self._purchase([row for row in lacking if row not in self._bought]))
        return max(filter(None, actions), key=lambda action: action.urgency, default=None)

    def fill(self, gap: Gap) -> Search[None]:
        (first, second), archive, gradients = gap.ends, self._archive, self._gradients
        radius, modelled = core.distance(first.x, second.x) / 2, len(gradients.anchors) > 0
        if modelled and min(first.row, second.row) >= 0 and self._parameters.corrects_predictions:
            centre = gradients.anchors.between(first.row, second.row)
            if np.isfinite(centre.values).all():
                yield from self._pursue(centre, gap.objectives, radius)
                return
        (row,) = (yield Evaluate(gap.middle.x[None])).tolist()
        if modelled and archive.is_good(row) and not archive.is_feasible(row):
            gradients.take(row)
            yield from self._pursue(gradients.anchors.centre(row), gap.objectives, radius)

    def seek(self, row: int, objectives: Mask) -> Search[None]:
        gradients = self._gradients
        self._radii.pop(row, None)
        for _ in range(MOST_SEEKING_STEPS):
            if not gradients.take(row):
                yield from gradients.buy(row, self._parameters.truncation)
            if row not in gradients.anchors:
                return
            centre = gradients.anchors.centre(row)
            row = (yield from self._pursue(centre, objectives, self._radius(row))).centre.row
            if row == centre.row or row in self._outline.rows:
                return

    def criticality(self, row: int) -> float:
        return self._gradients.criticality(row, np.ones(self._outline.k))

    def has_converged(self) -> bool:
        limit, scales = NEARLY_CRITICAL * self._options.criticality_tolerance, self._scales()
        rows = self._outline.rows.tolist()
        return all(self._gradients.criticality(row, scales) <= limit for row in rows)

    def _correction(self, row: int, objectives: Mask) -> Action | None:
        key, anchors = (row, objectives.tobytes()), self._gradients.anchors
        if row not in anchors and self._extended.get(key[1]) == len(anchors):
            return None
        if key not in self._promises:
            self._promises[key] = self._promise(row, objectives)
        # Near a critical point, what is left to gain is about the square of ω.
        if not (promise := self._promises[key]) > self._options.criticality_tolerance**2:
            return None
        urgency = self._parameters.correction_weight * promise
        if not self._gradients.are_free:
            urgency = math.inf if promise > SETTLED else 1e-9 * urgency
        return Action(urgency, key, partial(self._correct, row, objectives))

    def _promise(self, row: int, objectives: Mask) -> float:
        if (radius := self._radius(row)) < self._options.min_radius:
            return 0.0
        if not self._archive.is_feasible(row):
            return 1.0
        centre = self._gradients.anchors.centre(row)
        scalarization = self._scalarization(centre, objectives)
        return scalarization.gain(self._steps(scalarization, centre, radius).propose()[1])

    def _correct(self, row: int, objectives: Mask) -> Search[None]:
        key, anchors = (row, objectives.tobytes()), self._gradients.anchors
        self._extended[key[1]] = len(anchors)
        steps = yield from self._pursue(anchors.centre(row), objectives, self._radius(row))
        if steps.centre.row != row:
            # If the design is still in its place, the same step must not be tried again.
            reached = core.distance(steps.centre.x, self._archive.unit[row])
            self._radii[row] = min(self._radius(row), 4 * reached) / 2
        self._promises.pop(key, None)
        moved = steps.centre.row != row and self._archive.is_feasible(steps.centre.row)
        if moved and not self._gradients.are_free:
            self._promises[key] = 0.0

    def _pursue(self, centre: Centre, objectives: Mask, radius: float) -> Search[Steps]:
        steps = self._steps(self._scalarization(centre, objectives), centre, radius)
        yield from steps.run()
        self._radii[steps.centre.row] = min(steps.radius, self._options.max_radius)
        if self._parameters.puts_off:
            values, k = self._archive.values, self._outline.k
            kept = self._outline.rows
            self._outline.put_off.update(
                r
                for r in steps.rejected
                if not (values[r, :k] <= values[kept, :k]).all(axis=1).any()
            )
        self._outline.put_off.discard(steps.centre.row)
        self._outline.update()
        return steps

    def _purchase(self, rows: list[int]) -> Action | None:
        """A gradient for the design that is farthest from those that have one."""
        if not rows:
            return None
        k, values, anchors = self._outline.k, self._archive.values, self._gradients.anchors
        if known := [*anchors.rows, *self._bought]:
            offsets = (values[rows, None, :k] - values[known, :k]) / self._scales()
            left = self._parameters.unfinished * np.array(
                [self._bought.get(row, 0.0) for row in known]
            )
            row = rows[((offsets**2).sum(axis=2) + left).min(axis=1).argmax()]
        else:
            shares = (values[rows, :k] - values[rows, :k].min(axis=0)) / self._scales()
            row = rows[shares.max(axis=1).argmin()]
        # Filling a gap of length h gains about a quarter of h to the power k, for one evaluation.
        rate = self._parameters.gradient_weight * self._recent_gain / self._gradients.cost
        urgency = max(4 * rate, 1e-12) ** (1 / k) if len(anchors) else math.inf
        return Action(urgency, row, partial(self._buy, row))

    def _buy(self, row: int) -> Search[None]:
        self._bought[row] = 0.0
        self._radii.pop(row, None)
        truncation = self._parameters.truncation * min(1.0, 10 * math.sqrt(self._recent_gain))
        yield from self._gradients.buy(row, truncation)
        if row in self._gradients.anchors:
            self._outline.forget_breaks()
            self._promises = {key: gain for key, gain in self._promises.items() if key[0] != row}
            aims = [self._all, *(mask for end, mask in self._outline.ends() if end == row)]
            gains = {(row, aim.tobytes()): self._promise(row, aim) for aim in aims}
            self._promises |= gains
            self._bought[row] = min(max(gains.values()), 1.0)
            self._recent_gain += 0.5 * (self._bought[row] - self._recent_gain)

    def _radius(self, row: int) -> float:
        return self._radii.get(row, self._options.initial_radius)

    def _scales(self) -> Array:
        """The front's ranges. While it has no extent, what a first step could gain stands in."""
        ranges, anchors, k = self._outline.ranges, self._gradients.anchors, self._outline.k
        if (ranges > 0).all():
            return ranges
        centre, sizes = anchors.centre(int(self._outline.rows[0])), np.ones(k)
        if len(anchors):
            models = self._gradients.columns.stack(anchors.model(centre))
            sizes = np.abs(models.jacobian(centre.x)[:k]).sum(axis=1) * self._options.initial_radius
        for candidate in (np.abs(centre.values[:k]), np.ones(k)):
            sizes = np.where(sizes > 0, sizes, candidate)
        return np.where(ranges > 0, ranges, sizes)

    def _scalarization(self, centre: Centre, objectives: Mask) -> Scalarization:
        columns = self._gradients.columns
        return Scalarization(columns, centre.values, objectives, self._scales(), self._outline)

    def _steps(self, scalarization: Scalarization, centre: Centre, radius: float) -> Steps:
        return Steps(self._region, self._archive, self._gradients, scalarization, centre, radius)
