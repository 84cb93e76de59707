"""Small tables for Jupyter."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import TypeVar

T = TypeVar("T")

MAX_ROWS, MAX_COLUMNS = 24, 14

# These classes keep MathJax 2 and 3 from reading a pair of dollars in a name as a formula.
_OPENING = '<table class="tex2jax_ignore mathjax_ignore">'


def html_table(
    caption: str, header: Sequence[str], rows: Iterable[Sequence[object]], notes: Sequence[str] = ()
) -> str:
    """A table in which all text is escaped. A large one loses its middle rows and columns."""
    listed = list(rows)
    cut = len(listed) > MAX_ROWS or len(header) > MAX_COLUMNS
    size = f"<p>{len(listed)} rows, {len(header)} columns</p>" if cut else ""
    gap: Sequence[object] = ["…"] * len(header)
    body = "".join(_line("td", row) for row in _shortened(listed, MAX_ROWS, gap))
    footer = "".join(f'<tr><td colspan="{len(header)}">{escape(note)}</td></tr>' for note in notes)
    return (
        f"{_OPENING}<caption>{escape(caption)}</caption><thead>{_line('th', header)}</thead>"
        f"<tbody>{body}</tbody>{footer and f'<tfoot>{footer}</tfoot>'}</table>{size}"
    )


def _line(tag: str, cells: Sequence[object]) -> str:
    shown = _shortened(cells, MAX_COLUMNS, "…")
    texts = (f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in shown)
    return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"


def _shortened(items: Sequence[T], most: int, gap: T) -> Sequence[T]:
    return items if len(items) <= most else [*items[: most // 2], gap, *items[-(most // 2) :]]
