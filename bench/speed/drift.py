"""A loop of small problems: the whole time of a call, each started from the last one's answer."""

import statistics
import time
from collections.abc import Callable

import numpy as np
from scipy import optimize

import paretrust as pt
from bench.speed.measures import omega, verdict
from bench.speed.solvers import Array, Objective

VARIABLES, CALLS, PROBLEMS = 4, 60, 7
BOUNDS = np.tile([-5.0, 5.0], (VARIABLES, 1))
TARGET = 2.0

CALLERS: dict[str, Callable[[Objective, Array], pt.Result | optimize.OptimizeResult]] = {
    "Options()": lambda fun, x: pt.minimize(fun, x, bounds=BOUNDS, progress=False),
    "L-BFGS-B": lambda fun, x: optimize.minimize(
        lambda z: fun(z).sum(), x, bounds=BOUNDS, method="L-BFGS-B"
    ),
}


class DriftingBowls:
    """Two skewed bowls with quartic walls, whose centres move a little from call to call."""

    def __init__(self, seed: int) -> None:
        rng = np.random.default_rng(seed)
        self._shapes = np.eye(VARIABLES) + 0.3 * rng.standard_normal((2, VARIABLES, VARIABLES))
        self._homes = rng.uniform(-1, 1, (2, VARIABLES))
        self._rates = 0.1 * rng.standard_normal((2, VARIABLES))
        self.move_to(0)

    def move_to(self, call: int) -> None:
        self._centres = self._homes + 0.5 * np.sin(call * self._rates)

    def __call__(self, x: Array) -> Array:
        first, second = self._offsets(x)
        a, b = first @ first, second @ second
        return np.array([a + 0.05 * a * a, b + 0.05 * b * b])

    def criticality(self, x: Array) -> float:
        pairs = zip(self._offsets(x), self._shapes, strict=True)
        return omega(np.array([(2 + 0.2 * u @ u) * u @ shape for u, shape in pairs]), x, BOUNDS)

    def _offsets(self, x: Array) -> tuple[Array, Array]:
        shapes, centres = self._shapes, self._centres
        return shapes[0] @ (x - centres[0]), shapes[1] @ (x - centres[1])


def follow(name: str, seed: int) -> tuple[float, float, float]:
    """Per call: the milliseconds, with those of the objectives; the evaluations; the answer's ω."""
    bowls, calls = DriftingBowls(seed), []
    x = CALLERS[name](bowls, np.zeros(VARIABLES)).x
    for call in range(1, CALLS + 1):
        bowls.move_to(call)
        start = time.process_time()
        result = CALLERS[name](bowls, x)
        milliseconds, x = 1e3 * (time.process_time() - start), result.x
        calls.append((milliseconds, result.nfev, bowls.criticality(x)))
    times, counts, omegas = np.array(calls).T
    return float(times.mean()), float(counts.mean()), float(np.median(omegas))


def report() -> None:
    print(f"\n{CALLS} calls on each of {PROBLEMS} drifting problems in {VARIABLES} variables")
    # The solvers take turns, so that a change in the machine's speed meets both.
    runs = [{name: follow(name, seed) for name in CALLERS} for seed in range(1, PROBLEMS + 1)]
    for name in CALLERS:
        milliseconds, count, left = np.median([run[name] for run in runs], axis=0)
        print(f"  {name:10} {milliseconds:.2f} ms and {count:.0f} evaluations a call, ω {left:.1e}")
    ratios = [run["Options()"][0] / run["L-BFGS-B"][0] for run in runs]
    print(f"  Options() over L-BFGS-B: {verdict(statistics.median(ratios), at_most=TARGET)}")
    print(f"  from {min(ratios):.2f} to {max(ratios):.2f} over the problems")
