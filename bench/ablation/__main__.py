"""Switches off each mechanism in turn, and prints by how much the cost rises in each suite."""

import argparse
import importlib
import shutil
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

from .paired import effect, losses

SOLVERS = ("descent", "front", "fidelities", "continuation")


def main() -> None:
    parser = argparse.ArgumentParser("python -m bench.ablation", description=__doc__)
    parser.add_argument("--solver", nargs="+", choices=SOLVERS, default=SOLVERS)
    parser.add_argument("--only", nargs="+", metavar="WORD", help="Mechanisms with such a name.")
    parser.add_argument("--suites", nargs="+", metavar="NAME")
    parser.add_argument("--seeds", type=float, default=1.0, help="A factor on each suite's seeds.")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--resume", action="store_true", help="Keep the runs of the last call.")
    parser.add_argument("--output", type=Path, default=Path("bench/output"))
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.workers) as pool:
        for solver in arguments.solver:
            _study(solver, arguments, pool)


def _study(solver: str, arguments: argparse.Namespace, pool: ProcessPoolExecutor) -> None:
    study = importlib.import_module(f"{__package__}.{solver}")
    store = arguments.output / f"ablation-{solver}"
    if not arguments.resume:
        shutil.rmtree(store, ignore_errors=True)
    store.mkdir(parents=True, exist_ok=True)
    suites = {
        name: replace(suite, seeds=max(1, round(arguments.seeds * suite.seeds)))
        for name, suite in study.SUITES.items()
        if name in (arguments.suites or study.SUITES)
    }
    print(f"\n| Without | {' | '.join(suites)} |\n|{'---|' * (len(suites) + 1)}", flush=True)
    for mechanism in study.MECHANISMS:
        if arguments.only and not any(word in mechanism.name for word in arguments.only):
            continue
        cells = [
            str(effect(*(losses(name, suite, c, pool, store) for c in ({}, mechanism.off))))
            if name in (mechanism.suites or suites)
            else ""
            for name, suite in suites.items()
        ]
        print(f"| {mechanism.name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
