"""The continuation's mechanisms, and the suites that they are measured on."""

from dataclasses import replace
from functools import partial

import numpy as np

import paretrust as pt
from paretrust._settings.tuning import TunedOptions

from ..fields import problems
from ..front.problems import load
from .paired import Mechanism, Suite


def _traced(
    fun: object, bounds: np.ndarray, budget: int, seed: int, options: pt.Options
) -> np.ndarray:
    """The seed picks the start, since the continuation draws next to nothing at random."""
    assert isinstance(options, TunedOptions)
    options = replace(options, changes={}, continuation=options.changes)
    start = bounds[:, 0] + np.ptp(bounds) * np.random.default_rng(seed).uniform(
        0.4, 0.6, len(bounds)
    )
    settings = {"method": "continuation", "options": options, "progress": False}
    return pt.pareto_front(fun, bounds=bounds, x0=start, max_evals=budget, **settings).fun  # type: ignore[arg-type]


def _field(gradients: bool, name: str, seed: int, options: pt.Options) -> float:
    field = problems.load(name)
    fun = pt.Expensive(field, jac=True) if gradients else field.values
    values = _traced(fun, field.bounds, 100 if gradients else 10 * (field.n + 1), seed, options)
    return float(np.log(max(problems.gap(name, values), 1e-3)))


def _broken(name: str, seed: int, options: pt.Options) -> float:
    problem = load(name)
    values = _traced(problem.evaluate, problem.bounds, problem.budget(15), seed, options)
    return float(np.log(max(problem.gap(values), 1e-3)))


_FIELDS = [*problems.NAMED[:5], *problems.TUNING]
SUITES = {
    "gradients": Suite(_FIELDS, 2, partial(_field, True)),
    "differences": Suite(_FIELDS, 1, partial(_field, False)),
    "broken": Suite(["zdt3-40", "zdt3-60"], 4, _broken),
}
_SMOOTH = "gradients", "differences"
MECHANISMS = [
    Mechanism("Shared curvature", {"memory": 1}, _SMOOTH),
    Mechanism("The warp", {"warps": False}, _SMOOTH),
    Mechanism("The learned diagonal", {"diagonal": False}, _SMOOTH),
    Mechanism("Correcting predictions", {"corrects_predictions": False}, _SMOOTH),
    Mechanism("Putting off rejected trials", {"puts_off": False}, _SMOOTH),
    Mechanism("Ending differences early", {"truncation": 0.0}, ("differences",)),
    Mechanism("Gradients where steps gained", {"unfinished": 0.0}, ("differences",)),
    Mechanism("Leaps beyond the ends", {"leaps": False}, ("broken",)),
    Mechanism("Single steps, in place of whole descents", {"descents": True}, ("gradients",)),
]
