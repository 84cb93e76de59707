"""Evaluations on bowls, exact and noisy, against the best peer of each instance."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from bench.speed.measures import evaluations_until, geometric_mean, omega, verdict
from bench.speed.solvers import SOLVERS, Array, Objective
from paretrust import problems

PEERS = ("COBYLA", "BOBYQA", "L-BFGS-B")
SIZES = (5, 10, 20, 40)
CONDITIONS = (5.0, 30.0, 300.0)
QUARTICS = (0.0, 0.01, 0.3)


@dataclass(frozen=True)
class Instance:
    n: int
    condition: float
    quartic: float
    seed: int

    def count(self, solver: str, cut: float, spoil: str = "exact") -> float:
        """Evaluations until the true ω is `cut` times its start."""
        p = problems.bowls(self.n, condition=self.condition, quartic=self.quartic, seed=self.seed)
        target = cut * omega(p.jac(p.x0), p.x0, p.bounds)
        return evaluations_until(
            lambda x: omega(p.jac(x), x, p.bounds) <= target,
            SOLVERS[solver],
            SPOILERS[spoil](p, self.seed),
            p.x0,
            p.bounds,
            self.budget,
        )

    @property
    def budget(self) -> int:
        return 60 * (self.n + 1)


def _noisy(fun: Objective, seed: int) -> Objective:
    rng = np.random.default_rng(seed)

    def noisy(x: Array) -> Array:
        values = fun(x)
        return values * (1 + 1e-4 * rng.standard_normal(len(values)))

    return noisy


SPOILERS: dict[str, Callable[[Objective, int], Objective]] = {
    "exact": lambda fun, _: fun,
    "six digits": lambda fun, _: lambda x: np.array([float(f"{v:.5e}") for v in fun(x)]),
    "noise 1e-4": _noisy,
}


def instances(seeds: range) -> Iterator[Instance]:
    grid = list(itertools.product(SIZES, CONDITIONS, QUARTICS))
    for seed, (i, settings) in itertools.product(seeds, enumerate(grid)):
        yield Instance(*settings, seed * len(grid) + i)


def compare(
    cases: list[Instance], peers: tuple[str, ...], cut: float, spoil: str
) -> tuple[dict[str, list[float]], Array]:
    """Each solver's counts, and ours over the best peer's.

    A miss of ours counts as twice the budget, and a miss of all peers as the budget.
    """
    counts = {
        name: [case.count(name, cut, spoil) for case in cases] for name in ("paretrust", *peers)
    }
    budgets = np.array([case.budget for case in cases])
    best = np.minimum(np.min([counts[name] for name in peers], axis=0), budgets)
    return counts, np.minimum(counts["paretrust"], 2 * budgets) / best


def report(seeds: range) -> tuple[list[Instance], dict[str, list[float]]]:
    cases = list(instances(seeds))
    counts, ratios = compare(cases, PEERS, 1e-3, "exact")
    print(f"\nEvaluations to cut ω 1000-fold on {len(cases)} bowls, over the best peer's")
    print(f"  geometric mean {verdict(geometric_mean(ratios), at_most=0.85)}")
    print(f"  a peer needs fewer on {(ratios > 1).sum()}; worst ratio {ratios.max():.2f}")
    for field, values in (("n", SIZES), ("condition", CONDITIONS), ("quartic", QUARTICS)):
        for value in values:
            chosen = np.array([getattr(case, field) == value for case in cases])
            medians = "  ".join(
                f"{name} {np.median(np.array(found)[chosen]):.0f}" for name, found in counts.items()
            )
            print(f"  {field} = {value:<5g} {geometric_mean(ratios[chosen]):.2f}  {medians}")
    print("Evaluations to cut ω 100-fold, over COBYLA's")
    for spoil in ("six digits", "noise 1e-4"):
        found, ratios = compare(cases, ("COBYLA",), 1e-2, spoil)
        misses = {name: int(np.isinf(values).sum()) for name, values in found.items()}
        print(f"  {spoil}: {verdict(geometric_mean(ratios), at_most=1.1)}; misses {misses}")
    return cases, counts
