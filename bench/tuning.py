"""Tunes scikit-learn models for error against size, beside TPE: `python -m bench.tuning`.

Each study returns its error on held-out data, and log10 of its size. Exits with 1 unless the
sampler's mean hypervolume is above TPE's on the forest and over all models.
"""

import argparse
import functools
import sys
import warnings
from collections.abc import Callable

import moocore
import numpy as np
import optuna
from sklearn import datasets, decomposition, ensemble, exceptions, svm, tree
from sklearn.model_selection import train_test_split

from bench.front.problem import Array
from paretrust.integrations.optuna import ParetrustSampler

TRIALS = 50

Study = Callable[[optuna.Trial], tuple[float, float]]


@functools.cache
def digits() -> list[Array]:
    data = datasets.load_digits(return_X_y=True)
    return list(train_test_split(*data, train_size=500, random_state=0))


@functools.cache
def friedman() -> list[Array]:
    data = datasets.make_friedman1(900, noise=0.5, random_state=0)
    return list(train_test_split(*data, train_size=400, random_state=0))


@functools.cache
def digit_components() -> list[Array]:
    train, test, train_labels, test_labels = digits()
    project = decomposition.PCA(40, random_state=0).fit(train).transform
    return [
        project(train)[:300] / 16,
        project(test)[:500] / 16,
        train_labels[:300],
        test_labels[:500],
    ]


def forest(trial: optuna.Trial) -> tuple[float, float]:
    kinds = {"random": ensemble.RandomForestClassifier, "extra": ensemble.ExtraTreesClassifier}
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
    return error, float(np.log10(sum(each.tree_.node_count for each in model.estimators_)))


def single_tree(trial: optuna.Trial) -> tuple[float, float]:
    model = tree.DecisionTreeClassifier(
        criterion=trial.suggest_categorical("criterion", ["gini", "entropy"]),
        splitter=trial.suggest_categorical("splitter", ["best", "random"]),
        max_depth=trial.suggest_int("depth", 2, 16),
        min_samples_leaf=trial.suggest_int("leaf", 1, 50, log=True),
        max_features=trial.suggest_float("features", 0.05, 1),
        ccp_alpha=trial.suggest_float("pruning", 1e-4, 0.1, log=True),
        random_state=0,
    )
    train, test, train_labels, test_labels = digits()
    error = 1 - model.fit(train, train_labels).score(test, test_labels)
    return error, float(np.log10(model.tree_.node_count))


def support_vectors(trial: optuna.Trial) -> tuple[float, float]:
    width = trial.suggest_int("components", 2, 40, log=True)
    model = svm.SVC(
        C=trial.suggest_float("C", 1e-2, 1e3, log=True),
        gamma=trial.suggest_float("gamma", 1e-3, 10, log=True),
        kernel=trial.suggest_categorical("kernel", ["rbf", "poly", "sigmoid"]),
        coef0=trial.suggest_float("coef0", 0, 2),
        max_iter=5000,
    )
    train, test, train_labels, test_labels = digit_components()
    error = 1 - model.fit(train[:, :width], train_labels).score(test[:, :width], test_labels)
    return error, float(np.log10(len(model.support_) * width))


def boosting(trial: optuna.Trial) -> tuple[float, float]:
    model = ensemble.GradientBoostingRegressor(
        n_estimators=trial.suggest_int("trees", 2, 64, log=True),
        learning_rate=trial.suggest_float("rate", 0.01, 1, log=True),
        max_depth=trial.suggest_int("depth", 1, 6),
        subsample=trial.suggest_float("subsample", 0.3, 1),
        min_samples_leaf=trial.suggest_int("leaf", 1, 60, log=True),
        max_features=trial.suggest_categorical("features", ["sqrt", None]),
        random_state=0,
    )
    train, test, train_values, test_values = friedman()
    error = 1 - model.fit(train, train_values).score(test, test_values)
    return error, float(np.log10(sum(each[0].tree_.node_count for each in model.estimators_)))


STUDIES: dict[Study, tuple[float, float]] = {
    forest: (0.5, 4.0),
    single_tree: (0.6, 2.5),
    support_vectors: (0.5, 4.0),
    boosting: (0.7, 3.5),
}
"""With their reference points. The search was tuned on the first two only."""


def hypervolume(objective: Study, sampler: optuna.samplers.BaseSampler) -> float:
    study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
    study.optimize(objective, n_trials=TRIALS)
    return float(moocore.hypervolume([t.values for t in study.trials], ref=STUDIES[objective]))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    seeds = range(1, parser.parse_args().seeds + 1)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore", exceptions.ConvergenceWarning)

    print(f"Mean hypervolume after {TRIALS} trials")
    ratios = {}
    for objective in STUDIES:
        ours, theirs = (
            np.array([hypervolume(objective, make(seed=seed)) for seed in seeds])
            for make in (ParetrustSampler, optuna.samplers.TPESampler)
        )
        ratios[objective] = ours.mean() / theirs.mean()
        print(
            f"{objective.__name__:16} paretrust {ours.mean():.3f}, TPE {theirs.mean():.3f};",
            f"ahead on {(ours > theirs).sum()} of {len(seeds)} seeds",
            flush=True,
        )
    return int(min(ratios[forest], np.mean(list(ratios.values()))) <= 1)


if __name__ == "__main__":
    sys.exit(main())
