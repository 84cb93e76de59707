"""Reads a study's results as they stand under today's study file, which may have been edited."""

import contextlib
import dataclasses
import warnings
from pathlib import Path
from typing import NamedTuple

from paretrust._api.load import load
from paretrust._api.run import budget_of
from paretrust._cli.functions import CASES
from paretrust._cli.outlook import Plan
from paretrust._cli.section import StudyError
from paretrust._cli.study import Study, read_study
from paretrust._cli.tables import Labels
from paretrust._record.history import context
from paretrust._results.front import Front, front_of
from paretrust._run.journal.activity import Activity, read_activity
from paretrust._run.journal.contents import Contents
from paretrust._run.journal.description import Outputs
from paretrust._run.journal.reader import is_journal, read_journal
from paretrust._run.journal.resume import differences

MOST_DIFFERENCES = 6
"""A message lists no more than these."""


class Standing(NamedTuple):
    front: Front
    journal: Path
    differences: list[str]
    """How the study file differs from the journal."""
    labels: Labels
    plan: Plan | None
    """None for a journal that has no study file."""
    seen: tuple[Activity, bool | None] | None = None
    """The call that has not ended cleanly, if there is one, and whether it is still running."""


class _Comparison(NamedTuple):
    found: list[str]
    """How the study file differs from a journal."""
    resumable: bool
    """Whether the study can go on in that journal all the same."""
    same_meaning: bool = True
    """Whether the journal's outputs are still what the study file means by their names."""


def read_standing(file: Path, *, skip_damaged: bool = False) -> Standing:
    """The results in a journal, or in a study file's. It takes no lock and writes nothing.

    Given a study file that differs from its journal, the runs are judged as the file is now.
    """
    if holds_journal(file):
        seen, front = read_activity(file), _loaded(file, skip_damaged)
        found, plan = _beside(file, skip_damaged)
        return Standing(front, file, found, {}, plan, seen)
    study = read_study(file, runnable=False)
    earlier, plan, seen = _earlier_data(study), plan_of(study), read_activity(study.journal)
    if (contents := _contents(study.journal, skip_damaged)) is None:
        if earlier is None:
            raise StudyError(
                f'{file}: There are no results yet in "{study.journal}". Begin with '
                "`paretrust run STUDY` or `paretrust ask STUDY`."
            )
        return Standing(earlier, study.journal, [], study.labels, plan, seen)
    front, comparison = _loaded(study.journal, skip_damaged), _compare(study, contents)
    if comparison.found:
        outcome = "The runs do not fit the study file, and are shown as the journal has them."
        with contextlib.suppress(ValueError):
            if comparison.same_meaning:
                front = _judged_again(study, contents, front, resumable=comparison.resumable)
                outcome = "The runs are judged by the study file."
        warnings.warn(f"{_listed(study, study.journal, comparison.found)} {outcome}", stacklevel=1)
    labels = study.labels if comparison.same_meaning else {}
    return Standing(front, study.journal, comparison.found, labels, plan, seen)


def plan_of(study: Study) -> Plan:
    budget = budget_of(study.problem(), study.arguments["max_evals"], [])
    workers = study.workers or (None if study.scheduler else 1)
    return Plan(budget, workers, study.max_time, may_end_early=not study.whole_front)


def require_same_problem(study: Study) -> None:
    """Refuse to add runs to a journal of another problem, and name any change that is allowed."""
    _require_same_meaning(study)
    if (contents := _contents(study.journal, skip_damaged=False)) is None:
        return
    found, resumable, same_meaning = _compare(study, contents)
    if not resumable:
        keep = f' If the old runs still hold, keep them with initial_data = "{study.journal.name}".'
        raise StudyError(
            f"{_listed(study, study.journal, found)} Undo the change, or name a new journal in the "
            f"study file.{keep * same_meaning}"
        )
    if found:
        going_on = "The study goes on as the file is now, and every earlier run counts."
        warnings.warn(f"{_listed(study, study.journal, found)} {going_on}", stacklevel=1)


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


