"""Large batches in many variables, chosen for what their designs teach together.

A model in n variables lacks about n slopes. Left to the kriging believer, a large batch crowds into
the few directions that the model knows, or else flies far off, and teaches little either way. Here
the designs are placed by the models' means alone, and each is then shifted in a direction of its
own. The batch thereby measures as many slopes as it has designs.
"""

from collections import deque

import numpy as np

from paretrust._front.bayesian.acquisition import AcquisitionOptimizer
from paretrust._front.bayesian.incumbents import Incumbents
from paretrust._front.bayesian.move import Suggestion
from paretrust._front.bayesian.parameters import FrontParameters
from paretrust._front.bayesian.sampling import Sampler
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._settings.options import Options
from paretrust._settings.tuning import tuned
from paretrust._types import Array

MANY_VARIABLES = 30
"""In fewer continuous variables, a batch spans most directions by itself."""

REMEMBERED_STEPS = 128
"""A batch counts as large for so many steps, since each new one starts with nothing pending."""

FIRST_SHIFT, LEAST_SHIFT = 0.1, 0.003
"""The lengths in the unit box of the shifts before any result is in, and of the shortest later
ones. Over much shorter distances, the kernel's nugget would hide the slopes."""

SHIFT_SHARE, RECENT_STEPS = 0.4, 40
"""A shift is this share of the median length of so many recent steps. It thereby costs a design a
small part of what its step gains, and shrinks as the search converges."""

RADIUS_SHARES = 0.027, 0.2
"""A step's radius is drawn between these shares of the largest one, on a logarithmic scale. A batch
cannot wait to learn which radius is right, so it tries them all."""

USUAL_MOVES, TRIAL_STEPS = 8, 16
"""Every eighth step is left to the usual moves. While their models are the better ones, only every
sixteenth is a shifted step, which keeps the comparison going."""

CLEAR_LEAD, LARGEST_LEAD, LEAD_MEMORY = 1.0, 3.0, 30
"""The learned models are the better ones if, in every objective, the logarithm of their error is
lower by the first number. That is a mean over about 30 designs, each of which counts at most 3."""


def suits_shifts(problem: Problem) -> bool:
    """Noise would hide what a short shift teaches, and a stand-in teaches it more cheaply."""
    many = np.count_nonzero(~problem.space.discrete) >= MANY_VARIABLES
    return bool(many and not problem.noisy and not problem.stand_ins)


class Shifts:
    """Moves designs in random directions, of which each n in a row are orthogonal."""

    def __init__(self, problem: Problem, sampler: Sampler, rng: np.random.Generator) -> None:
        self._space, self._sampler, self._rng = problem.space, sampler, rng
        self._directions: list[Array] = []

    def apply(self, x: Array, length: float = FIRST_SHIFT) -> Array:
        """Discrete variables keep their values, and so do those that rest on a bound."""
        space = self._space
        if not self._directions:
            self._directions = list(np.linalg.qr(self._rng.standard_normal((space.n, space.n)))[0])
        free = ~space.discrete & (x > space.lower) & (x < space.upper)
        return self._sampler.nearest_allowed(x + length * free * self._directions.pop())


class ShiftedSteps:
    """The moves of a large batch, and the choice of when they replace the usual ones.

    They use `isotropic` models, since length scales that are learned from fewer designs than they
    number follow chance. Where few variables matter, the `learned` models predict far better, and
    the usual moves go on.
    """

    def __init__(
        self,
        archive: Archive,
        isotropic: AcquisitionOptimizer,
        learned: AcquisitionOptimizer,
        shifts: Shifts,
        options: Options,
        rng: np.random.Generator,
    ) -> None:
        self._archive, self._isotropic, self._learned = archive, isotropic, learned
        self._shifts, self._widest, self._rng = shifts, options.max_radius, rng
        self._parameters = tuned(FrontParameters(), options)
        self._lengths: deque[float] = deque(maxlen=RECENT_STEPS)
        self._pending: deque[int] = deque(maxlen=REMEMBERED_STEPS)
        self._steps, self._compared = 0, 0
        self._leads: Array = np.zeros(1)

    def is_due(self) -> bool:
        """Whether the next step should be one of these. It must be asked before each step."""
        self._pending.append(int(self._archive.pending.sum()))
        if max(self._pending) < self._parameters.large_batch:
            self._compared = len(self._archive.finished)
            return False
        self._compare_models()
        self._steps += 1
        if self._leads.min() > CLEAR_LEAD:
            return self._steps % TRIAL_STEPS == 0
        return self._steps % USUAL_MOVES != 0

    def fill(self, incumbents: Incumbents) -> Suggestion:
        """A step that keeps away from the pending designs, and so spreads them over the front."""
        return self._step(incumbents, believes=True)

    def extend(self, incumbents: Incumbents) -> Suggestion:
        """A step that ignores them. An end of the front needs many slopes to move on."""
        # The learned models go on learning, or they could never prove better.
        self._learned.fit(incumbents, incumbents.draw(self._rng), 1.0)
        return self._step(incumbents, believes=False)

    def _step(self, incumbents: Incumbents, *, believes: bool) -> Suggestion:
        archive, anchor = self._archive, incumbents.draw(self._rng)
        radius = self._widest * np.exp(self._rng.uniform(*np.log(RADIUS_SHARES)))
        maximum = self._isotropic.maximize(incumbents, anchor, radius, believes=believes)
        centre = maximum.centre if maximum else int(incumbents.rows[anchor])
        x = maximum.x if maximum else archive.unit[centre]
        self._lengths.append(np.linalg.norm(archive.unit[archive.good] - x, axis=1).min())
        length = max(SHIFT_SHARE * float(np.median(self._lengths)), LEAST_SHIFT)
        return Suggestion(self._shifts.apply(x, length), centre)

    def _compare_models(self) -> None:
        """On the results that have arrived since the last step, which neither model has seen."""
        archive = self._archive
        rows = np.array(archive.finished[self._compared :], np.intp)
        rows, self._compared = rows[archive.good[rows]], len(archive.finished)
        if not len(rows):
            return
        isotropic, learned = self._isotropic.errors(rows), self._learned.errors(rows)
        if isotropic is None or learned is None or not learned.size:
            return
        leads = np.nan_to_num(np.log(isotropic + 1e-300) - np.log(learned + 1e-300))
        for lead in leads.clip(-LARGEST_LEAD, LARGEST_LEAD):
            self._leads = self._leads + (lead - self._leads) / LEAD_MEMORY
