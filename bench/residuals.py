"""Least-squares problems of Moré, Garbow and Hillstrom (1981), quick enough for thousands of runs.

They served in tuning. Each entry is the residuals' function and the standard start.
"""

from collections.abc import Callable

import numpy as np
from numpy import cos, exp, sin, sqrt

from bench.speed.solvers import Array

Residuals = Callable[[Array], Array]


def _rosenbrock(x: Array) -> Array:
    return np.concatenate([10 * (x[1:] - x[:-1] ** 2), 1 - x[:-1]])


def _freudenstein(x: Array) -> Array:
    a, b = x
    return np.array([a - 13 + ((5 - b) * b - 2) * b, a - 29 + ((b + 1) * b - 14) * b])


def _helix(x: Array) -> Array:
    turn = np.arctan2(-x[1], -x[0]) / (2 * np.pi) + 0.5
    turn -= turn > 0.75
    return np.array([10 * (x[2] - 10 * turn), 10 * (np.hypot(x[0], x[1]) - 1), x[2]])


def _powell(x: Array) -> Array:
    a, b, c, d = x.reshape(-1, 4).T
    return np.concatenate([a + 10 * b, sqrt(5) * (c - d), (b - 2 * c) ** 2, 3.16 * (a - d) ** 2])


def _wood(x: Array) -> Array:
    a, b, c, d = x
    links = sqrt(10) * (b + d - 2), (b - d) / sqrt(10)
    return np.array([10 * (b - a * a), 1 - a, sqrt(90) * (d - c * c), 1 - c, *links])


def _beale(x: Array) -> Array:
    return np.array([1.5, 2.25, 2.625]) - x[0] * (1 - x[1] ** np.arange(1, 4))


def _jennrich(x: Array) -> Array:
    i = np.arange(1, 11)
    return 2 + 2 * i - exp(i * x[0]) - exp(i * x[1])


def _box(x: Array) -> Array:
    t = 0.1 * np.arange(1, 11)
    return exp(-t * x[0]) - exp(-t * x[1]) - x[2] * (exp(-t) - exp(-10 * t))


def _biggs(x: Array) -> Array:
    t = 0.1 * np.arange(1, 14)
    data = exp(-t) - 5 * exp(-10 * t) + 3 * exp(-4 * t)
    return x[2] * exp(-t * x[0]) - x[3] * exp(-t * x[1]) + x[5] * exp(-t * x[4]) - data


def _gulf(x: Array) -> Array:
    t = np.arange(1, 21) / 25
    return exp(-(np.abs(25 + (-50 * np.log(t)) ** (2 / 3) - x[1]) ** x[2]) / x[0]) - t


def _peak(x: Array) -> Array:
    t = np.linspace(-3.5, 3.5, 15)
    data = np.round(0.3989 * exp(-t * t / 2), 4)
    return x[0] * exp(-x[1] * (t - x[2]) ** 2 / 2) - data


def _meyer(x: Array) -> Array:
    t = 45 + 5 * np.arange(1, 17)
    return x[0] * exp(x[1] / (t + x[2])) - np.round(0.0056 * exp(6181 / (t + 345.2)))


def _watson(x: Array) -> Array:
    powers = (np.arange(1, 30) / 29)[:, None] ** np.arange(len(x))
    slopes = powers[:, :-1] @ (np.arange(1, len(x)) * x[1:])
    return np.concatenate([slopes - (powers @ x) ** 2 - 1, [x[0], x[1] - x[0] ** 2 - 1]])


def _chebyquad(x: Array) -> Array:
    means = np.polynomial.chebyshev.chebvander(2 * x - 1, len(x)).mean(axis=0)[1:]
    means[1::2] += 1 / (np.arange(2, len(x) + 1, 2) ** 2 - 1)
    return means


def _almost_linear(x: Array) -> Array:
    return np.append(x[:-1] + x.sum() - len(x) - 1, x.prod() - 1)


def _trigonometric(x: Array) -> Array:
    return len(x) - cos(x).sum() + np.arange(1, len(x) + 1) * (1 - cos(x)) - sin(x)


def _tridiagonal(x: Array) -> Array:
    padded = np.concatenate([[0], x, [0]])
    return (3 - 2 * x) * x - padded[:-2] - 2 * padded[2:] + 1


def _boundary(x: Array) -> Array:
    padded, h = np.concatenate([[0], x, [0]]), 1 / (len(x) + 1)
    return (
        2 * x - padded[:-2] - padded[2:] + h * h * (x + h * np.arange(1, len(x) + 1) + 1) ** 3 / 2
    )


def _penalty(x: Array) -> Array:
    return np.append(sqrt(1e-5) * (x - 1), x @ x - 0.25)


def _variably(x: Array) -> Array:
    total = np.arange(1, len(x) + 1) @ (x - 1)
    return np.append(x - 1, [total, total**2])


PROBLEMS: dict[str, tuple[Residuals, Array]] = {
    name: (fun, np.array(start, dtype=float))
    for name, fun, start in [
        ("rosenbrock-2", _rosenbrock, [-1.2, 1]),
        ("rosenbrock-6", _rosenbrock, [-1.2, 1] * 3),
        ("freudenstein", _freudenstein, [0.5, -2]),
        ("helix", _helix, [-1, 0, 0]),
        ("powell", _powell, [3, -1, 0, 1]),
        ("wood", _wood, [-3, -1, -3, -1]),
        ("beale", _beale, [1, 1]),
        ("jennrich", _jennrich, [0.3, 0.4]),
        ("box", _box, [0, 10, 20]),
        ("biggs", _biggs, [1, 2, 1, 1, 1, 1]),
        ("gulf", _gulf, [5, 2.5, 0.15]),
        ("peak", _peak, [0.7, 2, 0.5]),
        ("meyer", _meyer, [0.02, 4000, 250]),
        ("watson", _watson, [0.5] * 6),
        ("chebyquad", _chebyquad, np.arange(1, 9) / 9),
        ("almost-linear", _almost_linear, [0.5] * 7),
        ("trigonometric", _trigonometric, [0.3] * 5),
        ("tridiagonal", _tridiagonal, [-1] * 9),
        ("boundary", _boundary, [1] * 6),
        ("penalty", _penalty, [1, 2, 3, 4]),
        ("variably", _variably, 1 - np.arange(1, 6) / 5),
    ]
}
