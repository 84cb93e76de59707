"""Finds the value that a label or a pattern points to, as a whole token or not at all."""

import csv
import re
from collections import deque
from collections.abc import Iterator

from paretrust._tables.numbers import parse_alone, tidy
from paretrust._tables.printed import cells_under

LONGEST = 2000
"""A value must end within this many characters of its label."""

_WORD_BEFORE = re.compile(r"(?:\w|[^\W\d][-./])\Z")
_WORD_AFTER = re.compile(r"\w|[-./][^\W\d]|(?:[-./ ]\d+|\[\d+\]|\(\d+\))[ \t]*(?:=|:\s)")
_QUALIFIER = re.compile(r"(?<![\w.])(?<![\d.] )([^\W\d_]{2,}) \Z")
_LAST_STATE = ("final", "converged", "last", "best")
_TOKEN = re.compile(r"[ \t\xa0=:]*((?:[^\s,;)\]}]|(?<=\d)[,\xa0\u202f\u2009](?=\d))*)")
_GOES_ON = re.compile(
    r"[ \t]*[eEdD][ \t]*[-+][ \t]*\d+(?![\w.])|[ \t]+(?:[eE][ \t]*|[dD][ \t]+|D)\d+(?![\w.])"
    r"|[ \t]*[xX×*·⋅][ \t]*10(?:[ \t]*[\^*(⁻⁰¹²³⁴-⁹]|[-+]\d)\S*"
    r"|[ \t]+(?:10[ \t]*(?:\^|\*\*|[⁻⁰¹²³⁴-⁹]))\S*"
    r"|[ \t]+(?i:thousand|[mb]illion)\b| \d/\d+(?![\w./])"
)
"""What follows a number and may be part of it: an exponent set apart, a factor or a fraction."""
_NUMBER_NEXT = re.compile(r"[ \t\xa0]*(?:[=:]|[-+−]?\.?\d)")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?: \d{3})+(?!\d)\S*")
_CUT_BEFORE = re.compile(r"(?:\d[.,]?|\d[eEdD][-+]?|(?<![\w-])[-−])\Z")
_CUT_AFTER = re.compile(r"[.,]?\d|[eEdD][-+]?\d")


class ProgramFailed(Exception):
    """The program gave no result. The message completes a sentence that starts with its name."""


class Label:
    """Text counts as it stands if the output holds it, and otherwise as a regular expression."""

    def __init__(self, given: str | re.Pattern[str]) -> None:
        try:
            pattern = re.compile(given, re.MULTILINE) if isinstance(given, str) else given
        except re.error as error:
            raise ValueError(
                f"outputs holds {given!r}, which is not a pattern: {error}. For this very text, "
                f"write r'{_escaped(given)}'."
            ) from None
        if not isinstance(getattr(pattern, "pattern", None), str):
            raise TypeError(f"outputs holds {given!r}, but each pattern must be text.")
        plain = isinstance(given, str) and _escaped(given) != given
        self._readings = [re.compile(re.escape(pattern.pattern))] * plain + [pattern]

    def words(self, text: str, file: str) -> list[str]:
        """The tokens at its last match, or its column's last cell: a result is printed last."""
        for pattern in self._readings:
            last = bare = None
            for last in _whole_words(pattern, text):
                bare = bare if _qualifier(last) else last
            if last is None:
                continue
            if column := _column(last):
                return column[-1:]
            words = _tokens(last)
            word = _qualifier(last)
            if bare is not None and word and word not in _LAST_STATE and _tokens(bare) != words:
                raise ProgramFailed(
                    f"wrote {bare[0][:40]!r} both alone and after {word!r}, with other values. "
                    f"Begin the pattern with ^ or with {word!r}"
                )
            return words
        source = self._readings[-1].pattern
        hint = f" (to match brackets, write r'{_escaped(source)}')" * bool(_brackets(source))
        raise ProgramFailed(f"wrote nothing like '{source}', as whole words, to {file}{hint}")


def column_of(text: str, heading: str, file: str) -> list[str]:
    """The cells of the last table that has `heading`, from all of its pages."""
    last = deque(_whole_words(re.compile(re.escape(heading)), text), maxlen=1)
    if last and (column := _column(last[0], pages=True)):
        return column
    raise ProgramFailed(f"wrote no table with a column {heading!r} to {file}")


