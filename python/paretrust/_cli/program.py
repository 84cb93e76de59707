"""Turns the ``[program]`` of a study file into a `Command`, which is run once for each case."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from paretrust._checks import shown
from paretrust._cli.cases import CASE, Cases, read_placeholder
from paretrust._cli.outputs import DeclaredOutput, ProgramOutputs, read_output
from paretrust._cli.section import NUMBER, Section, keyword
from paretrust._cli.variables import StudyVariables
from paretrust._external.command import Command
from paretrust._external.inputs import inner_name
from paretrust._external.process import STDOUT
from paretrust._external.reading import _OutputFile
from paretrust._problem.failure import EvaluationFailed
from paretrust._types import Array
from paretrust._variables.bounds import TypedDesign
from paretrust._variables.kinds import Level

_KEYS = (
    *("args", "templates", "files", "stdin", "env", "placeholders"),
    *("outputs", "output_file", "timeout", "directory", "keep"),
)


@dataclass(frozen=True, eq=False)
class CasedProgram:
    """One evaluation: a run of the program for each case, or just one if there are no cases."""

    commands: Mapping[str, Command]
    """By the name of the case, which is empty if there are none."""
    read: ProgramOutputs

    def __call__(self, design: Mapping[str, Level]) -> dict[str, Any]:
        results = []
        for name, command in self.commands.items():
            try:
                results.append(command._evaluate(TypedDesign(design), self.read))
            except EvaluationFailed as failure:
                if not name:
                    raise
                raise EvaluationFailed(f'In the case "{name}", {failure}') from None
        if "" in self.commands:
            return results[0]
        return {o.name: _over_cases(o, [r[o.name] for r in results]) for o in self.read.outputs}


def _over_cases(output: DeclaredOutput, values: list[Any]) -> Any:
    """Arrays of known length are joined end to end, as a run sheet's columns are."""
    if len(lengths := sorted({np.size(value) for value in values})) > 1:
        raise EvaluationFailed(
            f'The output "{output.name}" has {lengths[0]} rows in one case and {lengths[-1]} in '
            'another. Give it "over" and "at", to take it at the same points in all.'
        )
    return np.concatenate(values) if output.points > 0 else np.array(values)


class ProgramSpec(NamedTuple):
    """The study's own program, or that of a stand-in."""

    settings: Section
    """Its keys. A stand-in takes those that it does not give from ``[program]``."""
    own: Section
    """Those that only the stand-in gives."""
    placeholders: Section
    """Those that it gives itself."""
    name: str = ""
    """The stand-in's."""

    @classmethod
    def of_truth(cls, top: Section) -> "ProgramSpec":
        program = top.table("program")
        return cls(program, Section(top.file, {}), program.table("placeholders"))