def _compare(study: Study, contents: Contents) -> _Comparison:
    """If only formulas or their data have changed, `contents` gets their new values."""
    problem, stored = study.problem(), contents.outputs
    if found := _other_meaning(study, contents):
        return _Comparison(found, resumable=False, same_meaning=False)
    obstacles = differences(problem, contents)
    ours = Outputs.of(problem.layout)
    found = list(stored.differences(ours)) if stored.sizes else []
    if contents.redefined and not found:
        found = ["a formula or its data gives other values"]
    # The noise may change within one journal, but it decides which designs are on the front.
    if stored.sizes and stored.noise != ours.noise:
        there, here = (list(outputs.noise) or "none" for outputs in (stored, ours))
        found += [f"the noise is {there} there, and {here} here"] * (stored.width == ours.width)
    return _Comparison(list(dict.fromkeys([*found, *obstacles])), resumable=not obstacles)


def _other_meaning(study: Study, contents: Contents) -> list[str]:
    """How the cases, or the points of a curve, differ. That matters once a run has worked."""
    there, here = contents.about, study.about
    if not any(e.run.values is not None and not e.run.message for e in contents.entries):
        return []
    return [
        f"{key} is {there.get(key, 'not given')} there, and {here.get(key, 'not given')} here"
        for key in dict.fromkeys([*there, *here])
        if there.get(key) != here.get(key) and (key == CASES or (key in there and key in here))
    ]


def _require_same_meaning(study: Study) -> None:
    """A journal that serves as earlier data must have been run on the same cases."""
    earlier = study.arguments["initial_data"]
    if earlier is not None and holds_journal(earlier):
        contents = _contents(earlier, skip_damaged=False)
        if contents is not None and (found := _other_meaning(study, contents)):
            raise StudyError(f"{_listed(study, earlier, found)} It cannot serve as initial_data.")


def _beside(journal: Path, skip_damaged: bool) -> tuple[list[str], Plan | None]:
    """A journal that is read by itself may still belong to the study file of the same name."""
    try:
        study = read_study(journal.with_suffix(".toml"), runnable=False)
        contents = _contents(journal, skip_damaged) if study.journal.samefile(journal) else None
        found = [] if contents is None else _compare(study, contents).found
    except (OSError, ValueError):
        return [], None
    if found:
        warnings.warn(
            f"{_listed(study, journal, found)} The runs are shown as the journal has them. To "
            "judge them by the study file, name that in place of the journal.",
            stacklevel=1,
        )
    return found, None if contents is None else plan_of(study)


def _earlier_data(study: Study) -> Front | None:
    """Reading the study's earlier data warns of the rows that cannot be used."""
    if study.arguments["initial_data"] is None:
        return None
    try:
        _require_same_meaning(study)
        return _front_of_data(study, study.arguments["initial_data"])
    except (OSError, ValueError) as error:
        if not study.journal.exists():
            raise
        warnings.warn(f"initial_data cannot be read: {error}", stacklevel=1)
        return None


def _judged_again(study: Study, contents: Contents, stored: Front, *, resumable: bool) -> Front:
    """The runs of a journal of another problem are taken as a new study would take them."""
    if resumable:
        history = contents.history()
        noise = study.problem().layout.noise
        known = dataclasses.replace(context(history), noise=noise)
    else:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            history = _front_of_data(study, stored.history).history
        for warning in caught:
            text = str(warning.message).replace("initial_data", "the journal's runs")
            warnings.warn(text, stacklevel=1)
        known = dataclasses.replace(context(history), pending=context(stored.history).pending)
    history = dataclasses.replace(history, _context=known)
    return front_of(history, status=stored.status, message=stored.message, nfev=stored.nfev)


def _front_of_data(study: Study, data: object) -> Front:
    with study.search(journal=None, initial_data=data) as search:
        result = search.result()
    return front_of(result.history, status=result.status, message="", nfev=0)


def _listed(study: Study, journal: Path, found: list[str]) -> str:
    named = [
        text.replace(" there", " in the journal").replace(" here", " in the file")
        for text in found[:MOST_DIFFERENCES]
    ]
    more = f"; and {len(found) - len(named)} more" * (len(found) > len(named))
    return f'{study.file} differs from its journal "{journal}": {"; ".join(named)}{more}.'
