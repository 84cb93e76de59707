"""python -m bench.workers: how much sooner `minimize` finishes with workers, counted in rounds.

On the simulated clock every evaluation takes one unit of time, and the solver none.
"""

import argparse
import zlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from autograd import grad
from scipy.optimize import rosen, rosen_der

import paretrust as pt
from bench.gradients.problems import KEPT_ASIDE, TUNED
from bench.speed.measures import geometric_mean, omega, verdict
from bench.speed.solvers import Array
from paretrust import problems

ACCURACIES = np.array([1e-2, 1e-4])
"""The true ω of a design, as a share of that at the start."""
TARGET = 3.0
"""With ten workers in ten variables."""


class Task(NamedTuple):
    name: str
    fun: Callable[[Array], Array]
    jac: Callable[[Array], Array]
    start: Array
    bounds: Array


class Rounds(NamedTuple):
    until: Array
    """Until a design has each of the accuracies, and until success. Never counts as the budget."""
    nfev: int


def _single(name: str, n: int, rng: np.random.Generator) -> Task:
    value, start = (TUNED | KEPT_ASIDE)[name][0](n, rng)
    slope, start = grad(value), start + rng.uniform(-0.1, 0.1, n)
    return Task(name, value, lambda x: slope(x)[None], start, np.tile([-4.0, 4.0], (n, 1)))


def _pair(first: str, second: str, n: int, rng: np.random.Generator) -> Task:
    one, other = _single(first, n, rng), _single(second, n, rng)
    return one._replace(
        name=f"{first} and {second}",
        fun=lambda x: np.array([one.fun(x), other.fun(x)]),
        jac=lambda x: np.vstack([one.jac(x), other.jac(x)]),
    )


def _known(name: str, p: problems.Benchmark, rng: np.random.Generator) -> Task:
    start = p.bounds[:, 0] + rng.uniform(0.1, 0.9, p.n) * np.ptp(p.bounds, axis=1)
    return Task(name, p, p.jac, start, p.bounds)


def tasks(n: int, seed: int, kept_aside: bool) -> Iterator[Task]:
    rng = np.random.default_rng([zlib.crc32(b"workers"), n, seed])
    if kept_aside:
        singles = ("dixon-price", "zakharov", "deblurring", "control", "poisson")
        yield from (_single(name, n, rng) for name in singles)
        for pair in (
            ("dixon-price", "control"),
            ("poisson", "deblurring"),
            ("zakharov", "poisson"),
        ):
            yield _pair(*pair, n, rng)
        yield _known("four bowls", problems.bowls(n, 4, condition=100.0, seed=seed), rng)
        yield _known("zdt2", problems.zdt2(n), rng)
        return
    for name in ("bowl", "logistic", "broyden", "soft maximum", "sphere", "rosenbrock"):
        yield _single(name, n, rng)
    for k, condition in ((2, 10.0), (2, 300.0), (3, 50.0)):
        p = problems.bowls(n, k, condition=condition, quartic=0.05, seed=10 * seed + k)
        yield _known(f"{k} bowls of {condition:g}", p, rng)
    yield _known("dtlz2", problems.dtlz2(n), rng)
    yield _pair("string", "exponentials", n, rng)
    shifts = rng.uniform(-0.5, 0.5, (2, n))
    yield Task(
        "valleys",
        lambda x: np.array([rosen(x - shift) for shift in shifts]),
        lambda x: np.array([rosen_der(x - shift) for shift in shifts]),
        rng.uniform(-2, 2, n),
        np.tile([-3.0, 3.0], (n, 1)),
    )


def rounds(
    task: Task, workers: int, *, jac: bool = False, options: pt.Options | None = None
) -> Rounds:
    """All runs get the default budget, 100(n + 1), and three times that with workers."""
    serial, first = (
        100 * (len(task.start) + 1),
        omega(task.jac(task.start), task.start, task.bounds),
    )
    search = pt.PointSearch(
        pt.Expensive(None, jac=jac or None),
        task.start,
        bounds=task.bounds,
        max_evals=serial * min(workers, 3),
        options=options,
    )
    until, clock = np.full(len(ACCURACIES) + 1, serial), 0
    while len(designs := search.ask(workers)):
        clock += 1
        search.tell(designs, [(task.fun(x), task.jac(x)) if jac else task.fun(x) for x in designs])
        if until[-2] == serial:
            # Only the first design counts, so that idle workers are not credited with luck.
            share = omega(task.jac(designs[0]), designs[0], task.bounds) / first
            until[:-1] = np.where(share <= ACCURACIES, np.minimum(until[:-1], clock), until[:-1])
    result = search.result()
    until[-1] = clock if result.success else serial
    return Rounds(np.minimum(until, until[-1]), result.nfev)


def main() -> None:
    parser = argparse.ArgumentParser("python -m bench.workers", description=__doc__)
    parser.add_argument("--variables", type=int, default=10)
    parser.add_argument("--workers", type=int, nargs="+", default=[2, 4, 10])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--jac", action="store_true", help="give the solver the gradients")
    arguments = parser.parse_args()
    n, jac = arguments.variables, arguments.jac
    print(
        f"Times sooner than one worker, to ω of {ACCURACIES} and to success; times the evaluations"
    )
    for title, aside in (("tuned on", False), ("kept aside", True)):
        own = [task for seed in range(arguments.seeds) for task in tasks(n, seed, aside)]
        serial = [rounds(task, 1, jac=jac) for task in own]
        for workers in arguments.workers:
            pairs = list(zip(serial, (rounds(t, workers, jac=jac) for t in own), strict=True))
            sooner = np.array([one.until / many.until for one, many in pairs])
            means = [geometric_mean(column) for column in sooner.T]
            spent = geometric_mean([many.nfev / one.nfev for one, many in pairs])
            print(
                f"  {title:10} {len(own)} runs {workers:3} workers {np.round(means, 2)} {spent:.2f}"
            )
            if n == workers == 10 and not jac:
                print(f"    to success: {verdict(means[-1], at_least=TARGET)}")
                met, worst = (sooner[:, -1] >= TARGET).mean(), sooner[:, -1].min()
                print(f"    {met:.0%} of the runs meet it, and the worst has {worst:.2f}")


if __name__ == "__main__":
    main()
