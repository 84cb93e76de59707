"""The one reader of numbers, for tables and programs. A token is read whole or not at all."""

import math
import re
from collections.abc import Iterable

from paretrust._checks import shown

_SPELLING = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_SPELLING |= {0xFEE0 + code: chr(code) for code in b"0123456789+-.,Ee"}  # Full-width forms.
_WORDS = {"nan": math.nan, "inf": math.inf, "infinity": math.inf}
_THOUSAND_OR_NOT = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_FORTRAN_WITHOUT_LETTER = re.compile(r"([+-]?\d*\.\d+)([+-]\d{3})", re.ASCII)  # 0.1-100
_SPACED_EXPONENT = re.compile(r"(?<=[\d.]) *([eEdD]) *([-+]?) *(?=\d+$)")  # 2.500 e 6
_OTHER = {".": ",", ",": "."}


def _number(mark: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?P<gap>[ '{_OTHER[mark]}])\d{{3}}(?:(?P=gap)\d{{3}})*)"
    return re.compile(
        rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eEdDqQ][+-]?\d+)?", re.ASCII
    )


_NUMBER = {mark: _number(mark) for mark in _OTHER}
_TO_PYTHON = {mark: str.maketrans(mark + "dDqQ", ".eeee", " '" + _OTHER[mark]) for mark in _OTHER}


def tidy(cell: str) -> str:
    """Without padding, typographic signs, or the apostrophe that marks text."""
    return (cell if cell.isascii() else cell.translate(_SPELLING)).strip().removeprefix("'")


def parse(cell: str, mark: str) -> float | None:
    if _NUMBER[mark].fullmatch(cell):
        return float(cell.translate(_TO_PYTHON[mark]))
    value = _WORDS.get((cell[1:] if cell[:1] in "+-" else cell).lower())
    return -value if value is not None and cell[0] == "-" else value


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    return any(parse(tidy(cell), mark) is not None for mark in _OTHER)


def parse_alone(token: str) -> float | None:
    """A program's number, whose decimal mark is a point unless the token itself shows a comma."""
    token = _SPACED_EXPONENT.sub(r"\1\2", tidy(token))
    if short := _FORTRAN_WITHOUT_LETTER.fullmatch(token):
        return float(f"{short[1]}e{short[2]}")
    if "," in token and _THOUSAND_OR_NOT.fullmatch(token):
        return None
    value = parse(token, ".")
    return parse(token, ",") if value is None and "," in token else value


def decimal_mark(cells: Iterable[tuple[int, str]], usual: str, label: str, unit: str) -> str:
    """A table's one decimal mark, from its cells and their places; `usual` if none shows it."""
    proof: dict[str, str] = {}
    doubt: dict[str, str] = {}
    grouped = False
    for line, cell in cells:
        marks = [mark for mark in _OTHER if mark in cell]
        if not marks or (len(marks) == 1 and marks[0] in proof and cell.count(marks[0]) == 1):
            continue
        place = f"{shown(cell)} in {unit} {line}"
        if _THOUSAND_OR_NOT.fullmatch(cell):
            doubt.setdefault(marks[0], place)
        elif fits := [mark for mark in _OTHER if _NUMBER[mark].fullmatch(cell)]:
            proof.setdefault(fits[0], place)
            grouped |= _OTHER[fits[0]] in cell
    if len(proof) == 2:
        raise ValueError(
            f"{label} mixes decimal points, as {proof['.']}, with decimal commas, as "
            f"{proof[',']}. Write all numbers in one way."
        )
    mark = next(iter(proof), usual)
    if _OTHER[mark] in doubt and not grouped:
        raise ValueError(
            f"{label} has {doubt[_OTHER[mark]]}, which is ambiguous: its mark may be a decimal "
            "mark or separate thousands. Write all numbers with one decimal mark and no "
            "thousands separator, and give this one a fourth decimal if it is a fraction."
        )
    return mark
