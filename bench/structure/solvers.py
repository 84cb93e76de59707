"""`minimize` and its peers, each on a `Task`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

import paretrust as pt
from bench.speed.solvers import Array

from .tasks import Task


def ours(task: Task, options: pt.Options | None = None) -> pt.Result:
    """Noise is not declared, although DFO-LS is told of it."""
    simulate = partial(task.simulate, again=True)
    if task.kind == "limits":
        goal: Any = pt.Expensive(simulate, constraints=task.size - 1)
    elif task.kind == "fit":
        goal = pt.Formula(lambda x, y: y, of=pt.Simulation(simulate), reduce="squares")
    else:
        goal = pt.Formula(lambda x, y: np.abs(y), of=pt.Simulation(simulate), reduce="max")
    return pt.minimize(
        goal, task.x0, bounds=task.bounds, max_evals=task.budget, options=options, progress=False
    )


def _reduced(task: Task) -> tuple[Callable[[Array], Array], Array, Array, Array]:
    """The peers take neither fixed variables nor values that are not finite."""
    free = task.bounds[:, 0] < task.bounds[:, 1]

    def outputs(z: Array) -> Array:
        x = task.x0.copy()
        x[free] = z
        return np.clip(np.nan_to_num(task.simulate(x), nan=1e30), -1e30, 1e30)

    return outputs, task.x0[free], *task.bounds[free].T


def dfo_ls(task: Task) -> None:
    import dfols

    outputs, start, lower, upper = _reduced(task)
    ends = np.maximum(lower, -1e20), np.minimum(upper, 1e20)
    dfols.solve(
        outputs,
        start,
        bounds=ends if np.isfinite([lower, upper]).any() else None,
        rhobeg=min(0.1 * np.abs(start).max(initial=1.0), 0.49 * (upper - lower).min()),
        rhoend=1e-12,
        maxfun=10 * task.budget,
        objfun_has_noise=task.noise > 0,
        user_params={"model.abs_tol": 0.0},
        do_logging=False,
    )


def least_squares(task: Task) -> None:
    outputs, start, *ends = _reduced(task)
    tolerances = dict.fromkeys(("ftol", "xtol", "gtol"), 1e-15)
    optimize.least_squares(outputs, start, bounds=ends, x_scale="jac", **tolerances)


def _scipy(method: str, options: dict[str, float], task: Task) -> None:
    """A worst case is solved on its epigraph, whose further variable costs no evaluation."""
    outputs, start, lower, upper = _reduced(task)
    epigraph = task.kind == "worst"
    if epigraph:
        start, lower, upper = np.append(start, 1), np.append(lower, 0), np.append(upper, np.inf)

    def room(z: Array) -> Array:
        if not epigraph:
            return -outputs(z)[1:]
        residuals = outputs(z[:-1]) / task.start
        return np.concatenate([z[-1] - residuals, z[-1] + residuals])

    optimize.minimize(
        lambda z: z[-1] if epigraph else outputs(z)[0],
        start,
        method=method,
        bounds=optimize.Bounds(lower, upper),
        constraints={"type": "ineq", "fun": room},
        options=options,
    )


_GENERAL = {
    "SLSQP": partial(_scipy, "SLSQP", {"ftol": 1e-14, "maxiter": 500}),
    "COBYLA": partial(_scipy, "COBYLA", {"tol": 1e-10}),
}
PEERS: dict[str, dict[str, Callable[[Task], object]]] = {
    "fit": {"DFO-LS": dfo_ls, "least_squares": least_squares},
    "worst": _GENERAL,
    "limits": _GENERAL | {"COBYQA": partial(_scipy, "COBYQA", {})},
}
