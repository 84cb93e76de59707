"""Problems whose objectives are formulas of one simulation's outputs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import qmc

from .problem import Array, Problem

Terms = Callable[[Array, Array], Any]
REDUCTIONS: dict[str | None, Callable[[Array], Any]] = {
    None: lambda values: values,
    "squares": lambda terms: np.sum(terms**2),
    "max": np.max,
}


@dataclass(frozen=True)
class Simulated:
    """`formulas` pairs each function of the design and the outputs with its reduction."""

    bounds: Sequence[Sequence[float]]
    simulate: Callable[[Array], Array]
    formulas: Sequence[tuple[Terms, str | None]]
    limits: Terms | None = None
    """Values that must be at most zero."""

    def values(self, x: Array) -> Array:
        y = self.simulate(x)
        objectives = [REDUCTIONS[reduce](terms(x, y)) for terms, reduce in self.formulas]
        return np.hstack([*objectives, self.limits(x, y) if self.limits else []])

    @property
    def constraints(self) -> int:
        centre = np.mean(self.bounds, axis=1)
        return len(self.limits(centre, self.simulate(centre))) if self.limits else 0

    def black_box(self, name: str) -> Problem:
        lower, upper = np.array(self.bounds, float).T
        k = len(self.values((lower + upper) / 2)) - self.constraints
        return Problem(name, lower, upper, k, self.constraints, self.values)


def _two_fits(first: slice, one: Array, second: slice, other: Array) -> list[tuple[Terms, str]]:
    return [(lambda x, y: y[first] - one, "squares"), (lambda x, y: y[second] - other, "squares")]


def _two_worst(split: int) -> list[tuple[Terms, str]]:
    return [(lambda x, y: y[:split], "max"), (lambda x, y: y[split:], "max")]


def kinetics() -> Simulated:
    """The rates of A -> B -> C are fitted to two experiments that disagree."""
    minutes = np.linspace(1, 30, 15)

    def batches(x: Array, temperatures: Sequence[float], delay: float = 0.0) -> Array:
        heat, time = 1 - 340 / np.array(temperatures)[:, None], (minutes - delay).clip(min=0)
        forming, decaying = np.exp(x[0] + x[2] * heat), np.exp(x[1] + x[3] * heat)
        a = np.exp(-forming * time)
        b = forming / (forming - decaying + 1e-12) * (np.exp(-decaying * time) - a)
        return np.hstack([x[4] * a, x[5] * b]).ravel()

    true = np.array([-1.9, -3.3, 18, 26, 1.0, 0.9])
    biased = true + np.array([0.3, -0.3, 0, 0, -0.1, 0.1])
    cold, hot = (
        batches(true, [320, 340]),
        np.r_[batches(biased, [340], 0.8), batches(true, [360], 0.8)],
    )
    bounds = [(-3, 0), (-5, -2), (5, 35), (5, 35), (0.5, 1.5), (0.5, 1.5)]
    fits = _two_fits(slice(60), cold, slice(30, None), hot)
    return Simulated(bounds, lambda x: batches(x, [320, 340, 360]), fits)


def ringing() -> Simulated:
    """A damped oscillation with a drift is fitted to the records of two sensors."""
    time = np.linspace(0, 6, 50)

    def response(x: Array) -> Array:
        return np.asarray(x[0] * np.exp(-x[1] * time) * np.cos(x[2] * time + x[3]) + x[4] * time)

    one, other = np.array([[1.0, 0.4, 1.6, 0.2, 0.05], [1.3, 0.7, 2.0, -0.1, 0.0]])
    fits = _two_fits(slice(None), response(one), slice(None), response(other) + 0.05 * np.sin(time))
    return Simulated([(0.3, 2), (0.1, 1.5), (0.8, 3), (-1, 1), (-0.2, 0.2)], response, fits)


def spectrum() -> Simulated:
    """Two peaks on a baseline are fitted to a spectrum and to its repeat, which has drifted."""
    grid = np.linspace(0, 1, 120)

    def peaks(x: Array) -> Array:
        heights, places, widths = x[:6].reshape(3, 2, 1)
        return np.asarray((heights / (1 + ((grid - places) / widths) ** 2)).sum(axis=0) + x[6])

    one = np.array([1.0, 0.6, 0.3, 0.65, 0.08, 0.12, 0.1])
    other = np.array([0.8, 0.8, 0.35, 0.7, 0.1, 0.09, 0.15])
    bounds = [(0.2, 1.5)] * 2 + [(0.15, 0.5), (0.5, 0.85)] + [(0.04, 0.25)] * 2 + [(0, 0.4)]
    return Simulated(bounds, peaks, _two_fits(slice(None), peaks(one), slice(None), peaks(other)))


def dosing() -> Simulated:
    """A drug's uptake and two phases of decay are fitted to two patients, on a log scale."""
    hours = np.geomspace(0.25, 24, 20)

    def level(x: Array) -> Array:
        uptake, fast, slow, volume = np.exp(x[:4])
        decay = x[4] * np.exp(-fast * hours) + (1 - x[4]) * np.exp(-slow * hours)
        return np.asarray(np.log(-np.expm1(-uptake * hours) * decay / volume))

    one, other = np.array([[0.3, -0.5, -2.8, 0.2, 0.7], [0.8, -0.9, -2.4, 0.5, 0.5]])
    fits = _two_fits(slice(None), level(one), slice(None), level(other))
    return Simulated([(-1, 2), (-1.5, 1), (-4, -1.6), (-1, 1.5), (0.1, 0.9)], level, fits)


