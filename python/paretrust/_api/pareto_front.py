"""The entry point for the whole Pareto front."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import Literal

from paretrust._api.arguments import (
    Bounds,
    Constraints,
    DaskClient,
    Designs,
    Earlier,
    Objectives,
    Path,
)
from paretrust._api.run import deadline_in, run
from paretrust._front.solver import FrontMethod, FrontSolver
from paretrust._problem.problem import Problem
from paretrust._problem.reference import Reference
from paretrust._results.front import Front
from paretrust._results.result import State
from paretrust._settings.options import Options


def pareto_front(
    objectives: Objectives,
    *,
    bounds: Bounds | None = None,
    x0: Designs | None = None,
    reference_point: Reference | None = None,
    max_evals: int | None = None,
    max_time: float | None = None,
    method: FrontMethod = "auto",
    options: Options | None = None,
    seed: int = 0,
    callback: Callable[[State], object] | None = None,
    on_error: Literal["raise", "skip"] = "raise",
    progress: bool | None = None,
    constraints: Constraints = (),
    initial_data: Earlier | None = None,
    journal: Path | None = None,
    workers: int = 1,
    executor: Executor | DaskClient | None = None,
) -> Front:
    """Find the whole trade-off between the objectives.

    Parameters
    ----------
    objectives
        A callable, `Expensive`, `Cheap` or `Formula`, a list of these, or a pymoo ``Problem``. A
        bare callable is expensive: it takes a 1-D float64 array and returns a number or several.
    bounds
        Finite pairs ``(lower, upper)``, ``scipy.optimize.Bounds``, or a dict of name to pair.
        Equal ends fix a variable. `Real`, `Integer` and `Choice` may stand for a pair.
    x0
        One design, or one per row, to be evaluated first.
    reference_point
        The worst value of interest in each objective. The search then spends its effort on the
        part of the front that is better than this. Without one, it finds the extremes too. A dict
        may name only some objectives, and an infinity stands for no limit.
    max_evals
        The most points at which the expensive functions are called. The default is 20(n + 1).
    max_time
        Seconds from this call on, after which no evaluation starts. Those under way are kept.
    method
        ``"bayesian"`` searches the whole box on Gaussian processes, in up to 500 variables.
        ``"continuation"`` traces a smooth front from design to design, in up to 5,000 continuous
        ones. ``"auto"`` lets each have the evaluations that it makes better use of.
    options
        The algorithm's settings. Those on radii and ratios, ``max_model_points`` and
        ``max_iterations`` apply here. With `Options.paper`, the continuation corrects each design
        by the published method.
    seed
        Seeds the first points and the search on the models.
    callback
        Called after each iteration with the front's ``x`` and ``fun``, ``nfev`` and ``nit``.
        Raising ``StopIteration`` ends the run.
    on_error
        ``"raise"`` lets an objective's exception out, with the run so far as its
        ``partial_result``. ``"skip"`` records it as a failed evaluation.
    progress
        Whether to show a progress bar. By default it shows in a terminal or notebook.
    constraints
        SciPy's ``LinearConstraint``, ``NonlinearConstraint`` or dict, or a list of them.
    initial_data
        Earlier evaluations, which cost no budget: ``(x, values)``, a `History`, a result, a
        DataFrame, the path of a journal, a CSV file or a workbook, or ``(workbook, sheet)``.
    journal
        A file to which each evaluation is saved at once. The same call resumes from it.
    workers
        How many evaluations run at once, each in a process of its own.
    executor
        A ``concurrent.futures.Executor`` or a Dask ``Client`` to run them on instead. It is kept
        full, unless `workers` is above 1 and so sets the number.

    Returns
    -------
    Front
    """
    deadline = deadline_in(max_time)
    problem = Problem(
        objectives,
        bounds=bounds,
        x0=x0,
        whole_front=True,
        constraints=constraints,
        reference_point=reference_point,
        on_error=on_error,
    )
    return run(
        partial(FrontSolver, method=method),
        problem,
        max_evals=max_evals,
        deadline=deadline,
        options=options,
        seed=seed,
        callback=callback,
        progress=progress,
        initial_data=initial_data,
        journal=journal,
        workers=workers,
        executor=executor,
    )
