"""Finds the terms of a sum of squares, a maximum or a minimum at the top of a formula.

A solver that is given the terms takes Gauss–Newton steps, or keeps the kink of a maximum in its
subproblem. It needs far fewer evaluations than one that sees only their total.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from paretrust._cli.formulas import tree
from paretrust._cli.formulas.tree import Node

_OPPOSITE = {"max": "min", "min": "max"}
_ELEMENTWISE = {"max": "greatest", "min": "least"}


class Structure(NamedTuple):
    reduce: Literal["squares", "max", "min"] | None
    """As `Formula` takes it. With None, the one part is the whole formula."""
    parts: list[Node]
    """The terms are the entries of these."""


def structure_of(node: Node) -> Structure:
    """For a formula whose value is one number."""
    if (roots := _roots(node)) is not None:
        return Structure("squares", roots)
    for reduce in ("max", "min"):
        parts = _extremes(node, reduce)
        if len(parts) > 1 or not parts[0].is_number:
            return Structure(reduce, parts)
    return Structure(None, [node])


def _roots(node: Node) -> list[Node] | None:
    """Parts whose squares add up to the sum of the node's entries, if there are such."""
    args = node.args
    if node.is_constant:
        return [tree.combined("sqrt", node)] if np.all(node.detail >= 0) else None
    if node.kind == "power" and args[1].is_constant and args[1].is_number and args[1].detail == 2:
        return [args[0].args[0] if args[0].kind == "abs" else args[0]]
    if node.kind == "sum":
        return _roots(args[0])
    if node.kind == "mean" and node.is_number:
        return _roots_of_mean(args[0])
    if node.kind == "add" and all(_same_shape(arg, node) for arg in args):
        found = [_roots(arg) for arg in args]
        return None if None in found else [root for roots in found for root in roots or ()]
    return _roots_of_product(node) if node.kind == "multiply" else None


def _roots_of_mean(arg: Node) -> list[Node] | None:
    # The number of entries may be known only from a run, so it is counted as part of the formula.
    ones = tree.combined("power", arg, tree.constant(0))
    count = tree.reduced("sum", ones, per_case=False)
    if arg.points != tree.UNKNOWN:
        count = tree.constant(max(arg.cases, 1) * max(arg.points, 1))
    scale, roots = tree.combined("sqrt", count), _roots(arg)
    return roots and [tree.combined("multiply", r, scale, detail=(False, True)) for r in roots]


def _roots_of_product(node: Node) -> list[Node] | None:
    """A square may be weighted by constants that are not negative, or be written as r * r."""
    varying = [i for i, arg in enumerate(node.args) if not arg.is_constant]
    first = node.args[varying[0]]
    if any(node.detail[i] for i in varying) or (weight := _weight(node)) is None:
        return None
    if len(varying) == 2 and _same(first, node.args[varying[1]]):
        roots: list[Node] | None = [first]
    else:
        roots = _roots(first) if len(varying) == 1 else None
    if roots is None or np.any(weight.detail < 0):
        return None
    if not (weight.is_number or all(_same_shape(root, first) for root in roots)):
        return None
    scale = tree.combined("sqrt", weight)
    return [tree.combined("multiply", root, scale, detail=(False, False)) for root in roots]


def _extremes(node: Node, reduce: str, *, entrywise: bool = False) -> list[Node]:
    """Parts whose largest entry is the node's largest; or, for "min", likewise the least.

    With `entrywise`, that must hold for each entry by itself, so no reduction is opened.
    """
    args = node.args
    if node.kind == _ELEMENTWISE[reduce] or (node.kind == reduce and not entrywise):
        return [part for arg in args for part in _extremes(arg, reduce, entrywise=entrywise)]
    if node.kind == "negate":
        parts = _extremes(args[0], _OPPOSITE[reduce], entrywise=entrywise)
        return [node] if parts == [args[0]] else [tree.combined("negate", part) for part in parts]
    if node.kind == "abs" and reduce == "max":
        return [args[0], tree.combined("negate", args[0])]
    arrays = sum(not arg.is_number for arg in args)
    for i, arg in enumerate(args) if node.kind in ("add", "multiply") else ():
        inner = reduce if node.kind == "add" else _through_product(node, i, reduce)
        meets_array = entrywise or arrays > (not arg.is_number)
        parts = [arg] if inner is None else _extremes(arg, inner, entrywise=meets_array)
        if parts != [arg]:
            tree.require_affordable(len(parts) * (node.cost - arg.cost))
            return [
                tree.combined(node.kind, *args[:i], part, *args[i + 1 :], detail=node.detail)
                for part in parts
            ]
    return [node]


def _through_product(node: Node, i: int, reduce: str) -> str | None:
    """Which extreme of factor `i` gives the product's, if the other factors are constants."""
    alone = not node.args[i].is_constant and all(
        arg.is_constant for j, arg in enumerate(node.args) if j != i
    )
    if not alone or node.detail[i] or (weight := _weight(node)) is None:
        return None
    if np.all(weight.detail >= 0):
        return reduce
    return _OPPOSITE[reduce] if np.all(weight.detail <= 0) else None


def _weight(product: Node) -> Node | None:
    """The product of its constant factors, if that is finite."""
    factors = [arg if arg.is_constant else tree.constant(1) for arg in product.args]
    try:
        return tree.combined("multiply", *factors, detail=product.detail)
    except tree.FormulaError:
        return None


def _same_shape(a: Node, b: Node) -> bool:
    return a.cases == b.cases and bool(a.points) == bool(b.points)


def _same(a: Node, b: Node) -> bool:
    if (a.kind, a.cases, a.points, len(a.args)) != (b.kind, b.cases, b.points, len(b.args)):
        return False
    equal = np.array_equal(a.detail, b.detail) if a.is_constant else a.detail == b.detail
    return bool(equal) and all(map(_same, a.args, b.args))


def term_names(parts: Sequence[Node], cases: Sequence[str]) -> tuple[str, ...]:
    """A name for each term, after its case and its output. Empty where the terms have none."""
    if any(part.points == tree.UNKNOWN for part in parts):
        return ()
    subjects = [_subject(part, cases) for part in parts]
    if not any(part.cases for part in parts) and not all(part.is_number for part in parts):
        return ()
    names = []
    for part, subject in zip(parts, subjects, strict=True):
        subject = "" if part.cases and len(set(subjects)) == 1 else subject
        for case in cases if part.cases else [""]:
            for point in range(1, part.points + 1) or [0]:
                words = (subject, case, f"point {point}" * bool(point))
                names.append(", ".join(filter(None, words)))
    return tuple(names)


def _subject(node: Node, cases: Sequence[str]) -> str:
    """The first output that it uses, or else its first variable, or else its value."""
    if node.kind in ("output", "variable"):
        return str(node.detail)
    if node.kind == "level":
        return str(node.detail[0])
    if node.is_constant:
        return f"{float(node.detail):g}" if node.is_number else "data"
    chosen = min(node.args, key=lambda arg: (not arg.outputs, arg.is_constant))
    index = {"case": lambda: f"[{cases[node.detail]}]", "point": lambda: f"[{node.detail}]"}
    return _subject(chosen, cases) + index.get(node.kind, str)()
