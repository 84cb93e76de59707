"""What the names in the formulas of a study stand for."""

import math
from collections.abc import Mapping

from paretrust._checks import shown
from paretrust._cli.candidates import Properties
from paretrust._cli.cases import Cases
from paretrust._cli.formulas import tree
from paretrust._cli.formulas.absent import require_present
from paretrust._cli.formulas.parser import parse
from paretrust._cli.formulas.tree import FormulaError, Node
from paretrust._cli.section import suggestion
from paretrust._tables.names import split_unit
from paretrust._types import Array
from paretrust._variables.bounds import Bounds


class StudyNames:
    """Variables and their properties, outputs, data, the cases' numbers, and other formulas."""

    def __init__(
        self,
        bounds: Bounds,
        points: Mapping[str, int],
        data: Mapping[str, Array],
        cases: Cases,
        formulas: Mapping[str, str],
        properties: Properties | None = None,
    ) -> None:
        """`points` has the length of each output, as `Node.points` does."""
        self.cases = list(cases)
        self.used: set[str] = set()
        """The names that formulas have asked for."""
        self._levels = {bounds.names[i]: axis.levels for i, axis in bounds.typed if axis.levels}
        self._formulas, self._parsed = formulas, dict[str, Node]()
        self._open: list[str] = []
        self._texts: set[str] = set()
        self._leaves = {name: Node("variable", detail=name) for name in bounds.names}
        self._bounds, self._properties = bounds, properties.tables if properties else {}
        for name, (variable, entries) in self._properties.items():
            self._leaves.setdefault(name, Node("property", detail=(variable, entries)))
            self._levels.setdefault(name, tuple(dict.fromkeys(entries.values())))
        self._leaves |= {name: tree.output(name, len(cases), n) for name, n in points.items()}
        self._leaves |= {name: tree.constant(values) for name, values in data.items()}
        for key in next(iter(cases.values()), ()):
            values = [case[key] for case in cases.values()]
            if any(isinstance(value, str) for value in values):
                self._texts.add(key)
            else:
                self._leaves.setdefault(key, tree.constant(values, over_cases=True))

    def formula(self, name: str, depth: int = 0) -> Node:
        if name in self._open:
            chain = " uses ".join(map(shown, [*self._open[self._open.index(name) :], name]))
            raise FormulaError(f"goes in a circle: {chain}. List what is measured in [outputs].")
        if name not in self._parsed:
            self._open.append(name)
            self._parsed[name] = parse(self._formulas[name], self, depth)
            self._open.pop()
        return self._parsed[name]

    def check(self, node: Node) -> None:
        """Raise if a whole formula has no value at some designs."""
        require_present(node, self._bounds)

    @property
    def at_fault(self) -> str | None:
        """After an error, the formula in whose own text it arose."""
        return self._open[-1] if self._open else None

    def node(self, name: str, depth: int = 0) -> Node:
        if name == "pi" and name not in self._leaves and name not in self._formulas:
            return tree.constant(math.pi)
        name = self._full(name)
        if not all(isinstance(level, int | float) for level in self._levels.get(name, ())):
            example = next(
                level for level in self._levels[name] if not isinstance(level, int | float)
            )
            raise FormulaError(
                f"computes with {shown(name)}, whose levels are no numbers. Compare it instead, as "
                f"in if({name} == '{example}', 1, 2)."
            )
        self.used.add(name)
        return self._leaves[name] if name in self._leaves else self.formula(name, depth)

    def is_level(self, name: str, level: str) -> Node:
        levels = [text for text in self._levels.get(self._full(name), ()) if isinstance(text, str)]
        if level not in levels:
            hint = suggestion(level, levels) if levels else "It is no choice among texts."
            raise FormulaError(
                f"compares {shown(name)} with {shown(level)}, no level of it. {hint}"
            )
        if (name := self._full(name)) in self._properties:
            variable, entries = self._properties[name]
            return Node("property", detail=(variable, {k: v == level for k, v in entries.items()}))
        return Node("level", detail=(name, level))

    def has_properties(self, name: str) -> bool:
        return any(variable == name for variable, _ in self._properties.values())

    def _full(self, name: str) -> str:
        """A name may be written without its unit, where that leaves no doubt."""
        if name in self._leaves or name in self._formulas:
            return name
        if name in self._texts:
            raise FormulaError(
                f"computes with {shown(name)}, which is text in a [[case]]. Write numbers there "
                "without quotes."
            )
        known = list(dict.fromkeys([*self._leaves, *self._formulas]))
        found = [other for other in known if split_unit(other)[0] == name]
        if len(found) > 1:
            raise FormulaError(f"names {shown(name)}, which may be any of {shown(found)}.")
        if not found:
            raise FormulaError(
                f"names {shown(name)}, which is no variable, output or entry of [data]. "
                f"{suggestion(name, known)} If it is measured, list it in [outputs]."
            )
        return found[0]