def _column(match: re.Match[str], *, pages: bool = False) -> list[str] | None:
    """The cells under a label that no number follows, if its line is the header of a table."""
    text = match.string
    if match.re.groups or _NUMBER_NEXT.match(text, match.end()):
        return None
    try:
        start = text.rfind("\n", 0, match.start()) + 1
        return cells_under(text, start, match[0].strip(), pages=pages)
    except (ValueError, csv.Error) as doubt:
        raise ProgramFailed(str(doubt)) from None


def _escaped(pattern: str | re.Pattern[str]) -> str:
    """Its marks as plain text, but for a leading ^."""
    text = pattern if isinstance(pattern, str) else pattern.pattern
    return re.sub(r"([][(){}|+*?$.\\]|(?!^)\^)", r"\\\1", text)


def _brackets(source: str) -> re.Match[str] | None:
    return None if "\\" in source else re.search(r"[(\[][\w /%°^-]*[)\]]", source)


def _whole_words(pattern: re.Pattern[str], text: str) -> Iterator[re.Match[str]]:
    for match in pattern.finditer(text):
        start, end = match.span()
        in_group = pattern.groups and match.start(1) == start
        if not in_group and _is_word(match[0][:1]) and _before(_WORD_BEFORE, text, start, 2):
            continue
        if pattern.groups or not (_is_word(match[0][-1:]) and _WORD_AFTER.match(text, end)):
            yield match


def _qualifier(match: re.Match[str]) -> str:
    """A word just before it, as "dry" before "mass". The unit after a number is none."""
    if not match[0][:1].isalpha():
        return ""
    found = _before(_QUALIFIER, match.string, match.start(), 30)
    return found[1].lower() if found else ""


def _tokens(match: re.Match[str]) -> list[str]:
    if match.re.groups:
        return [_group(match, i) for i in range(1, match.re.groups + 1)]
    text = match.string[match.end() : match.end() + LONGEST]
    found = _TOKEN.match(text)
    assert found is not None
    token, rest = found[1], text[found.end() :]
    if not rest and len(text) == LONGEST:
        raise ProgramFailed(f"wrote no number within {len(text)} characters of {match[0][:40]!r}")
    first, comma, _ = token.partition(",")
    # In "1.5,2.5" the comma can only part two numbers.
    if comma and parse_alone(token) is None and not tidy(first).lstrip("+-").isdigit():
        return [first]
    longer = _THOUSANDS.match(text, found.start(1)) or _GOES_ON.match(text, found.end())
    if comma or longer:
        whole = text[found.start(1) : longer.end()] if longer else token
        raise ProgramFailed(
            f"wrote {whole[:40]!r} after {match[0][:40]!r}, which is ambiguous: it may be one "
            "number or several. Put the whole number in a group of the pattern"
        )
    return [token]


def _group(match: re.Match[str], i: int) -> str:
    """A group must not cut a number in two, unless the pattern counts columns."""
    (start, end), text, source = match.span(i), match.string, match.re.pattern
    if start == end or ".{" in source or not match[i].strip():
        return match[i] or ""
    word = match[i]
    before = _before(_CUT_BEFORE, text, start, 3) if word[0] in "0123456789." else None
    after = _CUT_AFTER.match(text, end) if word[-1] in "0123456789." else None
    if not after and word[-1] in "0123456789." and not text[end : match.end()].strip():
        after = _GOES_ON.match(text, end)
    # A comma or a sign that the pattern spells out is left out on purpose.
    commas_part = "," in source or "." in word
    if before and (
        commas_part if before[0][-1] == "," else before[0][-1] == "-" and "-(" in source
    ):
        before = None
    if after and after[0][0] == "," and commas_part:
        after = None
    if before or after:
        around = text[max(0, start - 8) : min(end, start + 30) + 12].strip()
        raise ProgramFailed(f"wrote {around!r}, of which the pattern takes only {match[i][:30]!r}")
    return match[i]


def _before(pattern: re.Pattern[str], text: str, end: int, reach: int) -> re.Match[str] | None:
    return pattern.search(text, max(0, end - reach), end)


def _is_word(character: str) -> bool:
    return character.isalnum() or character == "_"
