"""Turns a study file into the arguments of `pareto_front` or `minimize`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from paretrust._api.minimize import minimize
from paretrust._api.pareto_front import pareto_front
from paretrust._api.search import FrontSearch, PointSearch
from paretrust._cli.functions import read_functions
from paretrust._cli.objectives import GOALS
from paretrust._cli.section import NUMBER, RELATIVE, Section, StudyError, keyword
from paretrust._cli.tables import Labels
from paretrust._cli.variables import read_linear, read_start, read_variable
from paretrust._problem.problem import Problem
from paretrust._results.front import Front
from paretrust._results.result import Result
from paretrust._variables.bounds import Bounds, read_bounds

_SETTINGS = ("search", "max_evals", "workers", "seed", "noise", "journal", "report", "initial_data")
_TABLES = (
    *("variables", "objectives", "limits", "linear", "reference_point", "start"),
    *("outputs", "data", "case", "program"),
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
    workers: int
    journal: Path
    report: Path

    def problem(self) -> Problem:
        described = {key: self.arguments[key] for key in ("bounds", "x0", "constraints")}
        return Problem(self.objectives, whole_front=self.whole_front, **described)

    def run(self, *, progress: bool) -> Front | Result:
        solver = pareto_front if self.whole_front else minimize
        return solver(self.objectives, workers=self.workers, progress=progress, **self.arguments)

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
    variables = {name: read_variable(section, name, finite=whole_front) for name in section.entries}
    with top.blaming("variables"):
        bounds = read_bounds(variables, None)
    functions = read_functions(top, bounds, runnable=runnable)
    journal, report = _written_files(top)
    arguments = {
        "bounds": variables,
        "constraints": [read_linear(row, bounds) for row in top.tables("linear")],
        "x0": _starts(top, bounds, whole_front),
        "reference_point": _reference_point(top),
        "max_evals": top.count("max_evals", 1, None),
        "seed": top.count("seed", 0, 0),
        "initial_data": top.path("initial_data"),
        "journal": journal,
    }
    workers = top.count("workers", 1, 1)
    study = Study(file, whole_front, *functions, arguments, workers, journal, report)
    with top.blaming("linear" if arguments["constraints"] else "objectives"):
        study.problem()  # The linear constraints may leave no design.
    return study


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
