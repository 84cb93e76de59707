"""Mixtures with few ingredients, run in plates, with noisy measurements."""

import itertools
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import LinearConstraint

import paretrust as pt
from bench.spaces.measures import Array, Hypervolume, Verdict, median, title

PLATES, WELLS = 4, 24
MOST_GAP, MOST_SECONDS = 0.25, 2.0


@dataclass(frozen=True)
class Coating:
    """Raise a strength and lower a price, at a viscosity from 400 to 500.

    The strength is a quadratic blend, and falls away from the blend's best curing temperature.
    """

    seed: int
    ingredients: int = 8
    most: int = 3
    step: float | None = None

    @cached_property
    def _data(self) -> tuple[Array, ...]:
        rng, n = np.random.default_rng(self.seed), self.ingredients
        pure, synergy = rng.uniform(20, 50, n), np.triu(rng.normal(0, 35, (n, n)), 1)
        cure = rng.uniform(50, 110, n)
        prices = np.array([2, 9, 4, 12, 3, 7, 15, 5.0])
        viscosities = np.array([120, 900, 300, 1500, 200, 600, 2500, 80.0])
        if self.seed != 3:
            prices, viscosities = rng.uniform(2, 15, n), rng.permutation(np.geomspace(80, 2500, n))
        return pure, synergy, cure, prices, np.log(viscosities)

    def true(self, x: Array) -> Array:
        """For rows of percentages and a temperature: the strength, price and viscosity."""
        pure, synergy, cure, prices, viscosities = self._data
        parts = x[:, :-1] / 100
        blend = parts @ pure + ((parts @ synergy) * parts).sum(axis=1)
        strength = blend * (1 - ((x[:, -1] - parts @ cure) / 70) ** 2)
        return np.c_[strength, parts @ prices, np.exp(parts @ viscosities)]

    def measured(self, x: Array, rng: np.random.Generator) -> Array:
        values = self.true(x)
        values[:, 0] += rng.normal(0, 0.8, len(x))
        values[:, 2] *= np.exp(rng.normal(0, 0.02, len(x)))
        return values

    def feasible(self, x: Array) -> Array:
        """The true objectives, to be minimized, of those designs that truly meet the limit."""
        values = self.true(x)
        return np.asarray(values[np.abs(values[:, 2] - 450) <= 50, :2] * [-1, 1])

    @cached_property
    def volume(self) -> Hypervolume:
        """Of all feasible recipes on a fine grid at their best temperatures, up to the worst."""
        steps = {2: 1000, 3: 50}.get(self.most, 25)
        cuts = np.array(
            list(itertools.combinations_with_replacement(range(steps + 1), self.most - 1))
        )
        amounts = np.diff(cuts, prepend=0, append=steps) * 100 / steps
        found = []
        for present in itertools.combinations(range(self.ingredients), self.most):
            x = np.zeros((len(amounts), self.ingredients + 1))
            x[:, present] = amounts
            x[:, -1] = x[:, :-1] @ self._data[2] / 100
            found.append(self.feasible(x))
        return Hypervolume(values := np.vstack(found), values.max(axis=0))

    def random(self, count: int, rng: np.random.Generator) -> Array:
        x = np.zeros((count, self.ingredients + 1))
        for row in x:
            present = rng.choice(self.ingredients, self.most, replace=False)
            row[present], row[-1] = 100 * rng.dirichlet(np.ones(self.most)), rng.uniform(40, 120)
        return x

    def plates(
        self, seed: int, shared: list[str] | None = None, options: pt.Options | None = None
    ) -> tuple[Array, float]:
        """The designs of all plates, and the longest time that asking for one took."""
        names = [f"part {i}" for i in range(self.ingredients)]
        search = pt.FrontSearch(
            pt.Expensive(
                None,
                names=["strength", "price", "viscosity"],
                maximize=[True, False],
                limits={"viscosity": (400, 500)},
                noise={"strength": "auto", "viscosity": "auto"},
            ),
            bounds=dict.fromkeys(names, pt.Real(0, 100, step=self.step)) | {"cure": (40, 120)},
            constraints=[
                LinearConstraint([[1] * self.ingredients + [0]], 100, 100),
                pt.AtMost(self.most, names),
            ],
            max_evals=PLATES * WELLS,
            seed=seed,
            options=options,
        )
        rng, longest = np.random.default_rng(seed), 0.0
        for _ in range(PLATES):
            start = time.perf_counter()
            plate = search.ask(WELLS, shared=shared)
            longest = max(longest, time.perf_counter() - start)
            search.tell(plate, self.measured(plate, rng))
        return search.result().history.x, longest

    def gap(self, x: Array) -> float:
        return self.volume.gap(self.feasible(x))


COATINGS = {
    "coating": (Coating(3), False),
    "coating in whole percent": (Coating(3, step=1), False),
    "3 of 8 others": (Coating(11), True),
    "2 of 6": (Coating(12, 6, 2), True),
    "4 of 12": (Coating(13, 12, 4), True),
}
"""Each with whether it was kept aside."""


def quality(seeds: int, wanted: Callable[[str], bool]) -> Iterator[Verdict]:
    for name, (coating, aside) in COATINGS.items():
        if wanted(name):
            own = median(coating.gap(coating.plates(seed)[0]) for seed in range(seeds))
            rngs = map(np.random.default_rng, range(100))
            random = median(coating.gap(coating.random(PLATES * WELLS, rng)) for rng in rngs)
            figures = f"gap {own:.4f}; random recipes {random:.3f}; ratio {own / random:.2f}"
            yield Verdict(title(name, aside) + figures, own <= MOST_GAP * random)


def timing(seeds: int, wanted: Callable[[str], bool]) -> Iterator[Verdict]:
    for name, (coating, aside) in COATINGS.items():
        for shared in (None, ["cure"]) if wanted(name) else ():
            longest = max(coating.plates(seed, shared)[1] for seed in range(seeds))
            figures = f"a plate{' at one temperature' * bool(shared)} takes at most {longest:.2f} s"
            yield Verdict(title(name, aside) + figures, longest < MOST_SECONDS)
