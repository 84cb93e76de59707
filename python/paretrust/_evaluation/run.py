"""Sets a run up, and drives it to its end."""

import contextlib
from collections.abc import Callable
from typing import TypeVar

from paretrust._checks import check_flag, check_integer, shown
from paretrust._evaluation.archive import Archive
from paretrust._evaluation.call import call_expensive
from paretrust._evaluation.gate import Gate
from paretrust._evaluation.progress import Progress
from paretrust._evaluation.session import Session
from paretrust._limits import MAX_HISTORY_BYTES
from paretrust._options import Options
from paretrust._problem.problem import Problem
from paretrust._results.result import State
from paretrust._results.status import EXPLANATIONS, Status
from paretrust._solver.protocol import Solver

R = TypeVar("R")
SolverFactory = Callable[[Problem, Archive, Options, int], Solver[R]]


def open_session(
    make_solver: SolverFactory[R],
    problem: Problem,
    *,
    whole_front: bool,
    max_evals: int | None,
    options: Options | None,
    seed: int,
    callback: Callable[[State], object] | None,
    progress: bool | None,
) -> Session[R]:
    """Check the arguments that all drivers share, and connect a solver to the gate."""
    if options is None:
        options = Options()
    if not isinstance(options, Options):
        raise TypeError(f"options = {shown(options)} must be an Options object.")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback = {shown(callback)} must be callable.")
    if progress is not None:
        check_flag("progress", progress)
    seed = check_integer("seed", seed, 0)
    budget = _budget(problem, max_evals, per_variable=20 if whole_front else 100)
    if not whole_front:
        for source in problem.expensive:
            (source.model or options.model)._check_size(problem.space.n, budget, options)
    problem.check_cheap_functions()
    gate = Gate(problem, budget)
    solver = make_solver(problem, gate.archive, options, seed)
    return Session(gate, solver, callback, Progress(progress, budget))


def run_to_end(session: Session[R]) -> R:
    """Evaluate what the session asks for. Any exception leaves with `.partial_result`."""
    problem, archive = session.gate.problem, session.gate.archive
    functions = [source.fun for source in problem.expensive if source.fun is not None]
    if len(functions) < len(problem.expensive):
        raise TypeError(
            "objectives holds Expensive(None), which only PointSearch and FrontSearch take."
        )
    try:
        while rows := session.ask(1):
            session.tell(
                rows[0], call_expensive(functions, archive.x[rows[0]], problem.skip_errors)
            )
        result = session.result()
    except BaseException as error:
        session.progress.close(EXPLANATIONS[Status.INTERRUPTED])
        with contextlib.suppress(AttributeError):  # A frozen exception must still come out.
            error.partial_result = session.result(Status.INTERRUPTED)  # type: ignore[attr-defined]
        raise
    session.progress.close(getattr(result, "message", ""))
    return result


def _budget(problem: Problem, max_evals: int | None, per_variable: int) -> int:
    n = len(problem.space.bounds.names)
    # A row keeps the design three times: as given, scaled, and as a key.
    most = MAX_HISTORY_BYTES // (24 * n + 200)
    if max_evals is None:
        return min(per_variable * (n + 1), most)
    if check_integer("max_evals", max_evals, 1) > most:
        problem.notes.append(f"The history's memory limit caps max_evals at {most:,}.")
    return min(int(max_evals), most)
