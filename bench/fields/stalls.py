"""Three jobs in 200 variables on which a Bayesian search alone stalls."""

import time

import moocore
import numpy as np
from scipy.fft import idct
from scipy.optimize import minimize

import paretrust as pt
from examples.sheet_model import Sheet

from ..front.problem import Array
from ..front.report import Report
from .problems import load

STEP, REFERENCE = 0.05, (4.58, 12.0, 30.0)


def _effort_and_roughness(u: Array) -> Array:
    return np.array([STEP * u @ u, np.sum(np.diff(u) ** 2) / STEP])


def _their_jacobian(u: Array) -> Array:
    return np.array([2 * STEP * u, -2 * np.diff(np.diff(u), prepend=0, append=0) / STEP])


def _pendulum_front() -> Array:
    """By L-BFGS-B on weighted sums, in 40 cosines that are scaled to the sum's curvature."""
    pendulum, cosines = load("pendulum-200"), idct(np.eye(200)[:40], norm="ortho")
    roughness = np.array([_effort_and_roughness(wave)[1] for wave in cosines])

    def values(u: Array) -> Array:
        return np.r_[pendulum.values(u)[0], _effort_and_roughness(u)]

    def solve(weights: Array, start: Array) -> Array:
        sizes = (2 * (weights[1] * STEP + weights[2] * roughness) + 0.05) ** -0.5

        def total(z: Array) -> tuple[float, Array]:
            u = (sizes * z) @ cosines
            (miss, _), (slopes, _) = pendulum(u)
            gradient = slopes + weights[1:] @ _their_jacobian(u)
            return miss + weights[1:] @ _effort_and_roughness(u), sizes * (cosines @ gradient)

        z = minimize(total, cosines @ start / sizes, jac=True, method="L-BFGS-B", tol=1e-6).x
        return np.array((sizes * z) @ cosines)

    front = [values(np.zeros(200))]
    for effort in (0, *np.geomspace(1e-2, 10, 14)):
        u = np.zeros(200)
        front += [
            values(u := solve(np.array([1, effort, r]), u)) for r in np.geomspace(30, 1e-3, 22)
        ]
    return np.array(front)


def stalls(report: Report) -> None:
    """A pendulum with two cheap objectives, and a sheet under one stress limit or 200."""
    pendulum = load("pendulum-200")
    objectives = [
        pt.Expensive(lambda u: pendulum.values(u)[0]),
        pt.Cheap(_effort_and_roughness, jac=_their_jacobian),
    ]
    history = pt.pareto_front(
        objectives,
        bounds=pendulum.bounds,
        reference_point=REFERENCE,
        max_evals=1000,
        progress=False,
    ).history
    best = moocore.hypervolume(_pendulum_front(), ref=REFERENCE)
    for budget in (500, 1000):
        missed = 1 - moocore.hypervolume(history.fun[:budget], ref=REFERENCE) / best
        report.at_most(f"the pendulum's gap after {budget} evaluations", missed, 0.1)

    sheet = Sheet(10)
    limit = 1.0001 * sheet.compliance_and_stresses(np.full(200, 0.7))[1].max()
    seconds = []
    for limits in (1, 200):

        def simulate(thickness: Array, limits: int = limits) -> Array:
            compliance, stresses = sheet.compliance_and_stresses(thickness)
            return np.r_[thickness.mean(), compliance, stresses.reshape(limits, -1).max(1) - limit]

        start, costly = time.perf_counter(), pt.Expensive(simulate, constraints=limits)
        front = pt.pareto_front(costly, bounds=[(0.1, 1)] * 200, max_evals=400, progress=False)
        own = (time.perf_counter() - start - front.history.seconds.sum()) / front.nfev
        first = int(np.argmax(np.r_[(front.history.constraints <= 0).all(axis=1), True])) + 1
        lightest = front.fun[:, 0].min(initial=np.inf)
        report.say(
            f"The sheet with {limits} limits: {len(front)} designs, from mass {lightest:.2f}."
        )
        report.at_most("its first feasible evaluation", first, 400)
        report.say(f"Our own time is {1e3 * own:.0f} ms per evaluation.")
        seconds.append(own)
    report.at_most("our time with 200 limits over that with one", seconds[1] / seconds[0], 2)
