"""A simulation, which is a source of outputs, and the formulas that make values of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from paretrust._checks import shown
from paretrust._limits import MAX_SIMULATION_OUTPUTS
from paretrust._problem.failure import EvaluationFailed, describe
from paretrust._problem.noise import OutputNoise, spread_noise
from paretrust._problem.outputs import (
    Outputs,
    Packing,
    as_array,
    by_name,
    count,
    element_names,
    read_outputs,
)
from paretrust._problem.source import Source, as_numbers, evidence_of
from paretrust._problem.watched import WatchedOutputs, explained
from paretrust._tables.labelled import labelled
from paretrust._types import Array, Mask

REDUCTIONS: dict[str, Callable[[Array], Any]] = {
    "squares": lambda terms: np.square(terms).sum(axis=-1),
    "max": lambda terms: terms.max(axis=-1),
    "min": lambda terms: terms.min(axis=-1),
}


@dataclass(eq=False, kw_only=True)
class FormulaSource(Source):
    """Objectives or constraints that `fun(x, outputs)` makes of one simulation's outputs."""

    fun: Callable[..., Any]
    simulation: "SimulationSource"
    reduce: str | None = None
    term_count: int | None = None
    """With `reduce`, how many terms it returns. The first call that works settles it."""
    term_labels: tuple[str, ...] = ()

    def numbers(self, returned: object) -> Array | None:
        """The terms or the values in what `fun` returned, flat; None if they are not numbers."""
        if type(returned) is np.ndarray and returned.dtype == float:
            return returned.ravel()
        if isinstance(returned, float):
            return np.array([returned])
        named = labelled(returned)
        if not self.reduce:
            by_names = named is not None and self.names
            return as_numbers(self._by_name(named, self.label) if named and by_names else returned)
        if named is None:
            return None if (array := as_array(returned)) is None else array.ravel()
        arrays = [array.ravel() for array in map(as_array, named.entries) if array is not None]
        return np.concatenate(arrays) if 0 < len(arrays) == len(named.entries) else None

    def read_terms(self, returned: object, call: str) -> Array:
        """Like `read`, for a formula with `reduce`. One NaN stands for a failure."""
        terms = self.numbers(returned)
        if terms is None or not 0 < len(terms) <= MAX_SIMULATION_OUTPUTS:
            raise TypeError(
                f"{call} of {self.label} returned {shown(returned)}. It must return its terms: "
                f"from 1 to {MAX_SIMULATION_OUTPUTS:,} real numbers, in an array or a dict."
            )
        if not np.isfinite(terms).all():
            return terms.copy()
        if self.term_count not in (None, len(terms)):
            raise ValueError(
                f"{call} of {self.label} returned {len(terms)} terms, but earlier it returned "
                f"{self.term_count}. Their number must not change."
            )
        if self.term_count is None:
            self.term_count = len(terms)
            self.term_labels = _labels(returned) or self.term_labels
            self.term_labels = self.term_labels if len(self.term_labels) == len(terms) else ()
        return terms.copy()


def _labels(returned: object) -> tuple[str, ...]:
    named = labelled(returned)
    pairs = zip(named.labels, named.entries, strict=True) if named else ()
    return tuple(name for label, entry in pairs for name in element_names(label, np.shape(entry)))


class ShapeChanged(ValueError):
    """An output has another shape than in the first run that worked."""


class Applied(NamedTuple):
    """What a simulation's formulas make of one of its results."""

    outputs: Outputs | None
    values: dict[Source, Array | None]
    terms: dict[Source, Array]
    message: str
    """Why the evaluation has failed; empty if it has not."""
    error: Exception | None
    """The cause of that, if it is a mistake that `on_error="raise"` reports."""


