"""Tells comments and summaries, such as a row of means, from a table's experiments."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from paretrust._checks import shown
from paretrust._tables.names import folded
from paretrust._tables.table import Cell, Column, Record
from paretrust._types import Array

_AROUND = r"(?:(?:grand|overall|column|sample|arithmetic|weighted) )?(?:{})(?: values?| of .*)?"
_STATISTIC = re.compile(
    _AROUND.format(
        r"means?|averages?|avg|median|sums?|(?:sub ?)?totals?|std ?(?:dev|err)?|st ?dev|sem?|s ?d"
        r"|standard (?:deviation|error)|variance|mittelwert|durchschnitt|summe|gesamt|moyenne"
        r"|somme|écart type|media|média|promedio|suma|totale"
        r"|gemiddelde|среднее|итого|平均值?|合[计計]"
    )
)
_EXTREME = re.compile(
    _AROUND.format(
        r"min(?:imum)?|max(?:imum)?|count|range|target|goal|spec|\d\d%"
        r"|(?:lower|upper) (?:bound|limit)|bounds?|limits?"
    )
)
"""These may also be the name of a run, a level or a person."""
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/A)|//)")
_NUMBERED = re.compile(r"\s*#\s?\d+\s*")


def split_comments(
    records: list[Record], levels: Collection[object]
) -> tuple[list[Record], list[Record]]:
    """A row that begins with # or // is a comment, unless most rows are numbered as "#1" is."""
    firsts = [str(cells[0]) for _, cells in records]
    numbered = 2 * sum(map(bool, map(_NUMBERED.fullmatch, firsts))) > len(records)
    kept, comments = [], []
    for record, first in zip(records, firsts, strict=True):
        remark = _COMMENT.match(first) and first.strip() not in levels
        if remark and not (numbered and _NUMBERED.fullmatch(first)):
            comments.append(record)
        else:
            kept.append(record)
    return kept, comments


def named_summaries(column: Sequence[Cell], *, leading: bool) -> dict[int, str]:
    """The rows that an unused column calls a summary, with the reason.

    The word counts among run numbers. Among other text it counts only in the first or last rows of
    the table, and there "Max" or "Target" only in a `leading` column, where labels stand.
    """
    counts = Counter(cell for cell in column if isinstance(cell, str) and _has_text(cell))
    words = {cell: _word(cell) for cell in counts}
    statistics = {cell for cell, word in words.items() if _STATISTIC.fullmatch(word)}
    extremes = {cell for cell, word in words.items() if _EXTREME.fullmatch(word)}
    summaries = statistics | extremes
    rows = [i for i, cell in enumerate(column) if cell in summaries] if summaries else []
    if not rows or len(rows) == len(column):
        return {}
    ordinary = [i for i, cell in enumerate(column) if cell not in summaries]
    numbered = 2 * sum(_is_number(column[i]) for i in ordinary) > len(ordinary)
    found = {}
    for i in rows:
        cell, outside = column[i], not ordinary[0] < i < ordinary[-1]
        once = counts[str(cell)] == 1
        if cell in statistics:
            summary = numbered or leading or (outside and once)
        else:
            summary = numbered or (outside and once and (leading or bool(statistics)))
        if summary:
            found[i] = f"{shown(cell)} marks it as a summary"
    return found


def numbered_in_turn(column: Column) -> set[int]:
    """The rows whose run number follows that of the row above, which no summary's does."""
    numbers = [float(str(c).strip().lstrip("#")) if _is_whole(c) else np.nan for c in column]
    counts, above = Counter(numbers), [numbers[1] - 2 if numbers[1:] else np.nan, *numbers]
    found = {
        i for i, number in enumerate(numbers) if number == above[i] + 1 and counts[number] == 1
    }
    # Below runs 1 and 2, a 3 may be their total.
    return found - {2} if numbers == [1, 2, 3] else found


def computed_summary(numbers: Array, labels: Sequence[Cell], places: Sequence[int]) -> str:
    """Why the last row is a summary in any language: it is set apart, and sums up the others."""
    if len(numbers) < 4 or not np.isfinite(numbers).all():
        return ""
    above, last = numbers[:-1], numbers[-1]
    odd_label = len(labels) and not _is_number(labels[-1]) and labels[-1] != labels[-2]
    if not (odd_label or places[-1] > places[-2] + 1) or (above == last).all(axis=1).any():
        return ""
    with np.errstate(over="ignore", invalid="ignore"):
        near = 0.01 * np.ptp(above, axis=0) + 1e-12 * np.abs(last)
        for name, expected in (("mean", above.mean(axis=0)), ("sum", above.sum(axis=0))):
            # To three digits, and closer than rows that merely lie together would be.
            if (np.abs(last - expected) <= np.minimum(5e-3 * np.abs(expected), near)).all():
                return f"it is the {name} of the rows above"
    return ""


def _word(cell: str) -> str:
    text = re.sub(r"\(.*\)|[.:=*\-]", " ", folded(cell[:60]))
    return " ".join(text.split())


def _has_text(cell: str) -> bool:
    return bool(cell.strip()) and not _is_number(cell)


def _is_whole(cell: Cell) -> bool:
    return re.fullmatch(r"\s*#?[0-9]+(?:\.0)?\s*", str(cell)) is not None


def _is_number(cell: Cell) -> bool:
    if isinstance(cell, str):
        return cell.strip().lstrip("#").replace(".", "", 1).isdigit()
    return cell is not None and cell == cell
