"""The one rule by which labels match names, for every way in."""

import functools
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from paretrust._checks import shown

# A spreadsheet may start a cell at any delimiter, whichever one the file uses.
_FORMULA = re.compile(r"""^(?=[\s'])|(?:^|(?<=[,;\t\r\n]))(?=[\s"]*[=+\-@＝＋－＠])""")

# "Mass / kg" has a unit, and "lift / drag" has none, so this form takes only known symbols.
_SYMBOL = r"(?:[pnμumckMG]?(?:[mgsAKNJWVLlΩ]|Pa|Hz|mol|bar)|min|h|°[CF]?|deg|rpm|dB|%)\^?\d?"
_UNIT = re.compile(
    r"(?:\(([^()]{1,24})\)|\[([^\[\]]{1,24})\]|,\s?([^\s,;|]{1,12})|([%$€£])"
    rf"|(?:\s/\s?|\sin\s)({_SYMBOL}(?:[/·]{_SYMBOL})?))$"
)
_NO_UNIT = re.compile(
    r"\d+|[+±]|(?:std|sd|stdev|err|error|sigma|σ|var|min\.|max|target|limit|pred|predicted|model"
    r"|estimate|estimated|expected|norm|normalized|scaled|log|log10|ln)\.?",
    re.IGNORECASE,
)


class Header:
    """Labels, among which a name takes the closest match.

    That is the name itself; else the name in another case or spacing; else the name with or
    without a unit, as in "Mass (kg)". Two labels that match equally well are an error.
    """

    def __init__(self, cells: Sequence[str], label: str) -> None:
        self.cells = cells
        self.label = label
        self._columns: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for i, cell in enumerate(cells):
            for key in _offered(cell):
                self._columns[key].append(i)

    def count(self, names: Sequence[str]) -> int:
        """How many of `names` have a label, or several."""
        return sum(
            any(key in self._columns for keys in _sought(name) for key in keys) for name in names
        )

    def find(self, names: Sequence[str]) -> list[int | None]:
        """The column of each name, or None. No column serves two names."""
        found: list[int | None] = [None] * len(names)
        for closeness in zip(*map(_sought, names), strict=True):
            taken = set(found)
            matches = {
                i: {column for key in keys for column in self._columns.get(key, ())} - taken
                for i, keys in enumerate(closeness)
                if found[i] is None
            }
            claims = Counter(column for columns in matches.values() for column in columns)
            for i, columns in matches.items():
                if len(columns) > 1:
                    raise ValueError(
                        f"{self.label} has {len(columns)} columns named {shown(names[i])}: "
                        f"{shown([self.cells[column] for column in sorted(columns)])}. Keep one."
                    )
                found[i] = next((column for column in columns if claims[column] == 1), None)
        return found


def as_text(name: str) -> str:
    """`name`, with an apostrophe wherever a spreadsheet could see a formula begin."""
    return _FORMULA.sub("'", name)


def folded(name: str) -> str:
    text = unicodedata.normalize("NFKC", name).casefold().strip().lstrip("'#\ufeff")
    return re.sub(r"[\s_\u200b]+", " ", text.strip()) or name


def split_unit(label: str) -> tuple[str, str]:
    """The label without its unit, and the unit. An index or a word such as "std" is none."""
    text = unicodedata.normalize("NFKC", label).strip()
    match = _UNIT.search(text, max(1, len(text) - 26))
    unit = match[match.lastindex or 0].strip() if match else ""
    if match is None or not unit or _NO_UNIT.fullmatch(unit):
        return label, ""
    return text[: match.start()].rstrip(" ,"), unit


def is_default(name: str) -> bool:
    """Whether the name only gives a position."""
    return re.fullmatch(r"[xfc]\d+_*", name) is not None


def free_heading(word: str, suffix: str, taken: Iterable[str]) -> str:
    """The heading of one of our own columns, which gives way to a user's name."""
    names = set(map(folded, taken))
    while word in names:
        word += suffix
    return word


def run_heading(taken: Iterable[str]) -> str:
    """The heading of the run numbers, beside columns with these names."""
    return free_heading("run", " number", taken)


def run_column(labels: Sequence[str], used: Iterable[int | None] = ()) -> int | None:
    """Which label heads the run numbers. One that is `used` stands for something else."""
    others = set(used)
    found = [i for i, label in enumerate(labels) if i not in others and is_run_heading(label)]
    return max(found, key=lambda i: len(folded(labels[i])), default=None)


def is_run_heading(label: str) -> bool:
    return re.fullmatch(r"run( number)*", folded(label)) is not None


def _offered(cell: str) -> Iterator[tuple[str, ...]]:
    yield "exact", cell
    yield "folded", folded(cell)
    stem, unit = split_unit(cell)
    if unit:
        yield "stem and unit", folded(stem), unit
        yield "joined", folded(f"{stem} {unit}")
        yield "stem", folded(stem)


@functools.lru_cache(maxsize=2**13)
def _sought(name: str) -> tuple[list[tuple[str, ...]], ...]:
    """The keys of the labels that match `name`, closest first."""
    stem, unit = split_unit(name)
    return (
        [("exact", as_text(name))],
        [("exact", name)],
        [("folded", folded(name))],
        [("stem and unit", folded(stem), unit), ("joined", folded(name))],
        [("stem", folded(name)), ("folded", folded(stem))],
    )
