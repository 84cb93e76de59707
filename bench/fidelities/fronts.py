"""The gap of a front with a coarse model, or with the data of another rig."""

from functools import cache

import numpy as np
from scipy.stats import qmc

import paretrust as pt
from bench.front.peers import variables
from bench.front.problem import Array, Problem
from bench.front.report import Report, geometric_mean
from bench.front.suites import FLOOR

from .models import coarse_model

COST, BUDGET = 0.05, 4
"""A coarse run's share of a true one, and the total cost in multiples of n + 1."""
TARGET, UNRELATED_TARGET = 0.063, 0.10
RIG_RUNS, RIG_BUDGET = 60, 3

NAMED = (
    "small:airfoil blurred:coco-f11-i1-10 blurred:inner-zdt3-10 blurred:welded_beam "
    "blurred:coco-f5-i1-10"
)
TUNING = "blurred:coco-f2-i1-5 blurred:two_bar stiff:brake stiff:osy rippled:inner-zdt1-6"
HELD_OUT = (
    "blurred:coco-f3-i3-10 blurred:i_beam stiff:coco-f4-i1-10 stiff:cantilever stiff:reaction "
    "rippled:coco-f13-i3-5 simplified:inner-zdt2-8 fragile:inner-zdt3-6 halved:coco-f11-i3-5"
)
"""No setting was chosen on these, nor on those of the next two lists that are so marked."""
UNRELATED = {False: "unrelated:coco-f1-i1-5", True: "unrelated:coco-f3-i3-5 unrelated:i_beam"}
RIGS = {
    False: "coco-f5-i1-10 inner-zdt3-6 welded_beam brake",
    True: "coco-f4-i1-10 inner-zdt2-8 cantilever i_beam",
}


def front_of(
    problem: Problem,
    fidelities: list[pt.Fidelity],
    budget: int,
    seed: int,
    options: pt.Options | None = None,
) -> pt.Front:
    return pt.pareto_front(
        pt.Expensive(problem.evaluate, constraints=problem.constraints, fidelities=fidelities),
        bounds=variables(problem),
        max_evals=budget,
        seed=seed,
        options=options,
        progress=False,
    )


def _true_values(problem: Problem, front: pt.Front) -> Array:
    return np.array([problem.evaluate(x) for x in front.x]).reshape(len(front.x), -1)


def _gap(problem: Problem, front: pt.Front) -> float:
    """Of the returned designs, which are evaluated again."""
    return max(problem.gap(_true_values(problem, front)), FLOOR) if len(front.x) else 1.0


def gap(name: str, seed: int, options: pt.Options | None = None) -> float:
    problem, model = coarse_model(name)
    fidelities = [pt.Fidelity(model, cost=COST)]
    return _gap(problem, front_of(problem, fidelities, problem.budget(BUDGET), seed, options))


@cache
def _gap_alone(name: str, multiple: int, seed: int) -> float:
    problem, _ = coarse_model(name)
    return _gap(problem, front_of(problem, [], problem.budget(multiple), seed))


def _compare(report: Report, title: str, names: str, seeds: range) -> tuple[float, float]:
    rows = [
        (name, *np.median([(gap(name, s), _gap_alone(name, BUDGET, s)) for s in seeds], axis=0))
        for name in names.split()
    ]
    ours, alone = (geometric_mean(row[j] for row in rows) for j in (1, 2))
    header = ["problem", "with the coarse model", "without"]
    report.table(title, header, [*rows, ("geometric mean", ours, alone)])
    return ours, alone


def coarse(report: Report, seeds: range, aside: bool) -> None:
    """The front's gap at a total cost of 4(n + 1), with a model that costs a twentieth."""
    title = f"Gap at a cost of {BUDGET}(n + 1){', kept out of tuning' * aside}"
    ours, _ = _compare(report, title, HELD_OUT if aside else NAMED, seeds)
    if not aside:
        report.at_most("the geometric mean of the gap", ours, TARGET)
    ours, alone = _compare(report, "With an unrelated model", UNRELATED[aside], seeds)
    report.at_most("the gap with it", ours, 1.5 * alone if aside else UNRELATED_TARGET)


def rig_front(name: str, seed: int, options: pt.Options | None = None) -> tuple[Problem, pt.Front]:
    """A study that has 60 space-filling runs of a rig whose readings are all too favourable."""
    problem, rig = coarse_model(f"favourable:{name}")
    shares = qmc.LatinHypercube(problem.n, seed=seed).random(RIG_RUNS)
    x = qmc.scale(shares, problem.lower, problem.upper)
    data = [pt.Fidelity(data=(x, np.array([rig(design) for design in x])))]
    return problem, front_of(problem, data, problem.budget(RIG_BUDGET), seed, options)


def rig_gap(name: str, seed: int, options: pt.Options | None = None) -> float:
    return _gap(*rig_front(name, seed, options))


def rigs(report: Report, seeds: range, aside: bool) -> None:
    """The gap after 3(n + 1) evaluations, with 60 runs of a rig that reads too favourably."""
    rows, untrue = [], 0
    for name in RIGS[aside].split():
        gaps = []
        for seed in seeds:
            problem, front = rig_front(name, seed)
            true = _true_values(problem, front)
            wrong = (true[:, : problem.objectives] != front.fun).any(axis=1)
            untrue += (wrong | (true[:, problem.objectives :] > 0).any(axis=1)).sum()
            gaps.append((_gap(problem, front), _gap_alone(f"favourable:{name}", RIG_BUDGET, seed)))
        rows.append((name, *np.median(gaps, axis=0)))
    ours, alone = (geometric_mean(row[j] for row in rows) for j in (1, 2))
    title = f"Gap after {RIG_BUDGET}(n + 1) evaluations{', kept out of tuning' * aside}"
    header = ["problem", "with the rig's runs", "without"]
    report.table(title, header, [*rows, ("geometric mean", ours, alone)])
    report.at_most("the ratio of the gaps", ours / alone, 0.8)
    report.at_most("the number of returned designs that are untrue or infeasible", untrue, 0)
