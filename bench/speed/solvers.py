"""Every solver behind one signature. The peers minimize the sum of the objectives."""

import contextlib
from collections.abc import Callable
from functools import partial
from typing import Any

import nlopt
import numpy as np
from numpy.typing import NDArray
from scipy import optimize

import paretrust as pt

Array = NDArray[np.float64]
Objective = Callable[[Array], Array]
Solver = Callable[[Objective, Array, Array, int], object]


def ours(fun: Objective, x0: Array, bounds: Array, budget: int, **arguments: Any) -> pt.Result:
    return pt.minimize(fun, x0, bounds=bounds, max_evals=budget, progress=False, **arguments)


def _nlopt(algorithm: int, fun: Objective, x0: Array, bounds: Array, budget: int) -> None:
    solver = nlopt.opt(algorithm, len(x0))
    solver.set_lower_bounds(bounds[:, 0])
    solver.set_upper_bounds(bounds[:, 1])
    solver.set_min_objective(lambda x, _: float(fun(x).sum()))
    solver.set_maxeval(budget)
    solver.set_xtol_abs(1e-12)
    with contextlib.suppress(nlopt.RoundoffLimited):
        solver.optimize(x0)


def _scipy(method: str, fun: Objective, x0: Array, bounds: Array, budget: int) -> None:
    options = {
        "L-BFGS-B": {"maxfun": budget, "ftol": 0.0, "gtol": 0.0},
        "COBYQA": {"maxfev": budget},
    }[method]
    optimize.minimize(lambda x: fun(x).sum(), x0, method=method, bounds=bounds, options=options)


def _py_bobyqa(fun: Objective, x0: Array, bounds: Array, budget: int) -> None:
    import pybobyqa

    ends = (bounds[:, 0].copy(), bounds[:, 1].copy())
    pybobyqa.solve(lambda x: fun(x).sum(), x0.copy(), bounds=ends, maxfun=budget, do_logging=False)


SOLVERS: dict[str, Solver] = {
    "paretrust": ours,
    "paper": partial(ours, options=pt.Options.paper()),
    "COBYLA": partial(_nlopt, nlopt.LN_COBYLA),
    "BOBYQA": partial(_nlopt, nlopt.LN_BOBYQA),
    "L-BFGS-B": partial(_scipy, "L-BFGS-B"),
    "COBYQA": partial(_scipy, "COBYQA"),
    "Py-BOBYQA": _py_bobyqa,
}
