"""Turns a study file into the arguments of `pareto_front`."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from paretrust._api.search import FrontSearch
from paretrust._checks import shown
from paretrust._cli.program import read_program
from paretrust._cli.section import NUMBER, RELATIVE, Section, is_number, keyword
from paretrust._problem.objectives import Expensive
from paretrust._problem.problem import Problem
from paretrust._variables.bounds import Bounds, read_bounds
from paretrust._variables.checking import checked_axis, is_plain
from paretrust._variables.kinds import Choice, Integer, Real, Variable

_SETTINGS = ("max_evals", "workers", "seed", "noise", "journal", "report", "initial_data")
_TABLES = ("variables", "objectives", "limits", "linear", "reference_point", "start", "program")
_KEYS_OF_TYPE = {
    "real": ("low", "high", "log", "step"),
    "integer": ("low", "high", "log", "step"),
    "choice": ("levels", "ordered"),
}


@dataclass(frozen=True)
class Study:
    file: Path
    objectives: Expensive
    arguments: dict[str, Any]
    """Those that `pareto_front` and `FrontSearch` share."""
    workers: int
    journal: Path
    report: Path

    def problem(self) -> Problem:
        described = {key: self.arguments[key] for key in ("bounds", "x0", "constraints")}
        problem = Problem(self.objectives, whole_front=True, **described)
        problem.check_cheap_functions()
        return problem

    def search(self, **changes: Any) -> FrontSearch:
        return FrontSearch(self.objectives, **(self.arguments | changes))


def read_study(file: Path, *, runnable: bool) -> Study:
    """Unless it must be `runnable`, the program and its files need not be on this machine."""
    top = Section.read(file)
    top.allow(_SETTINGS + _TABLES)
    section = top.table("variables", required=True)
    _refuse_stray_settings(section)
    variables = {name: _variable(section, name) for name in section.entries}
    with top.blaming("variables"):
        bounds = read_bounds(variables, None)
    objectives = _objectives(top, bounds, runnable)
    journal, report = _outputs(top)
    linear = [_linear(row, bounds) for row in top.tables("linear")]
    with top.blaming("linear"):  # They may leave no design.
        Problem(objectives, bounds=variables, x0=None, whole_front=True, constraints=linear)
    arguments = {
        "bounds": variables,
        "constraints": linear,
        "x0": [_start(row, bounds) for row in top.tables("start")] or None,
        "reference_point": _reference_point(top),
        "max_evals": top.count("max_evals", 1, None),
        "seed": top.count("seed", 0, 0),
        "initial_data": top.path("initial_data"),
        "journal": journal,
    }
    return Study(file, objectives, arguments, top.count("workers", 1, 1), journal, report)


def _outputs(top: Section) -> tuple[Path, Path]:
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
        if not isinstance(value, list | dict) and keyword(value) not in ("minimize", "maximize"):
            section.refuse(name, "is a setting of the study. Move it above the first [table].")


def _variable(variables: Section, name: str) -> Variable:
    given = variables.get(name, (list, dict))
    variable: Variable
    if isinstance(given, list):
        if len(given) != 2 or not all(is_number(end) for end in given):
            hint = "For a choice, write { levels = [...] }."
            variables.refuse(name, f"= {shown(given)} must be [low, high]. {hint}")
        variable = Real(*given)
    else:
        spec = variables.table(name)
        spec.allow(("type", *_KEYS_OF_TYPE["real"], *_KEYS_OF_TYPE["choice"]))
        kind = spec.choice("type", _KEYS_OF_TYPE, "choice" if "levels" in given else "real")
        spec.allow(("type", *_KEYS_OF_TYPE[kind]), f'a key of the type "{kind}"')
        if kind == "choice":
            variable = Choice(spec.get("levels", list), ordered=spec.get("ordered", bool, None))
        else:
            make, number, step = (Integer, (int,), 1) if kind == "integer" else (Real, NUMBER, None)
            ends = spec.get("low", number), spec.get("high", number)
            log, step = spec.get("log", bool, False), spec.get("step", number, step)
            variable = make(*ends, log=log, step=step)
    if (
        not isinstance(variable, Choice)
        and not -math.inf < variable.low <= variable.high < math.inf
    ):
        variables.refuse(name, f"= {shown(given)} must have finite ends, with low <= high.")
    try:
        if not is_plain(variable):
            checked_axis(variable)
    except ValueError as rule:
        variables.refuse(name, f"= {shown(given)} {rule}.")
    return variable


def _objectives(top: Section, bounds: Bounds, runnable: bool) -> Expensive:
    goals, limits = top.table("objectives", required=True), top.table("limits")
    for section in (goals, limits):
        _refuse_stray_settings(section)
        for name in section.entries:
            if name in bounds.names:
                section.refuse(name, "is also a variable. Give it a name of its own.")
            if section is limits and name in goals.entries:
                section.refuse(name, "is also an objective. Bound it in [reference_point].")
    senses = [goals.choice(name, ("minimize", "maximize")) for name in goals.entries]
    intervals = {name: _interval(limits, name) for name in limits.entries}
    names = (*goals.entries, *intervals)
    if runnable and "program" not in top.entries:
        top.refuse("program", "is missing. Add [program], or use ask and tell.")
    program = read_program(top, names, bounds) if runnable else None
    with top.blaming("objectives"):
        return Expensive(
            program,
            names=names,
            maximize=[sense == "maximize" for sense in senses],
            limits=intervals or None,
            noise=_noise(top, names),
        )


def _noise(top: Section, names: tuple[str, ...]) -> Any:
    noise = top.get("noise", (str, *NUMBER, dict), None)
    each = top.table("noise") if isinstance(noise, dict) else top
    if each is not top:
        each.allow(names, "an objective or a limit")
    for key in each.entries if each is not top else {"noise"} & set(top.entries):
        value = each.entries[key]
        if keyword(value) != "auto" and not (is_number(value) and 0 <= value < math.inf):
            each.refuse(key, f'= {shown(value)} must be "auto", or a standard deviation.')
    if isinstance(noise, dict):
        return {name: keyword(value) or value for name, value in noise.items()}
    return keyword(noise) or noise


def _interval(limits: Section, name: str) -> tuple[float, float]:
    if not isinstance(given := limits.entries[name], dict):
        limits.refuse(
            name, f"= {shown(given)} must be as {{ high = 250 }}, with low, high or both."
        )
    spec = limits.table(name, required=True)
    spec.allow(("low", "high"))
    low, high = spec.get("low", NUMBER, -math.inf), spec.get("high", NUMBER, math.inf)
    if not low < high or (math.isinf(low) and math.isinf(high)):
        limits.refuse(name, f"= {shown(given)} must have low < high, and a finite end.")
    return low, high


def _linear(row: Section, bounds: Bounds) -> Any:
    from scipy.optimize import LinearConstraint

    row.allow(("terms", "low", "high"))
    terms = row.table("terms", required=True)
    terms.allow(bounds.names, "a variable")
    if not {"low", "high"} & set(row.entries):
        row.refuse("high", "is missing. Add low, high or both; equal ones make an equality.")
    low, high = row.get("low", NUMBER, -math.inf), row.get("high", NUMBER, math.inf)
    if not low <= high:
        row.refuse("low", f"= {low} must be at most high = {high}.")
    return LinearConstraint([[terms.get(name, NUMBER, 0) for name in bounds.names]], low, high)


def _start(row: Section, bounds: Bounds) -> dict[str, Any]:
    row.allow(bounds.names, "a variable")
    design = {name: row.get(name, (*NUMBER, str, bool)) for name in bounds.names}
    with row.blaming():
        x = bounds.numbers(list(design.values()), "this design", by_name=True)
    for i, allowed in enumerate(bounds.allows(x)):
        if not allowed:
            row.refuse(bounds.names[i], f"= {x[i]} {bounds.rule(i, x[i])}.")
    return design


def _reference_point(top: Section) -> dict[str, float] | None:
    point = top.table("reference_point")
    point.allow(top.entries["objectives"], "an objective")
    return {name: point.get(name, NUMBER) for name in point.entries} or None
