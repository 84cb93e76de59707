"""The solvers. Each takes a problem, a budget and a seed, and returns the values that it saw."""

from __future__ import annotations

import multiprocessing
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from typing import Any

import moocore
import numpy as np

import paretrust as pt

from .problem import REFERENCE, Array, Problem
from .problems import load


@dataclass
class Run:
    """Records a solver's evaluations, and the time that it spends between them."""

    problem: Problem
    rows: list[Array] = field(default_factory=list)
    returned: list[int] | None = None
    """Under noise, the rows that the solver hands to its user."""
    own_seconds: float = 0.0
    _since: float = field(default_factory=time.perf_counter)

    def __call__(self, x: Array) -> Array:
        if self.rows:  # What comes before the first call is imports and set-up.
            self.own_seconds += time.perf_counter() - self._since
        self.rows.append(self.problem.evaluate(self.problem.rounded(x)))
        self._since = time.perf_counter()
        return self.rows[-1]

    @property
    def values(self) -> Array:
        width = self.problem.objectives + self.problem.constraints
        return np.array(self.rows).reshape(-1, width)

    @property
    def overhead(self) -> float:
        return self.own_seconds / max(len(self.rows) - 1, 1)


Solver = Callable[[Problem, int, int], Run]


def variables(problem: Problem) -> list[Any]:
    kinds = {
        "r": pt.Real,
        "l": lambda low, high: pt.Real(low, high, log=True),
        "i": lambda low, high: pt.Integer(int(low), int(high)),
        "c": lambda _, high: pt.Choice([f"level {i}" for i in range(int(high) + 1)]),
    }
    pairs = zip(problem.kinds or "r" * problem.n, problem.bounds.tolist(), strict=True)
    return [kinds[kind](*ends) for kind, ends in pairs]


def paretrust(problem: Problem, budget: int, seed: int, options: pt.Options | None = None) -> Run:
    run = Run(problem)
    objectives = pt.Expensive(run, constraints=problem.constraints)
    pt.pareto_front(
        objectives,
        bounds=variables(problem),
        max_evals=budget,
        seed=seed,
        progress=False,
        options=options,
    )
    return run


def nsga2(problem: Problem, budget: int, seed: int) -> Run:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    run, k = Run(problem), problem.objectives

    class Wrapped(ElementwiseProblem):  # type: ignore[misc]
        def _evaluate(self, x: Array, out: dict[str, Array], *_: Any, **__: Any) -> None:
            values = run(x)
            out["F"], out["G"] = values[:k], values[k:]

    wrapped = Wrapped(
        n_var=problem.n,
        n_obj=k,
        n_ieq_constr=problem.constraints,
        xl=problem.lower,
        xu=problem.upper,
    )
    population = 20 if budget < 1000 else 40
    minimize(wrapped, NSGA2(pop_size=population), ("n_eval", budget), seed=seed)
    del run.rows[budget:]
    return run


def _nomad_child(name: str, budget: int, seed: int, pipe: Connection) -> None:
    import PyNomad

    problem = load(name)
    run = Run(problem)

    def black_box(point: Any) -> int:
        values = run(np.array([point.get_coord(i) for i in range(point.size())]))
        pipe.send((values, run.own_seconds))
        point.setBBO(" ".join(map(repr, values.tolist())).encode())
        return 1

    start = np.random.default_rng(seed).uniform(problem.lower, problem.upper)
    settings = [
        "BB_OUTPUT_TYPE" + " OBJ" * problem.objectives + " PB" * problem.constraints,
        f"MAX_BB_EVAL {budget}",
        "DMULTIMADS_OPTIMIZATION yes",
        "DIRECTION_TYPE ORTHO 2N",
        "DISPLAY_DEGREE 0",
        f"SEED {seed}",
    ]
    if problem.kinds:
        start = problem.rounded(start)
        settings.append(f"BB_INPUT_TYPE ( {' '.join('RI'[c in 'ic'] for c in problem.kinds)} )")
    PyNomad.optimize(
        black_box, start.tolist(), problem.lower.tolist(), problem.upper.tolist(), settings
    )


