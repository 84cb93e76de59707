"""Reads the ``[[fidelity]]`` tables of a study file: cheaper stand-ins for its program."""

from collections.abc import Callable
from typing import Any

from paretrust._checks import shown
from paretrust._cli.program import ProgramSpec
from paretrust._cli.section import NUMBER, RELATIVE, Section
from paretrust._problem.objectives import Fidelity
from paretrust._problem.stand_in import TRUTH

_KEYS = ("name", "cost", "placeholders", "program", "data")


def read_fidelities(
    top: Section, make: Callable[[ProgramSpec], Any] | None
) -> tuple[Fidelity, ...]:
    """`make` builds a stand-in's function. It is None if the runs go on a sheet."""
    found: dict[str, Fidelity] = {}
    for number, table in enumerate(top.tables("fidelity"), 1):
        table.allow(_KEYS)
        name = table.get("name", str, f"fidelity {number}").strip()
        if not name or name.casefold() in (TRUTH, *found):
            table.refuse(
                "name", f'= {shown(name)} must set this source apart from "{TRUTH}" and the others.'
            )
        fidelity = _of_data(table) if "data" in table.entries else _paid(top, table, name, make)
        object.__setattr__(fidelity, "_name", name)
        found[name.casefold()] = fidelity
    return tuple(found.values())


def _of_data(table: Section) -> Fidelity:
    for key in ("cost", "placeholders", "program"):
        if key in table.entries:
            table.refuse(key, 'does not go with "data", whose runs are made already. Leave it out.')
    if not (path := table.path("data")).is_file():
        table.refuse("data", f'names "{path}", which is no file. {RELATIVE}')
    return Fidelity(data=path)


def _paid(
    top: Section, table: Section, name: str, make: Callable[[ProgramSpec], Any] | None
) -> Fidelity:
    if not 0 < (cost := table.get("cost", NUMBER)) < 1:
        table.refuse(
            "cost", f"= {cost} must lie between 0 and 1: it is the share of one true evaluation."
        )
    if make is None:
        return Fidelity(None, cost=cost)
    truth, own, changed = top.table("program"), table.table("program"), table.table("placeholders")
    shared = truth.table("placeholders").entries
    if "placeholders" in own.entries:
        own.refuse("placeholders", "belongs one level up, beside the name and the cost.")
    if not own.entries and shared | changed.entries == shared:
        table.refuse(
            "placeholders",
            "must differ from those of [program], or it would run the very same. Give it other "
            'ones, a "program" or "data".',
        )
    program = Section(
        top.file, truth.entries | own.entries, own.prefix if own.entries else "program."
    )
    return Fidelity(make(ProgramSpec(program, own, changed, name)), cost=cost)
