"""Plates whose wells share a variable, against plates whose wells are all free."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.stats import qmc

import paretrust as pt
from bench.spaces.measures import Array, Hypervolume, Verdict, median, title
from bench.spaces.recipes import COATINGS, Coating

MOST_RATIO = 2.0


@dataclass(frozen=True)
class Rig:
    """Objectives of rows of designs in the unit box. The first variable is the shared one."""

    fun: Callable[[Array], Array]
    n: int
    plates: int
    wells: int

    @cached_property
    def volume(self) -> Hypervolume:
        """Of a dense sample, improved by a few rounds of mutation."""
        import moocore

        rng, x = np.random.default_rng(0), qmc.Sobol(self.n, seed=0).random(2**15)
        for reach in np.geomspace(0.2, 0.005, 12):
            x = x[moocore.is_nondominated(self.fun(x))]
            moved = x[rng.integers(len(x), size=20_000)] + rng.normal(0, reach, (20_000, self.n))
            x = np.vstack([x, moved.clip(0, 1)])
        return Hypervolume(self.fun(x))

    def gap(self, seed: int, shared: bool, options: pt.Options | None = None) -> float:
        bounds = [(0, 1)] * self.n
        search = pt.FrontSearch(2, bounds=bounds, max_evals=10**4, seed=seed, options=options)
        for _ in range(self.plates):
            plate = search.ask(self.wells, shared=["x0"] if shared else None)
            search.tell(plate, self.fun(plate))
        return self.volume.gap(search.result().fun)


def reaction(x: Array) -> Array:
    """A turns into B, and B into waste. Raise the yield of B, and lower the cost."""
    heat, hours, catalyst, base = x.T
    first = np.exp(2.5 * heat - 1) * (0.2 + 2 * catalyst) * np.exp(-4 * (base - 0.6) ** 2)
    second, hours = 0.02 * np.exp(5 * heat) + 1e-7, 0.2 + 3 * hours
    made = first / (second - first) * (np.exp(-first * hours) - np.exp(-second * hours))
    return np.c_[-made, catalyst + 0.2 * hours + 0.1 * heat]


def one_best(x: Array) -> Array:
    """The whole front has one value of the shared variable, well off its middle."""
    rest = 1 + 6 * (x[:, 0] - 0.8) ** 2 + 2 * ((x[:, 2:] - 0.35) ** 2).sum(axis=1)
    return np.c_[x[:, 1], rest * (1 - np.sqrt(x[:, 1] / rest))]


def drifting(x: Array) -> Array:
    """The best value of the shared variable changes along the front."""
    centres = np.array([[0.3, 0.1, 0.8, 0.2, 0.6], [0.7, 0.9, 0.3, 0.7, 0.4]])
    return np.asarray(((x[:, None] - centres) ** 2).sum(axis=2))


def baking(x: Array) -> Array:
    """A film's conductivity and its haze, which depend on the oven and on each well's ink."""
    oven, solids, additive, speed = x.T
    sintered = 1 / (1 + np.exp(-9 * (oven - 0.55 + 0.3 * additive)))
    thickness = (0.2 + solids) / np.sqrt(0.3 + speed)
    haze = thickness * (0.4 + (additive - 0.4) ** 2) + 3 * np.maximum(oven - 0.6, 0) ** 2
    return np.c_[-thickness * sintered * (1 - 0.4 * additive), haze + (speed - 0.5) ** 2]


def enzyme(x: Array) -> Array:
    """An assay's signal and its cost. Heat speeds the enzyme up, and then destroys it."""
    heat, dose, substrate, acidity, salt = x.T
    rate = np.exp(1.5 * heat) / (1 + np.exp(12 * (heat - 0.7 - 0.15 * salt)))
    saturation = substrate / (0.15 + substrate + 0.5 * substrate**2)
    activity = rate * saturation * np.exp(-5 * (acidity - 0.4) ** 2 - (salt - 0.3) ** 2)
    return np.c_[np.expm1(-(0.1 + 2 * dose) * activity), dose + 0.4 * substrate + 0.05 * salt]


def plating(x: Array) -> Array:
    """A metal layer's rate of growth and its roughness, in cells that stand in one warm bath."""
    bath, current, metal, leveller = x.T
    limit = (0.3 + metal) * (0.6 + bath)
    rate = (0.1 + current) / (1 + ((0.1 + current) / limit) ** 2) * (1 - 0.3 * leveller)
    levelling = leveller * np.exp(-6 * (bath - 0.35) ** 2)
    return np.c_[-rate, (0.2 + current / limit) / (1 + 3 * levelling) + 0.3 * (metal - 0.5) ** 2]


RIGS = {
    "reaction": (Rig(reaction, 4, 6, 8), False),
    "one best value": (Rig(one_best, 5, 4, 24), False),
    "drifting best value": (Rig(drifting, 5, 6, 12), False),
    "baking": (Rig(baking, 4, 5, 12), False),
    "enzyme": (Rig(enzyme, 5, 4, 24), True),
    "plating": (Rig(plating, 4, 8, 8), True),
}
"""Each with whether it was kept aside."""


def coating_gap(coating: Coating, seed: int, shared: bool) -> float:
    return coating.gap(coating.plates(seed, ["cure"] if shared else None)[0])


def quality(seeds: int, wanted: Callable[[str], bool]) -> Iterator[Verdict]:
    cases: dict[str, tuple[Callable[[int, bool], float], bool]] = {
        name: (partial(coating_gap, COATINGS[name][0]), aside)
        for name, aside in (("coating", False), ("3 of 8 others", False), ("2 of 6", True))
    }
    cases |= {name: (rig.gap, aside) for name, (rig, aside) in RIGS.items()}
    for name, (gap, aside) in cases.items():
        if wanted(name):
            free, own = (median(gap(s, shared) for s in range(seeds)) for shared in (False, True))
            figures = f"gap {own:.4f}; free plates {free:.4f}; ratio {own / free:.2f}"
            yield Verdict(title(name, aside) + figures, own <= MOST_RATIO * free)