@dataclass(frozen=True)
class ProgramReader:
    """Holds what all programs of one study share."""

    top: Section
    outputs: Mapping[str, DeclaredOutput]
    variables: StudyVariables
    cases: Cases
    data: Mapping[str, Array]
    in_formulas: Collection[str]
    plain: bool
    """Whether there are no cases, and the outputs are the objectives and the limits."""

    def read(self, spec: ProgramSpec) -> Command | CasedProgram:
        program, bounds, properties = spec.settings, *self.variables[1:]
        outputs, fixed = self._outputs_of(spec), self._placeholders_of(spec)
        cases = {name: {CASE: name, **keys} for name, keys in self.cases.items()}
        first = next(iter(cases.values()), {})
        command = _command(spec, outputs)
        command = command._with(fixed, spec.name, properties if properties.tables else None)
        with program.blaming():  # An unknown placeholder is refused here.
            bound = command._with(first)._bind(bounds.names, (), bounds)
            commands = {name: bound._with(keys, name) for name, keys in cases.items()}
            for each in commands.values():
                each._inputs.check(each._placeholders(each._sample()))
        for key in spec.placeholders.entries:
            _require_used(spec.placeholders, key, bound)
        if cases and not spec.name:
            self._refuse_unused_keys(self.top.tables("case")[0], first, bound)
        if self.plain:
            return command
        with program.blaming():
            default = inner_name("output_file", program.get("output_file", str, STDOUT))
            names = [inner_name(f"The file of {o.name!r}", o.file or default) for o in outputs]
        files = [_OutputFile(name, command._limits.output_bytes) for name in names]
        counted = command._read if _count(program, outputs) else None
        return CasedProgram(commands or {"": bound}, ProgramOutputs(outputs, files, counted))

    def _outputs_of(self, spec: ProgramSpec) -> list[DeclaredOutput]:
        """Another program may print the same outputs in another way."""
        outputs = dict(self.outputs)
        if isinstance(spec.own.get("outputs", (dict, int), 0), dict):
            labels = spec.own.table("outputs")
            labels.allow(outputs, "an output of the study")
            for name in labels.entries:
                own, true = read_output(labels, name, self.data), outputs[name]
                if own.points != true.points or not np.array_equal(own.at, true.at):  # type: ignore[arg-type]
                    labels.refuse(name, "must have the same size and points as the study's own.")
                if own.file and self.plain:
                    labels.refuse(name, 'names a file. Here, set the program\'s "output_file".')
                outputs[name] = own
        return list(outputs.values())

    def _placeholders_of(self, spec: ProgramSpec) -> dict[str, Level]:
        fixed: dict[str, Level] = {}
        for table in (self.top.table("program").table("placeholders"), spec.placeholders):
            for key in table.entries:
                if self.cases and key in (CASE, *next(iter(self.cases.values()))):
                    table.refuse(key, "is also a key of [[case]]. Give it a name of its own.")
                fixed[key] = read_placeholder(table, key, self.variables.declared)
        return fixed

    def _refuse_unused_keys(self, table: Section, case: dict[str, Level], bound: Command) -> None:
        """A placeholder that was forgotten would make cases alike that are meant to differ."""
        for key in case:
            if key != CASE and key not in self.in_formulas:
                _require_used(table, key, bound)
        if not any(_is_used(key, bound) for key in case):
            table.refuse("name", f"is used nowhere, so all cases are alike. Use {{{{{CASE}}}}}.")


def _is_used(key: str, command: Command) -> bool:
    values = command._placeholders(command._sample())
    return not command._inputs.can_fill(TypedDesign({n: v for n, v in values.items() if n != key}))


def _require_used(table: Section, key: str, command: Command) -> None:
    if not _is_used(key, command):
        table.refuse(key, f"is used nowhere. Put {{{{{key}}}}} into a template or an argument.")


def _command(spec: ProgramSpec, outputs: list[DeclaredOutput]) -> Command:
    program = spec.settings
    program.allow(_KEYS)
    listed, env = program.table("templates"), program.table("env")
    templates = {name: _existing(listed, name, listed.get(name, str)) for name in listed.entries}
    files = [_existing(program, "files", text) for text in program.texts("files", [])]
    output_file = program.get("output_file", str, STDOUT)
    written = {output_file, *(output.file for output in outputs if output.file)}
    args, named = _arguments(program, {*written, *templates, *(file.name for file in files)})
    keep = program.get("keep", (bool, str), False)
    if isinstance(keep, str) and keyword(keep) != "front":
        program.refuse("keep", f'= {shown(keep)} must be true, false or "front".')
    # The folders of a study's answers must not end up where the system clears them away.
    directory = program.path("directory", f"{program.file.stem}-runs" if keyword(keep) else None)
    with program.blaming():
        return Command(
            args,
            outputs=_count(program, outputs) or [output.label for output in outputs],
            templates=templates,
            files=[*files, *named],
            stdin=program.get("stdin", str, None) or None,
            output_file=output_file,
            timeout=program.get("timeout", NUMBER, None),
            env={name: env.get(name, str) for name in env.entries},
            directory=directory,
            keep="front" if isinstance(keep, str) else keep,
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
