"""The solvers' own time per evaluation: processor time less that inside the objective."""

import multiprocessing
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

import paretrust as pt
from bench.speed.measures import omega_by_highs, verdict
from bench.speed.solvers import SOLVERS, Array, Solver, ours
from paretrust import problems

TARGETS = {
    ("paretrust", "BOBYQA"): {10: 6.0, 100: 0.054, 300: 0.0081},
    ("paper", "BOBYQA"): {10: 4.0, 100: 0.26, 300: 0.078},
    ("paretrust", "COBYQA"): {10: 0.25},
}
"""Our time over a peer's, by n."""
NAMES = {"paretrust": "Options()", "paper": "Options.paper()"}
GROWTH_SIZES = (100, 250, 600)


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
        start = time.process_time()
        values = p(x)
        count += 1
        if values.sum() < least:
            least, best = values.sum(), x.copy()
        inside += time.process_time() - start
        return values

    start = time.process_time()
    result = solver(timed, p.x0, p.bounds, budget)
    own = time.process_time() - start - inside
    first, last = (
        omega_by_highs(p.jac(x), x, p.bounds) for x in (p.x0, getattr(result, "x", best))
    )
    return Timing(1e3 * own / count, count, last / first)


def measure(solver: Solver, n: int, repeats: int, k: int = 2, budget: int = 0) -> Timing:
    """The medians over `repeats` problems."""
    bowls = (problems.bowls(n, k, seed=seed) for seed in range(repeats))
    return medians([time_once(solver, p, budget or budget_for(n)) for p in bowls])


def medians(runs: list[Timing]) -> Timing:
    return Timing(
        statistics.median(run.milliseconds for run in runs),
        statistics.median_low(run.evaluations for run in runs),
        statistics.median(run.cut for run in runs),
    )


def report_peers(sizes: tuple[int, ...]) -> dict[str, dict[int, float]]:
    print("\nOverhead per evaluation on bowls; ω is the answer's over the start's")
    times: dict[str, dict[int, float]] = {}
    measure(ours, 10, 1)  # The first run pays for imports.
    for n in sizes:
        pairs = [pair for pair, by_size in TARGETS.items() if n in by_size]
        runs: dict[str, list[Timing]] = {name: [] for pair in pairs for name in pair}
        # The solvers take turns, so that a change in the machine's speed meets all of them.
        for seed in range(21 if n <= 10 else 3):
            for name in (name for name in runs if n <= 10 or name in NAMES or seed == 0):
                problem = problems.bowls(n, 2, seed=seed)
                runs[name].append(time_once(SOLVERS[name], problem, budget_for(n)))
        for name, own in runs.items():
            timing = medians(own)
            shown = NAMES.get(name, name)
            times.setdefault(shown, {})[n] = timing.milliseconds
            print(f"  n = {n}: {shown:16}{timing.milliseconds:.3f} ms, ω {timing.cut:.1e}")
        for own, peer in pairs:
            ratio = times[NAMES[own]][n] / times[peer][n]
            print(f"    {NAMES[own]} over {peer}: {verdict(ratio, at_most=TARGETS[own, peer][n])}")
    return times


def _large_run(name: str) -> tuple[Timing, float]:
    timing = measure(SOLVERS[name], 1000, 1, budget=5000 if name == "paretrust" else 0)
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


def report_growth() -> None:
    """Every solver makes 4n evaluations at every size, since the later ones cost more."""
    endless = replace(pt.Options.paper(), max_iterations=None, step_tolerance=0, value_tolerance=0)
    solvers = {
        "L-BFGS-B": SOLVERS["L-BFGS-B"],
        "Options()": ours,
        "Options.paper()": partial(ours, options=endless),
    }
    print(f"\nOverhead per evaluation over 4n evaluations, at n = {GROWTH_SIZES}")
    times = {}
    for name, solver in solvers.items():
        measure(solver, 10, 1)  # The first run pays for imports.
        runs = [measure(solver, n, 3 if n == GROWTH_SIZES[0] else 1) for n in GROWTH_SIZES]
        times[name] = np.array([run.milliseconds for run in runs])
        power = np.polyfit(np.log(GROWTH_SIZES), np.log(times[name]), 1)[0]
        print(f"  {name}: {times[name].round(3)} ms in {[run.evaluations for run in runs]}")
        print(f"    over L-BFGS-B's: {(times[name] / times['L-BFGS-B']).round(1)}")
        print(f"    the exponent of the growth: {verdict(power, at_most=2.2)}")


def report_large() -> None:
    for name, shown in NAMES.items():
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            large, megabytes = fresh.submit(_large_run, name).result()
        print(f"\n{shown} at n = 1,000: {large.evaluations} × {large.milliseconds:.3f} ms")
        print(f"  MiB: {verdict(megabytes, at_most=1e9 / 2**20)}")
        cut = verdict(1 / large.cut, at_least=5) if name == "paretrust" else f"{1 / large.cut:.3g}"
        print(f"  ω is divided by {cut}")
    print(f"\nA history of 10,000 over 1,000: {_with_history(10_000) / _with_history(1_000):.2f}")
    for n in (10, 100, 300):
        ratio = measure(ours, n, 3, k=10).milliseconds / measure(ours, n, 3).milliseconds
        print(f"10 objectives over 2, at n = {n}: {verdict(ratio, at_most=2)}")
