"""Choosing and tuning one of several scikit-learn models: the Optuna sampler against TPE."""

import warnings
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
import optuna
from sklearn import datasets
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import ElasticNet
from sklearn.neighbors import KNeighborsRegressor
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVR
from sklearn.tree import DecisionTreeRegressor

from bench.spaces.measures import Array, Verdict, title
from paretrust.integrations.optuna import ParetrustSampler

TRIALS, ROWS = 60, 400

DATA: dict[str, tuple[Callable[[], Any], bool]] = {
    "diabetes": (lambda: datasets.load_diabetes(return_X_y=True), False),
    "friedman 1": (lambda: datasets.make_friedman1(ROWS, 7, noise=0.5, random_state=0), False),
    "breast cancer": (lambda: datasets.load_breast_cancer(return_X_y=True), False),
    "digits": (lambda: datasets.load_digits(return_X_y=True), True),
    "friedman 3": (lambda: datasets.make_friedman3(ROWS, noise=0.05, random_state=0), True),
    "moons": (lambda: datasets.make_moons(ROWS, noise=0.25, random_state=0), True),
}
"""Each with whether it was kept aside. A class counts as a number, so every loss is continuous."""


@cache
def split(name: str) -> tuple[Array, Array, Array, Array]:
    x, y = DATA[name][0]()
    train, test = np.array_split(np.random.default_rng(0).permutation(len(y))[:ROWS], 2)
    y = (y - y.mean()) / y.std()
    return x[train], y[train], x[test], y[test]


def model_of(trial: optuna.Trial) -> Any:
    def logarithmic(name: str, low: float, high: float) -> float:
        return trial.suggest_float(name, low, high, log=True)

    kind = trial.suggest_categorical("model", ["linear", "tree", "neighbours", "svr", "ridge"])
    if kind == "linear":
        mix = trial.suggest_float("l1_ratio", 0.05, 1)
        return ElasticNet(alpha=logarithmic("penalty", 1e-4, 10), l1_ratio=mix, max_iter=200)
    if kind == "tree":
        depth, leaf = trial.suggest_int("depth", 1, 20), trial.suggest_int("leaf", 1, 50, log=True)
        return DecisionTreeRegressor(max_depth=depth, min_samples_leaf=leaf, random_state=0)
    if kind == "neighbours":
        weights = trial.suggest_categorical("weights", ["uniform", "distance"])
        count = trial.suggest_int("count", 1, 60, log=True)
        return KNeighborsRegressor(count, weights=weights, algorithm="brute")
    if kind == "ridge":
        alpha, gamma = logarithmic("alpha", 1e-5, 100), logarithmic("ridge_gamma", 1e-4, 10)
        return KernelRidge(alpha=alpha, gamma=gamma, kernel="rbf")
    kernel = trial.suggest_categorical("kernel", ["rbf", "poly"])
    shape: dict[str, float] = {}
    if kernel == "rbf":
        shape["gamma"] = logarithmic("gamma", 1e-4, 10)
    else:
        shape |= {"degree": trial.suggest_int("degree", 1, 4), "coef0": 1.0}
    cost, tube = logarithmic("C", 1e-2, 1e3), logarithmic("epsilon", 1e-3, 1)
    return SVR(kernel=kernel, C=cost, epsilon=tube, max_iter=3000, **shape)


def best_loss(name: str, sampler: optuna.samplers.BaseSampler) -> float:
    """The least squared error on held-out rows, as a share of the target's variance."""
    x, y, x_test, y_test = split(name)

    def loss(trial: optuna.Trial) -> float:
        standard = trial.suggest_categorical("scaler", ["standard", "range"]) == "standard"
        scaler, model = (StandardScaler if standard else MinMaxScaler)().fit(x), model_of(trial)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Poor settings do not converge.
            predicted = model.fit(scaler.transform(x), y).predict(scaler.transform(x_test))
        return float(np.mean((predicted - y_test) ** 2))

    study = optuna.create_study(sampler=sampler)
    study.optimize(loss, n_trials=TRIALS)
    return study.best_value


def quality(seeds: int, wanted: Callable[[str], bool]) -> Iterator[Verdict]:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    for name, (_, aside) in DATA.items():
        if wanted(name):
            own, tpe = (
                np.array([best_loss(name, kind(seed=seed)) for seed in range(seeds)])
                for kind in (ParetrustSampler, optuna.samplers.TPESampler)
            )
            wins = np.mean((own[:, None] < tpe) + 0.5 * (own[:, None] == tpe))
            figures = (
                f"loss {np.median(own):.5f}; TPE {np.median(tpe):.5f}; wins {wins:.0%} of pairs"
            )
            yield Verdict(title(name, aside) + figures, bool(np.median(own) < np.median(tpe)))
