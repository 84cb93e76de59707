"""Parses the text of a formula by recursive descent.

comparison = sum [("<" | "<=" | ">" | ">=" | "==" | "!=") sum]
sum        = product {("+" | "-") product}
product    = signed {("*" | "/") signed}
signed     = ("+" | "-") signed | indexed [("^" | "**") signed]
indexed    = atom {"[" (whole number | 'case') "]"}
atom       = number | name | `name` | name "(" comparison {"," comparison} ")"
             | name "." name | "(" comparison ")" | name ("==" | "!=") 'level'
"""

import itertools
import math
import re
from collections.abc import Sequence
from typing import NamedTuple, NoReturn, Protocol

from paretrust._checks import shown
from paretrust._cli.formulas import tree
from paretrust._cli.formulas.operations import ALONG_POINTS, COMPARISONS, ELEMENTWISE, REDUCTIONS
from paretrust._cli.formulas.tree import FormulaError, Node
from paretrust._cli.section import suggestion

MAX_LENGTH = 10_000
"""The most characters in a formula."""

FUNCTIONS = (*ELEMENTWISE, *REDUCTIONS, *ALONG_POINTS, "per_case")

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<name>[^\W\d²³][^\W²³]*) | `(?P<quoted>[^`]+)` | '(?P<text>[^']*)' | "(?P<double>[^"]*)"
    | (?P<sign>\*\*|[<>=!]=|\S)""",
    re.VERBOSE,
)
_SIGNS = {"**": "^", "−": "-", "–": "-", "×": "*", "·": "*", "÷": "/", "≤": "<=", "≥": ">="}
_POWERS = {"²": 2, "³": 3}


class Names(Protocol):
    """What the names in a formula stand for."""

    @property
    def cases(self) -> Sequence[str]: ...

    def node(self, name: str, depth: int) -> Node:
        """`depth` is that of the name, which another formula that it stands for goes on from."""

    def is_level(self, name: str, level: str) -> Node: ...

    def has_properties(self, name: str) -> bool: ...


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


def parse(text: str, names: Names, depth: int = 0) -> Node:
    """Raises FormulaError for a formula that is wrong, too long, too deep or too costly."""
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"has {len(text):,} characters; the limit is {MAX_LENGTH:,}.")
    return _Parser(text, names, depth).whole()


def mentions(text: str, name: str) -> bool:
    """Whether a formula uses this name, other than for a function."""
    tokens = [*map(_token, _TOKEN.finditer(text[:MAX_LENGTH])), _Token("end", "", 0)]
    return any(
        token.kind in ("name", "quoted") and token.text == name and following.text != "("
        for token, following in itertools.pairwise(tokens)
    )


def _token(found: re.Match[str]) -> _Token:
    group = found.lastgroup or ""
    text = _SIGNS.get(found[group], found[group]) if group == "sign" else found[group]
    return _Token("text" if group == "double" else group, text, found.start())


class _Parser:
    def __init__(self, text: str, names: Names, depth: int) -> None:
        self._text, self._names = text, names
        self._tokens = [*map(_token, _TOKEN.finditer(text)), _Token("end", "", len(text))]
        self._at, self._depth = 0, depth
        self._per_case = False

    def whole(self) -> Node:
        node = self._comparison()
        if self._peek().kind != "end":
            self._refuse("an operator such as + or *")
        return node

    def _comparison(self) -> Node:
        left = self._sum()
        if sign := self._take(*COMPARISONS):
            return tree.combined(sign, left, self._sum())
        return left

    def _sum(self) -> Node:
        terms = [self._product()]
        while sign := self._take("+", "-"):
            term = self._product()
            terms.append(tree.combined("negate", term) if sign == "-" else term)
        return tree.combined("add", *terms) if len(terms) > 1 else terms[0]

    def _product(self) -> Node:
        factors, divides = [self._signed()], [False]
        while sign := self._take("*", "/"):
            factors.append(self._signed())
            divides.append(sign == "/")
        if len(factors) == 1:
            return factors[0]
        return tree.combined("multiply", *factors, detail=tuple(divides))

    def _signed(self) -> Node:
        """Every way of nesting passes through here, so the depth is counted here."""
        self._depth += 1
        if self._depth > tree.MAX_DEPTH:
            raise tree.too_deep()
        if sign := self._take("+", "-"):
            node = tree.combined("negate", self._signed()) if sign == "-" else self._signed()
        else:
            node = self._indexed()
            if self._take("^"):
                node = tree.combined("power", node, self._signed())
            elif sign := self._take(*_POWERS):
                node = tree.combined("power", node, tree.constant(_POWERS[sign]))
        self._depth -= 1
        return node

    def _indexed(self) -> Node:
        node = self._atom()
        while self._take("["):
            node = self._case(node) if self._peek().kind == "text" else self._entry(node)
            self._expect("]")
        return node

    def _case(self, node: Node) -> Node:
        name, cases = self._next().text, self._names.cases
        if not node.cases:
            raise FormulaError(f"takes the case {shown(name)} of a value that has no cases.")
        if name not in cases:
            raise FormulaError(f"names {shown(name)}, which is no case. {suggestion(name, cases)}")
        return tree.of_case(node, cases.index(name))

    def _entry(self, node: Node) -> Node:
        sign = -1 if self._take("-") else 1
        if not re.fullmatch("[0-9]{1,9}", self._peek().text):
            self._refuse("a whole number, or a case's name in 'quotes',")
        if not node.points:
            hint = f" Name a case, as in ['{self._names.cases[0]}']." if node.cases else ""
            raise FormulaError(f"takes an entry of a value that is no array of points.{hint}")
        return tree.at_point(node, sign * int(self._next().text))

    def _atom(self) -> Node:
        token = self._peek()
        if self._take("("):
            node = self._comparison()
            self._expect(")")
            return node
        if token.kind not in ("number", "name", "quoted"):
            self._refuse("a number or a name")
        self._next()
        if token.kind == "number":
            if not math.isfinite(float(token.text)):
                raise FormulaError(f"has the number {shown(token.text)}, which is too large.")
            return tree.constant(float(token.text))
        if token.kind == "name" and self._take("("):
            return self._call(token.text)
        has_part = self._peek().text == "." and self._peek(1).kind in ("name", "quoted")
        if has_part and self._names.has_properties(token.text):
            token = token._replace(text=token.text + self._next().text + self._next().text)
        if self._peek().text in ("==", "!=") and self._peek(1).kind == "text":
            sign, node = self._next().text, self._names.is_level(token.text, self._next().text)
            return tree.combined("==", node, tree.constant(0)) if sign == "!=" else node
        return self._names.node(token.text, self._depth)

    def _call(self, name: str) -> Node:
        if name not in FUNCTIONS:
            raise FormulaError(
                f"calls {shown(name)}, which is no function. {suggestion(name, FUNCTIONS, 40)}"
            )
        outer = self._per_case
        self._per_case |= name == "per_case"
        args = [self._comparison()]
        while self._take(","):
            args.append(self._comparison())
        self._expect(")")
        self._per_case = outer
        if name in ("max", "min") and len(args) > 1:
            return tree.combined("greatest" if name == "max" else "least", *args)
        _, count = (ELEMENTWISE | ALONG_POINTS).get(name, (None, 1))
        if len(args) != count:
            raise FormulaError(f"gives {name} {len(args)} argument(s), but it takes {count}.")
        if name in REDUCTIONS:
            return tree.reduced(name, args[0], per_case=self._per_case)
        if name in ALONG_POINTS:
            return tree.along_points(name, *args)
        return args[0] if name == "per_case" else tree.combined(name, *args)

    def _peek(self, ahead: int = 0) -> _Token:
        return self._tokens[min(self._at + ahead, len(self._tokens) - 1)]

    def _next(self) -> _Token:
        self._at += 1
        return self._tokens[self._at - 1]

    def _take(self, *signs: str) -> str:
        """The next token if it is one of these signs, and otherwise nothing."""
        token = self._peek()
        return self._next().text if token.kind == "sign" and token.text in signs else ""

    def _expect(self, sign: str) -> None:
        if not self._take(sign):
            self._refuse(f'"{sign}"')

    def _refuse(self, wanted: str) -> NoReturn:
        token = self._peek()
        if token.kind == "end":
            raise FormulaError(f"ends where {wanted} belongs.")
        hint = {
            "text": " Put a name with blanks or signs in `backticks`.",
            "name": " Write each * out, and put a name with blanks or signs in `backticks`.",
        }.get(token.kind, " Write decimals with a point." * (token.text == ","))
        rest = shown(self._text[token.start : token.start + 20])
        raise FormulaError(
            f"has {rest} at character {token.start + 1}, where {wanted} belongs.{hint}"
        )
