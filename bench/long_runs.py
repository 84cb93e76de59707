"""Measures parallel runs and the journal: `python -m bench.long_runs [PART ...]`.

Each part prints its figures with their targets. Exits with 1 if one is missed.
"""

import argparse
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import gmean

import paretrust as pt
from bench.front.problem import Array
from bench.front.problems import STANDARD, load
from bench.front.workers import on_a_simulated_clock, uneven
from paretrust.problems import bowls, zdt1

WORKERS = 8


@dataclass(frozen=True)
class Sleeper:
    evaluate: Callable[[Array], Array]
    shortest: float

    def __call__(self, x: Array) -> Array:
        time.sleep(self.shortest * uneven(x))
        return self.evaluate(x)


def meets(name: str, figure: float, *, most: float = np.inf, least: float = -np.inf) -> bool:
    target = f"at most {most:g}" if most < np.inf else f"at least {least:g}"
    met = least <= figure <= most
    print(f"{name}: {figure:.2f} (target: {target}){'' if met else '  MISSED'}", flush=True)
    return met


def seconds(function: Callable[[], object]) -> float:
    """Processor time, which other load on the machine disturbs least."""
    start = time.process_time()
    function()
    return time.process_time() - start


def speedup(arguments: argparse.Namespace) -> bool:
    """Real worker processes, their start included, on run times that differ tenfold."""
    problem, times = zdt1(8), []
    for workers in (1, WORKERS):
        start = time.perf_counter()
        front = pt.pareto_front(
            Sleeper(problem, 0.01 if arguments.quick else 0.25),
            bounds=problem.bounds,
            workers=workers,
            progress=False,
        )
        times.append(time.perf_counter() - start)
        volume = front.hypervolume((1.1, 1.1))
        print(
            f"{workers} workers: {front.nfev} evaluations, {times[-1]:.1f} s, volume {volume:.4f}"
        )
    return meets("Speed-up", times[0] / times[1], least=6)


def quality(arguments: argparse.Namespace) -> bool:
    """What choosing points before the others' results are in costs, at 20(n + 1) evaluations."""
    print(f"{'':16} {'gap, 1':>8} {f'gap, {WORKERS}':>8} {'ratio':>6} {'speed-up':>9}")
    ratios, speedups = [], []
    for problem in map(load, STANDARD[:1] if arguments.quick else STANDARD):
        runs = [
            [on_a_simulated_clock(problem, workers, uneven, seed=s) for s in range(arguments.seeds)]
            for workers in (1, WORKERS)
        ]
        (serial, slow), (parallel, fast) = np.median(runs, axis=1)
        ratios.append(max(parallel, 1e-4) / max(serial, 1e-4))
        speedups.append(slow / fast)
        print(
            f"{problem.name:16} {serial:8.4f} {parallel:8.4f} {ratios[-1]:6.2f} {slow / fast:9.2f}"
        )
    busy = meets("Speed-up on the simulated clock", float(gmean(speedups)), least=6)
    return meets("Gap ratio, geometric mean", float(gmean(ratios)), most=1.5) and busy


def reading(arguments: argparse.Namespace) -> bool:
    """Ten times the records may cost ten times as much, with some slack for caches."""
    largest, costs = (2_000 if arguments.quick else 100_000), []
    with tempfile.TemporaryDirectory() as folder:
        for count in (largest // 10, largest):
            path, rng = Path(folder, f"{count}.jsonl"), np.random.default_rng(0)
            data = rng.random((count, 10)), rng.random((count, 2))
            pt.FrontSearch(2, bounds=[(0, 1)] * 10, initial_data=data, journal=path).close()
            # Equal work for both sizes: the best of many short timings would flatter the small one.
            loads = [seconds(partial(pt.load, path)) for _ in range(3 * largest // count)]
            elapsed = float(np.mean(loads))
            tracemalloc.start()
            assert len(pt.load(path).history) == count
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            costs.append((elapsed / count, peak / count))
            size = path.stat().st_size / 1e6
            print(f"{count:,} records, {size:.1f} MB: {elapsed:.2f} s, peak {peak / 1e6:.1f} MB")
    in_time, in_memory = np.divide(costs[1], costs[0])
    quick = meets("Time per record, large over small", in_time, most=1.5)
    return meets("Memory per record, large over small", in_memory, most=1.2) and quick


def resuming(arguments: argparse.Namespace) -> bool:
    """The solver's own time is that of a run without a journal, less the objective's."""
    budget, wide, narrow = (100 if arguments.quick else 5_000), bowls(300), zdt1(8)
    solvers: dict[str, tuple[Callable[..., pt.Result | pt.Front], Callable[[Array], Array]]] = {
        "minimize": (partial(pt.minimize, x0=wide.x0, bounds=wide.bounds), wide),
        "pareto_front": (partial(pt.pareto_front, bounds=narrow.bounds), narrow),
    }
    met = []
    for name, (solve, problem) in solvers.items():
        spent: list[float] = []
        repeats = 5 if name == "minimize" else 1  # Its run is short, so noise matters more.
        run = partial(solve, partial(timed, problem, spent), max_evals=budget, progress=False)
        with tempfile.TemporaryDirectory() as folder:
            again = partial(run, journal=Path(folder, "run.jsonl"))
            first, nfev = seconds(again) - sum(spent), len(spent)
            own = resumed = np.inf
            for _ in range(repeats):  # In turn, so that a slow spell of the machine hits both.
                spent.clear()
                resumed = min(resumed, seconds(again))
                assert not spent, "An evaluation was repeated."
                own = min(own, seconds(run) - sum(spent))
        print(f"{name}, {nfev:,} evaluations: solver {own:.2f} s, resuming {resumed:.2f} s")
        print(f"Resuming over the first run with its journal writes: {resumed / first:.2f}")
        met.append(meets("Resuming over the solver's time", resumed / own, most=1.5))
    return all(met)


def outputs(arguments: argparse.Namespace) -> bool:
    """What keeping a simulation's outputs costs. The runs are earlier data, so no solver works."""
    count, costs = (5 if arguments.quick else 100), []
    with tempfile.TemporaryDirectory() as folder:
        for size in (10_000, 100_000):
            path, rng = Path(folder, f"{size}.jsonl"), np.random.default_rng(0)
            data = rng.random((count, 10)), rng.random((count, size))
            writing = seconds(partial(open_fit, path, 0.5, data))
            stored = path.stat().st_size / (count * size)
            times = np.array(
                [writing, seconds(partial(pt.load, path)), seconds(partial(open_fit, path, 0.6))]
            )
            costs.append(times.sum() / size)
            print(
                "{:,} outputs, {:.1f} bytes each. Per run, writing {:.2f} ms, loading {:.2f} ms, "
                "resuming with new data {:.2f} ms".format(size, stored, *(1e3 * times / count))
            )
    return meets("Time per output, large over small", costs[1] / costs[0], most=1.5)


def open_fit(path: Path, target: float, data: tuple[Array, Array] | None = None) -> None:
    fit = pt.Formula(lambda x, y: y - target, of=pt.Simulation(None), reduce="squares")
    pt.FrontSearch(fit, bounds=[(0, 1)] * 10, initial_data=data, journal=path).close()


def timed(function: Callable[[Array], Array], spent: list[float], x: Array) -> Array:
    start = time.process_time()
    values = function(x)
    spent.append(time.process_time() - start)
    return values


def main() -> int:
    parts = {part.__name__: part for part in (speedup, quality, reading, resuming, outputs)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to try the script")
    arguments = parser.parse_args()
    if not set(arguments.parts) <= set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    met = [parts[name](arguments) for name in arguments.parts or parts]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
