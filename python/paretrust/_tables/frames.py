"""A DataFrame, a dict of columns or a structured array, as a table."""

import numbers
import statistics
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from paretrust._tables.labelled import Labelled
from paretrust._tables.names import Header
from paretrust._tables.table import BLANK, Cell, Column, Table, is_blank


def frame_table(frame: Any, columns: Labelled, label: str) -> Table:
    """An entry that is no column, such as a dict's note, is an error only if it is needed."""
    lengths = [len(entry) for entry in columns.entries if _is_column(entry)]
    count = statistics.mode(lengths or [1])

    def column(i: int) -> Column:
        entry = columns.entries[i]
        if not _is_column(entry) or len(entry) != count:
            return ()
        if hasattr(entry, "isna"):
            plain = isinstance(entry.dtype, np.dtype) and entry.dtype.kind in "fiub"
            entry = entry.to_numpy() if plain else entry.tolist()
        array = np.asarray(entry, dtype=object if isinstance(entry, list | tuple) else None)
        if array.dtype.kind in "fiu" and array.ndim == 1:
            return array.astype(np.float64)
        return [_cell(item) for item in array]

    index = list(map(_cell, frame.index)) if hasattr(frame, "iloc") else []
    return Table(Header(columns.labels, label), column, range(count), row_labels=index)


def records_table(records: Sequence[Mapping[Any, Any]], label: str) -> Table:
    """A name that a dict leaves out is a blank cell."""
    keys = list(dict.fromkeys(key for record in records for key in record))

    def column(i: int) -> Column:
        return [_cell(record.get(keys[i], BLANK)) for record in records]

    return Table(Header(list(map(str, keys)), label), column, range(len(records)))


def _is_column(entry: Any) -> bool:
    return (
        isinstance(entry, list | tuple | range)
        or getattr(entry, "ndim", 0) == 1
        or hasattr(entry, "to_numpy")
    )


def _cell(item: object) -> Cell:
    if is_blank(item):
        return None
    if item is None:
        return np.nan
    if isinstance(item, bool | np.bool_):
        return bool(item)
    return float(item) if isinstance(item, numbers.Real) else str(item)
