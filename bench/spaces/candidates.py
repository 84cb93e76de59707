"""Choosing among a list of candidates with known descriptors."""

import time
from collections.abc import Callable, Iterator

import numpy as np

import paretrust as pt
from bench.spaces.measures import Array, Hypervolume, Verdict, median, title

CANDIDATES, EVALUATIONS, LEAST_SHARE = 2_000, 40, 0.985
LONG_LIST, MOST_SECONDS = 100_000, 0.2

Library = Callable[[np.random.Generator, int], tuple[Array, Array]]
"""It gives the descriptors and the objectives of so many candidates."""


def bowls(rng: np.random.Generator, size: int) -> tuple[Array, Array]:
    """Two distances in five descriptors."""
    d, centres = rng.random((size, 5)), rng.uniform(0.15, 0.85, (2, 5))
    return d, ((d[:, None] - centres) ** 2).sum(axis=2)


def waves(rng: np.random.Generator, size: int) -> tuple[Array, Array]:
    """Sums of random waves in six normal descriptors."""
    d = rng.standard_normal((size, 6))
    phases = d @ rng.normal(0, 0.3, (6, 20)) + rng.uniform(0, 2 * np.pi, 20)
    return d, np.cos(phases) @ rng.standard_normal((20, 2))


def decoys(rng: np.random.Generator, size: int) -> tuple[Array, Array]:
    """Four of twelve descriptors matter, and their units differ widely."""
    d = rng.random((size, 12))
    first = d[:, 0] + 0.5 * np.sin(3 * d[:, 1]) + (d[:, 2] - 0.4) ** 2
    second = (1 - d[:, 0]) ** 2 + d[:, 3] * d[:, 1] + (d[:, 2] - 0.6) ** 2
    return d * 10.0 ** rng.uniform(-3, 3, 12), np.c_[first, second]


def alloys(rng: np.random.Generator, size: int) -> tuple[Array, Array]:
    """Compositions of seven metals, with a strength, a density and a price."""
    d = rng.dirichlet(np.ones(7), size)
    strength = d @ rng.uniform(1, 3, 7) + ((d @ rng.normal(0, 2, (7, 7))) * d).sum(axis=1)
    return d, np.c_[-strength, 1 / (d @ rng.uniform(0.1, 0.5, 7)), d @ rng.lognormal(0, 1, 7)]


def molecules(rng: np.random.Generator, size: int) -> tuple[Array, Array]:
    """Forty correlated, skewed descriptors of five hidden traits, in families.

    The descriptors do not explain a small part of each value.
    """
    traits = rng.standard_normal((12, 5))[rng.integers(12, size=size)]
    traits += 0.6 * rng.standard_normal((size, 5))
    d = traits @ rng.normal(0, 0.25, (5, 40)) + 0.05 * rng.standard_normal((size, 40))
    potency = np.exp(-((traits - rng.normal(0, 0.7, 5)) ** 2).sum(axis=1) / 16)
    values = np.c_[-potency, np.logaddexp(0, traits @ rng.normal(0, 0.5, 5))]
    return np.exp(d), values + 0.02 * values.std(axis=0) * rng.standard_normal((size, 2))


def beams(rng: np.random.Generator, size: int) -> tuple[Array, Array]:
    """A catalogue of I-sections, with their mass and the logarithm of their deflection."""
    d = np.round(rng.uniform([80, 40, 3, 4], [600, 300, 20, 35], (size, 4)))
    height, width, web, flange = d.T
    inertia = (width * height**3 - (width - web) * (height - 2 * flange) ** 3) / 12
    return d, np.c_[2 * width * flange + web * (height - 2 * flange), -np.log(inertia)]


def spectra(rng: np.random.Generator, size: int) -> tuple[Array, Array]:
    """Noisy spectra of 150 channels, of samples in which five substances are present."""
    amounts, channels = rng.random((size, 5)), np.linspace(0, 1, 150)
    peaks = np.exp(-(((channels - np.linspace(0.1, 0.9, 5)[:, None]) / 0.09) ** 2))
    purity = amounts[:, 0] * (1 + amounts[:, 1]) - amounts[:, 2] ** 2
    cost = amounts @ rng.uniform(0.2, 1, 5) + (amounts[:, 3] - 0.5) ** 2
    return amounts @ peaks + 0.02 * rng.standard_normal((size, 150)), np.c_[-purity, cost]


LIBRARIES: dict[Library, bool] = {
    **dict.fromkeys([bowls, waves, decoys, molecules], False),
    **dict.fromkeys([alloys, beams, spectra], True),
}
"""Whether each was kept aside."""


def variable(descriptors: Array) -> dict[str, pt.Choice]:
    names = [f"sample {i}" for i in range(len(descriptors))]
    return {"sample": pt.Choice(names, descriptors=descriptors)}


def shares(library: Library, seed: int) -> tuple[float, float]:
    """Of the search, and of random picks. The reference point is the worst of all candidates."""
    descriptors, values = library(rng := np.random.default_rng(seed), CANDIDATES)
    front = pt.pareto_front(
        lambda x: values[int(x[0])],
        bounds=variable(descriptors),
        max_evals=EVALUATIONS,
        seed=seed,
        progress=False,
    )
    volume = Hypervolume(values, values.max(axis=0))
    picks = rng.choice(CANDIDATES, EVALUATIONS, replace=False)
    return volume.share(front.fun), volume.share(values[picks])


def quality(seeds: int, wanted: Callable[[str], bool]) -> Iterator[Verdict]:
    for library, aside in LIBRARIES.items():
        if wanted(library.__name__):
            own, random = map(median, zip(*(shares(library, s) for s in range(seeds)), strict=True))
            figures = f"{own:.4f} of the hypervolume; random picks {random:.3f}"
            yield Verdict(title(library.__name__, aside) + figures, own >= LEAST_SHARE)


def timing(seeds: int, wanted: Callable[[str], bool]) -> Iterator[Verdict]:
    for library in (bowls, decoys, molecules):
        if not wanted(library.__name__):
            continue
        seconds = []
        for seed in range(seeds):
            descriptors, values = library(np.random.default_rng(seed), LONG_LIST)
            search = pt.FrontSearch(2, bounds=variable(descriptors), seed=seed)
            for _ in range(EVALUATIONS):
                start = time.perf_counter()
                (x,) = search.ask()
                seconds.append(time.perf_counter() - start)
                search.tell(x, values[int(x[0])])
        figures = f"a suggestion takes {median(seconds):.3f} s, and at most {max(seconds):.3f} s"
        yield Verdict(title(library.__name__, False) + figures, max(seconds) < MOST_SECONDS)
