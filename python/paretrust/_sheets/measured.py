"""The expensive values and the outputs of one run, as a person tells them."""

import math
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from paretrust._checks import shown
from paretrust._problem.jacobians import Jacobian
from paretrust._problem.outputs import BARE, Outputs, by_name
from paretrust._problem.problem import Problem
from paretrust._problem.simulation import SimulationSource
from paretrust._problem.sizes import split
from paretrust._problem.source import as_numbers
from paretrust._record.evaluation import Evaluation, Run, Timing
from paretrust._run.call import Outcome
from paretrust._tables.table import is_blank
from paretrust._types import Array, Mask


class Measured(NamedTuple):
    """Unless it has `failed`, NaN is a value that was not measured."""

    values: Array
    """Those of the black boxes."""
    failed: bool
    outputs: tuple[Outputs | None, ...] = ()
    """In a problem with simulations, the outputs of each expensive call."""
    further: tuple[Outputs | None, ...] = ()
    """In one without, the further numbers of each. They are kept, and never compared."""
    jacobians: tuple[Jacobian | None, ...] = ()
    timing: Timing | None = None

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
    def of_run(
        cls, problem: Problem, values: Array, failed: bool, outputs: tuple[Outputs | None, ...]
    ) -> "Measured":
        """A run that has failed only in a formula was measured well, and may work with another."""
        if not problem.simulations:
            return cls(values, failed, further=outputs)
        measured = cls(values, failed, outputs)
        if failed and outputs:
            lacking = any(outputs[problem.expensive.index(s)] is None for s in problem.simulations)
            finite = all(np.isfinite(array).all() for array in measured._arrays().values())
            return measured._replace(failed=lacking or not finite)
        return measured

    @classmethod
    def stored(cls, problem: Problem, evaluation: Evaluation | Run) -> "Measured":
        assert evaluation.values is not None
        values = evaluation.values[problem.layout.places_of(problem.black_boxes)]
        outputs = evaluation.details.outputs if evaluation.details else ()
        jacobians = evaluation.details.jacobians if evaluation.details else ()
        measured = cls.of_run(problem, values, bool(evaluation.message), outputs)
        return measured._replace(jacobians=jacobians, timing=evaluation.timing)

    @property
    def has_numbers(self) -> bool:
        if any(map(math.isfinite, self.values.tolist())):
            return True
        return any(np.isfinite(array).any() for array in self._arrays().values())

    @property
    def is_blank(self) -> bool:
        return not (self.failed or self.has_numbers)

    def shares_numbers(self, other: "Measured", lacking: "Measured | None" = None) -> bool:
        """Whether both have a number in the same place, and `lacking` has none there."""
        theirs, third = other._arrays(), lacking._arrays() if lacking else {}
        for key, array in self._arrays().items():
            if key in theirs and theirs[key].shape == array.shape:
                shared = np.isfinite(array) & np.isfinite(theirs[key])
                if key in third and third[key].shape == array.shape:
                    shared &= np.isnan(third[key])
                if shared.any():
                    return True
        return False

    def joined(self, other: "Measured") -> "Measured | None":
        """Both as one run; this very object if `other` adds nothing, and None if they differ."""
        if not (self.has_numbers and other.has_numbers):
            same = self.failed == other.failed and self.has_numbers == other.has_numbers
            return self if same else None
        arrays, adds = self._arrays(), False
        whole = all(np.isfinite(array).all() for array in arrays.values())
        for key, new in other._arrays().items():
            old = arrays.get(key, np.array(np.nan))
            ours, theirs = np.isfinite(old), np.isfinite(new)
            if old.shape != new.shape:
                if ours.any() and theirs.any():
                    return None
                arrays[key], adds = old if ours.any() else new, adds or bool(theirs.any())
                continue
            # A workbook keeps 15 digits.
            if not np.allclose(old[ours & theirs], new[ours & theirs], rtol=1e-14, atol=0):
                return None
            arrays[key], adds = np.where(ours, old, new), adds or bool((theirs & ~ours).any())
        pairs = list(zip_longest(self.jacobians, other.jacobians))
        if any(ours and theirs and not ours.equals(theirs) for ours, theirs in pairs):
            return None
        adds = adds or any(theirs and not ours for ours, theirs in pairs)
        if other.failed and whole:
            return None
        if self.failed:
            return None if adds else self
        if not (other.failed or adds):
            return self
        outputs = tuple(
            _like(ours if theirs is None else theirs, call, arrays)
            for call, (ours, theirs) in enumerate(zip_longest(self.outputs, other.outputs))
        )
        further = tuple(
            by_name(ours) | by_name(theirs) or None
            for ours, theirs in zip_longest(self.further, other.further)
        )
        jacobians = tuple(ours or theirs for ours, theirs in pairs)
        timing = self.timing or other.timing
        return Measured(arrays[None], other.failed, outputs, further, jacobians, timing)

    def outcome(self, problem: Problem, message: str = "") -> Outcome:
        if not self.has_numbers:
            message = message or "It was told as a failure."
            return Outcome([None] * len(problem.expensive), message, timing=self.timing)
        values = iter(split(problem, self.values))
        returned = [
            outputs if isinstance(source, SimulationSource) else next(values)
            for source, outputs in zip_longest(problem.expensive, self.outputs)
        ]
        further = self.outputs or self.further
        return Outcome(returned, message, not self.failed, further, (), self.jacobians, self.timing)

    def __str__(self) -> str:
        numbers = self.values.tolist() if self.has_numbers else None
        named = {key[1]: array.tolist() for key, array in self._arrays().items() if key}
        text = shown([*numbers, named] if numbers and named else named or numbers)
        matrices = [r.matrix.tolist() for each in self.jacobians if each for r in each.values()]
        return f"{text} with the gradients {shown(matrices)}" if matrices else text

    def _arrays(self) -> dict[tuple[int, str] | None, Array]:
        """The values under None, and each output under its call and its name."""
        arrays: dict[tuple[int, str] | None, Array] = {None: self.values}
        for call, outputs in enumerate(self.outputs):
            arrays |= {(call, name): array for name, array in by_name(outputs).items()}
        return arrays


def _like(
    outputs: Outputs | None, call: int, arrays: dict[tuple[int, str] | None, Array]
) -> Outputs | None:
    """That call's part of `arrays`, as a dict or a bare array as `outputs` is."""
    named = {key[1]: array for key, array in arrays.items() if key and key[0] == call}
    return named if isinstance(outputs, dict) else named.get(BARE)
