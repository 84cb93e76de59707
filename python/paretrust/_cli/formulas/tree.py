"""A parsed formula: a tree that knows the shape and the cost of each of its parts."""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from paretrust._cli.formulas.operations import (
    ALONG_POINTS,
    ELEMENTWISE,
    OPERATORS,
    REDUCTIONS,
    Operation,
)

MAX_DEPTH = 50
"""How deeply the operations of a formula may nest."""
MAX_COST = 10_000_000
"""How many operations on single numbers one value of a formula may take."""
NODE_COST = 1_000
"""Starting an operation takes about as long as doing it for this many numbers."""
ASSUMED_POINTS = 10_000
"""For its cost, an array whose length only a run can show is taken to be this long."""
UNKNOWN = -1
"""The number of points of such an array."""


class FormulaError(ValueError):
    """Its message completes a sentence that starts with the formula's key."""


@dataclass(frozen=True, eq=False)
class Node:
    """An operation, or a leaf: a "constant", "variable", "level", "property" or "output"."""

    kind: str
    args: tuple["Node", ...] = ()
    detail: Any = None
    """A constant's value, a leaf's name, or what else the operation needs besides its `args`."""
    cases: int = 0
    """How many cases it has a value for, or 0 if it is the same for all."""
    points: int = 0
    """How many values it has in each case: 0 for a plain number, or `UNKNOWN`."""
    outputs: frozenset[str] = frozenset()
    """The outputs on which it depends."""
    depth: int = 0
    cost: int = NODE_COST

    @property
    def is_constant(self) -> bool:
        return self.kind == "constant"

    @property
    def is_number(self) -> bool:
        return not (self.cases or self.points)

    def value(self, x: Mapping[str, Any], y: Mapping[str, Any]) -> Any:
        """Its value at the variables `x` and the outputs `y`."""
        kind = self.kind
        if kind == "constant":
            return self.detail
        if kind == "variable":  # One that does not exist in this design is NaN, and at no level.
            return np.float64(x.get(self.detail, np.nan))
        if kind == "level":
            name, level = self.detail
            found = x.get(name)
            return np.float64(found == level if found == found else np.nan)
        if kind == "property":
            name, numbers = self.detail
            return np.float64(numbers.get(x.get(name), np.nan))
        if kind == "output":
            return self._output(y)
        values = [arg.value(x, y) for arg in self.args]
        if self.detail is None:
            if len(values) > 1 and any(arg.points == UNKNOWN for arg in self.args):
                _require_equal(
                    [_length(v, a) for v, a in zip(values, self.args, strict=True)], kind
                )
            return _FUNCTIONS[kind](*values)
        return self._with_detail(values)

    def _output(self, y: Mapping[str, Any]) -> Any:
        values = np.asarray(y[self.detail], dtype=np.float64)
        return values.reshape(self.cases, -1) if self.cases else values[()]

    def _with_detail(self, values: list[Any]) -> Any:
        first = values[0]
        if self.kind == "multiply":
            if any(arg.points == UNKNOWN for arg in self.args):
                _require_equal([_length(v, a) for v, a in zip(values, self.args, strict=True)], "")
            for value, divides in zip(values[1:], self.detail[1:], strict=True):
                first = (operator.truediv if divides else operator.mul)(first, value)
            return first
        if self.kind == "case":
            return first[self.detail] if self.points else first[self.detail, 0]
        if self.kind == "point":
            _require_point(self.detail, first.shape[-1])
            place = self.detail - (self.detail > 0)
            return first[:, [place]] if self.cases else first[place]
        return REDUCTIONS[self.kind](first, axis=-1, keepdims=True)


_FUNCTIONS: dict[str, Operation] = {
    **OPERATORS,
    **REDUCTIONS,
    **{name: function for name, (function, _) in (ELEMENTWISE | ALONG_POINTS).items()},
}


def constant(value: Any, *, over_cases: bool = False) -> Node:
    """A number, a row of points, or with `over_cases` a number per case."""
    array = np.asarray(value, dtype=np.float64)
    if over_cases:
        return Node("constant", detail=array.reshape(-1, 1), cases=array.size)
    return Node("constant", detail=array[()], points=array.size if array.ndim else 0)


