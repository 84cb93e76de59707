"""The solvers that the paper compares, each as a function of a problem and a start."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any

import nlopt

import paretrust as pt
from bench.paper.formulas import first_cheap, values_of
from bench.speed.solvers import Array
from paretrust.problems import Benchmark, t6

MODELS = {"LP1": pt.Lagrange(1), "LP2": pt.Lagrange(2), "TP1": pt.Taylor(), "RBF": pt.RBF()}
STEPS = {"SD": "armijo", "PS": "pascoletti_serafini"}
KERNELS = {
    "cubic": pt.RBF(),
    "Gaussian, α = 1": pt.RBF("gaussian"),
    "Gaussian, α = 20/Δ": pt.RBF("gaussian", "adaptive"),
    "multiquadric, α = 1": pt.RBF("multiquadric"),
    "multiquadric, α = 20/Δ": pt.RBF("multiquadric", "adaptive"),
}
TRUST_REGION = {
    f"{name} {label}": pt.Options.paper(model=model, step=step)
    for name, model in MODELS.items()
    for label, step in STEPS.items()
}
COBYLA, ORBIT, DEFAULT = "WS COBYLA", "WS ORBIT", "Options()"
COMPARED = (*TRUST_REGION, COBYLA, ORBIT, DEFAULT)

TABLE_2: dict[str, Any] = {
    "criticality_threshold": 1e-3,
    "max_criticality_loops": 2,
    "min_radius": 1e-3,
    "acceptable_ratio": 0.1,
    "successful_ratio": 0.4,
    # The stopping tests that only Table 3 has.
    "critical_radius": 0.0,
    "step_tolerance": 0.0,
    "value_tolerance": 0.0,
}
STRICTER_TEST: dict[str, Any] = {"max_criticality_loops": 60, "critical_radius": 1e-5}
PRECISE = {
    f"RBF {label}, precise": pt.Options.paper(step=step, step_tolerance=0.0, value_tolerance=0.0)
    for label, step in STEPS.items()
}
_OPTIONS = {
    **TRUST_REGION,
    **PRECISE,
    **{name: pt.Options.paper(model=model) for name, model in KERNELS.items()},
    DEFAULT: pt.Options(),
}


@dataclass(frozen=True)
class Ending:
    x: Array
    evaluations: int
    status: str


def solve(
    method: str, problem: Benchmark, x0: Array, budget: int, reference: Array | None, stricter: bool
) -> Ending:
    if method == COBYLA:
        return _cobyla(problem, x0, budget)
    if problem.name == "t6":
        return _ending(first_example(method, x0))
    objectives: Any
    if method == ORBIT:
        values = values_of(problem)
        objectives, options = (lambda x: sum(values(x))), pt.Options.paper()
    elif problem.name == "bowls":
        objectives, options = problem, _OPTIONS[method]
    else:
        objectives, options = first_cheap(problem), _OPTIONS[method]
    result = pt.minimize(
        objectives,
        x0,
        bounds=problem.bounds,
        max_evals=budget,
        options=replace(options, **STRICTER_TEST) if stricter else options,
        reference_point=reference,
        progress=False,
    )
    return _ending(result)


def _ending(result: pt.Result) -> Ending:
    return Ending(result.x, result.nfev, result.status.name)


def first_example(model: str, x0: Array) -> pt.Result:
    """A run as in Figure 2."""
    problem = t6()
    return pt.minimize(
        [
            lambda x: problem(x)[0],
            pt.Cheap(lambda x: problem(x)[1], jac=lambda x: problem.jac(x)[1]),
        ],
        x0,
        bounds=problem.bounds,
        max_evals=20,
        options=pt.Options.paper(model=MODELS[model], **TABLE_2),
        progress=False,
    )


def _cobyla(problem: Benchmark, x0: Array, budget: int) -> Ending:
    seen: list[tuple[float, Array]] = []
    values = values_of(problem)

    def weighted_sum(x: Array, _: Array) -> float:
        seen.append((float(sum(values(x))), x.copy()))
        return seen[-1][0]

    solver = nlopt.opt(nlopt.LN_COBYLA, problem.n)
    solver.set_lower_bounds(problem.bounds[:, 0])
    solver.set_upper_bounds(problem.bounds[:, 1])
    solver.set_min_objective(weighted_sum)
    solver.set_maxeval(budget)
    solver.set_xtol_rel(1e-2)
    solver.set_ftol_rel(1e-2)
    with contextlib.suppress(nlopt.RoundoffLimited):
        solver.optimize(x0)
    status = "MAX_EVALS" if len(seen) >= budget else "STOPPED"
    return Ending(min(seen, key=lambda entry: entry[0])[1], len(seen), status)
