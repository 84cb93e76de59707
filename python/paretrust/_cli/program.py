"""Turns the ``[program]`` of a study file into a `Command`."""

import os
import re
from pathlib import Path

from paretrust._cli.section import NUMBER, Section
from paretrust._external.command import Command
from paretrust._external.process import STDOUT
from paretrust._variables.bounds import Bounds

_KEYS = (
    *("args", "templates", "files", "stdin", "env"),
    *("outputs", "output_file", "timeout", "directory", "keep"),
)


def read_program(top: Section, names: tuple[str, ...], bounds: Bounds) -> Command:
    """`names` are those of the objectives, and then of the values with limits."""
    program = top.table("program")
    program.allow(_KEYS)
    listed, env = program.table("templates"), program.table("env")
    templates = {name: _existing(listed, name, listed.get(name, str)) for name in listed.entries}
    files = [_existing(program, "files", text) for text in program.texts("files", [])]
    output_file = program.get("output_file", str, STDOUT)
    args, named = _arguments(program, {output_file, *templates, *(file.name for file in files)})
    with top.blaming("program"):
        command = Command(
            args,
            outputs=_outputs(program, names),
            templates=templates,
            files=[*files, *named],
            stdin=program.get("stdin", str, None),
            output_file=output_file,
            timeout=program.get("timeout", NUMBER, None),
            env={name: env.get(name, str) for name in env.entries},
            directory=program.path("directory"),
            keep=program.get("keep", bool, False),
        )
        command._bind(bounds.names, names, bounds)  # An unknown placeholder is refused here.
    return command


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


def _outputs(program: Section, names: tuple[str, ...]) -> int | list[str]:
    """A count, or each value's label, which by default is its name."""
    if type(count := program.get("outputs", (dict, int), {})) is int:
        if count != len(names):
            program.refuse("outputs", f"= {count} must be {len(names)}: objectives, then limits.")
        return count
    labels = program.table("outputs")
    labels.allow(names, "an objective or a limit")
    return [labels.get(name, str, re.escape(name)) for name in names]
