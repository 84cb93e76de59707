"""Numbers from a program's output: by count, by pattern, or by the user's own function."""

from __future__ import annotations

import math
import re
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

Outputs: TypeAlias = (
    int | str | re.Pattern[str] | Sequence[str | re.Pattern[str]] | Callable[[Path], object]
)
Reader: TypeAlias = Callable[[Path], list[float]]

_NUMBER = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[edq]([+-]?\d+))?", re.IGNORECASE)
_FORTRAN_WITHOUT_LETTER = re.compile(r"([+-]?\d*\.\d+)([+-]\d{3})")  # 0.1-100
_SEPARATORS = re.compile(r"[\s,;]+")
_NEXT_WORD = re.compile(r"[ \t=:]*([^\s,;]*)")


class ProgramFailed(Exception):
    """The program gave no result. The message completes a sentence that starts with its name."""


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
    return _ByPatterns(_OutputFile(file, max_bytes), tuple(map(_compiled, patterns)))


def parse_number(word: str) -> float:
    """Read one finite number as C, Python or Fortran writes it."""
    word = word.strip()
    match = _NUMBER.fullmatch(word) or _FORTRAN_WITHOUT_LETTER.fullmatch(word)
    value = float(f"{match[1]}e{match[2] or 0}") if match else math.nan
    if not math.isfinite(value):
        raise ProgramFailed(f"wrote {word[:40]!r} where a finite number belongs")
    return value


def _compiled(pattern: str | re.Pattern[str]) -> re.Pattern[str]:
    try:
        compiled = re.compile(pattern, re.MULTILINE) if isinstance(pattern, str) else pattern
    except re.error as error:
        raise ValueError(f"outputs holds {pattern!r}, which is not a pattern: {error}.") from None
    if not isinstance(getattr(compiled, "pattern", None), str):
        raise TypeError(f"outputs holds {pattern!r}, but each pattern must be text.")
    return compiled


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
            return path.read_text(encoding="utf-8-sig", errors="replace")
        except OSError as error:
            raise ProgramFailed(f"left {self.name} unreadable ({error})") from error


@dataclass(frozen=True)
class _ByCount:
    file: _OutputFile
    count: int

    def __call__(self, folder: Path) -> list[float]:
        pieces = _SEPARATORS.split(self.file.text(folder), maxsplit=self.count + 1)
        words = [piece for piece in pieces if piece]
        if len(words) != self.count:
            found = "more" if len(words) > self.count else len(words)
            raise ProgramFailed(
                f"should write only {self.count} number(s) to {self.file.name}, but wrote {found}"
            )
        return [parse_number(word) for word in words]


@dataclass(frozen=True)
class _ByPatterns:
    file: _OutputFile
    patterns: tuple[re.Pattern[str], ...]

    def __call__(self, folder: Path) -> list[float]:
        text = self.file.text(folder)
        return [parse_number(word) for each in self.patterns for word in self._words(each, text)]

    def _words(self, pattern: re.Pattern[str], text: str) -> tuple[str, ...]:
        last = deque(pattern.finditer(text), maxlen=1)  # iterative solvers print the result last
        if not last:
            raise ProgramFailed(f"wrote nothing like '{pattern.pattern}' to {self.file.name}")
        match = last[0] if pattern.groups else next(_NEXT_WORD.finditer(text, last[0].end()))
        return match.groups("")


@dataclass(frozen=True)
class _ByFunction:
    read: Callable[[Path], Any]

    def __call__(self, folder: Path) -> list[float]:
        try:
            values = self.read(folder)
        except Exception as error:
            raise ProgramFailed(f"left output on which the reader raised {error!r:.300}") from error
        words = [parse_number(_as_text(value)) for value in np.ravel(np.array(values, object))]
        if not words:
            raise ProgramFailed("left output in which the reader found no value")
        return words


def _as_text(value: object) -> str:
    return repr(float(value)) if isinstance(value, float | np.floating) else str(value)
