"""Sets a run up, and drives it to its end."""

import contextlib
import math
import os
import time
from collections.abc import Callable
from typing import Any, TypeVar

from paretrust._checks import check_flag, check_integer, check_number, shown
from paretrust._descent.method import resolve
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import Solver
from paretrust._record.status import EXPLANATIONS, Status
from paretrust._results.result import State
from paretrust._run.call import Outcome, call_expensive, callees_of
from paretrust._run.gate import Gate, most_runs
from paretrust._run.journal.activity import ActivityFile
from paretrust._run.journal.file import JournalFile
from paretrust._run.journal.resume import read_for, resume
from paretrust._run.progress import Progress
from paretrust._run.session import Session
from paretrust._settings.options import Options
from paretrust._sheets.earlier.adding import add_data, add_earlier
from paretrust._sheets.earlier.results import read_earlier
from paretrust._types import Array

R = TypeVar("R")
SolverFactory = Callable[[Problem, Archive, Options, int], Solver[R]]

DEFAULT_OPTIONS = Options()


def open_session(
    make_solver: SolverFactory[R],
    problem: Problem,
    *,
    max_evals: int | None,
    options: Options | None,
    seed: int,
    callback: Callable[[State], object] | None,
    progress: bool | None,
    initial_data: object,
    journal: str | os.PathLike[str] | None,
    ask_tell: bool = False,
) -> Session[R]:
    """Check the arguments that all drivers share, and connect a solver to the gate."""
    settings = DEFAULT_OPTIONS if options is None else options
    if not isinstance(settings, Options):
        raise TypeError(f"options = {shown(options)} must be an Options object.")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback = {shown(callback)} must be callable.")
    if progress is not None:
        check_flag("progress", progress)
    seed = check_integer("seed", seed, 0)
    broken = "a linear constraint" + " or an AtMost," * bool(problem.space.bounds.at_most)
    notes = [f"x0 broke {broken} and was projected onto the feasible set."]
    notes *= problem.projected
    budget = budget_of(problem, max_evals, notes)
    if not problem.whole_front:
        geometry = resolve(settings).models
        for source in problem.expensive:
            geometry.check_size(source.model, problem.space.n, budget)
    problem.check_cheap_functions()

    def solver(archive: Archive, revisions: int) -> Solver[R]:
        return make_solver(problem, archive, settings, seed + revisions)

    with contextlib.ExitStack() as on_failure:
        file = contents = None
        if journal is not None:
            file = JournalFile(journal, gives_way=ask_tell)
            on_failure.callback(file.close)
            contents = read_for(problem, file)
        earlier = None if initial_data is None else read_earlier(problem, initial_data, notes)
        if problem.layout.settled:
            problem.reference()
        gate = Gate(problem, budget)
        gate.archive.notes += notes
        for table in (own for own in gate.stand_ins if own not in gate.paid):
            add_data(table)
        session = Session(gate, solver, callback)
        if file is not None:
            resume(session, file, contents)
        if earlier is not None:
            add_earlier(session, earlier, resumed=contents is not None, with_pending=ask_tell)
        gate = session.gate
        session.show_progress(Progress(progress, budget, gate.used, len(gate.archive.failures)))
        on_failure.pop_all()
    return session


def deadline_in(max_time: float | None) -> float:
    """The reading of `time.monotonic` after which no evaluation starts."""
    if max_time is None or (isinstance(max_time, float) and max_time == math.inf):
        return math.inf
    return time.monotonic() + check_number("max_time", max_time, 0, math.inf)


def run(
    make_solver: SolverFactory[R],
    problem: Problem,
    *,
    workers: int,
    executor: Any,
    deadline: float,
    **settings: Any,
) -> R:
    """Evaluate what the solver asks for. Any exception leaves with `.partial_result`."""
    evaluate = _driver(problem, workers, executor)
    session = open_session(make_solver, problem, **settings)
    session.deadline = deadline
    for gate in session.gate.paid:
        gate.take_back(gate.out)  # An ask/tell search may have left some pending.
    try:
        if session.journal is not None:
            session.activity = ActivityFile(
                session.journal.file.path, session.gate.budget, deadline
            )
        evaluate(session)
        session.close_journal()
        result = session.result()
        session.front_folders.keep_only_front(session.gate.archive, result)
    except BaseException as error:
        session.close(EXPLANATIONS[Status.INTERRUPTED])
        if isinstance(error, OSError) and (unsaved := session.unsaved()):
            vars(error).setdefault("__notes__", []).append(unsaved)  # The traceback shows it.
        with contextlib.suppress(AttributeError):  # A frozen exception must still come out.
            error.partial_result = session.result(Status.INTERRUPTED)  # type: ignore[attr-defined]
        raise
    session.close(getattr(result, "message", ""))
    return result


def _driver(problem: Problem, workers: int, executor: Any) -> Callable[[Session[Any]], None]:
    callees = {"": callees_of(problem)}
    callees |= {
        each.name: callees_of(problem.through(each)) for each in problem.stand_ins if each.cost
    }
    if len(callees[""]) < len(problem.expensive) or not all(list(callees.values())[1:]):
        raise TypeError(
            "objectives holds Expensive(None), Simulation(None) or Fidelity(None), which only "
            "PointSearch and FrontSearch take."
        )
    workers = check_integer("workers", workers, 1)
    if workers > 1 or executor is not None:
        from paretrust._run.parallel.driver import parallel_driver

        evaluate = parallel_driver(callees, problem.skip_errors, workers, executor)
        if problem.expensive:
            return evaluate

    def call(gate: Gate, x: Array, number: int) -> Outcome:
        return call_expensive(callees[gate.archive.name], x, number, problem.skip_errors)

    return lambda session: session.evaluate_in_turn(call)


def budget_of(problem: Problem, max_evals: int | None, notes: list[str]) -> int:
    n, per_variable = len(problem.space.bounds.names), 20 if problem.whole_front else 100
    most = most_runs(problem)
    if max_evals is None:
        return min(per_variable * (n + 1), most)
    if check_integer("max_evals", max_evals, 1) > most:
        notes.append(f"The history's memory limit caps max_evals at {most:,}.")
    return min(int(max_evals), most)
