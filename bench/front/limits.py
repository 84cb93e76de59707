"""Problems with many expensive limits, and what a step costs as their number grows."""

from dataclasses import replace

import numpy as np

import paretrust as pt
from examples.sheet_model import Sheet

from .peers import Run
from .problem import Array, Problem, Scale
from .report import Report

COUNTS, STEPS, TARGET = (1, 20, 200, 998), 200, 3.0


def padded(name: str, base: Problem, count: int = 24) -> Problem:
    """Further limits, which come close to binding in much of the box, but never do."""
    directions = np.random.default_rng(0).normal(size=(count, base.n)) / base.n**0.5

    def evaluate(x: Array) -> Array:
        waves = np.sin(3 * directions @ ((x - base.lower) / (base.upper - base.lower)))
        return np.concatenate([base.evaluate(x), waves - 1.02])

    constraints = base.constraints + count
    return replace(
        base, name=name, constraints=constraints, evaluate=evaluate, own_scale=base.scale
    )


def stressed_sheet(count: int) -> Problem:
    """The sheet of 200 thicknesses, with `count` limits that together bound every stress.

    A uniform thickness of 0.7 just meets them. Fewer than 200 limits each take the largest of
    several stresses, and more also take means of neighbours. The scale is a box around the front.
    """
    sheet = Sheet(10)
    places = np.linspace(0, sheet.size - 1, count)
    allowed = sheet.compliance_and_stresses(np.full(sheet.size, 0.7))[1].max()
    stiffest = sheet.solve(np.ones(sheet.size))[0]

    def evaluate(x: Array) -> Array:
        compliance, stresses = sheet.compliance_and_stresses(x)
        if count < sheet.size:
            limited = np.array([part.max() for part in np.array_split(stresses, count)])
        else:
            limited = np.interp(places, np.arange(sheet.size), stresses)
        return np.concatenate([[x.mean(), compliance], limited - allowed])

    scale = Scale(np.array([0.2, stiffest]), np.array([1.0, 3 * stiffest]), 1.0)
    box = np.full(sheet.size, 0.1), np.ones(sheet.size)
    return Problem(f"sheet with {count} limits", *box, 2, count, evaluate, scale)


def limits(report: Report, seeds: range) -> None:
    """The cost of a step on a sheet of 200 thicknesses, with 1 to 998 limits on its stresses."""
    rows, costs = [], []
    for count in COUNTS:
        problem = stressed_sheet(count)
        run = Run(problem)
        settings = {"max_evals": STEPS, "seed": seeds[0], "method": "bayesian", "progress": False}
        pt.pareto_front(pt.Expensive(run, constraints=count), bounds=problem.bounds, **settings)
        costs.append(run.overhead)
        rows.append([count, costs[-1] / costs[0], 1 - problem.gap(run.values)])
    header = ["limits", "a step's time over that with one limit", "hypervolume"]
    report.table(f"The sheet after {STEPS} evaluations", header, rows)
    report.at_most("the largest ratio of the times", max(costs) / costs[0], TARGET)