def nomad(problem: Problem, budget: int, seed: int) -> Run:
    """DMulti-MADS, in a process of its own: it can abort the interpreter."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_nomad_child, args=(problem.name, budget, seed, sender))
    child.start()
    sender.close()
    run = Run(problem)
    try:
        while True:
            values, run.own_seconds = receiver.recv()
            run.rows.append(values)
    except EOFError:
        child.join()
    del run.rows[budget:]
    return run


def _optuna(problem: Problem, budget: int, seed: int, sampler_name: str) -> Run:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    run, k = Run(problem), problem.objectives

    def objective(trial: optuna.Trial) -> list[float]:
        ends = enumerate(zip(problem.lower, problem.upper, strict=True))
        values = run(np.array([trial.suggest_float(f"x{i}", *pair) for i, pair in ends]))
        trial.set_user_attr("constraints", values[k:].tolist())
        return [float(value) for value in values[:k]]

    def constraints(trial: optuna.trial.FrozenTrial) -> Any:
        return trial.user_attrs["constraints"]

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        sampler = getattr(optuna.samplers, sampler_name)(
            seed=seed, constraints_func=constraints if problem.constraints else None
        )
        study = optuna.create_study(directions=["minimize"] * k, sampler=sampler)
        study.optimize(objective, n_trials=budget)
    return run


def optuna_tpe(problem: Problem, budget: int, seed: int) -> Run:
    return _optuna(problem, budget, seed, "TPESampler")


def optuna_gp(problem: Problem, budget: int, seed: int) -> Run:
    return _optuna(problem, budget, seed, "GPSampler")


def botorch(problem: Problem, budget: int, seed: int) -> Run:
    """qLogNEHVI on the default Gaussian process. It is told the true reference point.

    Under noise it learns the noise, and returns the designs whose posterior means are feasible and
    not dominated.
    """
    import torch
    from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
    from botorch.acquisition.multi_objective.objective import IdentityMCMultiOutputObjective
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from botorch.optim.optimize import optimize_acqf
    from botorch.sampling.normal import SobolQMCNormalSampler
    from gpytorch.mlls import ExactMarginalLogLikelihood

    torch.manual_seed(seed)
    run, n, k, rng = Run(problem), problem.n, problem.objectives, np.random.default_rng(seed)
    ideal, nadir = problem.scale.ideal, problem.scale.nadir

    def observe(unit: Any) -> Any:
        true = run(problem.lower + unit.numpy() * (problem.upper - problem.lower))
        values = problem.with_noise(true, rng)
        return torch.tensor(np.r_[-(values[:k] - ideal) / (nadir - ideal), values[k:]])

    def fitted(x: Any, y: Any) -> Any:
        model = SingleTaskGP(x, y, None if problem.noise else torch.full_like(y, 1e-6))
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        return model

    sobol: Any = torch.quasirandom.SobolEngine
    x = sobol(n, scramble=True, seed=seed).draw(2 * (n + 1), dtype=torch.float64)
    y = torch.stack([observe(row) for row in x])
    box = torch.tensor([[0.0] * n, [1.0] * n], dtype=torch.float64)
    limits = [lambda y, j=j: y[..., j] for j in range(k, y.shape[1])]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        while len(x) < budget:
            acquisition = qLogNoisyExpectedHypervolumeImprovement(
                fitted(x, y),
                ref_point=[-REFERENCE] * k,
                X_baseline=x,
                prune_baseline=True,
                sampler=SobolQMCNormalSampler(torch.Size([32])),
                objective=IdentityMCMultiOutputObjective(list(range(k))),
                constraints=limits or None,
            )
            point, _ = optimize_acqf(
                acquisition, box, q=1, num_restarts=5, raw_samples=128, options={"maxiter": 100}
            )
            x, y = torch.cat([x, point]), torch.cat([y, observe(point[0])[None]])
        if problem.noise:
            means = fitted(x, y).posterior(x).mean.detach().numpy()
            feasible = np.flatnonzero((means[:, k:] <= 0).all(axis=1))
            run.returned = feasible[moocore.is_nondominated(-means[feasible, :k])].tolist()
    return run
