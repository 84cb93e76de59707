"""Smooth problems with one objective, whose gradients come from autograd.

Each is posed without bounds, in a wide box, and in a box that cuts its minimum off.
"""

import zlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import autograd.numpy as anp
import numpy as np
from autograd import value_and_grad
from scipy import optimize

from bench.speed.solvers import Array

Family = Callable[[int, np.random.Generator], tuple[Callable[[Any], Any], Array]]
"""Gives a function of n variables, and its start."""


class Case(NamedTuple):
    name: str
    fun: Callable[[Array], tuple[float, Array]]
    start: Array
    bounds: Array


def _rosenbrock(n: int, rng: np.random.Generator) -> Any:
    start = np.resize([-1.2, 1.0], n)
    return lambda x: anp.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2), start


def _valleys(n: int, rng: np.random.Generator) -> Any:
    start = np.resize([-1.2, 1.0], n) + rng.uniform(-0.2, 0.2, n)
    return lambda x: anp.sum(100 * (x[1::2] - x[::2] ** 2) ** 2 + (1 - x[::2]) ** 2), start


def _powell(n: int, rng: np.random.Generator) -> Any:
    def fun(x: Any) -> Any:
        a, b, c, d = (x[i::4] for i in range(4))
        return anp.sum((a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - d) ** 4)

    return fun, np.resize([3.0, -1.0, 0.0, 1.0], n)


def _bowl(condition: float) -> Family:
    def family(n: int, rng: np.random.Generator) -> Any:
        root = (
            np.geomspace(1, condition**0.5, n)[:, None] * np.linalg.qr(rng.normal(size=(n, n)))[0]
        )
        centre = rng.normal(size=n)
        return lambda x: anp.sum(anp.dot(root, x - centre) ** 2), rng.normal(size=n)

    return family


def _logistic(n: int, rng: np.random.Generator) -> Any:
    data = rng.normal(size=(3 * n, n)) + rng.normal(size=(3 * n, 1))
    data *= np.sign(data @ rng.normal(size=n) + n**0.5 * rng.normal(size=3 * n))[:, None]
    return lambda x: anp.sum(anp.logaddexp(0, -anp.dot(data, x))) + anp.sum(x**2) / 2, np.zeros(n)


def _trigonometric(n: int, rng: np.random.Generator) -> Any:
    def fun(x: Any) -> Any:
        cosines = anp.cos(x)
        return anp.sum(
            (n - anp.sum(cosines) + np.arange(1, n + 1) * (1 - cosines) - anp.sin(x)) ** 2
        )

    return fun, np.full(n, 1 / n)


def _broyden(n: int, rng: np.random.Generator) -> Any:
    def fun(x: Any) -> Any:
        padded = _padded(x)
        return anp.sum(((3 - 2 * x) * x - padded[:-2] - 2 * padded[2:] + 1) ** 2)

    return fun, -np.ones(n)


def _string(n: int, rng: np.random.Generator) -> Any:
    load = 8 * np.sin(np.linspace(0, 9, n)) + 4
    return lambda x: n * anp.sum(anp.diff(_padded(x)) ** 2) + anp.mean(x**4 - load * x), np.zeros(n)


def _soft_maximum(n: int, rng: np.random.Generator) -> Any:
    rows, offsets = rng.normal(size=(4 * n, n)), rng.normal(size=4 * n)
    rows -= rows.mean(axis=0)
    start = rng.uniform(-1, 1, n) / n**0.5
    return lambda x: anp.log(anp.sum(anp.exp(2 * anp.dot(rows, x) + offsets))), start


def _penalty(n: int, rng: np.random.Generator) -> Any:
    start = np.arange(1.0, n + 1) / n
    return lambda x: 1e-3 * anp.sum((x - 1) ** 2) + (anp.sum(x**2) - 0.25) ** 2, start


def _exponentials(n: int, rng: np.random.Generator) -> Any:
    weights = np.arange(1, n + 1) / 10
    return lambda x: anp.sum(weights * (anp.exp(x) - x)), rng.uniform(1, 3, n)


def _sphere(n: int, rng: np.random.Generator) -> Any:
    centre = rng.normal(size=n)
    return lambda x: anp.sum((x - centre) ** 2 + 0.1 * (x - centre) ** 4), rng.normal(size=n)


def _minimal_surface(n: int, rng: np.random.Generator) -> Any:
    side = round(n**0.5)
    u, v = np.meshgrid(*2 * [np.linspace(-1, 1, side + 2)])
    frame, inner = np.cos(3 * u) * v + u**2, np.pad(np.eye(side), ((1, 1), (0, 0)))
    frame[1:-1, 1:-1] = 0

    def fun(x: Any) -> Any:
        z = side / 2 * (frame + inner @ anp.reshape(x, (side, side)) @ inner.T)
        return anp.mean(anp.sqrt(1 + anp.diff(z, axis=0)[:, 1:] ** 2 + anp.diff(z)[1:] ** 2))

    return fun, np.zeros(side**2)


