"""Decides what a study measures and what it computes, and builds its functions."""

import hashlib
import json
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from paretrust._checks import shown
from paretrust._cli.cases import Cases, read_cases
from paretrust._cli.data import read_data
from paretrust._cli.fidelities import read_fidelities
from paretrust._cli.formulas.names import StudyNames
from paretrust._cli.formulas.parser import mentions
from paretrust._cli.formulas.tree import UNKNOWN
from paretrust._cli.objectives import (
    Quantity,
    StudySimulation,
    black_box,
    functions_of,
    read_limit,
    read_objective,
    tree_of,
)
from paretrust._cli.outputs import DeclaredOutput, read_output
from paretrust._cli.program import ProgramReader, ProgramSpec
from paretrust._cli.section import NUMBER, Section, is_number, keyword, suggestion
from paretrust._cli.tables import Labels
from paretrust._cli.variables import StudyVariables
from paretrust._limits import MAX_SIMULATION_OUTPUTS
from paretrust._types import Array
from paretrust._variables.bounds import Bounds

CASES = "the list of cases"
"""Its key in `Functions.about`."""


class Functions(NamedTuple):
    objectives: list[Any]
    """As the solvers take them."""
    about: dict[str, str]
    """What gives the outputs their meaning. Runs under another meaning must not be mixed in."""
    labels: Labels


def read_functions(top: Section, variables: StudyVariables, *, runnable: bool) -> Functions:
    """A study that only measures its objectives and limits is a black box. Any other simulates."""
    quantities, bounds = _quantities(top), variables.bounds
    cases, data = read_cases(top, bounds.names), read_data(top.table("data"))
    outputs, tentative = _outputs(top, quantities, data)
    _refuse_shared_names(top, bounds, quantities, outputs, cases)
    formulas = {q.name: q.formula for q in quantities if q.formula is not None}
    points = {name: output.points for name, output in outputs.items()}
    names = StudyNames(bounds, points, data, cases, formulas, variables.properties)
    trees = [tree_of(quantity, names, quantities) for quantity in quantities]
    for name in tentative - names.used:
        hint = suggestion(name, [other for other in outputs if other not in tentative])
        top.table("program").table("outputs").refuse(
            name,
            f"is used by no objective or limit. {hint} To only record it, list it in [outputs].",
        )
    for key in ("outputs", "program", "fidelity"):
        if not any(node.outputs for node in trees) and top.entries.get(key):
            top.refuse(
                key, "is of no use, since the objectives and limits need only the variables."
            )
    if runnable and outputs and "program" not in top.entries:
        top.refuse("program", "is missing. Add [program], or use ask and tell.")

    noise, about = _noise(top, list(outputs)), _about(cases, outputs)
    labels = _labels(top, outputs, cases)
    measured = [q for q, node in zip(quantities, trees, strict=True) if node.outputs]
    plain = not any(q.formula for q in measured) and len(measured) == len(outputs)
    plain = plain and not cases and not any(o.points or o.file for o in outputs.values())
    reader = ProgramReader(top, outputs, variables, cases, data, names.used, plain)
    program = reader.read(ProgramSpec.of_truth(top)) if runnable and measured else None
    fidelities = read_fidelities(top, reader.read if runnable else None)
    simulation = box = None
    if measured and plain:
        with top.blaming("objectives"):
            box = black_box(measured, program, noise, fidelities)
    elif measured:
        simulation = StudySimulation(
            program, by_name=True, noise=noise, fidelities=fidelities, _outputs=labels, _about=about
        )
    objectives: list[Any] = []
    for quantity, node in zip(quantities, trees, strict=True):
        if box is None or not node.outputs:
            objectives += functions_of(quantity, node, simulation, list(cases))
        elif quantity is measured[0]:
            objectives.append(box)
    return Functions(objectives, about, labels)


def _quantities(top: Section) -> list[Quantity]:
    goals, limits = top.table("objectives", required=True), top.table("limits")
    for name in set(goals.entries).intersection(limits.entries):
        limits.refuse(name, "is also an objective. Bound it in [reference_point].")
    return [
        *(read_objective(goals, name) for name in goals.entries),
        *(read_limit(limits, name) for name in limits.entries),
    ]


