"""All the moves, and the choice among them."""

import numpy as np

from paretrust._front.bayesian.acquisition import AcquisitionOptimizer
from paretrust._front.bayesian.allocation import MOVES, Allocation
from paretrust._front.bayesian.batches import ShiftedSteps, Shifts, suits_shifts
from paretrust._front.bayesian.estimated import EstimatedFront
from paretrust._front.bayesian.move import Move, Suggestion
from paretrust._front.bayesian.parameters import FrontParameters
from paretrust._front.bayesian.regions import TrustRegions
from paretrust._front.bayesian.restarts import Restarts
from paretrust._front.bayesian.sampling import Sampler
from paretrust._front.bayesian.steps import FineStep, NoisyStep, RegionStep, SubspaceStep
from paretrust._front.bayesian.variation import Variation, cross, differential, mutate
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.ranking import RunningFront
from paretrust._settings.options import Options
from paretrust._settings.tuning import tuned

MAIN_REACH, CLOSE_REACH = 30.0, 3.5
"""How many radii away a model's points may lie. The main models learn the trend of the whole box,
and those of a fine step or a restart only the shape of one basin."""

EXTEND_EVERY = 3
"""Under noise every third step seeks the extremes, as often as the wide move does at first."""


class Portfolio:
    """It is made once an evaluation has worked, since only then are the objectives' sizes known."""

    def __init__(
        self,
        problem: Problem,
        archive: Archive,
        options: Options,
        front: RunningFront,
        regions: TrustRegions,
        sampler: Sampler,
        rng: np.random.Generator,
    ) -> None:
        self._archive, self._front, self._rng = archive, front, rng
        self._n, self._steps = problem.space.n, 0
        self._parameters = tuned(FrontParameters(), options)
        self._allocation = Allocation(self._n, self._parameters)
        self._unchanged = problem.layout.columns_of(problem.expensive)

        noisy, widest = front if isinstance(front, EstimatedFront) else None, options.max_radius
        shared = problem, archive, options, rng
        main = self.main = AcquisitionOptimizer(*shared, reach=MAIN_REACH, joint=True, front=noisy)
        scalar = AcquisitionOptimizer(*shared, reach=CLOSE_REACH, scalar=True)
        local_radius = None if self._parameters.trust_regions else widest
        self.moves: dict[str, Move] = {
            "local": RegionStep(main, regions, rng, local_radius),
            "wide": RegionStep(main, regions, rng, widest),
            "fine": FineStep(AcquisitionOptimizer(*shared, reach=CLOSE_REACH), rng),
            "subspace": SubspaceStep(main, self._n, widest / 2, rng),
            "mutation": Variation(mutate, archive, main, sampler, rng),
            "crossover": Variation(cross, archive, main, sampler, rng),
            "differential": Variation(differential, archive, main, sampler, rng),
            "restart": Restarts(archive, scalar, sampler, rng),
            "fill": lambda _: Suggestion(sampler.fill(archive.unit)),
            "noisy": NoisyStep(archive, main, widest, rng),
        }
        self._shifted: ShiftedSteps | None = None
        if suits_shifts(problem):
            isotropic = AcquisitionOptimizer(*shared, reach=MAIN_REACH, isotropic=True)
            shifts = Shifts(problem, sampler, rng)
            self._shifted = ShiftedSteps(archive, isotropic, main, shifts, options, rng)
            self.moves |= {"shifted": self._shifted.fill, "shifted end": self._shifted.extend}

    def choose(self) -> tuple[str, bool]:
        """A move, and whether the front's extremes count for more in it."""
        self._steps += 1
        if self._is_on_plateau() and self._rng.random() < self._parameters.filling_share:
            return "fill", False
        if self._front.is_noisy:
            return "noisy", self._steps % EXTEND_EVERY == 0
        if self._shifted and self._shifted.is_due():
            return ("shifted", False) if self._steps % 2 else ("shifted end", True)
        move = self._allocation.choose()
        return move, move == "wide"

    def reward(self, move: str, gain: float) -> None:
        if move in MOVES:
            self._allocation.reward(move, gain)

    def evident_noise(self) -> float:
        """The objectives' noise, as a share of the front's range. It is 0 with too few designs."""
        enough = self._archive.good.sum() >= 5 * (self._n + 1)
        return self.main.evident_noise() if enough else 0.0

    def _is_on_plateau(self) -> bool:
        """Whether an objective, or a broken constraint, has had the same value everywhere."""
        archive, columns = self._archive, self._unchanged
        if len(columns):
            values = archive.values[archive.good][:, columns]
            matters = (columns < archive.layout.k) | (values[0] > 0)
            self._unchanged = columns[matters & (values == values[0]).all(axis=0)]
        return len(self._unchanged) > 0
