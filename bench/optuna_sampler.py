"""Compares the Optuna sampler's fronts with `pareto_front`'s: `python -m bench.optuna_sampler`.

Prints the hypervolume gap of the front benchmark: the median over the seeds, then the geometric
mean over the problems. Exits with 1 if the sampler's is over TARGET times `pareto_front`'s.
"""

import argparse
import sys

import numpy as np
import optuna
from scipy.stats import gmean

import paretrust as pt
from bench.front.peers import Run, Solver, optuna_tpe
from bench.front.problem import Array, Problem
from bench.front.problems import STANDARD, load
from paretrust.integrations.optuna import ParetrustSampler

MULTIPLES = (5, 10, 20)
TARGET = 1.25


def direct(problem: Problem, budget: int, seed: int) -> Run:
    run = Run(problem)
    pt.pareto_front(
        run, bounds=np.c_[problem.lower, problem.upper], max_evals=budget, seed=seed, progress=False
    )
    return run


def sampler(problem: Problem, budget: int, seed: int) -> Run:
    run = Run(problem)
    ranges = map(optuna.distributions.FloatDistribution, problem.lower, problem.upper)
    space: dict[str, optuna.distributions.BaseDistribution] = {
        f"x{i:03}": distribution for i, distribution in enumerate(ranges)
    }
    study = optuna.create_study(
        directions=["minimize"] * problem.objectives, sampler=ParetrustSampler(seed=seed)
    )
    for _ in range(budget):
        trial = study.ask(space)
        study.tell(trial, run(np.array([trial.params[name] for name in space])).tolist())
    return run


def median_gaps(solver: Solver, problem: Problem, seeds: int) -> Array:
    """One gap for each of the budgets."""
    runs = [solver(problem, problem.budget(MULTIPLES[-1]), seed + 1) for seed in range(seeds)]
    gaps = [[problem.gap(run.values[: problem.budget(m)]) for m in MULTIPLES] for run in runs]
    medians: Array = np.median(gaps, axis=0)
    return medians


def print_row(title: str, gaps: Array) -> None:
    cells = (" ".join(f"{value:7.4f}" for value in row) for row in gaps)
    print(f"{title:16}", *cells, sep=" | ", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--problems", nargs="+", default=STANDARD)
    parser.add_argument("--tpe", action="store_true", help="also run Optuna's TPESampler")
    arguments = parser.parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    seeds = arguments.seeds
    solvers: dict[str, Solver] = {"pareto_front": direct, "ParetrustSampler": sampler}
    if arguments.tpe:
        solvers["TPESampler"] = optuna_tpe

    print(f"Hypervolume gap after m(n + 1) evaluations, for m in {MULTIPLES}")
    print(" " * 16, *(f"{name:23}" for name in solvers), sep=" | ")
    table = []
    for problem in map(load, arguments.problems):
        table.append(np.array([median_gaps(s, problem, seeds) for s in solvers.values()]))
        print_row(problem.name, table[-1])
    means = gmean(table)
    print_row("geometric mean", means)
    ratios = means[1] / means[0]
    print(f"Sampler over pareto_front: {ratios.round(2)}; the target is at most {TARGET}.")
    return int(ratios.max() > TARGET)


if __name__ == "__main__":
    sys.exit(main())
