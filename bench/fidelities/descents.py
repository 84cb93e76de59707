"""What `minimize` spends until it reaches a given criticality, with and without a coarse model."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

import paretrust as pt
from bench.front.problem import Array
from bench.front.report import Report, geometric_mean

from .fronts import COST
from .smooth import Smooth, smooth_problem

LEVEL = 1e-3
"""The true ω, as a share of that at the start, whose cost is compared."""

NAMED = (
    "blurred:bowls-5 shifted:valley-6 blurred:ball-8 stiff:bowl-10 blurred:valleys-10 mesh:rod-12 "
    "shifted:softmax-15 mesh:beam-20 blurred:bowl-20"
)
HELD_OUT = (
    "stiff:valleys-5 mesh:reactor-8 blurred:logistic-10 shifted:ball-15 mesh:rod-20 "
    "stiff:softmax-20 shifted:bowls-30 mesh:beam-30 stiff:logistic-30"
)
"""No setting was chosen on these."""
UNRELATED = {False: "unrelated:bowls-8", True: "unrelated:logistic-12 unrelated:ball-6"}


class Descended(NamedTuple):
    result: pt.Result
    costs: Array
    """The total cost after each true evaluation."""

    @property
    def until_success(self) -> float:
        """A run without success counts as twice its cost."""
        return float(self.costs[-1] * (1 if self.result.success else 2))


def descend(name: str, seed: int, options: pt.Options | None = None, *, helped: bool) -> Descended:
    (problem, model), calls = smooth_problem(name, seed), []

    def true(x: Array) -> Array:
        calls.append(1.0)
        return problem.evaluate(x)

    def coarse(x: Array) -> Array:
        calls.append(COST)
        return model(x)

    fidelities = [pt.Fidelity(coarse, cost=COST)] * helped
    objectives = pt.Expensive(true, constraints=problem.constraints, fidelities=fidelities)
    result = pt.minimize(
        objectives, problem.start, bounds=problem.bounds, options=options, progress=False
    )
    return Descended(result, np.cumsum(calls)[np.equal(calls, 1)])


def criticality(problem: Smooth, x: Array) -> float:
    """ω in the unit box, by central differences and HiGHS. It is infinite if `x` is infeasible."""
    values, (low, high) = problem.evaluate(x), problem.bounds.T
    k, steps = len(values) - problem.constraints, np.diag(1e-6 * (high - low))
    if (values[k:] > 0).any():
        return np.inf
    slopes = np.array([problem.evaluate(x + h) - problem.evaluate(x - h) for h in steps]).T / 2e-6
    rows = np.column_stack([slopes, -1.0 * (np.arange(len(values)) < k)])
    room = [*zip((low - x) / (high - low), (high - x) / (high - low), strict=True), (None, None)]
    return float(
        -linprog(np.eye(len(x) + 1)[-1], rows, np.r_[[0] * k, -values[k:]], bounds=room).fun
    )


def _until_level(problem: Smooth, run: Descended) -> float:
    """The cost of the first iterate whose true ω is at most `LEVEL`; or twice the whole cost."""
    wanted, history = LEVEL * criticality(problem, problem.start), run.result.history
    iterates = {iteration.x.tobytes() for iteration in run.result.iterations}
    iterates.add(run.result.x.tobytes())
    for x, cost in zip(history.x, run.costs, strict=True):
        if x.tobytes() in iterates and criticality(problem, x) <= wanted:
            return float(cost)
    return float(2 * run.costs[-1])


def _compare(report: Report, title: str, names: str, seeds: range) -> tuple[float, float]:
    rows = []
    for name in names.split():
        costs = []
        for seed in seeds:
            problem, _ = smooth_problem(name, seed)
            runs = [descend(name, seed, helped=helped) for helped in (True, False)]
            costs.append([(_until_level(problem, run), run.until_success) for run in runs])
        ours, alone = np.exp(np.log(costs).mean(axis=0))
        rows.append((name, *np.column_stack([ours, alone, ours / alone]).ravel()))
    means = [geometric_mean(row[j] for row in rows) for j in range(1, 7)]
    header = ["problem", f"to ω = {LEVEL}", "alone", "ratio", "to success", "alone", "ratio"]
    report.table(title, header, [*rows, ("geometric mean", *means)])
    return means[2], means[5]


def descents(report: Report, seeds: range, aside: bool) -> None:
    """The total cost of `minimize` in 5 to 30 variables, with a model that costs a twentieth."""
    title = f"Total cost{', kept out of tuning' * aside}"
    level, success = _compare(report, title, HELD_OUT if aside else NAMED, seeds)
    report.at_most("the ratio of the costs to the same true ω", level, 0.5)
    report.at_most("the ratio of the costs to success", success, 0.5)
    _, success = _compare(report, "With an unrelated model", UNRELATED[aside], seeds)
    report.at_most("the ratio of the costs to success with it", success, 1.5)
