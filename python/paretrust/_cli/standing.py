"""Reads a study's results as they stand under today's study file, which may have been edited."""

import dataclasses
import warnings
from pathlib import Path
from typing import NamedTuple

from paretrust._api.load import load
from paretrust._cli.section import StudyError
from paretrust._cli.study import Study, read_study
from paretrust._record.history import context
from paretrust._results.front import Front, front_of
from paretrust._run.journal.contents import Contents
from paretrust._run.journal.description import Domain, Outputs
from paretrust._run.journal.reader import is_journal, read_journal

MOST_DIFFERENCES = 6
"""A message lists no more than these."""


class Standing(NamedTuple):
    front: Front
    journal: Path
    differences: list[str]
    """How the study file differs from the journal."""


def read_standing(file: Path, *, skip_damaged: bool = False) -> Standing:
    """The results in a journal, or in a study file's. It takes no lock and writes nothing.

    Given a study file that differs from its journal, the runs are judged as the file is now.
    """
    if holds_journal(file):
        return Standing(_loaded(file, skip_damaged), file, _differences_beside(file, skip_damaged))
    study = read_study(file, runnable=False)
    earlier = _earlier_data(study)
    if (contents := _contents(study.journal, skip_damaged)) is None:
        if earlier is None:
            raise StudyError(
                f'{file}: There are no results yet in "{study.journal}". Begin with '
                "`paretrust run STUDY` or `paretrust ask STUDY`."
            )
        return Standing(earlier, study.journal, [])
    front = _loaded(study.journal, skip_damaged)
    if found := [*_other_problem(study, contents), *_other_noise(study, contents)]:
        try:
            front, outcome = _judged_again(study, front), "The runs are judged by the study file."
        except ValueError:
            outcome = "The runs do not fit the study file, and are shown as the journal has them."
        warnings.warn(f"{_listed(study, found)} {outcome}", stacklevel=1)
    return Standing(front, study.journal, found)


def require_same_problem(study: Study) -> None:
    """Refuse to add runs to a journal that was written for another problem."""
    contents = _contents(study.journal, skip_damaged=False)
    if contents is not None and (found := _other_problem(study, contents)):
        raise StudyError(
            f"{_listed(study, found)} Undo the change, or name a new journal in the study file. If "
            f'the old runs still hold, keep them with initial_data = "{study.journal.name}".'
        )


def holds_journal(file: Path) -> bool:
    """Whether it is to be read as a journal, and not as a study file."""
    with file.open("rb") as opened:
        return is_journal(opened.read(100)) or file.suffix.lower() == ".jsonl"


def _loaded(journal: Path, skip_damaged: bool) -> Front:
    front = load(journal, skip_damaged=skip_damaged)
    if skip_damaged:  # The message lists the lines that were skipped.
        warnings.warn(front.message, stacklevel=1)
    return front


def _contents(journal: Path, skip_damaged: bool) -> Contents | None:
    if not journal.exists():
        return None
    with journal.open("rb") as file:
        return read_journal(file, journal, skip_damaged=skip_damaged)


def _other_problem(study: Study, contents: Contents) -> list[str]:
    problem = study.problem()
    found = list(contents.domain.differences(Domain.of(problem)))
    if contents.outputs.sizes:
        found += contents.outputs.differences(Outputs.of(problem.layout))
    return found


def _other_noise(study: Study, contents: Contents) -> list[str]:
    """The noise may change within one journal, but it decides which designs are on the front."""
    there, here = contents.outputs.noise, Outputs.of(study.problem().layout).noise
    changed = there != here and bool(contents.outputs.sizes)
    return [
        f"the noise is {list(there) or 'none'} there, and {list(here) or 'none'} here"
    ] * changed


def _differences_beside(journal: Path, skip_damaged: bool) -> list[str]:
    """A journal that is read by itself may still belong to the study file of the same name."""
    try:
        study = read_study(journal.with_suffix(".toml"), runnable=False)
        contents = _contents(journal, skip_damaged) if study.journal.samefile(journal) else None
    except (OSError, ValueError):
        return []
    if contents is None:
        return []
    if found := [*_other_problem(study, contents), *_other_noise(study, contents)]:
        warnings.warn(
            f"{_listed(study, found)} The runs are shown as the journal has them. To judge them by "
            "the study file, name that in place of the journal.",
            stacklevel=1,
        )
    return found


def _earlier_data(study: Study) -> Front | None:
    """Reading the study's earlier data warns of the rows that cannot be used."""
    if study.arguments["initial_data"] is None:
        return None
    try:
        return _front_of_data(study, study.arguments["initial_data"])
    except (OSError, ValueError) as error:
        if not study.journal.exists():
            raise
        warnings.warn(f"initial_data cannot be read: {error}", stacklevel=1)
        return None


def _judged_again(study: Study, stored: Front) -> Front:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        front = _front_of_data(study, stored.history)
    for warning in caught:
        text = str(warning.message).replace("initial_data", "the journal's runs")
        warnings.warn(text, stacklevel=1)
    known = dataclasses.replace(context(front.history), pending=context(stored.history).pending)
    history = dataclasses.replace(front.history, _context=known)
    return front_of(history, status=stored.status, message=stored.message, nfev=stored.nfev)


def _front_of_data(study: Study, data: object) -> Front:
    with study.search(journal=None, initial_data=data) as search:
        result = search.result()
    return front_of(result.history, status=result.status, message="", nfev=0)


def _listed(study: Study, found: list[str]) -> str:
    named = [
        text.replace(" there", " in the journal").replace(" here", " in the file")
        for text in found[:MOST_DIFFERENCES]
    ]
    more = f"; and {len(found) - len(named)} more" * (len(found) > len(named))
    return f'{study.file} differs from its journal "{study.journal}": {"; ".join(named)}{more}.'
