"""Reads the variables of a study file, the rules between them, and its starting designs."""

import math
from typing import Any, NamedTuple

import numpy as np

from paretrust._checks import shown
from paretrust._cli import candidates
from paretrust._cli.candidates import Candidates, Properties, read_candidates
from paretrust._cli.section import NUMBER, Section, is_number, suggestion
from paretrust._variables.bounds import Bounds, read_bounds
from paretrust._variables.checking import checked_axis, is_plain
from paretrust._variables.kinds import AtMost, Choice, Integer, Real, Variable
from paretrust._variables.sparsity import with_at_most

_KEYS_OF_TYPE = {
    "real": ("low", "high", "log", "step"),
    "integer": ("low", "high", "log", "step"),
    "choice": ("levels", "ordered", *candidates.KEYS),
}


class StudyVariables(NamedTuple):
    declared: dict[str, Variable]
    bounds: Bounds
    properties: Properties


def read_variables(top: Section, *, finite: bool) -> StudyVariables:
    """The search for a front covers the whole box, and so needs `finite` ends."""
    section, properties = top.table("variables", required=True), Properties()
    declared = {name: _variable(section, name, properties, finite) for name in section.entries}
    for name, variable in declared.items():
        if variable.when is not None:
            _check_condition(section.table(name).table("when"), declared)
    with top.blaming("variables"):
        return StudyVariables(declared, read_bounds(declared, None), properties)


def _variable(variables: Section, name: str, properties: Properties, finite: bool) -> Variable:
    given = variables.get(name, (list, dict))
    variable: Variable
    if isinstance(given, list):
        if len(given) != 2 or not all(is_number(end) for end in given):
            hint = "For a choice, write { levels = [...] }."
            variables.refuse(name, f"= {shown(given)} must be [low, high]. {hint}")
        variable = Real(*given)
    else:
        spec = variables.table(name)
        spec.allow(("type", "when", *_KEYS_OF_TYPE["real"], *_KEYS_OF_TYPE["choice"]))
        is_choice = "levels" in given or "file" in given
        kind = spec.choice("type", _KEYS_OF_TYPE, "choice" if is_choice else "real")
        spec.allow(("type", "when", *_KEYS_OF_TYPE[kind]), f'a key of the type "{kind}"')
        when = spec.table("when", required=True).entries if "when" in given else None
        if kind == "choice":
            found = read_candidates(spec, name) if "file" in given else _listed(spec)
            if "file" in given and "levels" in given:
                spec.refuse("levels", 'come from the "file". Name their "column" instead.')
            properties.add(name, found)
            ordered = spec.get("ordered", bool, None)
            variable = Choice(
                found.levels, ordered=ordered, descriptors=found.descriptors, when=when
            )
        else:
            make, number, step = (Integer, (int,), 1) if kind == "integer" else (Real, NUMBER, None)
            ends = spec.get("low", number), spec.get("high", number)
            log, step = spec.get("log", bool, False), spec.get("step", number, step)
            variable = make(*ends, log=log, step=step, when=when)
    if not isinstance(variable, Choice):
        low, high = variable.low, variable.high
        if not (low <= high and low < math.inf and high > -math.inf):
            variables.refuse(name, f"= {shown(given)} must have low <= high.")
        if finite and math.inf in (-low, high):
            hint = 'Only search = "minimize" takes inf.'
            variables.refuse(name, f"= {shown(given)} must have finite ends. {hint}")
    try:
        if not is_plain(variable):
            checked_axis(variable)
    except ValueError as rule:
        variables.refuse(name, f"= {shown(given)} {rule}.")
    return variable


def _listed(spec: Section) -> Candidates:
    """The levels of a choice that stand in the study file itself."""
    for key in ("sheet", "column", "properties"):
        if key in spec.entries:
            spec.refuse(key, 'goes only with a "file" of levels.')
    levels, table = spec.get("levels", list), spec.table("descriptors")
    columns = {name: table.get(name, list) for name in table.entries}
    for name, column in columns.items():
        if len(column) != len(levels) or not all(is_number(v) and math.isfinite(v) for v in column):
            rule = f"must have a finite number for each of the {len(levels)} levels"
            table.refuse(name, f"= {shown(column)} {rule}.")
    if columns and any(isinstance(level, list | dict) for level in levels):
        spec.refuse("levels", f"= {shown(levels)} must hold only texts or numbers.")
    return Candidates(levels, np.array(list(columns.values())).T if columns else None, columns)


def _check_condition(when: Section, declared: dict[str, Variable]) -> None:
    when.allow(declared, "a variable")
    for name in when.entries:
        if not isinstance(parent := declared[name], Choice):
            when.refuse(name, "is no choice. A condition names levels of a variable that has some.")
        given = when.get(name, (str, *NUMBER, bool, list))
        for level in given if isinstance(given, list) else [given]:
            if level not in parent.levels:
                hint = suggestion(str(level), list(map(str, parent.levels)))
                when.refuse(name, f"names {shown(level)}, which is no level of it. {hint}")


def read_at_most(row: Section, bounds: Bounds) -> AtMost:
    row.allow(("count", "variables"))
    row.get("count", int)
    count, names = row.count("count", 0, None), row.texts("variables")
    for name in (name for name in names if name not in bounds.names):
        hint = suggestion(name, bounds.names)
        row.refuse("variables", f"names {shown(name)}, which is no variable. {hint}")
    if not names:
        row.refuse("variables", "is empty. List those of which only a few may differ from zero.")
    with row.blaming():
        with_at_most(bounds, {"rule": (rule := AtMost(count, names))})
    return rule


def read_linear(row: Section, bounds: Bounds) -> Any:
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


def read_start(row: Section, bounds: Bounds) -> dict[str, Any]:
    row.allow(bounds.names, "a variable")
    names = [n for i, n in enumerate(bounds.names) if n in row.entries or not bounds.conditional[i]]
    design = {name: row.get(name, (*NUMBER, str, bool)) for name in names}
    with row.blaming():
        x = bounds.numbers(list(map(design.get, bounds.names)), "this design", by_name=True)
    for i in np.flatnonzero(~bounds.active(x)).tolist():
        if bounds.names[i] in design:
            row.refuse(bounds.names[i], f"exists only when {bounds.condition(i)}. Leave it out.")
    if broken := bounds.broken_at_most(x):
        with row.blaming():
            raise ValueError(f"It breaks {broken}.")
    for i, allowed in enumerate(bounds.allows(x)):
        if not allowed:
            row.refuse(bounds.names[i], f"= {x[i]} {bounds.rule(i, x[i])}.")
    return design
