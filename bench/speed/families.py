"""Options() against Options.paper() on other families of problems, as a guard against tuning."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import approx_fprime, rosen, rosen_der
from scipy.stats import qmc

import paretrust as pt
from bench.speed.measures import omega
from bench.speed.solvers import Array, Objective
from examples import plate_model
from paretrust import problems

TOLERANCE = 1e-2
"""A case is solved once a point's measure is this share of the start's."""
BUDGET = 50
"""In units of n + 1 evaluations."""


@dataclass(frozen=True)
class Case:
    family: str
    fun: Objective
    first: pt.Cheap
    """The first objective alone, for the runs that declare it cheap."""
    bounds: Array
    x0: Array
    measure: Callable[[Array], float]


class _Solved(Exception):
    """Ends a run."""


def run(case: Case, options: pt.Options, cheap: bool) -> tuple[float, float]:
    """The evaluations until solved, in units of n + 1, and the least measure over the start's."""
    start, measures = case.measure(case.x0), [np.inf]

    def simulate(x: Array) -> Array:
        measures.append(case.measure(x) / start)
        if measures[-1] <= TOLERANCE:
            raise _Solved
        return case.fun(x)[cheap:]

    size = len(case.x0) + 1
    objectives = [case.first, simulate] if cheap else simulate
    with contextlib.suppress(_Solved):
        pt.minimize(
            objectives,
            case.x0,
            bounds=case.bounds,
            max_evals=BUDGET * size,
            options=options,
            progress=False,
        )
    least = min(measures)
    return (len(measures) - 1) / size if least <= TOLERANCE else np.inf, least


def _starts(bounds: Array, count: int) -> Array:
    starts: Array = qmc.Halton(len(bounds), seed=1).random(count)
    return bounds[:, 0] + starts * (bounds[:, 1] - bounds[:, 0])


def _cases(
    family: str,
    fun: Objective,
    jac: Objective,
    bounds: Array,
    count: int,
    measure: Callable[[Array], float] | None = None,
) -> Iterator[Case]:
    def criticality(x: Array) -> float:
        return omega(jac(x), x, bounds)

    first = pt.Cheap(lambda x: fun(x)[0], jac=lambda x: jac(x)[0])
    for x0 in _starts(bounds, count):
        if (measure or criticality)(x0) > 1e-6:
            yield Case(family, fun, first, bounds, x0, measure or criticality)


def _valleys(n: int, k: int, count: int) -> Iterator[Case]:
    shifts = np.random.default_rng(n * k).uniform(-0.5, 0.5, (k, n))
    return _cases(
        "valleys",
        lambda x: np.array([rosen(x - shift) for shift in shifts]),
        lambda x: np.array([rosen_der(x - shift) for shift in shifts]),
        np.tile([-2.0, 2.0], (n, 1)),
        count,
    )


def _front_distance(p: problems.Benchmark, best: float, x: Array) -> float:
    """How far the values are from those with every distance variable at its optimum."""
    return float(np.linalg.norm(p(x) - p(np.r_[x[: p.k - 1], np.full(p.n - p.k + 1, best)])))


def _plate(count: int) -> Iterator[Case]:
    bounds = np.array(list(plate_model.BOUNDS.values()))

    def criticality(x: Array) -> float:
        slopes = [plate_model.mass_gradient(x), approx_fprime(x, plate_model.deflection, 1e-5)]
        return omega(np.array(slopes), x, bounds)

    def values(x: Array) -> Array:
        return np.array([plate_model.mass(x), plate_model.deflection(x)])

    mass = pt.Cheap(plate_model.mass, jac=plate_model.mass_gradient)
    for x0 in [plate_model.START, *_starts(bounds, count)][:count]:
        yield Case("plate", values, mass, bounds, x0, criticality)


def cases(count: int) -> Iterator[Case]:
    """`count` starts for each problem."""
    for n, k in ((6, 2), (12, 2), (8, 3), (10, 5)):
        p = problems.bowls(n, k, condition=50.0, quartic=0.05, seed=1000 + n)
        yield from _cases("bowls", p, p.jac, p.bounds, count)
        yield from _valleys(n, k, count)
        for make, best in (
            (problems.dtlz1, 0.5),
            (problems.dtlz2, 0.5),
            (problems.dtlz6, 0.0),
            (problems.dtlz7, 0.0),
        ):
            p = make(n, k)
            yield from _cases(p.name, p, p.jac, p.bounds, count, partial(_front_distance, p, best))
    for n in (5, 15):
        for p in (problems.zdt1(n), problems.zdt2(n), problems.zdt3(n)):
            yield from _cases(p.name, p, p.jac, p.bounds, count, partial(_front_distance, p, 0.0))
    p = problems.t6()
    yield from _cases("t6", p, p.jac, p.bounds, 3 * count, lambda x: float(x.max()))
    yield from _plate(max(1, count // 2))


def profile_area(costs: Array) -> float:
    """The mean height of the Moré–Wild data profile over the budget."""
    return float(np.mean(1 - np.minimum(costs, BUDGET) / BUDGET))


def report(count: int) -> dict[str, dict[str, Array]]:
    """Print the table. Returns, per family and options, the cost of each run."""
    choices = {"Options()": pt.Options(), "Options.paper()": pt.Options.paper()}
    found: dict[str, dict[str, list[tuple[float, float]]]] = {}
    for case in cases(count):
        for name, options in choices.items():
            runs = found.setdefault(case.family, {}).setdefault(name, [])
            runs += [run(case, options, cheap) for cheap in (False, True)]
    print("\nOptions() | Options.paper(): share solved, data profile's area, median least measure")
    for family, by_name in found.items():
        cells = []
        for costs, least in (np.array(runs).T for runs in by_name.values()):
            solved = np.isfinite(costs).mean()
            cells.append(f"{solved:4.0%} {profile_area(costs):.3f} {np.median(least):.3f}")
        print(f"  {family:8} {len(costs):3} runs  {' | '.join(cells)}")
    return {
        family: {name: np.array(runs)[:, 0] for name, runs in by_name.items()}
        for family, by_name in found.items()
    }


def t6_median() -> float:
    """The median evaluations, over 12 Halton starts, to get within 1% of the box of the optimum."""
    p = problems.t6()
    counts = []
    for x0 in qmc.scale(qmc.Halton(2, scramble=False).random(13)[1:], *p.bounds.T):
        objectives = [lambda x: p(x)[0], pt.Cheap(lambda x: p(x)[1], jac=lambda x: p.jac(x)[1])]
        near = (
            pt.minimize(objectives, x0, bounds=p.bounds, progress=False).history.x.max(axis=1)
            <= 0.3
        )
        counts.append(near.argmax() + 1 if near.any() else np.inf)
    return float(np.median(counts))
