"""What there is to say about one design beyond its values: its margins, and what governs them."""

import numpy as np

from paretrust._analysis.limits import constraint_limits, linear_limits
from paretrust._analysis.terms import evaluations_of, formula_terms
from paretrust._record.history import History
from paretrust._types import Array

MOST_REMARKS = 12
"""Of each kind. The limits that are left out are those with the widest margins."""


def margin_remarks(history: History, x: Array, values: Array, errors: Array) -> list[str]:
    """A clause for each limit. `values` are the constraints at the design `x`.

    Where one is an estimate, its entry of `errors` is positive.
    """
    cases = list(zip(constraint_limits(history), values, errors, strict=True))
    cases += [(limit, sums[0], 0.0) for limit, sums in linear_limits(history, x[None])]
    cases = [case for case in cases if np.isfinite(case[1]) and case[0].ends()]
    if len(cases) > MOST_REMARKS:
        cases.sort(key=lambda c: c[0].margin(c[1]) / (max(map(abs, c[0].ends())) or 1.0))
    return _first([limit.verdict(value, error) for limit, value, error in cases], "limits")


def term_remarks(history: History, x: Array) -> list[str]:
    """A clause for each sum of squares and each worst case."""
    formulas = formula_terms(history)
    rows = evaluations_of(history, x) if formulas else None
    found = ((formula, formula.at(rows)) for formula in formulas if rows is not None)
    return _first([f.sentence(terms) for f, terms in found if terms is not None], "formulas")


def _first(remarks: list[str], kind: str) -> list[str]:
    more = len(remarks) - MOST_REMARKS
    return remarks[:MOST_REMARKS] + [f"{more:,} further {kind} are not listed"] * (more > 0)
