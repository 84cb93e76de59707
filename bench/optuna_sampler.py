"""Compares the Optuna sampler's fronts with `pareto_front`'s: `python -m bench.optuna_sampler`.

Prints the hypervolume gap of the front benchmark: the median over the seeds, then the geometric
mean over the problems. Exits with 1 if the sampler's is over TARGET times `pareto_front`'s.

With --tuning, it tunes a scikit-learn forest for error against size, and exits with 1 unless the
sampler's mean hypervolume is above TPE's.
"""

import argparse
import functools
import sys

import moocore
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
TRIALS = 50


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


@functools.cache
def digits() -> list[Array]:
    from sklearn.datasets import load_digits
    from sklearn.model_selection import train_test_split

    return list(train_test_split(*load_digits(return_X_y=True), train_size=500, random_state=0))


def forest(trial: optuna.Trial) -> tuple[float, float]:
    """The share of held-out digits that a forest gets wrong, and log10 of its number of nodes."""
    from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier

    kinds = {"random": RandomForestClassifier, "extra": ExtraTreesClassifier}
    model = kinds[trial.suggest_categorical("kind", list(kinds))](
        n_estimators=trial.suggest_int("trees", 1, 32, log=True),
        max_depth=trial.suggest_int("depth", 2, 12),
        max_features=trial.suggest_float("features", 0.02, 0.8, log=True),
        min_impurity_decrease=trial.suggest_float("least_gain", 1e-4, 0.1, log=True),
        criterion=trial.suggest_categorical("criterion", ["gini", "entropy"]),
        bootstrap=trial.suggest_categorical("bootstrap", [False, True]),
        random_state=0,
    )
    train, test, train_labels, test_labels = digits()
    error = 1 - model.fit(train, train_labels).score(test, test_labels)
    return error, float(np.log10(sum(tree.tree_.node_count for tree in model.estimators_)))


def tuning(seeds: int) -> int:
    """The reference point is an error of one half, and 10,000 nodes."""
    samplers = {"ParetrustSampler": ParetrustSampler, "TPESampler": optuna.samplers.TPESampler}
    print(f"Hypervolume after {TRIALS} trials, for each seed")
    volumes = np.zeros((2, seeds))
    for row, (name, make) in zip(volumes, samplers.items(), strict=True):
        for seed in range(seeds):
            study = optuna.create_study(directions=["minimize"] * 2, sampler=make(seed=seed + 1))
            study.optimize(forest, n_trials=TRIALS)
            row[seed] = moocore.hypervolume([t.values for t in study.trials], ref=[0.5, 4.0])
        print(f"{name:16}", *(f"{v:.3f}" for v in row), f"| mean {row.mean():.4f}", flush=True)
    print(f"The sampler wins on {(volumes[0] > volumes[1]).sum()} of {seeds} seeds.")
    return int(volumes[0].mean() <= volumes[1].mean())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, help="5 by default, or 10 with --tuning")
    parser.add_argument("--tuning", action="store_true", help="tune a forest, beside TPE")
    parser.add_argument("--problems", nargs="+", default=STANDARD)
    parser.add_argument("--tpe", action="store_true", help="also run Optuna's TPESampler")
    arguments = parser.parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    if arguments.tuning:
        return tuning(arguments.seeds or 10)
    seeds = arguments.seeds or 5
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