def ladder(parts: int = 7, stop: float = 1.25) -> Simulated:
    """An LC low-pass filter: the worst loss in its passband against its worst leak, in dB."""
    s = 1j * np.r_[np.linspace(0.1, 1, 20), np.geomspace(stop, 3, 8)]

    def gains(x: Array) -> Array:
        voltage = current = np.ones_like(s)
        for i, size in enumerate(x):
            if i % 2:
                voltage = voltage + s * size * current
            else:
                current = current + s * size * voltage
        return np.asarray(-20 * np.log10(np.abs(voltage + current) / 2))

    worst = [(lambda x, y: -y[:20], "max"), (lambda x, y: y[20:], "max")]
    return Simulated([(0.5, 3)] * parts, gains, worst)


def mounts() -> Simulated:
    """Two masses on four mounts: the worst force passed on against the worst stroke."""
    w = np.geomspace(0.3, 4, 40)

    def responses(x: Array) -> Array:
        mount = np.exp(x[:4, None]) + 1j * w * np.exp(x[4:, None])
        base, between = 1 / (1 / mount[0] + 1 / mount[1]), mount[2] + mount[3]
        lower = base + between - w**2
        determinant = (between - 0.4 * w**2) * lower - between**2
        return np.asarray(np.log(np.abs(np.r_[base * between / determinant, lower / determinant])))

    return Simulated([(-2, 1.5)] * 4 + [(-3, 0)] * 4, responses, _two_worst(40))


def absorbers() -> Simulated:
    """Two tuned dampers on a structure: its worst motion against their worst stroke."""
    w = np.linspace(0.6, 1.4, 30)

    def responses(x: Array) -> Array:
        link = x[:2, None] ** 2 + 2j * x[2:4, None] * x[:2, None] * w
        follows, masses = link / (link - w**2), 0.1 * np.array([x[4], 1 - x[4]])
        motion = 1 / (1 + 0.04j * w - w**2 * (1 + masses @ follows))
        return np.asarray(np.log(np.abs(np.r_[motion, (motion * (follows - 1)).ravel()])))

    bounds = [(0.6, 1.0), (0.8, 1.3), (0.05, 0.6), (0.05, 0.6), (0.2, 0.8)]
    return Simulated(bounds, responses, _two_worst(30))


def antenna() -> Simulated:
    """The places and currents of eight radiators: the worst side lobe against the beam's width."""
    sines = np.r_[np.linspace(0.35, 1, 40), 0.15]

    def pattern(x: Array) -> Array:
        places, currents = np.cumsum(x[:4]) - x[0] / 2, np.r_[1, x[4:]]
        return np.asarray(np.cos(2 * np.pi * np.outer(sines, places)) @ currents / currents.sum())

    formulas = [(lambda x, y: np.abs(y[:40]), "max"), (lambda x, y: y[40], None)]
    return Simulated([(0.35, 0.75)] * 4 + [(0.2, 1.2)] * 3, pattern, formulas)