def _dixon_price(n: int, rng: np.random.Generator) -> Any:
    weights, start = np.arange(2, n + 1), rng.uniform(1, 2, n)
    return lambda x: (x[0] - 1) ** 2 + anp.sum(weights * (2 * x[1:] ** 2 - x[:-1]) ** 2), start


def _zakharov(n: int, rng: np.random.Generator) -> Any:
    def fun(x: Any) -> Any:
        total = anp.dot(np.arange(1, n + 1) / 2, x)
        return anp.sum(x**2) + total**2 + total**4

    return fun, rng.uniform(-1, 2, n)


def _deblurring(n: int, rng: np.random.Generator) -> Any:
    t = np.arange(n)
    blur = np.exp(-(((t[:, None] - t) / 2.5) ** 2))
    seen = blur @ np.sign(np.sin(15 * t / n)) + 0.1 * rng.normal(size=n)

    def fun(x: Any) -> Any:
        return anp.sum((anp.dot(blur, x) - seen) ** 2) + anp.sum(anp.sqrt(0.01 + anp.diff(x) ** 2))

    return fun, np.full(n, 0.5)


def _factorization(n: int, rng: np.random.Generator) -> Any:
    truth = rng.normal(size=(n // 2, 2)) * [1.0, 0.3]
    target = truth @ truth.T

    def fun(x: Any) -> Any:
        factor = anp.reshape(x, (-1, 2))
        return anp.sum((anp.dot(factor, factor.T) - target) ** 2)

    return fun, rng.normal(size=n)


def _control(n: int, rng: np.random.Generator) -> Any:
    def fun(x: Any) -> Any:
        angle = 3 * anp.cumsum(x) / n
        east, north = anp.mean(anp.cos(angle)), anp.mean(anp.sin(angle))
        return anp.mean(x**2) + 100 * ((east - 0.3) ** 2 + (north - 0.6) ** 2)

    return fun, np.full(n, 0.1)


def _poisson(n: int, rng: np.random.Generator) -> Any:
    data = rng.normal(size=(4 * n, n)) * rng.uniform(0.3, 3, n) / n**0.5
    counts = rng.poisson(np.exp(data @ rng.normal(size=n) / 2))

    def fun(x: Any) -> Any:
        rates = anp.dot(data, x)
        return anp.sum(anp.exp(rates) - counts * rates)

    return fun, np.zeros(n)


def _padded(x: Any) -> Any:
    return anp.concatenate([np.zeros(1), x, np.zeros(1)])


TUNED: dict[str, tuple[Family, tuple[int, ...]]] = {
    "rosenbrock": (_rosenbrock, (2, 10, 30)),
    "valleys": (_valleys, (4, 100)),
    "powell": (_powell, (4, 1000)),
    "bowl": (_bowl(1e2), (3, 20, 200)),
    "narrow bowl": (_bowl(1e4), (10, 60)),
    "logistic": (_logistic, (10, 200)),
    "trigonometric": (_trigonometric, (5, 100)),
    "broyden": (_broyden, (10, 1000)),
    "string": (_string, (10, 100)),
    "soft maximum": (_soft_maximum, (5, 100)),
    "penalty": (_penalty, (4, 100)),
    "exponentials": (_exponentials, (5, 300)),
    "sphere": (_sphere, (2, 30, 1000)),
}
KEPT_ASIDE: dict[str, tuple[Family, tuple[int, ...]]] = {
    "minimal surface": (_minimal_surface, (9, 100, 961)),
    "dixon-price": (_dixon_price, (3, 20, 300)),
    "zakharov": (_zakharov, (2, 10, 100)),
    "deblurring": (_deblurring, (15, 150)),
    "factorization": (_factorization, (8, 60, 400)),
    "control": (_control, (5, 50, 1000)),
    "poisson": (_poisson, (4, 40, 250)),
}
"""No number or rule of the solver was chosen on these."""


def cases(families: dict[str, tuple[Family, tuple[int, ...]]]) -> Iterator[Case]:
    for name, (family, sizes) in families.items():
        for n in sizes:
            rng = np.random.default_rng([zlib.crc32(name.encode()), n])
            value, start = family(n, rng)
            fun = value_and_grad(value)
            end = optimize.minimize(fun, start, jac=True, method="L-BFGS-B").x
            width = np.abs([start, end]).max()
            wide = np.tile([-2 * width, 2 * width], (n, 1))
            # Every third variable is stopped at 70% of its way.
            tight, stopped = wide.copy(), np.arange(0, n, 3)
            sides = (end > start)[stopped].astype(int)
            tight[stopped, sides] = (start + 0.7 * (end - start))[stopped]
            boxes = {"free": np.inf * wide, "box": wide, "active": tight}
            yield from (Case(f"{name} {n} {kind}", fun, start, box) for kind, box in boxes.items())
