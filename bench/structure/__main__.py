"""Data profiles of `minimize` and its peers: on fits, worst cases and expensive limits."""

import argparse
import contextlib
import json
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bench.speed.measures import verdict

from . import tasks
from .solvers import PEERS, ours
from .tasks import BUDGETS, Spent, Task

TOLERANCES = np.array([1e-1, 1e-3, 1e-5])


class Suite(NamedTuple):
    kind: str
    noise: float
    target: float
    """Our area over the best peer's."""


SUITES = {
    "fit": Suite("fit", 0.0, 1.1),
    "noisy-fit": Suite("fit", 1e-3, 1.1),
    "worst": Suite("worst", 0.0, 1.25),
    "limits": Suite("limits", 0.0, 1.0),
}


def _least(solver: Callable[[Task], object], task: Task) -> list[float]:
    # A peer that breaks down keeps what it has found. An error of ours ends the benchmark.
    with contextlib.suppress(Spent if solver is ours else Exception), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        solver(task)
    return task.least()


def peers_runs(suite: Suite, name: str, store: Path) -> dict[str, list[float]]:
    """They are kept in `store`, since they do not change."""
    path = store / f"{suite.kind}-{suite.noise}-{name}.json"
    if not path.exists():
        found = {
            peer: _least(solver, Task.cutest(suite.kind, name, suite.noise))
            for peer, solver in PEERS[suite.kind].items()
        }
        path.write_text(json.dumps(found))
    runs: dict[str, list[float]] = json.loads(path.read_text())
    return runs


def solved(suite: Suite, name: str, store: Path) -> dict[str, np.ndarray]:
    """Moré and Wild's test, per solver, tolerance and budget; empty if none found a merit."""
    task = Task.cutest(suite.kind, name, suite.noise)
    runs = {"paretrust": _least(ours, task), **peers_runs(suite, name, store)}
    best = min(least[-1] for least in runs.values())
    goals = best + TOLERANCES[:, None] * abs(task.start - best)
    return {solver: least <= goals for solver, least in runs.items() if np.isfinite(best)}


def problems_of(suite: Suite, aside: bool) -> list[str]:
    listed = "INEQUALITIES" if suite.kind == "limits" else "EQUATIONS"
    names: str = getattr(tasks, listed + "_ASIDE" * aside)
    return names.split()


def main() -> int:
    parser = argparse.ArgumentParser("python -m bench.structure", description=__doc__)
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=list(SUITES))
    parser.add_argument("--aside", action="store_true", help="Problems kept out of all tuning.")
    parser.add_argument("--each", action="store_true", help="Print each problem's areas too.")
    parser.add_argument("--output", type=Path, default=Path("bench/output"))
    arguments = parser.parse_args()
    (store := arguments.output / "structure").mkdir(parents=True, exist_ok=True)
    missed = False
    for title in arguments.suites:
        suite, found = SUITES[title], []
        for name in problems_of(suite, arguments.aside):
            found += filter(None, [each := solved(suite, name, store)])
            if arguments.each:
                print(f"{name:12}", *(f"{s} {passed.mean():.2f}" for s, passed in each.items()))
        shares = {s: np.mean([each[s] for each in found], axis=(0, 1)) for s in found[0]}
        print(f"\n{title}, {len(found)} problems: the area, and the share solved at {BUDGETS}")
        for solver, share in shares.items():
            print(f"  {solver:14} {share.mean():.3f}  {share.round(2)}")
        ratio = shares.pop("paretrust").mean() / max(share.mean() for share in shares.values())
        print(f"  ours over the best peer's: {verdict(ratio, at_least=suite.target)}", flush=True)
        missed |= ratio < suite.target
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