@dataclass(eq=False, kw_only=True)
class SimulationSource:
    """A costly call. It has no columns of its own; its `formulas` have."""

    label: str
    title: str
    """Its function's name."""
    fun: Callable[..., Any] | None
    jac: Any = None
    """A callable, or True if `fun` returns the Jacobian too."""
    noise: OutputNoise = 0.0
    declared: Mapping[str, tuple[str, ...] | None] = field(default_factory=dict)
    """Outputs that are known ahead: a label per element, none for a number, or None if unknown."""
    about: Mapping[str, str] = field(default_factory=dict)
    """Text that its journal keeps."""
    formulas: list[FormulaSource] = field(default_factory=list, repr=False)
    packing: Packing | None = None
    """None until its formulas have worked once."""
    packed_by: str = "earlier"
    """The call that has shown the shapes, in the words of an error."""
    read: set[str] = field(default_factory=set)
    """The outputs that its formulas have read."""
    unkept: set[str] = field(default_factory=set)
    """The entries that it returned which are not real numbers."""
    model: None = None

    @property
    def noisy(self) -> bool:
        stated = self.noise.values() if isinstance(self.noise, dict) else [self.noise]
        return any(map(np.any, stated))

    def deviations(self) -> Array:
        """The noise of each output."""
        assert self.packing is not None
        return spread_noise(self.noise, self.packing, self.label)

    def used(self) -> Mask:
        assert self.packing is not None
        used = np.zeros(self.packing.size, dtype=bool)
        for name in self.read:
            used[self.packing.slices[name]] = True
        return used

    def apply(self, x: Array, returned: object, call: str, *, partial: bool = False) -> Applied:
        """Apply the formulas. Nothing is raised here, so that the outputs can be kept first.

        With `partial`, NaN is an output that was not measured, and no failure.
        """
        outputs, others = read_outputs(returned)
        self.unkept.update(others)
        if (error := self._refusal(outputs, returned, call)) is not None:
            return Applied(None, {}, {}, describe(error), error)
        assert outputs is not None
        if not isinstance(outputs, dict) and not (partial or np.isfinite(outputs).any()):
            return Applied(None, {}, {}, f"{self.label} returned {shown(returned)}.", None)
        values: dict[Source, Array | None] = {}
        terms: dict[Source, Array] = {}
        message, read, whole = "", set[str](), True
        for formula in self.formulas:
            given = WatchedOutputs(outputs)
            try:
                with np.errstate(all="ignore"):
                    found = formula.fun(x.copy(), given.argument())
            except Exception as raised:
                found = raised
            read |= given.read
            if gap := self._not_finite(outputs, given.read):
                message, whole = message or gap * (not partial), False
                continue
            try:
                self._check_shapes(outputs, given.read, call)
                if isinstance(found, Exception):
                    raise explained(found, formula.label, outputs, others)
                if formula.reduce:
                    terms[formula] = formula.read_terms(found, call)
                    with np.errstate(all="ignore"):
                        found = float(REDUCTIONS[formula.reduce](terms[formula]))
                    found = found if np.isfinite(terms[formula]).all() else None
                own = values[formula] = formula.read(found, call)
                if own is None or not np.isfinite(own).all():
                    raise EvaluationFailed("A value was NaN, infinite or None.")
            except Exception as raised:
                message, whole = message or f"In {formula.label}: {describe(raised)}", False
                error = error or (None if isinstance(raised, EvaluationFailed) else raised)
        if whole:
            try:
                self._settle(outputs, read, call)
            except ValueError as raised:
                message, error = describe(raised), raised
        return Applied(outputs, values, terms, message, error)

    def _settle(self, outputs: Outputs, read: set[str], call: str) -> None:
        if self.packing is None:
            packing = Packing(outputs)
            spread_noise(self.noise, packing, self.label)
            self.packing, self.packed_by = packing, evidence_of(call) or "earlier"
        self.read |= read

    def _refusal(self, outputs: Outputs | None, returned: object, call: str) -> Exception | None:
        if outputs is None:
            return TypeError(
                f"{call} of {self.label} returned {shown(returned)}. It must return an array of "
                "real numbers, or a dict of such numbers and arrays; None marks a failure."
            )
        if count(outputs) > MAX_SIMULATION_OUTPUTS:
            return ValueError(
                f"{call} of {self.label} returned {count(outputs):,} numbers; the limit is "
                f"{MAX_SIMULATION_OUTPUTS:,}."
            )
        return None

    def _not_finite(self, outputs: Outputs, read: set[str]) -> str:
        """Names the first number that a formula has read and that is not finite, if any."""
        for name, array in by_name(outputs).items():
            if name in read and not (finite := np.isfinite(array)).all():
                index = np.unravel_index(finite.argmin(), array.shape)
                place = f"[{','.join(map(str, index))}]" * bool(array.shape)
                return f"The output {name}{place} of {self.label} is {array[index]}."
        return ""

    def _check_shapes(self, outputs: Outputs, read: set[str], call: str) -> None:
        if self.packing is None:
            return
        rule = (
            "The outputs that formulas read must keep their shapes: interpolate a curve onto a "
            "fixed grid, and return None for a run that ended early."
        )
        if self.packing.bare == isinstance(outputs, dict):
            now, before = ("a dict", "an array")[:: 1 if self.packing.bare else -1]
            raise ShapeChanged(
                f"{call} of {self.label} returned {now}, but {self.packed_by} {before}. {rule}"
            )
        for name, array in by_name(outputs).items():
            if name in read and (shape := self.packing.shapes.get(name)) != array.shape:
                before = "no such output" if shape is None else f"the shape {shape}"
                raise ShapeChanged(
                    f'{call} of {self.label} returned "{name}" with the shape {array.shape}, but '
                    f"{self.packed_by} {before}. {rule}"
                )
