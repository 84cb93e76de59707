"""The terms of a formula at one design: the residuals of a fit, or the cases of a worst case."""

from typing import NamedTuple

import numpy as np

from paretrust._analysis.wording import counted, rounded
from paretrust._record import queries
from paretrust._record.history import History
from paretrust._types import Array, Indices

TIE = 1e-3
"""A term is as good as tied with the governing one if it lies within this share of the terms'
range, or a tenth of this share of their size. Optimizing a worst case usually ends in a tie."""
MOST_NAMED = 3


class FormulaTerms(NamedTuple):
    """A formula with `reduce`, and its terms in every evaluation; NaN where they are unknown."""

    name: str
    reduce: str
    table: Array
    labels: tuple[str, ...]
    """The name of each term; empty if they have none."""
    array: str
    """Without labels, term i is called array[i]."""

    def label(self, i: int) -> str:
        return self.labels[i] if self.labels else f"{self.array}[{i}]"

    def quoted(self, i: int) -> str:
        """The label for a sentence, in which a comma or a blank of its own would mislead."""
        return f'"{self.label(i)}"' if set(self.label(i)) & set(", ") else self.label(i)

    def at(self, rows: Indices) -> Array | None:
        """The terms of one design, whose evaluations are `rows`; of replicates, their mean."""
        known = self.table[rows[np.isfinite(self.table[rows, 0])]]
        # A formula may have fewer terms at one design than at another.
        return known.mean(axis=0)[np.isfinite(known).all(axis=0)] if len(known) else None

    def badness(self, terms: Array) -> Array:
        """The terms on a scale on which the largest governs."""
        return (
            np.abs(terms) if self.reduce == "squares" else -terms if self.reduce == "min" else terms
        )

    def governing(self, terms: Array) -> list[int]:
        """The term that decides the value, followed by those that are as good as tied with it."""
        badness = self.badness(terms)
        gaps = badness.max() - badness
        tied = np.flatnonzero(gaps <= TIE * max(gaps.max(), 0.1 * abs(badness.max())))
        return [int(i) for i in tied[np.argsort(gaps[tied], kind="stable")]]

    def sentence(self, terms: Array) -> str:
        first, *tied = self.governing(terms)
        if self.reduce == "squares":
            place = self.quoted(first) if self.labels else f"index {first}"
            typical = np.hypot.reduce(terms) / np.sqrt(len(terms))
            return (
                f"{self.name} sums the squares of {counted(len(terms), 'residual')}, "
                f"whose root mean square is {rounded(abs(typical), 3)}; the largest is "
                f"{rounded(terms[first], 3)}, at {place}"
            )
        extreme = "largest" if self.reduce == "max" else "least"
        text = (
            f"{self.name} is governed by {self.quoted(first)}, "
            f"the {extreme} of its {counted(len(terms), 'term')}"
        )
        if not tied:
            return text
        others = ", ".join(map(self.quoted, tied[:MOST_NAMED]))
        others += f" and {len(tied) - MOST_NAMED:,} more" * (len(tied) > MOST_NAMED)
        gap = abs(terms[tied[-1]] - terms[first])
        return f"{text}, with {others} {f'within {rounded(gap)} of' if gap else 'equal to'} it"


def formula_terms(history: History) -> list[FormulaTerms]:
    return [
        _merged(FormulaTerms(name, reduce, table, *_names(history, table, labels)))
        for name, (reduce, table, labels) in queries.terms(history).items()
        if table.size
    ]


def evaluations_of(history: History, x: Array) -> Indices:
    """The evaluations of one design that have not failed."""
    return np.flatnonzero((history.x == x).all(axis=1) & ~history.failed)


def _merged(formula: FormulaTerms) -> FormulaTerms:
    """Terms of a worst case that share a label count as one, such as both signs of an error."""
    places = {label: i for i, label in enumerate(dict.fromkeys(formula.labels))}
    if formula.reduce == "squares" or len(places) == len(formula.labels):
        return formula
    table = np.full((len(places), len(formula.table)), np.nan)
    worse = np.fmax if formula.reduce == "max" else np.fmin
    worse.at(table, [places[label] for label in formula.labels], formula.table.T)
    return formula._replace(table=table.T, labels=tuple(places))


def _names(history: History, table: Array, labels: tuple[str, ...]) -> tuple[tuple[str, ...], str]:
    """Terms that have no labels are named after the outputs that they equal, if they do."""
    known = np.flatnonzero(np.isfinite(table[:, 0]))
    if labels or not len(known):
        return labels, "terms"
    rows = known[[0, len(known) // 2, -1]]
    scalars: dict[bytes, str] = {}
    for name, output in history.outputs.items():
        if output.ndim == 1:
            scalars.setdefault(output[rows].tobytes(), name)
        elif np.array_equal(output[rows], table[rows]):
            return (), name
    if table.shape[1] <= len(scalars):
        found = tuple(scalars.get(column.tobytes(), "") for column in table[rows].T)
        return found if all(found) else (), "terms"
    return (), "terms"