def _outputs(
    top: Section, quantities: list[Quantity], data: Mapping[str, Array]
) -> tuple[dict[str, DeclaredOutput], set[str]]:
    """All outputs, and those of them that only ``[program.outputs]`` names.

    An objective or a limit is an output if it has no formula, or if its formula uses its own name.
    """
    own = [q.name for q in quantities if q.formula is None or mentions(q.formula, q.name)]
    listed = isinstance(top.get("outputs", (list, dict), {}), list)
    described = top.table("outputs") if not listed else Section(top.file, {})
    names = [*own, *(top.texts("outputs") if listed else described.entries)]
    outputs = {name: DeclaredOutput.plain(name) for name in names}
    outputs |= {name: read_output(described, name, data) for name in described.entries}
    program = top.table("program")
    if isinstance(program.get("outputs", (dict, int), {}), dict):
        labels = program.table("outputs")
        for name in labels.entries:
            if described.entries.get(name):
                labels.refuse(name, "is described in [outputs] too. Keep one of the two.")
            outputs[name] = read_output(labels, name, data)
    return outputs, set(outputs).difference(names)


def _refuse_shared_names(
    top: Section,
    bounds: Bounds,
    quantities: list[Quantity],
    outputs: Mapping[str, DeclaredOutput],
    cases: Cases,
) -> None:
    """A name must have one meaning. Only an objective or a limit may be an output too."""
    data, taken = top.table("data"), dict.fromkeys(bounds.names, "a variable")
    taken |= dict.fromkeys(next(iter(cases.values()), ()), "a key of [[case]]")
    named = [(q.section, q.name, "an objective or a limit") for q in quantities]
    own = {quantity.name for quantity in quantities}
    declared = Section(top.file, {}, "outputs.")
    named += [(declared, name, "an output") for name in outputs if name not in own]
    named += [(data, name, "data") for name in data.entries]
    for section, name, kind in named:
        if not name.strip():
            section.refuse(name, "is blank. Give it a name.")
        if name in taken:
            section.refuse(name, f"is also {taken[name]}. Give it a name of its own.")
        taken[name] = kind


def _noise(top: Section, names: list[str]) -> Any:
    if isinstance(top.get("noise", (str, *NUMBER, dict), None), dict):
        each = top.table("noise")
        each.allow(names, "a value that is measured")
        return {name: _deviation(each, name) for name in each.entries}
    return _deviation(top, "noise") if "noise" in top.entries else None


def _deviation(section: Section, key: str) -> float | str:
    if keyword(value := section.entries[key]) == "auto":
        return "auto"
    if not (is_number(value) and 0 <= value < math.inf):
        section.refuse(key, f'= {shown(value)} must be "auto", or a standard deviation.')
    return float(value)


def _labels(top: Section, outputs: Mapping[str, DeclaredOutput], cases: Cases) -> Labels:
    """A label for each entry of each output, where a run sheet can have a column for it."""
    total = sum(max(output.points, 1) for output in outputs.values()) * max(len(cases), 1)
    if total > MAX_SIMULATION_OUTPUTS:
        top.refuse("outputs", f"has {total:,} numbers; the limit is {MAX_SIMULATION_OUTPUTS:,}.")

    def labels(output: DeclaredOutput) -> tuple[str, ...] | None:
        if output.points == UNKNOWN:
            return None
        points = [str(point) for point in range(1, output.points + 1)]
        if cases and points:
            return tuple(f"{case}, {point}" for case in cases for point in points)
        return tuple(cases or points)

    return {name: labels(output) for name, output in outputs.items()}


def _about(cases: Cases, outputs: Mapping[str, DeclaredOutput]) -> dict[str, str]:
    about = {CASES: json.dumps(list(cases), ensure_ascii=False)} if cases else {}
    for name, placeholders in cases.items():
        for key, value in placeholders.items():
            number = float(value) if type(value) is int else value  # 2 and 2.0 are one value.
            about[f'{key} of the case "{name}"'] = json.dumps(number, ensure_ascii=False)
    for name, output in outputs.items():
        key = f'"at" of the output "{name}"'
        if output.points:
            about[key] = "not given"
        if output.at is not None:
            digest = hashlib.sha256(output.at.astype("<f8").tobytes()).hexdigest()[:8]
            about[key] = f"{len(output.at)} points ({digest})"
    return about
