"""Reads the tables of a study file, so that each mistake names its key."""

import codecs
import contextlib
import difflib
import json
import os
import re
import sys
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

from paretrust._checks import shown

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

NUMBER = (int, float)
_KINDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    list: "a list in [brackets]",
    dict: "a table",
}
_REQUIRED: Any = object()
_BACKSLASH = "Put text that has a backslash in 'single quotes'."

MAX_STUDY_BYTES = 16 * 2**20
RELATIVE = "Paths are relative to the study file."


class StudyError(ValueError):
    """A mistake in a study file. Its message begins with the file and the key."""


@dataclass(frozen=True)
class Section:
    """One table of a study file."""

    file: Path
    entries: dict[str, Any]
    prefix: str = ""

    @classmethod
    def read(cls, file: Path) -> "Section":
        text = _text_of(file)
        try:
            return cls(file, tomllib.loads(text))
        except RecursionError:
            raise StudyError(f"{file}: Its brackets are nested too deeply.") from None
        except ValueError as error:
            lines, at = text.split("\n"), re.search(r"at line (\d+)", str(error))
            line = lines[int(at[1]) - 1] if at and int(at[1]) <= len(lines) else ""
            where = f" in {shown(line)}" * bool(line)
            raise StudyError(f"{file}: {error}{where}. {_syntax_hint(line)}") from None

    def key(self, name: str) -> str:
        """As it would be written in the file."""
        bare = re.fullmatch(r"[A-Za-z0-9_-]+", name)
        return self.prefix + (name if bare else json.dumps(name, ensure_ascii=False))

    def refuse(self, name: str, problem: str) -> NoReturn:
        raise StudyError(f"{self.file}: {self.key(name)} {problem}")

    @contextlib.contextmanager
    def blaming(self, name: str | None = None) -> Iterator[None]:
        """Puts the key before an objection that the library raises."""
        try:
            yield
        except StudyError:
            raise
        except (OSError, TypeError, ValueError) as error:
            key = self.prefix.removesuffix(".") if name is None else self.key(name)
            raise StudyError(f"{self.file}: {key}: {error}") from None

    def allow(self, names: Collection[str], what: str = "a known key") -> None:
        for name in self.entries:
            if name not in names:
                self.refuse(name, f"is not {what}. {suggestion(name, names)}")

    def get(self, name: str, kinds: type | tuple[type, ...], default: Any = _REQUIRED) -> Any:
        kinds = kinds if isinstance(kinds, tuple) else (kinds,)
        wanted = " or ".join(_KINDS[k] for k in kinds if k is not int or float not in kinds)
        if name not in self.entries:
            if default is _REQUIRED:
                self.refuse(name, f"is missing. Add it, as {wanted}.")
            return default
        value = self.entries[name]
        if type(value) is float and float not in kinds and int in kinds and value.is_integer():
            value = int(value)  # TOML takes 1e3 for a float.
        if type(value) not in kinds:
            self.refuse(name, f"= {shown(value)} must be {wanted}.")
        if type(value) in NUMBER and not is_number(value):
            self.refuse(name, f"= {shown(value)} must be a number that a float can hold.")
        return value

    def count(self, name: str, least: int, default: int | None) -> Any:
        if (value := self.get(name, int, default)) is not None and value < least:
            self.refuse(name, f"= {value} must be at least {least}.")
        return value

    def choice(self, name: str, choices: Collection[str], default: Any = _REQUIRED) -> str:
        value: str = self.get(name, str, default)
        if keyword(value) not in choices:
            self.refuse(name, f"= {shown(value)} is not known. {suggestion(value, choices)}")
        return keyword(value)

    def texts(self, name: str, default: Any = _REQUIRED) -> list[str]:
        values: list[str] = self.get(name, list, default)
        if not all(isinstance(value, str) for value in values):
            self.refuse(name, f"= {shown(values)} must hold only text. Put each entry in quotes.")
        return values

    def path(self, name: str, default: str | None = None) -> Any:
        text = self.get(name, str, default)
        if text is not None and any(character < " " for character in text):
            self.refuse(name, f"= {shown(text)} has a control character. {_BACKSLASH}")
        return None if text is None else self.beside(text)

    def beside(self, text: str) -> Path:
        return self.file.absolute().parent / os.path.expanduser(text)

    def table(self, name: str, *, required: bool = False) -> "Section":
        entries = self.get(name, dict, _REQUIRED if required else {})
        if required and not entries:
            self.refuse(name, "is empty. Add at least one entry.")
        return Section(self.file, entries, f"{self.key(name)}.")

    def tables(self, name: str) -> list["Section"]:
        listed = self.entries.get(name, [])
        if not isinstance(listed, list) or not all(isinstance(t, dict) for t in listed):
            self.refuse(name, f"must be a list of tables. Begin each with [[{name}]].")
        return [Section(self.file, t, f"{self.key(name)}[{i}].") for i, t in enumerate(listed, 1)]


def keyword(value: object) -> str:
    """A word of the study file's own vocabulary, which may be written in any case."""
    return value.strip().casefold() if isinstance(value, str) else ""


def is_number(value: Any) -> bool:
    """Whether it is an int that a float can hold, or a float other than NaN."""
    if type(value) is int:
        return abs(value) <= sys.float_info.max
    return type(value) is float and value == value


def _text_of(file: Path) -> str:
    """TOML is UTF-8, but Windows PowerShell writes UTF-16, and marks it beyond doubt."""
    with file.open("rb") as opened:
        data = opened.read(MAX_STUDY_BYTES + 1)
    if len(data) > MAX_STUDY_BYTES:
        raise StudyError(f"{file}: A study file may have at most {MAX_STUDY_BYTES >> 20} MiB.")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return re.sub("\r\n?", "\n", data.decode("utf-16" if wide else "utf-8-sig"))
    except UnicodeDecodeError:
        raise StudyError(f"{file}: It is not UTF-8 text. Save it as that.") from None


def _syntax_hint(line: str) -> str:
    if re.search("[“”„‘’]", line):
        return 'Use straight quotes, as in "minimize".'
    if re.search("[\xa0\u200b\u202f\ufeff−–]", line):
        return "It has a typographic blank or dash, as from a web page. Type that one again."
    if "\\" in line:
        return _BACKSLASH
    if re.search(r"=\s*(True|TRUE|False|FALSE)\b", line):
        return "Write true and false in lower case."
    if re.search(r"=\s*-?\d+,\d|[=\[,\s]-?\.\d|\d\.(?!\d)", line):
        return "Write a decimal with a point, and a digit on each side of it."
    return 'Write key = value, once per key, with text and unusual names in "quotes".'


def suggestion(wrong: str, choices: Collection[str], most: int = 20) -> str:
    folded = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(wrong.casefold(), folded, n=1)
    near = near or [choice for choice in folded if wrong and choice.startswith(wrong.casefold())]
    if len(near) == 1:
        return f'Did you mean "{folded[near[0]]}"?'
    return f"Use one of: {', '.join(list(choices)[:most])}."