def output(name: str, cases: int, points: int) -> Node:
    return Node("output", detail=name, cases=cases, points=points, outputs=frozenset([name]))


def combined(kind: str, *args: Node, detail: Any = None) -> Node:
    """An operation on each entry of its arguments."""
    return _node(kind, args, detail, max(arg.cases for arg in args), _common_points(args))


def reduced(kind: str, arg: Node, *, per_case: bool) -> Node:
    """A reduction of all entries, or of those in each case."""
    if per_case and arg.cases:
        return _node(kind, (arg,), "per case", arg.cases, 0)
    return _node(kind, (arg,), None, 0, 0)


def along_points(kind: str, *args: Node) -> Node:
    curve = args[1:] if kind == "interp" else args
    if not all(arg.points for arg in curve):
        raise FormulaError(f"gives {kind} a single number where it needs an array.")
    length = _common_points(curve)
    if length == 1:
        raise FormulaError(f"gives {kind} an array of one value, but it needs two or more.")
    shorter = UNKNOWN if length == UNKNOWN else length - 1
    points = {"diff": shorter, "integral": 0, "interp": args[0].points}[kind]
    return _node(kind, args, None, max(arg.cases for arg in args), points)


def of_case(arg: Node, index: int) -> Node:
    return _node("case", (arg,), index, 0, arg.points)


def at_point(arg: Node, place: int) -> Node:
    """The entry at a place that counts from 1, or back from -1."""
    if arg.points != UNKNOWN or place == 0:
        _require_point(place, arg.points)
    return _node("point", (arg,), place, arg.cases, 0)


def _node(kind: str, args: tuple[Node, ...], detail: Any, cases: int, points: int) -> Node:
    """The limits are checked as the tree grows, and what is constant is computed at once."""
    sizes = (max(a.cases, cases, 1) * _points_for_cost(a.points or points) for a in args)
    cost = NODE_COST + sum(sizes) + sum(arg.cost for arg in args)
    depth = 1 + max(arg.depth for arg in args)
    if depth > MAX_DEPTH:
        raise too_deep()
    require_affordable(cost)
    outputs = frozenset[str]().union(*(arg.outputs for arg in args))
    node = Node(kind, args, detail, cases, points, outputs, depth, cost)
    if not all(arg.is_constant for arg in args):
        return node
    with np.errstate(all="ignore"):
        value = node.value({}, {})
    if not np.isfinite(value).all():
        raise FormulaError("has a part that is never a finite number, as after a division by 0.")
    # It keeps its cost, which so bounds the time of parsing too.
    return Node("constant", detail=value, cases=cases, points=points, cost=cost)


def require_affordable(cost: int) -> None:
    if cost > MAX_COST:
        raise FormulaError(
            f"is too costly: one value would take more than {MAX_COST:,} operations. Let the "
            "program compute some of it."
        )


def too_deep() -> FormulaError:
    return FormulaError(f"is nested too deeply: the limit is {MAX_DEPTH} levels.")


def _points_for_cost(points: int) -> int:
    return ASSUMED_POINTS if points == UNKNOWN else max(points, 1)


def _common_points(args: Sequence[Node]) -> int:
    known = [arg.points for arg in args if arg.points > 0]
    _require_equal(known, "")
    return known[0] if known else min(arg.points for arg in args)


def _length(value: Any, node: Node) -> int:
    return int(value.shape[-1]) if node.points else 0


def _require_equal(lengths: list[int], kind: str) -> None:
    """NumPy would stretch an array of one value to any length, which here is a mistake."""
    if len(found := sorted(set(lengths[kind == "interp" :]) - {0})) > 1:
        raise FormulaError(
            f"combines arrays of {found[0]:,} and {found[-1]:,} values. Bring them to the same "
            'points, with interp or with the key "at" of an output.'
        )


def _require_point(place: int, length: int) -> None:
    if not 0 < abs(place) <= length:
        raise FormulaError(
            f"asks for entry {place} of an array{f' of {length:,} values' * (length > 0)}. The "
            "first entry is [1], and the last [-1]."
        )
