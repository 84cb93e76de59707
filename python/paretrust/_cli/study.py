"""Turns a study file into the arguments of `pareto_front` or `minimize`."""

import contextlib
import datetime
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from paretrust._api.minimize import minimize
from paretrust._api.pareto_front import pareto_front
from paretrust._api.search import FrontSearch, PointSearch
from paretrust._cli.cluster import connected, read_scheduler
from paretrust._cli.durations import read_duration
from paretrust._cli.functions import read_functions
from paretrust._cli.objectives import GOALS
from paretrust._cli.section import NUMBER, RELATIVE, Section, StudyError, keyword
from paretrust._cli.tables import Labels
from paretrust._cli.variables import read_at_most, read_linear, read_start, read_variables
from paretrust._front.solver import FrontMethod
from paretrust._problem.problem import Problem
from paretrust._results.front import Front
from paretrust._results.result import Result
from paretrust._run.journal.activity import heartbeat
from paretrust._variables.bounds import Bounds
from paretrust._variables.sparsity import with_at_most

_SETTINGS = (
    *("search", "method", "max_evals", "max_time", "workers", "scheduler"),
    *("seed", "noise", "journal", "report", "initial_data"),
)
_TABLES = (
    *("variables", "objectives", "limits", "linear", "at_most", "reference_point", "start"),
    *("outputs", "data", "case", "program", "fidelity"),
)


@dataclass(frozen=True)
class Study:
    file: Path
    whole_front: bool
    """Whether it searches for the front, or else improves one design."""
    objectives: list[Any]
    about: dict[str, str]
    """What gives the outputs their meaning, such as the cases."""
    labels: Labels
    arguments: dict[str, Any]
    """Those that the solvers and the ask/tell searches share."""
    workers: int | None
    """None if the study file does not say."""
    scheduler: str | Path | None
    max_time: float | None
    journal: Path
    report: Path

    def problem(self) -> Problem:
        described = {key: self.arguments[key] for key in ("bounds", "x0", "constraints")}
        return Problem(self.objectives, whole_front=self.whole_front, **described)

    def run(self, *, progress: bool) -> Front | Result:
        solver, start = pareto_front if self.whole_front else minimize, time.monotonic()
        settings: dict[str, Any] = {"workers": self.workers or 1, "progress": progress}
        with contextlib.ExitStack() as stack:
            if self.scheduler is not None:
                client = stack.enter_context(connected(self.scheduler, self.file, self.workers))
                settings["executor"] = client
            if self.max_time is not None:  # Connecting has taken some of it.
                settings["max_time"] = max(self.max_time - (time.monotonic() - start), 1e-9)
            stack.enter_context(heartbeat(self.journal))
            return solver(self.objectives, **self.arguments, **settings)

    def search(self, **changes: Any) -> FrontSearch | PointSearch:
        if not self.problem().expensive:
            raise StudyError(f"{self.file}: Nothing in it is measured. Use `paretrust run STUDY`.")
        search = FrontSearch if self.whole_front else PointSearch
        return search(self.objectives, **(self.arguments | changes))


def read_study(file: Path, *, runnable: bool) -> Study:
    """Unless it must be `runnable`, the program and its files need not be on this machine."""
    top = Section.read(file)
    top.allow(_SETTINGS + _TABLES)
    section = top.table("variables", required=True)
    for table in (section, top.table("objectives"), top.table("limits"), top.table("data")):
        _refuse_stray_settings(table)
    whole_front = top.choice("search", ("front", "minimize"), "front") == "front"
    variables = read_variables(top, finite=whole_front)
    bounds, functions = variables.bounds, read_functions(top, variables, runnable=runnable)
    linear = [read_linear(row, bounds) for row in top.tables("linear")]
    at_most = [read_at_most(row, bounds) for row in top.tables("at_most")]
    bounds = with_at_most(bounds, {f"at_most[{i}]": rule for i, rule in enumerate(at_most, 1)})
    journal, report = _written_files(top)
    arguments = {
        "bounds": variables.declared,
        "constraints": linear + at_most,
        "x0": _starts(top, bounds, whole_front),
        "reference_point": _reference_point(top),
        "max_evals": top.count("max_evals", 1, None),
        "seed": top.count("seed", 0, 0),
        "initial_data": top.path("initial_data"),
        "journal": journal,
    }
    if whole_front:
        arguments["method"] = top.choice("method", get_args(FrontMethod), "auto")
    elif "method" in top.entries:
        top.refuse("method", 'is that of a front. With search = "minimize", leave it out.')
    workers, scheduler = top.count("workers", 1, None), top.get("scheduler", str, None)
    scheduler = None if scheduler is None else read_scheduler(scheduler, top.beside(""))
    resources = workers, scheduler, _max_time(top)
    study = Study(file, whole_front, *functions, arguments, *resources, journal, report)
    with top.blaming("at_most" if at_most else "linear" if linear else "objectives"):
        study.problem()  # The constraints may leave no design.
    return study


def _max_time(top: Section) -> float | None:
    if isinstance(given := top.entries.get("max_time"), datetime.time):  # TOML reads 08:00:00 so.
        given = given.isoformat()
    elif (given := top.get("max_time", (str, *NUMBER), None)) is None:
        return None
    try:
        return read_duration(given)
    except ValueError as rule:
        top.refuse("max_time", str(rule))


def _written_files(top: Section) -> tuple[Path, Path]:
    journal = top.path("journal", f"{top.file.stem}.jsonl")
    report = top.path("report", f"{top.file.stem}.html")
    for key, path in (("journal", journal), ("report", report)):
        if not path.parent.is_dir():
            top.refuse(key, f'is in "{path.parent}", which is no folder. {RELATIVE}')
    if report.resolve() in (journal.resolve(), top.file.resolve()):
        top.refuse("report", "would overwrite the study or its journal. Name an .html file.")
    return journal, report


def _refuse_stray_settings(section: Section) -> None:
    """TOML gives a line to the table above it, however far below that it stands."""
    for name in _SETTINGS:
        value = section.entries.get(name, [])
        is_goal = section.prefix == "objectives." and keyword(value) in GOALS
        if not (isinstance(value, list | dict) or is_goal):
            section.refuse(name, "is a setting of the study. Move it above the first [table].")


def _starts(top: Section, bounds: Bounds, whole_front: bool) -> Any:
    """One design may also be written as ``[start]``."""
    single = isinstance(top.entries.get("start"), dict)
    starts = [
        read_start(row, bounds) for row in ([top.table("start")] if single else top.tables("start"))
    ]
    if not whole_front and len(starts) != 1:
        top.refuse("start", 'must be given once: search = "minimize" improves that design.')
    return (starts or None) if whole_front else starts[0]


def _reference_point(top: Section) -> dict[str, float] | None:
    point = top.table("reference_point")
    point.allow(top.entries["objectives"], "an objective")
    return {name: point.get(name, NUMBER) for name in point.entries} or None
