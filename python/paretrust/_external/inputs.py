"""What a program is given: its arguments and the files in its folder, checked once."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path, PurePath
from typing import TypeAlias

from paretrust._external.process import STDERR, STDOUT
from paretrust._external.template import Template
from paretrust._variables.kinds import Level

StrPath: TypeAlias = str | os.PathLike[str]

VARIABLES = "paretrust-variables.json"

_ENCODING = ("utf-8", "surrogateescape")  # lets any bytes of a template through unchanged


class Inputs:
    """The arguments, templates and fixed files of a command."""

    def __init__(
        self,
        args: Sequence[StrPath],
        templates: Mapping[str, StrPath],
        files: Iterable[StrPath],
        search_path: str | None,
    ) -> None:
        words = _words(args)
        self.program = _program(words[0], search_path)
        self._args = [Template(word, f"args[{i}]") for i, word in enumerate(words[1:], 1)]
        if not isinstance(templates, Mapping):
            raise TypeError(f"templates = {templates!r:.80} must map file names to templates.")
        self._templates = {
            inner_name("templates", name): _template(name, source)
            for name, source in templates.items()
        }
        self._files = _files([files] if isinstance(files, str | os.PathLike) else files)
        if taken := {STDOUT, STDERR, VARIABLES}.intersection([*self._templates, *self._files]):
            raise ValueError(f"The name {taken.pop()!r} is reserved in each evaluation's folder.")
        if all(template.is_constant for template in self._all_templates()):
            raise ValueError(
                "Neither args nor templates has a placeholder such as {{x0}}, so the program would "
                "never see the design. Give a template file as a pathlib.Path; a str is its text."
            )

    def check(self, values: Mapping[str, Level]) -> None:
        """Raise for a placeholder that these variables cannot fill."""
        for template in self._all_templates():
            template.fill(values)

    def can_fill(self, values: Mapping[str, Level]) -> bool:
        try:
            self.check(values)
        except ValueError:
            return False
        return True

    def check_not_copied(self, directory: Path) -> None:
        """Raise if the evaluations' folders would be copied into themselves, without end."""
        for source in self._files.values():
            if directory.resolve().is_relative_to(source.resolve()):
                raise ValueError(
                    f"directory = {str(directory)!r} must lie outside {str(source)!r}, which is "
                    "in files."
                )

    def provides(self, name: str) -> bool:
        """Whether the folder starts with this file, or with a directory that may hold it."""
        return name in self._templates or name.split("/")[0] in self._files

    def arguments(self, values: Mapping[str, Level]) -> list[str]:
        """The arguments that follow the program's name."""
        return [template.fill(values) for template in self._args]

    def write(self, folder: Path, values: Mapping[str, Level], output_file: str) -> None:
        """Fill a new folder. `values` are those of all placeholders."""
        for name, source in self._files.items():
            (shutil.copytree if source.is_dir() else shutil.copy)(source, folder / name)
        (folder / output_file).unlink(missing_ok=True)  # an old result in a copied directory
        for name, template in self._templates.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(template.fill(values).encode(*_ENCODING))

    def left_behind(self, folder: Path) -> list[str]:
        """Arguments that name a file in our working directory, but none in the program's."""
        words = [template.text for template in self._args]
        return [word for word in words if os.path.isfile(word) and not (folder / word).exists()]

    def _all_templates(self) -> list[Template]:
        return [*self._args, *self._templates.values()]


def inner_name(argument: str, name: StrPath) -> str:
    """Check that a file name stays inside the evaluation's folder."""
    path = PurePath(name)
    if path.anchor or ".." in path.parts or not path.parts:
        raise ValueError(
            f"{argument} names {os.fspath(name)!r}, which must be a relative path inside the "
            "evaluation's own folder."
        )
    return path.as_posix()


def _words(args: Sequence[StrPath]) -> list[str]:
    if isinstance(args, str | bytes) or not isinstance(args, Sequence) or not args:
        raise TypeError(
            f"args = {args!r} must be a list such as ['solver', '-i', 'input.txt']: no shell runs."
        )
    for i, word in enumerate(args):
        if not isinstance(word, str | os.PathLike):
            raise TypeError(f"args[{i}] = {word!r} must be a str or a path.")
    return [word if isinstance(word, str) else os.path.abspath(word) for word in args]


def _program(name: str, search_path: str | None) -> str:
    """A path becomes absolute. A bare name stays, for a worker's PATH may differ from ours."""
    found = find_program(name, search_path)
    return found if os.path.dirname(name) else name


def find_program(name: str, search_path: str | None) -> str:
    """The absolute path of an executable. Links stay: a virtual environment's python is one."""
    found = shutil.which(name, path=search_path)
    if found is None:
        where = "an executable file" if os.path.dirname(name) else "an executable on the PATH"
        raise FileNotFoundError(f"args[0] = {name!r} is not {where}.")
    return os.path.abspath(found)


def _template(name: str, source: StrPath) -> Template:
    text = source if isinstance(source, str) else Path(source).read_bytes().decode(*_ENCODING)
    return Template(text, f"templates[{name!r}]")


def _files(files: Iterable[StrPath]) -> dict[str, Path]:
    found: dict[str, Path] = {}
    for file in files:
        path = Path(os.path.abspath(file))
        if not path.exists():
            raise FileNotFoundError(f"files holds {os.fspath(file)!r}, which does not exist.")
        if found.setdefault(path.name, path) != path:
            raise ValueError(f"files holds two entries that are named {path.name!r}.")
    return found
