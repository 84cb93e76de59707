"""Numbers from a program's output: by count, by pattern, or by the user's own function."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from paretrust._external.labels import Label, ProgramFailed, column_of
from paretrust._tables.labelled import Labelled, labelled
from paretrust._tables.numbers import parse, parse_alone
from paretrust._tables.printed import cells_at
from paretrust._tables.text import decode
from paretrust._types import Array

Outputs: TypeAlias = (
    int | str | re.Pattern[str] | Sequence[str | re.Pattern[str]] | Callable[[Path], object]
)
Reader: TypeAlias = Callable[[Path], list[float]]

_RETURNED = "What the reader in outputs returned"
_SEPARATORS = re.compile(r"[\s,;]+")
# Where blanks or semicolons part the numbers of a line, "12,5" is likely to be one.
_MIXED_COMMAS = re.compile(
    r"(?<![\w.,])\d+,\d[\d.]*(?=[ \t;]+[-+.\d])|(?<=[\d.][ \t;])[-+]?\d+,\d[\d.]*"
)
_COLOURS = re.compile(r"\x1b\[[0-9;]{0,20}[A-Za-z]")


def make_reader(outputs: Outputs, file: str, max_bytes: int) -> Reader:
    """Check `outputs`, and return the function that reads the values from a run's folder."""
    if callable(outputs):
        return _ByFunction(outputs)
    if isinstance(outputs, int) and not isinstance(outputs, bool) and outputs > 0:
        return _ByCount(_OutputFile(file, max_bytes), outputs)
    patterns = [outputs] if isinstance(outputs, str | re.Pattern) else outputs
    if not isinstance(patterns, Sequence) or not patterns:
        hint = " Name the values with Expensive(command, names=...)."
        raise ValueError(
            f"outputs = {outputs!r} must be a positive count, a list of patterns or a function."
            + hint * isinstance(outputs, Mapping)
        )
    return _ByPatterns(_OutputFile(file, max_bytes), tuple(map(Label, patterns)))


def for_names(reader: Reader, names: tuple[str, ...]) -> Reader:
    """The same reader, which puts labelled values in the order of `names`."""
    return replace(reader, names=names) if isinstance(reader, _ByFunction) else reader


def whole_outputs(reader: Reader, folder: Path) -> dict[str, float | Array] | Array:
    """What `reader` reads, with the names and the arrays that a user's function gives it."""
    if not isinstance(reader, _ByFunction):
        return np.array(reader(folder))
    values = reader.returned(folder)
    if (named := labelled(values)) is None:
        return _array(values)
    arrays = zip(named.labels, map(_array, named.entries), strict=True)
    return {name: array if array.ndim else float(array) for name, array in arrays}


def values_and_further(reader: Reader, folder: Path) -> dict[str, Any] | Array:
    """What `reader` reads; by name, if a user's function gives a dict with further entries."""
    if not isinstance(reader, _ByFunction):
        return np.array(reader(folder))
    returned = reader.returned(folder)
    if not isinstance(returned, dict) or len(returned) <= len(reader.names):
        return np.array(reader.values(returned))
    entries = {str(name): entry for name, entry in returned.items()}
    named = Labelled(list(entries), list(entries.values()), dict)
    values = reader.values(named.pick(reader.names, _RETURNED, others=True))
    own = named.places(reader.names, _RETURNED)
    further = {label: entries[label] for i, label in enumerate(entries) if i not in own}
    return dict(zip(reader.names, values, strict=True)) | further


def _array(values: Any) -> Array:
    """In its own shape. NaN passes, since a formula may not need that output."""
    cells = np.array(values, dtype=object)
    found = [c if isinstance(c, float) else parse_number(_as_text(c)) for c in cells.flat]
    return np.array(found, dtype=np.float64).reshape(cells.shape)


def read_column(text: str, column: str | int, file: str) -> Array:
    """A table's whole column, by its heading or by its position from 1."""
    try:
        cells = column_of(text, column, file) if isinstance(column, str) else cells_at(text, column)
    except (ValueError, csv.Error) as doubt:
        raise ProgramFailed(f"{doubt}, in {file}") from None
    return np.array(list(map(parse_number, cells)))


def parse_number(word: str) -> float:
    """Read one finite number as C, Python or Fortran writes it."""
    value = parse_alone(word)
    if value is None or not math.isfinite(value):
        doubt = "; a comma may be a decimal mark or separate thousands" * ("," in word)
        raise ProgramFailed(f"wrote {word.strip()[:40]!r} where a finite number belongs{doubt}")
    return value


@dataclass(frozen=True)
class _OutputFile:
    name: str
    max_bytes: int

    def text(self, folder: Path) -> str:
        path = folder / self.name
        if not path.is_file():
            raise ProgramFailed(f"did not write {self.name}")
        if path.stat().st_size > self.max_bytes:
            raise ProgramFailed(
                f"wrote more than max_output = {self.max_bytes} bytes to {self.name}"
            )
        try:
            text = decode(path.read_bytes())
        except (OSError, ValueError) as error:
            raise ProgramFailed(f"left {self.name} unreadable ({error})") from error
        return _COLOURS.sub("", text).replace("\r\n", "\n").replace("\r", "\n")


@dataclass(frozen=True)
class _ByCount:
    file: _OutputFile
    count: int

    def __call__(self, folder: Path) -> list[float]:
        text = self.file.text(folder)
        pieces = _SEPARATORS.split(text, maxsplit=self.count + 1)
        words = [piece for piece in pieces if piece]
        if len(words) != self.count:
            found = "more" if len(words) > self.count else len(words)
            raise ProgramFailed(
                f"should write only {self.count} number(s) to {self.file.name}, but wrote {found}"
                + ", where each comma parts two numbers" * ("," in text)
            )
        for mixed in _MIXED_COMMAS.findall(text):
            if parse(mixed, ".") is not None or parse(mixed, ",") is not None:
                raise ProgramFailed(
                    f"wrote {mixed[:40]!r}, which is ambiguous: it may be one number or two"
                )
        return [parse_number(word) for word in words]


@dataclass(frozen=True)
class _ByPatterns:
    file: _OutputFile
    patterns: tuple[Label, ...]

    def __call__(self, folder: Path) -> list[float]:
        text = self.file.text(folder)
        words = (word for label in self.patterns for word in label.words(text, self.file.name))
        return [parse_number(word) for word in words]


@dataclass(frozen=True)
class _ByFunction:
    read: Callable[[Path], Any]
    names: tuple[str, ...] = ()

    def __call__(self, folder: Path) -> list[float]:
        return self.values(self.returned(folder))

    def values(self, values: Any) -> list[float]:
        if self.names and (named := labelled(values)) is not None:
            values = named.leading(self.names, _RETURNED)
        words = [parse_number(_as_text(value)) for value in np.ravel(np.array(values, object))]
        if not words:
            raise ProgramFailed("left output in which the reader found no value")
        return words

    def returned(self, folder: Path) -> Any:
        try:
            return self.read(folder)
        except Exception as error:
            raise ProgramFailed(f"left output on which the reader raised {error!r:.300}") from error


def _as_text(value: object) -> str:
    return repr(float(value)) if isinstance(value, float | np.floating) else str(value)
