"""Puts labelled data, such as a dict, a Series or a DataFrame, in the order of given names."""

import numbers
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from paretrust._checks import shown
from paretrust._tables.names import Header, is_default


class Labelled(NamedTuple):
    """The entries are single values or whole columns."""

    labels: list[str]
    entries: list[Any]
    kind: type
    """`dict` has no order, `list` has one, and a `tuple` is meant to be read by its order."""

    def pick(self, names: Sequence[str], argument: str, *, others: bool) -> list[Any]:
        """The entry of each name. With `others`, there may be further entries."""
        found = self.places(names, argument)
        missing = [name for name, i in zip(names, found, strict=True) if i is None]
        if missing:
            raise ValueError(
                f"{argument} = {shown(self.labels)}, by its labels, has none for {shown(missing)}. "
                "Labelled data is matched by name: rename it, give the problem these names, or "
                "pass a plain list in order."
            )
        if not others:
            self.refuse_others(found, names, argument)
        return [self.entries[i] for i in found if i is not None]

    def leading(self, names: Sequence[str], argument: str) -> list[Any]:
        """The entries of `names`, and then the others in their order."""
        named = set(Header(self.labels, argument).find(names))
        others = [label for i, label in enumerate(self.labels) if i not in named]
        spare = max(0, len(self.labels) - len(names))
        return self.pick([*names, *others[len(others) - spare :]], argument, others=False)

    def places(self, names: Sequence[str], argument: str) -> list[int | None]:
        """Where each name is. Order counts only where no name speaks against it."""
        found = Header(self.labels, argument).find(names)
        if None not in found or len(names) != len(self.labels) or self.kind is dict:
            return found
        in_order: list[int | None] = list(range(len(names)))
        unmatched = [i for i, place in enumerate(found) if place != i]
        if any(found[i] is not None or is_default(self.labels[i]) for i in unmatched):
            return found
        if self.kind is tuple:
            return in_order
        if not all(is_default(names[i]) for i in unmatched):
            return found
        warnings.warn(
            f"{argument} has the labels {shown([self.labels[i] for i in unmatched])}, which are "
            "read by position because the problem has no names there. Give it these names.",
            stacklevel=2,
        )
        return in_order

    def refuse_others(self, found: list[int | None], names: Sequence[str], argument: str) -> None:
        used = set(found)
        if unknown := [label for i, label in enumerate(self.labels) if i not in used]:
            raise ValueError(
                f"{argument} = {shown(self.labels)}, by its labels, has {shown(unknown)}; it may "
                f"name only {shown(list(names))}."
            )


def labelled(data: Any) -> Labelled | None:
    """None if `data` has no labels, or only the numbers that pandas gives by default."""
    if type(data) in (list, tuple, float) or (type(data) is np.ndarray and data.dtype == float):
        return None
    if isinstance(data, Mapping):
        return Labelled(list(map(str, data)), list(data.values()), dict)
    if isinstance(data, tuple) and hasattr(data, "_fields"):
        return Labelled(list(data._fields), list(data), tuple)
    if fields := getattr(getattr(data, "dtype", None), "names", None):
        return Labelled(list(fields), [data[field] for field in fields], list)
    if not (hasattr(data, "columns") or (hasattr(data, "keys") and hasattr(data, "iloc"))):
        return None
    keys = list(data.columns if hasattr(data, "columns") else data.keys())
    if all(isinstance(key, numbers.Number) for key in keys):
        return None
    if hasattr(data, "items"):  # Unlike indexing, this keeps apart columns with one label.
        return Labelled(list(map(str, keys)), [entry for _, entry in data.items()], list)
    return Labelled(list(map(str, keys)), [data[key] for key in keys], list)


def has_labels(data: Any) -> bool:
    """Whether `data`, or any of its rows, is labelled."""
    rows = data if isinstance(data, list | tuple) else []
    return any(labelled(part) is not None for part in [data, *rows])


def in_order(data: Any, names: Sequence[str], argument: str, *, others: bool = False) -> Any:
    """One row, or a table of rows, with its columns as in `names`. Plain data stays as it is."""
    if (columns := labelled(data)) is not None:
        entries = [
            entry.tolist() if hasattr(entry, "tolist") else entry
            for entry in columns.pick(names, argument, others=others)
        ]
        return np.array(entries, dtype=object).T
    if isinstance(data, list | tuple) and any(labelled(row) for row in data):
        return [in_order(row, names, argument, others=others) for row in data]
    return data
