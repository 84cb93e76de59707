"""Smooth problems with many variables and exact gradients."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
from scipy.optimize import Bounds, minimize

from ..front.problem import Array, Scale

SCALES = Path(__file__).with_name("scales.json")

NAMED = ["bowls-100", "concave-100", "bowls-60-3", "beam-200", "control-200", "bowls-1000"]
TUNING = ["stiff-100", "clipped-150", "pendulum-200", "sheet-200"]
KEPT_ASIDE = ["ridges-120", "concave-80-3", "bowls-50-4", "heat-300", "logistic-150", "chain-100"]
"""No setting of the search was chosen on these."""

Both = Callable[[Array], tuple[Array, Array]]


@dataclass(frozen=True)
class Field:
    convex: Both
    """Values whose front weighted sums can trace, and their Jacobian."""
    lower: Array
    upper: Array
    k: int = 2
    warp: Both = lambda values: (values, np.ones(len(values)))
    """A rising map of each value, and its slope. It leaves the optimal designs as they are."""

    @property
    def n(self) -> int:
        return len(self.lower)

    @property
    def bounds(self) -> Array:
        return np.column_stack([self.lower, self.upper])

    def __call__(self, x: Array) -> tuple[Array, Array]:
        values, jacobian = self.convex(x)
        warped, slopes = self.warp(values)
        return warped, slopes[:, None] * jacobian

    def values(self, x: Array) -> Array:
        return self(x)[0]


def _box(n: int, low: float, high: float) -> tuple[Array, Array]:
    return np.full(n, low), np.full(n, high)


def bowls(n: int, k: int = 2, condition: float = 30, seed: int = 0) -> Field:
    """Rotated convex bowls with a quartic term, whose centres lie off the middle of the box."""
    rng, stretches = np.random.default_rng(seed), np.geomspace(1, np.sqrt(condition), n)
    maps = [stretches[:, None] * np.linalg.qr(rng.normal(size=(n, n)))[0] for _ in range(k)]
    centres = rng.uniform(-2.5, 2.5, n) + rng.uniform(-1, 1, (k, n))
    quartic = 0.1 / condition

    def both(x: Array) -> tuple[Array, Array]:
        z = np.array([matrix @ (x - centre) for matrix, centre in zip(maps, centres, strict=True)])
        slopes = zip(2 * z + 4 * quartic * z**3, maps, strict=True)
        return (z**2 + quartic * z**4).mean(axis=1), np.array([s @ m for s, m in slopes]) / n

    return Field(both, *_box(n, -5, 5), k)


def concave(n: int, k: int = 2) -> Field:
    """Bowls under a fourth root, so that no weighted sum reaches the inside of the front."""
    return replace(bowls(n, k), warp=lambda f: ((f + 0.05) ** 0.25, (f + 0.05) ** -0.75 / 4))


def stiff(n: int) -> Field:
    return bowls(n, condition=300, seed=1)


def clipped(n: int) -> Field:
    """Bowls in a box so small that a third of the bounds are active."""
    return replace(bowls(n, seed=2), lower=np.full(n, -1.5), upper=np.full(n, 2.0))


def beam(n: int) -> Field:
    """A cantilever with a height per segment: mass against tip deflection, as logarithms."""
    levers = np.diff(np.linspace(0, 1, n + 1) ** 3)[::-1]

    def both(h: Array) -> tuple[Array, Array]:
        return np.array([h.mean(), levers @ h**-3]), np.array([h**0 / n, -3 * levers * h**-4])

    return Field(both, *_box(n, 0.2, 2), warp=lambda f: (np.log(f), 1 / f))


def _tracking(response: Array, wanted: Array, low: float, high: float) -> Field:
    """The mean square miss of a linear system, against the mean square of its input."""

    def both(u: Array) -> tuple[Array, Array]:
        miss = response @ u - wanted
        return np.array([miss @ miss, u @ u]) / len(u), np.array([miss @ response, u]) * 2 / len(u)

    return Field(both, *_box(len(wanted), low, high))


def control(n: int) -> Field:
    """A damped oscillator is driven by n forces to follow a square wave."""
    times = (np.arange(n) + 0.5) * 12 / n
    lags = np.subtract.outer(times, times).clip(min=0)
    response = 24 / n * np.exp(-0.3 * lags) * np.sin(2 * lags)
    return _tracking(response, np.sign(np.sin(times)) * (times > 1), -1.5, 2)


def heat(n: int) -> Field:
    """Heaters along a rod, listed in no order, should give it a stepped temperature."""
    places = np.linspace(0, 1, n)
    response = np.exp(-np.abs(np.subtract.outer(places, places)) / 0.05) * 10 / n
    order = np.random.default_rng(3).permutation(n)
    return _tracking(response[:, order], np.floor(3 * places) % 2 + 0.3, 0, 3)


def ridges(n: int) -> Field:
    """Two sums of log-cosh ridges, which are far from quadratic."""
    rng = np.random.default_rng(4)
    maps, centres = rng.normal(size=(2, 2 * n, n)) / np.sqrt(n), rng.uniform(-2, 2, (2, n))

    def both(x: Array) -> tuple[Array, Array]:
        z = np.einsum("kij,kj->ki", maps, x - centres)
        slopes = np.einsum("ki,kij->kj", np.tanh(z), maps) / (2 * n)
        return np.logaddexp(z, -z).mean(axis=1), slopes

    return Field(both, *_box(n, -3, 4))


def logistic(n: int) -> Field:
    """One classifier for two groups whose labels follow different rules: a loss for each."""
    rng = np.random.default_rng(5)
    features = rng.normal(size=(2, 3 * n, n)) * np.geomspace(1, 0.2, n) / np.sqrt(n)
    rules = rng.normal(size=n) + rng.normal(size=(2, n))
    signed = features * np.sign(np.einsum("kij,kj->ki", features, rules))[..., None]

    def both(w: Array) -> tuple[Array, Array]:
        margins = signed @ w
        slopes = -np.einsum("ki,kij->kj", 1 / (1 + np.exp(margins)), signed) / (3 * n)
        return np.logaddexp(0, -margins).mean(axis=1) + 0.002 * w @ w / n, slopes + 0.004 * w / n

    return Field(both, *_box(n, -10, 12))


def chain(n: int) -> Field:
    """A noisy signal is smoothed: the misfit against a rounded total variation."""
    rng = np.random.default_rng(6)
    signal = np.repeat(rng.normal(size=5), -(-n // 5))[:n] + 0.3 * rng.normal(size=n)

    def both(x: Array) -> tuple[Array, Array]:
        lengths = np.hypot(np.diff(x), 0.1)
        slopes = -np.diff(np.diff(x) / lengths, prepend=0, append=0)
        values = [np.sum((x - signal) ** 2), lengths.sum()]
        return np.array(values) / n, np.array([2 * (x - signal), slopes]) / n

    return Field(both, *_box(n, -4, 3))


def pendulum(n: int) -> Field:
    """A damped pendulum follows a path under n torques: the miss against the effort."""
    h = 10 / n
    times = h * np.arange(1, n + 1)
    path = 0.8 * np.sin(1.5 * times) + 0.4 * (times > 5)

    def both(u: Array) -> tuple[Array, Array]:
        angles, angle, speed = np.empty(n), 0.0, 0.0
        for i, torque in enumerate(u.tolist()):
            speed += h * (torque - np.sin(angle) - 0.3 * speed)
            angles[i] = angle = angle + h * speed
        misses, slopes, by_angle, by_speed = angles - path, np.empty(n), 0.0, 0.0
        for i in reversed(range(n)):
            by_angle += 2 * h * misses[i]
            by_speed += h * by_angle
            slopes[i] = h * by_speed
            by_angle -= h * np.cos(angles[i - 1]) * by_speed
            by_speed *= 1 - 0.3 * h
        return h * np.array([misses @ misses, u @ u]), np.array([slopes, 2 * h * u])

    return Field(both, *_box(n, -3, 3))


def sheet(n: int) -> Field:
    """The example's cantilever sheet with n thicknesses: its mass against its compliance."""
    from examples.sheet_model import Sheet

    return Field(Sheet(round(np.sqrt(n / 2))).mass_and_compliance, *_box(n, 0.1, 1))


