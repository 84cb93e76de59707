"""The pictures of a design's formulas as plain data, for the report and for `plot.terms`."""

from typing import Literal, NamedTuple

import numpy as np

from paretrust._analysis.fits import curves_of, fits_of
from paretrust._analysis.limits import constraint_limits
from paretrust._analysis.terms import FormulaTerms
from paretrust._analysis.wording import rounded
from paretrust._record.history import History
from paretrust._types import Array, Indices

MOST_LABELLED = 24
"""Up to so many terms are drawn as dots with their names, and more as a line."""


class Panel(NamedTuple):
    kind: Literal["fit", "residuals", "worst"]
    title: str
    x_label: str
    y_label: str
    x: Array
    y: Array
    """A row per curve: the simulated output, or the terms."""
    data: Array | None = None
    """The measured values of a fit, in the shape of `y`."""
    ticks: tuple[str, ...] = ()
    """The name of each of `x`, if there are few."""
    governing: tuple[int, ...] = ()
    """The place of the term that governs, and of those that are as good as tied with it."""
    limits: tuple[float, ...] = ()


class Panels:
    """The panels of one formula, at any design."""

    def __init__(self, history: History, formula: FormulaTerms) -> None:
        self._history, self.formula = history, formula
        self._fits, self._rest = fits_of(history, formula)
        limits = {limit.name: limit.ends() for limit in constraint_limits(history)}
        self._limits = tuple(limits.get(formula.name, ()))

    def at(self, rows: Indices, *, all_residuals: bool = False) -> list[Panel]:
        """`rows` are the design's evaluations. There is no panel if its terms are unknown."""
        formula, terms = self.formula, self.formula.at(rows)
        if terms is None:
            return []
        everything = np.arange(len(terms))
        if formula.reduce != "squares":
            governing = tuple(formula.governing(terms))
            title = f"{formula.name}: {formula.label(governing[0])} governs"
            panel = self._of_terms("worst", title, formula.name, terms, everything)
            return [panel._replace(governing=governing, limits=self._limits)]
        panels = []
        for fit in self._fits:
            curves = curves_of(self._history, fit, rows)
            errors = (curves.simulated - curves.measured)[np.isfinite(curves.measured)]
            title = f"{formula.name}: RMS error {rounded(_root_mean_square(errors), 3)}"
            labels = curves.abscissa_name, fit.output
            panels.append(
                Panel("fit", title, *labels, curves.abscissa, curves.simulated, curves.measured)
            )
        if len(shown := everything if all_residuals else self._rest[self._rest < len(terms)]):
            title = f"{formula.name}: RMS residual {rounded(_root_mean_square(terms[shown]), 3)}"
            panels.append(self._of_terms("residuals", title, "residual", terms, shown))
            if len(panels) == 2 and panels[0].y.shape == (1, len(terms)) == (1, len(shown)):
                panels[1] = panels[1]._replace(x=panels[0].x, x_label=panels[0].x_label)
        labelled = len(terms) == len(formula.labels) <= MOST_LABELLED
        if labelled and all(panel.y.shape == (1, len(terms)) for panel in panels):
            index = np.arange(len(terms), dtype=np.float64)
            panels = [p._replace(x=index, x_label="", ticks=formula.labels) for p in panels]
        return panels

    def _of_terms(
        self,
        kind: Literal["residuals", "worst"],
        title: str,
        what: str,
        terms: Array,
        shown: Indices,
    ) -> Panel:
        named = len(shown) <= MOST_LABELLED and (self.formula.labels or kind == "worst")
        ticks = tuple(map(self.formula.label, shown.tolist())) if named else ()
        x_label = "" if named else "index"
        return Panel(
            kind, title, x_label, what, shown.astype(np.float64), terms[None, shown], ticks=ticks
        )


def _root_mean_square(values: Array) -> float:
    return float(np.hypot.reduce(np.abs(values)) / np.sqrt(len(values)))
