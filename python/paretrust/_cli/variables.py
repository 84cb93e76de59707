"""Reads the variables of a study file, its linear constraints and its starting designs."""

import math
from typing import Any

from paretrust._checks import shown
from paretrust._cli.section import NUMBER, Section, is_number
from paretrust._variables.bounds import Bounds
from paretrust._variables.checking import checked_axis, is_plain
from paretrust._variables.kinds import Choice, Integer, Real, Variable

_KEYS_OF_TYPE = {
    "real": ("low", "high", "log", "step"),
    "integer": ("low", "high", "log", "step"),
    "choice": ("levels", "ordered"),
}


def read_variable(variables: Section, name: str, *, finite: bool) -> Variable:
    """The search for a front covers the whole box, and so needs `finite` ends."""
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
    design = {name: row.get(name, (*NUMBER, str, bool)) for name in bounds.names}
    with row.blaming():
        x = bounds.numbers(list(design.values()), "this design", by_name=True)
    for i, allowed in enumerate(bounds.allows(x)):
        if not allowed:
            row.refuse(bounds.names[i], f"= {x[i]} {bounds.rule(i, x[i])}.")
    return design