FAMILIES: dict[str, Callable[..., Field]] = {
    family.__name__: family
    for group in (
        (bowls, concave, beam, control, stiff, clipped),
        (pendulum, sheet, ridges, heat, logistic, chain),
    )
    for family in group
}


@cache
def load(name: str) -> Field:
    family, *sizes = name.split("-")
    return FAMILIES[family](*map(int, sizes))


def simplex(k: int, divisions: int) -> Array:
    grid = [w for w in product(range(divisions + 1), repeat=k) if sum(w) == divisions]
    return np.array(grid) / divisions


def weighted_minimum(field: Field, weights: Array, start: Array) -> Array:
    def total(x: Array) -> tuple[float, Array]:
        values, jacobian = field.convex(x)
        return weights @ values, weights @ jacobian

    box, options = Bounds(field.lower, field.upper), {"ftol": 1e-13, "gtol": 0, "maxiter": 300}
    found: Array = minimize(
        total, start, jac=True, method="L-BFGS-B", bounds=box, options=options
    ).x
    return found


def dense_front(field: Field) -> Array:
    """By SciPy's L-BFGS-B on many weighted sums of the convex values."""
    x, k = (field.lower + field.upper) / 2, field.k
    ends = [field.convex(weighted_minimum(field, w + 1e-7, x))[0] for w in np.eye(k)]
    tilts = (simplex(k, 40 if k == 3 else 16) + 1e-3) ** 2
    if k == 2:
        tilts = np.column_stack([np.ones(500), np.geomspace(1e-5, 1e5, 500)])
    tilts = tilts / tilts.sum(axis=1, keepdims=True) / np.ptp(ends, axis=0)
    return np.array([field.values(x := weighted_minimum(field, w, x)) for w in tilts])


@cache
def scale(name: str) -> Scale:
    """It is stored, since a dense front takes up to minutes."""
    known = json.loads(SCALES.read_text())
    if name not in known:
        new = Scale.of(dense_front(load(name)))
        known[name] = {"ideal": new.ideal.tolist(), "nadir": new.nadir.tolist(), "best": new.best}
        rows = (f"{json.dumps(key)}: {json.dumps(entry)}" for key, entry in known.items())
        SCALES.write_text("{\n" + ",\n".join(rows) + "\n}\n")
    return Scale(
        np.array(known[name]["ideal"]), np.array(known[name]["nadir"]), known[name]["best"]
    )


def gap(name: str, values: Array) -> float:
    return 1 - scale(name).share(values)
