"""Reads the ``[data]`` of a study file: constants, and columns of measured values."""

import numpy as np

from paretrust._checks import shown
from paretrust._cli.section import NUMBER, RELATIVE, Section, is_number
from paretrust._tables.files import read_columns
from paretrust._types import Array


def read_data(section: Section) -> dict[str, Array]:
    """Each entry is a number, a list of numbers, or a column of a file."""
    data = {name: _entry(section, name) for name in section.entries}
    for name, values in data.items():
        if not values.size:
            section.refuse(name, "has no values.")
        for place in np.flatnonzero(~np.isfinite(values))[:1]:
            section.refuse(name, f"has no finite number at its entry {place + 1}. Leave that out.")
    return data


def _entry(section: Section, name: str) -> Array:
    given = section.get(name, (*NUMBER, list, str, dict))
    if isinstance(given, list) and not (given and all(map(is_number, given))):
        section.refuse(name, f"= {shown(given)} must hold numbers, and nothing else.")
    if not isinstance(given, str | dict):
        return np.array(given, dtype=np.float64)
    if isinstance(given, str):
        path, column = section.path(name), name
    else:
        spec = section.table(name)
        spec.allow(("file", "column"))
        spec.get("file", str)
        path, column = spec.path("file"), spec.get("column", str, name)
    if not path.is_file():
        section.refuse(name, f'names "{path}", which is no file. {RELATIVE}')
    with section.blaming(name):
        return read_columns(path, [column])[column]
