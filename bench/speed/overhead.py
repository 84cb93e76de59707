"""The solvers' own time per evaluation: wall time less the time inside the objective."""

import cProfile
import multiprocessing
import pstats
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from bench.speed.measures import omega_by_highs
from bench.speed.solvers import SOLVERS, Array, Solver, ours
from paretrust import problems

TARGETS = {(10, "COBYQA"): 0.25, (100, "BOBYQA"): 0.6, (300, "BOBYQA"): 0.3}
PEERS = {10: ("COBYQA", "BOBYQA", "Py-BOBYQA"), 100: ("BOBYQA", "Py-BOBYQA"), 300: ("BOBYQA",)}


@dataclass(frozen=True)
class Timing:
    milliseconds: float
    """Per evaluation."""
    evaluations: int
    cut: float
    """The true ω of the answer over the start's."""


def budget_for(n: int) -> int:
    return (10 if n <= 10 else 4) * n


def time_once(solver: Solver, p: problems.Benchmark, budget: int) -> Timing:
    inside, count, least, best = 0.0, 0, np.inf, p.x0

    def timed(x: Array) -> Array:
        nonlocal inside, count, least, best
        start = time.perf_counter()
        values = p(x)
        count += 1
        if values.sum() < least:
            least, best = values.sum(), x.copy()
        inside += time.perf_counter() - start
        return values

    start = time.perf_counter()
    result = solver(timed, p.x0, p.bounds, budget)
    own = time.perf_counter() - start - inside
    first, last = (
        omega_by_highs(p.jac(x), x, p.bounds) for x in (p.x0, getattr(result, "x", best))
    )
    return Timing(1e3 * own / count, count, last / first)


def measure(solver: Solver, n: int, repeats: int, k: int = 2, budget: int = 0) -> Timing:
    """The medians over `repeats` problems."""
    runs = [
        time_once(solver, problems.bowls(n, k, seed=seed), budget or budget_for(n))
        for seed in range(repeats)
    ]
    return Timing(
        statistics.median(run.milliseconds for run in runs),
        statistics.median_low(run.evaluations for run in runs),
        statistics.median(run.cut for run in runs),
    )


def split(n: int) -> dict[str, float]:
    """The shares of our own time. The profiler slows Python calls, so it overstates Python's."""
    p, profile = problems.bowls(n), cProfile.Profile()
    seen = {x.tobytes(): p(x) for x in ours(p, p.x0, p.bounds, budget_for(n)).history.x}
    profile.runcall(ours, lambda x: seen[x.tobytes()], p.x0, p.bounds, budget_for(n))
    entries = pstats.Stats(profile).stats  # type: ignore[attr-defined]
    total = sum(entry[2] for entry in entries.values())
    core = sum(entry[2] for key, entry in entries.items() if "paretrust._native" in key[2])
    osqp = sum(entry[3] for key, entry in entries.items() if key[2] == "_approximate")
    return {"core": core / total, "OSQP": osqp / total, "Python": 1 - (core + osqp) / total}


def report_peers(sizes: tuple[int, ...]) -> dict[str, dict[int, float]]:
    print("\nOverhead per evaluation on bowls; ω is the answer's over the start's")
    times: dict[str, dict[int, float]] = {}
    measure(ours, 10, 1)  # The first run pays for imports.
    for n in sizes:
        mine = measure(ours, n, 7)
        times.setdefault("paretrust", {})[n] = mine.milliseconds
        shares = ", ".join(f"{part} {share:.0%}" for part, share in split(n).items())
        print(f"  n = {n}: paretrust {mine.milliseconds:.3f} ms, ω {mine.cut:.1e} ({shares})")
        for name in PEERS[n]:
            peer = measure(SOLVERS[name], n, 5 if n <= 10 else 1)
            times.setdefault(name, {})[n] = peer.milliseconds
            target = f" (target: at most {TARGETS[n, name]})" if (n, name) in TARGETS else ""
            print(
                f"    {name:10} {peer.milliseconds:.3f} ms, ω {peer.cut:.1e}; "
                f"ours is {mine.milliseconds / peer.milliseconds:.3g}×{target}"
            )
    return times


def _large_run() -> tuple[Timing, float]:
    timing = measure(ours, 1000, 1, budget=5000)
    with open("/proc/self/status") as status:
        peak = next(line for line in status if line.startswith("VmHWM"))
    return timing, int(peak.split()[1]) / 2**10


def _with_history(rows: int) -> float:
    """Overhead at n = 100 once `rows` other evaluations are stored, less that of storing them."""
    times = []
    for seed in range(5):
        p = problems.bowls(100, seed=seed)
        x = np.random.default_rng(seed).choice([-5.0, 5.0], (rows, 100))
        solver = partial(ours, initial_data=(x, np.array([p(point) for point in x]) + 1e3))
        whole, start = time_once(solver, p, 900), time_once(solver, p, 1)
        times.append(
            (whole.milliseconds * whole.evaluations - start.milliseconds) / whole.evaluations
        )
    return statistics.median(times)


def report_growth() -> dict[int, float]:
    times = {n: measure(ours, n, 3).milliseconds for n in (100, 300, 1000)}
    power = np.log10(times[1000] / times[100])
    print(f"\nFrom n = 100 to 1,000 overhead grows as n^{power:.2f} (target: at most 2.2)")
    print(f"  n = 1,000: {times[1000]:.3f} ms per evaluation")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        timing, megabytes = fresh.submit(_large_run).result()
    print(
        f"  {timing.evaluations} evaluations cut ω {1 / timing.cut:.0f}-fold "
        f"in {megabytes:.0f} MiB "
        "(target: 5-fold in under 1 GB)"
    )
    print(f"  history of 10,000 over 1,000: {_with_history(10_000) / _with_history(1_000):.2f}×")
    for n in (10, 100, 300):
        ratio = measure(ours, n, 7, k=10).milliseconds / measure(ours, n, 7).milliseconds
        print(f"  n = {n}: 10 objectives cost {ratio:.2f}× what 2 do (target: at most 2)")
    return times
