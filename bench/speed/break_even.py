"""The cost of an evaluation above which `minimize` finishes sooner than every peer."""

import contextlib
import math
import statistics
import time
from typing import NamedTuple

from bench.speed.measures import omega
from bench.speed.solvers import SOLVERS, Array
from paretrust import problems

PROBLEMS = {4: 9, 10: 9, 30: 5, 100: 3}
"""How many bowls are solved, by their number of variables."""
PEERS = ("BOBYQA", "COBYLA", "L-BFGS-B", "COBYQA")
MOST_COBYQA_VARIABLES = 30
"""In more variables, one run of SciPy's COBYQA takes minutes."""
CUT = 1e-3
"""A solver has finished once it evaluates a point whose true ω is this share of the start's."""


class Effort(NamedTuple):
    evaluations: int
    seconds: float
    """Outside the objective."""
    finished: bool


class _Over(Exception):
    """Ends a solver's run."""


def effort(name: str, p: problems.Benchmark, rival: Effort | None = None) -> Effort:
    """A run is stopped once it is behind its `rival` in both evaluations and seconds."""
    target, budget = CUT * omega(p.jac(p.x0), p.x0, p.bounds), 100 * (p.n + 1)
    found, resumed = Effort(0, 0.0, False), time.process_time()

    def watched(x: Array) -> Array:
        nonlocal found, resumed
        seconds = found.seconds + time.process_time() - resumed
        if not found.finished:
            found = Effort(found.evaluations + 1, seconds, omega(p.jac(x), x, p.bounds) <= target)
        behind = rival and found.evaluations > rival.evaluations and seconds > rival.seconds
        if found.finished or behind:
            raise _Over
        values, resumed = p(x), time.process_time()
        return values

    with contextlib.suppress(_Over):
        SOLVERS[name](watched, p.x0, p.bounds, budget)
    return found


def break_even(own: Effort, peer: Effort) -> float:
    """The seconds per evaluation above which `own` is sooner; infinite if there is no such cost."""
    if not own.finished:
        return math.inf
    if not peer.finished:
        return 0.0
    saved, lost = peer.evaluations - own.evaluations, own.seconds - peer.seconds
    if saved > 0:
        return max(lost / saved, 0.0)
    return 0.0 if saved == 0 and lost < 0 else math.inf


def report() -> None:
    print("\nThe cost of an evaluation above which Options() cuts ω 1000-fold sooner, on bowls")
    for name in ("paretrust", *PEERS):
        effort(name, problems.bowls(2))  # The first run pays for imports.
    for n, count in PROBLEMS.items():
        peers = [name for name in PEERS if name != "COBYQA" or n <= MOST_COBYQA_VARIABLES]
        costs: dict[str, list[float]] = {name: [] for name in peers}
        units = []
        for seed in range(count):
            own = effort("paretrust", p := problems.bowls(n, seed=500 + seed))
            theirs = {name: effort(name, p, own) for name in peers}
            units.append(theirs["BOBYQA"].seconds / theirs["BOBYQA"].evaluations)
            for name in peers:
                costs[name].append(1e3 * break_even(own, theirs[name]))
        worst = [max(column) for column in zip(*costs.values(), strict=True)]
        median, unit = statistics.median(worst), 1e3 * statistics.median(units)
        print(
            f"  n = {n}: {median:.2g} ms against every peer, which is {median / unit:.2g} times "
            f"BOBYQA's overhead; at most {max(worst):.2g} ms on {count} problems"
        )
        print("    " + ", ".join(f"{name} {statistics.median(costs[name]):.2g}" for name in peers))
