"""All the moves, and the choice among them."""

import numpy as np

from paretrust._front import variation
from paretrust._front.allocation import MOVES, Allocation
from paretrust._front.design import Sampler
from paretrust._front.improvement import Improver
from paretrust._front.move import Move, Trial
from paretrust._front.regions import TrustRegions
from paretrust._front.restarts import Restarts
from paretrust._front.steps import FineStep, NoisyStep, RegionStep, SubspaceStep
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.ranking import RunningFront
from paretrust._settings.options import Options

WIDE_REACH, CLOSE_REACH = 30.0, 3.5
"""In radii, how far off a model's points may lie: to learn the trend, or to resolve the detail."""

EXTEND_EVERY = 3
"""Under noise, so often a step seeks the extremes, as the wide move does at first."""

BLIND_SHARE = 0.8
"""While a value has never changed, this share of the steps fills the space to find where it does.
The rest serves the other values, in case it never will."""


class Portfolio:
    """Made once an evaluation has worked: only then are the objectives' sizes known."""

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
        self._allocation = Allocation(problem.space.n)
        self._unchanged = problem.layout.columns_of(problem.expensive)

        def improver(reach: float, scalar: bool = False) -> Improver:
            return Improver(problem, archive, options, rng, reach=reach, scalar=scalar)

        main = self._main = Improver(problem, archive, options, rng, reach=WIDE_REACH, front=front)
        self.moves: dict[str, Move] = {
            "local": RegionStep(archive, main, regions, rng),
            "wide": RegionStep(archive, main, regions, rng, options.max_radius),
            "fine": FineStep(improver(CLOSE_REACH), rng),
            "subspace": SubspaceStep(main, problem.space.n, options.max_radius / 2, rng),
            "restart": Restarts(archive, improver(CLOSE_REACH, scalar=True), sampler, rng),
            "fill": lambda focus: Trial(sampler.fill(archive.unit), -1),
        }
        for operator in (variation.mutate, variation.cross, variation.differential):
            self.moves[operator.__name__] = variation.Variation(
                operator, archive, main, sampler, rng
            )
        self.moves["noisy"] = NoisyStep(
            archive, main, options.max_radius, self.moves["mutate"], rng
        )

    def choose(self) -> tuple[str, bool]:
        """A move, and whether the front's extremes count for more in it."""
        self._steps += 1
        if self._is_blind() and self._rng.random() < BLIND_SHARE:
            return "fill", False
        if self._front.is_noisy:
            return "noisy", self._steps % EXTEND_EVERY == 0
        move = self._allocation.choose()
        return move, move == "wide"

    def reward(self, move: str, gain: float) -> None:
        if move in MOVES:
            self._allocation.reward(move, gain)

    def evident_noise(self) -> float:
        """Of the objectives, as a share of the front's range; 0 if there is too little to tell."""
        enough = self._archive.good.sum() >= 5 * (self._n + 1)
        return self._main.surrogates.scatter() if enough else 0.0

    def _is_blind(self) -> bool:
        """Whether an objective, or a broken constraint, has had the same value everywhere."""
        archive, columns = self._archive, self._unchanged
        if len(columns):
            values = archive.values[archive.good][:, columns]
            matters = (columns < archive.layout.k) | (values[0] > 0)
            self._unchanged = columns[matters & (values == values[0]).all(axis=0)]
        return len(self._unchanged) > 0
