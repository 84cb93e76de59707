"""Reads the ``[[case]]`` tables of a study file: the conditions under which each design is run."""

import math
from collections.abc import Collection

from paretrust._checks import shown
from paretrust._cli.section import NUMBER, Section
from paretrust._variables.kinds import Level

MAX_CASES = 1_000
CASE = "case"
"""The placeholder that stands for a case's name."""

Cases = dict[str, dict[str, Level]]
"""The placeholders of each case, by its name."""


def read_cases(top: Section, variables: Collection[str]) -> Cases:
    tables = top.tables("case")
    if len(tables) > MAX_CASES:
        top.refuse("case", f"has {len(tables):,} tables; the limit is {MAX_CASES:,}.")
    keys = list(dict.fromkeys(key for table in tables for key in table.entries if key != "name"))
    cases: Cases = {}
    for number, table in enumerate(tables, 1):
        name = table.get("name", str, f"case {number}").strip()
        if not name or name.casefold() in map(str.casefold, cases):
            table.refuse("name", f"= {shown(name)} must set this case apart from the others.")
        cases[name] = {key: read_placeholder(table, key, variables) for key in keys}
    return cases


def read_placeholder(table: Section, key: str, variables: Collection[str]) -> Level:
    if key in variables:
        table.refuse(key, "is also a variable. Give it a name of its own.")
    if key not in table.entries:
        table.refuse(key, "is missing. Every case must have the same keys.")
    value: Level = table.get(key, (*NUMBER, str, bool))
    if isinstance(value, float) and math.isinf(value):
        table.refuse(key, "must be finite.")
    return value
