"""Turns the ``[program]`` of a study file into a `Command`, which is run once for each case."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from paretrust._cli.cases import CASE, Cases
from paretrust._cli.outputs import DeclaredOutput, ProgramOutputs
from paretrust._cli.section import NUMBER, Section
from paretrust._external.command import Command
from paretrust._external.inputs import inner_name
from paretrust._external.process import STDOUT
from paretrust._external.reading import _OutputFile
from paretrust._problem.failure import EvaluationFailed
from paretrust._variables.bounds import Bounds, TypedDesign
from paretrust._variables.kinds import Level

_KEYS = (
    *("args", "templates", "files", "stdin", "env"),
    *("outputs", "output_file", "timeout", "directory", "keep"),
)


@dataclass(frozen=True, eq=False)
class CasedProgram:
    """One evaluation: a run of the program for each case, or just one if there are no cases."""

    command: Command
    read: ProgramOutputs
    cases: Cases

    def __call__(self, design: Mapping[str, Level]) -> dict[str, Any]:
        if not self.cases:
            return self.command._evaluate(TypedDesign(design), self.read)
        results = []
        for name, placeholders in self.cases.items():
            try:
                values = TypedDesign({CASE: name, **placeholders, **design})
                results.append(self.command._evaluate(values, self.read))
            except EvaluationFailed as failure:
                raise EvaluationFailed(f'In the case "{name}", {failure}') from None
        return {o.name: _over_cases(o, [r[o.name] for r in results]) for o in self.read.outputs}


def _over_cases(output: DeclaredOutput, values: list[Any]) -> Any:
    """Arrays of known length are joined end to end, as a run sheet's columns are."""
    if len(lengths := sorted({np.size(value) for value in values})) > 1:
        raise EvaluationFailed(
            f'The output "{output.name}" has {lengths[0]} rows in one case and {lengths[-1]} in '
            'another. Give it "over" and "at", to take it at the same points in all.'
        )
    return np.concatenate(values) if output.points > 0 else np.array(values)


def read_program(top: Section, outputs: list[DeclaredOutput], bounds: Bounds) -> Command:
    """The program of a study that has no cases, and whose outputs are its objectives and limits."""
    command = _command(top, outputs)
    with top.blaming("program"):
        command._bind(bounds.names, (), bounds)  # An unknown placeholder is refused here.
    return command


def read_cased_program(
    top: Section,
    outputs: list[DeclaredOutput],
    bounds: Bounds,
    cases: Cases,
    in_formulas: Collection[str],
) -> CasedProgram:
    command, program = _command(top, outputs), top.table("program")
    command._names = bounds.names  # As when it is bound, its folders then wait for the journal.
    design: dict[str, Level] = dict.fromkeys(bounds.names, 0.0)
    design |= {bounds.names[i]: axis.level(axis.low) for i, axis in bounds.typed}
    given = [{CASE: name, **placeholders} for name, placeholders in cases.items()] or [{}]
    # Levels of different types take different formats.
    kinds = [
        {bounds.names[i]: level}
        for i, axis in bounds.typed
        for level in {type(level): level for level in axis.levels}.values()
    ]
    with top.blaming("program"):
        for values in [*(case | design for case in given), *(given[0] | design | k for k in kinds)]:
            command._inputs.check(TypedDesign(values))
        default = inner_name("output_file", program.get("output_file", str, STDOUT))
        names = [inner_name(f"The file of {o.name!r}", o.file or default) for o in outputs]
    if cases:
        _refuse_unused_keys(top.tables("case")[0], command, given[0], design, in_formulas)
    files = [_OutputFile(name, command._limits.output_bytes) for name in names]
    counted = command._read if _count(program, outputs) else None
    return CasedProgram(command, ProgramOutputs(outputs, files, counted), cases)


def _refuse_unused_keys(
    table: Section,
    command: Command,
    case: dict[str, Level],
    design: dict[str, Level],
    in_formulas: Collection[str],
) -> None:
    """A placeholder that was forgotten would make cases alike that are meant to differ."""

    def is_needed(key: str) -> bool:
        others = {name: value for name, value in case.items() if name != key}
        return not command._inputs.can_fill(TypedDesign(others | design))

    for key in case:
        if key != CASE and key not in in_formulas and not is_needed(key):
            table.refuse(key, f"is used nowhere. Put {{{{{key}}}}} into a template or an argument.")
    if not any(map(is_needed, case)):
        table.refuse("name", f"is used nowhere, so all cases are alike. Use {{{{{CASE}}}}}.")


def _command(top: Section, outputs: list[DeclaredOutput]) -> Command:
    program = top.table("program")
    program.allow(_KEYS)
    listed, env = program.table("templates"), program.table("env")
    templates = {name: _existing(listed, name, listed.get(name, str)) for name in listed.entries}
    files = [_existing(program, "files", text) for text in program.texts("files", [])]
    output_file = program.get("output_file", str, STDOUT)
    written = {output_file, *(output.file for output in outputs if output.file)}
    args, named = _arguments(program, {*written, *templates, *(file.name for file in files)})
    with top.blaming("program"):
        return Command(
            args,
            outputs=_count(program, outputs) or [output.label for output in outputs],
            templates=templates,
            files=[*files, *named],
            stdin=program.get("stdin", str, None),
            output_file=output_file,
            timeout=program.get("timeout", NUMBER, None),
            env={name: env.get(name, str) for name in env.entries},
            directory=program.path("directory"),
            keep=program.get("keep", bool, False),
        )


def _existing(section: Section, key: str, text: str) -> Path:
    if not os.path.exists(path := section.beside(text)):
        section.refuse(key, f'names "{path}", which is missing. Paths are relative to the study.')
    return path


def _arguments(program: Section, inside: set[str]) -> tuple[list[str | Path], list[Path]]:
    """The program and its arguments, and the files beside the study that they name.

    Those are copied to the program's folder, where it cannot overwrite the originals.
    """
    texts = program.texts("args")
    if not texts:
        program.refuse("args", 'is empty. List the program and its arguments: ["ngspice", "-b"].')
    args: list[str | Path] = list(texts)
    named = {}
    for i, text in enumerate(texts):
        has_folder = bool(os.path.dirname(text))
        if i == 0:
            args[0] = program.beside(text) if has_folder else text
        elif text.startswith("~") or os.path.normpath(text).split(os.sep)[0] in inside:
            continue
        elif os.path.isfile(path := program.beside(text)):
            if has_folder:
                args[i] = path
            else:
                named[text] = path
    return args, list(named.values())


def _count(program: Section, outputs: list[DeclaredOutput]) -> int:
    """How many bare numbers the program prints, or 0 if they have labels."""
    if isinstance(count := program.get("outputs", (dict, int), {}), dict):
        return 0
    if count != (wanted := sum(not output.points for output in outputs)):
        order = "objectives, then limits, then [outputs]"
        program.refuse("outputs", f"= {count} must be {wanted}: {order}.")
    return wanted
