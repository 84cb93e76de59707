"""The entry point for one Pareto critical design."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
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
from paretrust._descent.solver import PointSolver
from paretrust._problem.problem import Problem
from paretrust._problem.reference import Reference
from paretrust._results.result import Result, State
from paretrust._settings.options import Options


def minimize(
    objectives: Objectives,
    x0: Designs,
    *,
    bounds: Bounds | None = None,
    reference_point: Reference | None = None,
    max_evals: int | None = None,
    max_time: float | None = None,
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
) -> Result:
    """Improve a design in every objective until it is Pareto critical.

    Parameters
    ----------
    objectives
        A callable, `Expensive`, `Cheap` or `Formula`, a list of these, or a pymoo ``Problem``. A
        bare callable is expensive: it takes a 1-D float64 array and returns a number or several.
    x0
        The starting design; with named bounds it may be a dict.
    bounds
        Pairs ``(lower, upper)``, ``scipy.optimize.Bounds``, or a dict of name to pair. ``None``
        and infinities mean unbounded, and equal ends fix a variable. `Real`, `Integer` and `Choice`
        may stand for a pair.
    reference_point
        Objective values to steer towards. Getting there may trade one objective for another. A
        dict may name only some, and an infinity leaves one out: the run then meets the given
        values, and improves the other objectives as far as that allows.
    max_evals
        The most points at which the expensive functions are called. The default is 100(n + 1).
    max_time
        Seconds from this call on, after which no evaluation starts. Those under way are kept.
    options
        The algorithm's settings.
    seed
        Seeds the few random choices, such as where to look if ``x0`` fails.
    callback
        Called after each iteration with a record of ``x``, ``fun``, ``nfev`` and ``nit``. Raising
        ``StopIteration`` ends the run.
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
    Result
    """
    deadline = deadline_in(max_time)
    problem = Problem(
        objectives,
        bounds=bounds,
        x0=x0,
        whole_front=False,
        constraints=constraints,
        reference_point=reference_point,
        on_error=on_error,
    )
    return run(
        PointSolver,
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