def coating() -> Simulated:
    """Six layers on glass: the worst reflection of blue against the worst transmission of red."""
    waves = np.r_[np.linspace(0.45, 0.52, 12), np.linspace(0.62, 0.72, 12)]

    def reflected(x: Array) -> Array:
        admittance = np.full(len(waves), 1.52 + 0j)
        for index, depth in zip([1.45, 2.2] * 3, x, strict=True):
            cos, sin = np.cos(phase := 2 * np.pi * depth / waves), np.sin(phase)
            admittance = (admittance * cos + 1j * index * sin) / (
                cos + 1j * admittance / index * sin
            )
        return np.asarray(np.abs((1 - admittance) / (1 + admittance)) ** 2)

    worst = [(lambda x, y: y[:12], "max"), (lambda x, y: 1 - y[12:], "max")]
    return Simulated([(0.1, 0.24)] * 6, reflected, worst)


def controller() -> Simulated:
    """A filtered PID controller on a slow plant: the squared tracking error against the worst gain
    from sensor noise to the actuator."""
    s = 1j * np.geomspace(0.05, 20, 36)

    def responses(x: Array) -> Array:
        proportional, integral, derivative, lag = np.exp(x)
        control = (proportional + integral / s + derivative * s) / (1 + lag * s) ** 2
        error = 1 / (1 + control / ((1 + 4 * s) * (1 + 0.3 * s)))
        return np.r_[np.abs(error / s**0.5), np.log(np.abs(control * error))]

    formulas = [(lambda x, y: y[:36], "squares"), (lambda x, y: y[36:], "max")]
    return Simulated([(-1, 2.5), (-3, 0), (-3, 1), (-4, -1.5)], responses, formulas)


def beam() -> Simulated:
    """A stepped cantilever: its mass, which needs no output, against its worst stress."""
    places = np.linspace(0, 1, 48, endpoint=False)

    def stresses(x: Array) -> Array:
        return np.asarray((1 - places) / np.interp(places, np.linspace(0, 1, 6), x) ** 2)

    formulas = [(lambda x, y: np.sum(x**1.5), None), (lambda x, y: y, "max")]
    return Simulated([(0.3, 2)] * 6, stresses, formulas)


def limited_beam() -> Simulated:
    """A stepped cantilever's mass against its deflection, with a limit on each of 200 stresses."""
    places = np.linspace(0, 1, 200, endpoint=False)

    def stresses(x: Array) -> Array:
        return np.asarray((1 - places) / np.interp(places, np.linspace(0, 1, 6), x) ** 2)

    formulas = [(lambda x, y: np.array([x.sum(), np.mean(y * (1 - places))]), None)]
    return Simulated([(0.3, 2)] * 6, stresses, formulas, lambda x, y: y - 1)


def by_hand(base: Simulated) -> Simulated:
    """The same objectives, with each reduction hidden inside its formula."""

    def whole(terms: Terms, reduce: str | None) -> tuple[Terms, None]:
        return lambda x, y: REDUCTIONS[reduce](terms(x, y)), None

    return Simulated(base.bounds, base.simulate, [whole(*pair) for pair in base.formulas])


def diverging(base: Simulated) -> Simulated:
    """The outputs blow up in a part of the box, as those of an unstable solver do."""
    (low, high), (least, most) = base.bounds[0], base.bounds[-1]

    def simulate(x: Array) -> Array:
        y = base.simulate(x)
        unstable = abs((x[0] - low) / (high - low) - 0.5) + abs(
            (x[-1] - least) / (most - least) - 0.5
        )
        return y if unstable < 0.6 else 1e8 * (1 + np.abs(y))

    return Simulated(base.bounds, simulate, base.formulas)


def with_penalty(base: Problem) -> Simulated:
    """The `penalised` variation of a constrained problem, with its penalty written as a formula."""
    k, ranges = base.objectives, base.scale.nadir - base.scale.ideal
    sample = qmc.scale(qmc.Sobol(base.n, seed=0).random(64), base.lower, base.upper)
    usual = np.nanmedian(np.abs([base.evaluate(x)[k:] for x in sample]), axis=0)

    def penalised(x: Array, y: Array) -> Array:
        return np.asarray(y[:k] + 10 * ranges * np.maximum(y[k:] / usual, 0).sum())

    return Simulated(base.bounds.tolist(), base.evaluate, [(penalised, None)])


SIMULATED: dict[str, Callable[[], Simulated]] = {
    make.__name__: make
    for make in (
        *(kinetics, ringing, spectrum, dosing, ladder, mounts),
        *(absorbers, antenna, coating, controller, beam, limited_beam),
    )
} | {"short_ladder": lambda: ladder(5, 1.5)}
