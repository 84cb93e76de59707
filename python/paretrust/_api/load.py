"""Reads a journal without its objectives."""

from __future__ import annotations

import os

from paretrust._checks import check_flag, shown
from paretrust._record import queries
from paretrust._record.history import context
from paretrust._record.status import Status, outside_note, spending_note
from paretrust._results.front import Front, front_of
from paretrust._run.journal.reader import read_journal


def load(path: str | os.PathLike[str], *, skip_damaged: bool = False) -> Front:
    """Read a journal, also while its run goes on. The file is not changed.

    Parameters
    ----------
    path
        The journal of any run.
    skip_damaged
        Whether to read past damaged lines, which the ``message`` then lists.

    Returns
    -------
    Front
        The front of all its evaluations, which are in its ``history``. A journal does not record
        how a run ended, so the ``status`` is ``LOADED``.

    Raises
    ------
    ValueError
        If the file is no journal, or is damaged before its last line.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path = {shown(path)} must be the path of a journal.")
    check_flag("skip_damaged", skip_damaged)
    with open(os.path.expanduser(path), "rb") as file:
        contents = read_journal(file, path, skip_damaged=skip_damaged)
    if contents is None:
        raise ValueError(f'The journal "{os.fspath(path)}" is empty: it has no header in line 1.')
    history = contents.history()
    message = f'The journal "{os.fspath(path)}" holds {len(history)} evaluations.'
    for name, cost, spent, own in context(history).stand_ins:
        message += f" {spending_note(name, len(own), spent)}" * bool(cost)
    if contents.damaged:
        message += f" Damaged lines were skipped: {shown(contents.damaged)}."
    if outside := int((~queries.admissible(history)).sum()):
        message += f" {outside_note(outside)}"
    if context(history).linear_unknown and (moved := context(history).moved):
        message += (
            f" The runs {shown(sorted(moved))} were not made as planned, and this journal does not "
            "hold the linear constraints that they may break. A search on the journal checks them."
        )
    histories = [history, *(stand_in.history for stand_in in context(history).stand_ins)]
    if pending := sorted(run.number for each in histories for run in context(each).pending):
        message += f" The runs {shown(pending)} are pending."
    return front_of(history, status=Status.LOADED, message=message, nfev=contents.nfev())
