"""Turns the objectives and limits of a study file into the library's functions."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, NoReturn

import numpy as np

from paretrust._checks import shown
from paretrust._cli.formulas import tree
from paretrust._cli.formulas.names import StudyNames
from paretrust._cli.formulas.structure import structure_of, term_names
from paretrust._cli.formulas.tree import FormulaError, Node
from paretrust._cli.section import NUMBER, Section, StudyError
from paretrust._problem.objectives import Cheap, Expensive, Fidelity, Formula, Simulation
from paretrust._problem.sides import Interval

GOALS = ("minimize", "maximize")


class Quantity(NamedTuple):
    """An objective, or a value with limits."""

    section: Section
    name: str
    formula: str | None
    """None if it is an output itself."""
    maximize: bool = False
    limits: Interval | None = None


@dataclass(frozen=True)
class StudySimulation(Simulation):
    _outputs: Mapping[str, tuple[str, ...] | None] = field(default_factory=dict, hash=False)
    """The label of each entry of each output, so that a run sheet can have a column for it."""
    _about: Mapping[str, str] = field(default_factory=dict, hash=False)
    """What the outputs mean, for the journal."""


@dataclass(frozen=True)
class StudyFormula(Formula):
    _terms: tuple[str, ...] = ()
    """The name of each term, by which a report tells the case that governs."""


@dataclass(frozen=True)
class StudyCheap(Cheap):
    _limits: Mapping[str, Interval] | None = field(default=None, hash=False)
    _redefinable: bool = True
    """After a change, the runs in the journal get its new values, and count again."""


@dataclass(frozen=True)
class _Terms:
    """The function of a formula. It returns the entries of all its parts, or its one value."""

    parts: tuple[Node, ...]
    origin: str

    def __call__(self, x: Mapping[str, Any], y: Mapping[str, Any] | None = None) -> Any:
        try:
            with np.errstate(all="ignore"):
                values = [part.value(x, y or {}) for part in self.parts]
        except FormulaError as error:
            raise ValueError(f"{self.origin} {error}") from None
        if len(values) == 1:
            return float(values[0]) if self.parts[0].is_number else values[0].ravel()
        return np.concatenate([np.ravel(value) for value in values])


def read_objective(goals: Section, name: str) -> Quantity:
    if isinstance(goals.get(name, (str, dict)), str):
        return Quantity(goals, name, None, goals.choice(name, GOALS) == "maximize")
    spec = goals.table(name)
    spec.allow(("goal", "formula"))
    return Quantity(
        goals, name, spec.get("formula", str, None), spec.choice("goal", GOALS) == "maximize"
    )


def read_limit(limits: Section, name: str) -> Quantity:
    if not isinstance(given := limits.entries[name], dict):
        limits.refuse(
            name, f"= {shown(given)} must be as {{ high = 250 }}, with low, high or both."
        )
    spec = limits.table(name, required=True)
    spec.allow(("low", "high", "formula"))
    low, high = spec.get("low", NUMBER, -math.inf), spec.get("high", NUMBER, math.inf)
    if not low < high or (math.isinf(low) and math.isinf(high)):
        limits.refuse(name, f"= {shown(given)} must have low < high, and a finite end.")
    return Quantity(limits, name, spec.get("formula", str, None), limits=(low, high))


def tree_of(quantity: Quantity, names: StudyNames, quantities: list[Quantity]) -> Node:
    name = quantity.name
    try:
        node = names.node(name) if quantity.formula is None else names.formula(name)
        if node.is_constant:
            raise FormulaError("uses no variable and no output, so no design can change it.")
        names.check(node)
        if node.points and quantity.limits is None:
            raise FormulaError("is an array. Make one number of it, with sum, mean, max or min.")
    except FormulaError as error:
        _refuse(next((q for q in quantities if q.name == names.at_fault), quantity), error)
    return node


def black_box(
    quantities: list[Quantity],
    program: Callable[..., Any] | None,
    noise: Any,
    fidelities: tuple[Fidelity, ...],
) -> Expensive:
    """Objectives and limits that are measured as they are."""
    return Expensive(
        program,
        names=[quantity.name for quantity in quantities],
        maximize=[quantity.maximize for quantity in quantities if quantity.limits is None],
        limits={q.name: q.limits for q in quantities if q.limits is not None} or None,
        noise=noise,
        fidelities=fidelities,
    )


def functions_of(
    quantity: Quantity, node: Node, simulation: Simulation | None, cases: list[str]
) -> Iterator[Cheap | Formula]:
    """A formula of the variables alone is `Cheap`. Any other passes its terms to the solver."""
    origin = f"{quantity.section.file}: {_key(quantity)}"
    try:
        for name, number, limits in _worst_cases(quantity, node):
            shared: dict[str, Any] = {"names": name, "maximize": quantity.maximize, "by_name": True}
            limited = None if limits is None else {name: limits}
            if simulation is None or not number.outputs:
                yield StudyCheap(_Terms((number,), origin), _limits=limited, **shared)
                continue
            reduce, parts = structure_of(number)
            tree.require_affordable(sum(part.cost for part in parts) // 2)
            yield StudyFormula(
                _Terms(tuple(parts), origin),
                of=simulation,
                reduce=reduce,
                limits=limited,
                _terms=term_names(parts, cases) if reduce else (),
                **shared,
            )
    except FormulaError as error:
        _refuse(quantity, error)


def _worst_cases(quantity: Quantity, node: Node) -> list[tuple[str, Node, Interval | None]]:
    """An objective counts at its worst case, and a limit must hold at every case and point."""

    def worst(reduce: str) -> Node:
        return node if node.is_number else tree.reduced(reduce, node, per_case=False)

    name = quantity.name
    if quantity.limits is None:
        return [(name, worst("min" if quantity.maximize else "max"), None)]
    low, high = quantity.limits
    if math.isinf(low) or math.isinf(high) or (node.is_number and node.outputs):
        return [(name, worst("max" if math.isinf(low) else "min"), quantity.limits)]
    return [
        (f"{name} (min)", worst("min"), (low, math.inf)),
        (f"{name} (max)", worst("max"), (-math.inf, high)),
    ]


def _key(quantity: Quantity) -> str:
    return quantity.section.key(quantity.name) + ".formula" * (quantity.formula is not None)


def _refuse(quantity: Quantity, error: FormulaError) -> NoReturn:
    raise StudyError(f"{quantity.section.file}: {_key(quantity)} {error}") from None
