"""The expensive values of one run, as a person tells them."""

import math
from typing import Any, NamedTuple

import numpy as np

from paretrust._checks import shown
from paretrust._problem.problem import Problem
from paretrust._problem.sizes import split
from paretrust._problem.source import as_numbers
from paretrust._record.evaluation import Evaluation, Run
from paretrust._run.call import Outcome
from paretrust._tables.table import is_blank
from paretrust._types import Array, Mask


class Measured(NamedTuple):
    """Unless it has `failed`, NaN is a value that was not measured."""

    values: Array
    failed: bool

    @classmethod
    def of(cls, values: Array, blank: Mask) -> "Measured":
        return cls(values, not all((np.isfinite(values) | blank).tolist()))

    @classmethod
    def read(cls, result: Any, owner: str = "") -> "Measured":
        """From a number or a list. None and NaN are failures, and pandas' NA is not measured."""
        listed = isinstance(result, list | tuple) or getattr(result, "dtype", None) == np.dtype("O")
        cells = np.ravel(np.array(result, dtype=object)).tolist() if listed else [result]
        blank = list(map(is_blank, cells))
        filled = [None if is_blank(cell) else cell for cell in cells] if any(blank) else result
        if (row := as_numbers(filled)) is None:
            raise TypeError(
                f"{owner}values = {shown(result)} must be a real number or a flat list of them for "
                "each design; None or NaN marks a failed evaluation."
            )
        return cls.of(row, np.array(blank))

    @classmethod
    def stored(cls, problem: Problem, evaluation: Evaluation | Run) -> "Measured":
        assert evaluation.values is not None
        places = problem.layout.places_of(problem.expensive)
        return cls(evaluation.values[places], bool(evaluation.message))

    @property
    def has_numbers(self) -> bool:
        return any(map(math.isfinite, self.values.tolist()))

    @property
    def is_blank(self) -> bool:
        return not (self.failed or self.has_numbers)

    def joined(self, other: "Measured") -> "Measured | None":
        """Both as one run; this very object if `other` adds nothing, and None if they differ."""
        if not (self.has_numbers and other.has_numbers):
            same = self.failed == other.failed and self.has_numbers == other.has_numbers
            return self if same else None
        ours, theirs = np.isfinite(self.values), np.isfinite(other.values)
        # A workbook keeps 15 digits.
        both = self.values[ours & theirs], other.values[ours & theirs]
        if not np.allclose(*both, rtol=1e-14, atol=0) or (other.failed and ours.all()):
            return None
        if self.failed:
            return None if (theirs & ~ours).any() else self
        if not (other.failed or (theirs & ~ours).any()):
            return self
        return Measured(np.where(ours, self.values, other.values), other.failed)

    def outcome(self, problem: Problem, message: str = "") -> Outcome:
        if not self.has_numbers:
            return Outcome([None] * len(problem.expensive), message or "It was told as a failure.")
        return Outcome(split(problem, self.values), message, partial=not self.failed)

    def __str__(self) -> str:
        return shown(self.values.tolist() if self.has_numbers else None)
