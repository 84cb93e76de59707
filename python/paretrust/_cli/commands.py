"""The commands. Each returns its exit status, and its docstring is its help."""

import dataclasses
import json
import sys
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from paretrust._analysis.summary import Summary
from paretrust._api.load import load
from paretrust._checks import check_integer, shown
from paretrust._cli import tables
from paretrust._cli.assignments import read_assignments, read_variable_names
from paretrust._cli.cluster import read_scheduler
from paretrust._cli.durations import read_duration
from paretrust._cli.outlook import Outlook
from paretrust._cli.printing import print_table
from paretrust._cli.section import RELATIVE, StudyError, suggestion
from paretrust._cli.standing import holds_journal, plan_of, read_standing, require_same_problem
from paretrust._cli.study import Study, read_study
from paretrust._cli.wording import reworded
from paretrust._record.history import History, held_tables, with_run_numbers
from paretrust._record.status import Status
from paretrust._results.front import Front, front_of
from paretrust._results.result import Result
from paretrust._sheets.sheet import sheet_columns
from paretrust._tables import writing
from paretrust._variables.kinds import Level


def run(file: Path, quiet: bool, max_time: str | None, scheduler: str | None) -> int:
    """Start a study, or resume it from its journal."""
    study = _writable(file, runnable=True)
    if scheduler is not None:
        study = dataclasses.replace(study, scheduler=read_scheduler(scheduler, Path()))
    if max_time is not None:
        try:
            study = dataclasses.replace(study, max_time=read_duration(max_time))
        except ValueError as rule:
            raise ValueError(f"--max-time {rule}") from None
    try:
        found = study.run(progress=not quiet)
    except OSError as error:
        if (partial_result := getattr(error, "partial_result", None)) is not None:
            _show_unsaved(study, partial_result.history)
        raise
    _print_lines(file, _ending(found))
    if found.status is Status.MAX_TIME:
        _print_lines(file, Outlook.of(found.history, found.nfev, None, plan_of(study)).lines()[1:])
    print(f"Journal: {study.journal}")
    try:
        _write_report(found, study.report)
    except (ImportError, FileExistsError) as error:
        warnings.warn(f"No report was written. {error}", stacklevel=1)
    return int(len(found.history) > 0 and found.history.failed.all())


def ask(
    file: Path, count: int | None, output: Path | None, fixed: list[str], shared: list[str]
) -> int:
    """Write a run sheet: the pending runs, and new ones up to a count."""
    study = _writable(file)
    for name in (name for name, labels in study.labels.items() if labels is None):
        raise StudyError(
            f'{file}: A run sheet needs a column for each entry of "{name}". Give that output its '
            '"size", or use `paretrust run STUDY`.'
        )
    wanted = check_integer("--count", (study.workers or 1) if count is None else count, 1)
    with study.search() as search:
        bounds, earlier = search._session.gate.problem.space.bounds, search.pending
        values, names = read_assignments(fixed, bounds, []), read_variable_names(shared, bounds)
        if (new := wanted - len(earlier)) > 0:
            search.ask(new, fixed=values or None, shared=names)
        if len(earlier) and (values or names):
            _warn_of_other_batches([bounds.named(x) for x in search.pending], values, names)
        if output is None:
            _print_csv(search.sheet)
        else:
            search.sheet(output)
        ending = f" {reworded(search.result().message, file)}" if search.done else ""
        print(f"Runs on the sheet: {len(search.pending)}.{ending}", file=sys.stderr)
    return 0


def tell(file: Path, sheet: Path) -> int:
    """Take the results from a run sheet, also from one that is partly filled."""
    study = _writable(file)
    with study.search() as search:
        search.tell(sheet)
    return _show_state(study)


def correct(file: Path, number: int, changes: list[str]) -> int:
    """Replace results or set points of a run that was told. The journal keeps both records."""
    study = _begun(file)
    with study.search() as search:
        gate = search._session.gate
        bounds = gate.problem.space.bounds
        headings = [name for name, _ in sheet_columns(gate.holding(number), [])]
        results = headings[headings.index(bounds.names[-1]) + 1 :]
        search.correct(number, read_assignments(changes, bounds, results))
    print(f"Run {number} is corrected.")
    return _show_state(study)


def cancel(file: Path, numbers: list[int]) -> int:
    """Withdraw runs that are pending or told, without calling them failures."""
    study = _begun(file)
    with study.search() as search:
        gate = search._session.gate
        for number in numbers:  # A mistyped number is refused before any run is withdrawn.
            if number not in gate.holding(number).cancelled:
                gate.holding(number).run_of(number)
        for number in numbers:
            search.cancel(number)
            print(f"Run {number} is cancelled.")
    return _show_state(study)


def status(file: Path, as_json: bool, skip_damaged: bool) -> int:
    """Say whether it is running, what is left to do, and what has been found so far."""
    standing = read_standing(file, skip_damaged=skip_damaged)
    summary = Summary.of(standing.front)
    outlook = Outlook.of(standing.front.history, standing.front.nfev, standing.seen, standing.plan)
    if as_json:
        facts = outlook.facts() | summary.facts() | {"differences": standing.differences}
        print(json.dumps(facts, indent=2))
    else:
        _print_lines(file, [*outlook.lines(), *summary.lines()])
    return 0


def export(
    file: Path,
    output: Path | None,
    everything: bool,
    numbered: bool,
    source: str | None,
    skip_damaged: bool,
) -> int:
    """Write the front, or every evaluation, as a table."""
    standing = read_standing(file, skip_damaged=skip_damaged)
    front = standing.front
    history = front.history if source is None else _history_of(front.history, source)
    history = with_run_numbers(history)
    table = history if everything or source is not None else replace(front, history=history)
    to_csv: Callable[[Path], None] = table.to_csv
    to_excel: Callable[[Path], None] = table.to_excel
    if numbered:
        whole = tables.whole_runs(history, standing.labels)
        columns, held = tables.numbered(history, whole), [whole, *held_tables(history)]
        to_csv = partial(writing.write_csv, columns=columns, held=held)
        to_excel = partial(writing.write_excel, columns=columns, held=held)
    if output is None:
        _print_csv(to_csv)
    else:
        (to_excel if output.suffix.lower() == ".xlsx" else to_csv)(output)
    return 0


def report(file: Path, output: Path | None, skip_damaged: bool) -> int:
    """Write the report: one HTML file that needs no network."""
    standing = read_standing(file, skip_damaged=skip_damaged)
    _write_report(standing.front, output or standing.journal.with_suffix(".html"))
    return 0


def _history_of(truth: History, source: str) -> History:
    """Each source has a table of its own, so that no stand-in's run can pass for a true one."""
    histories = tables.by_source(truth)
    for name in (name for name in histories if name.casefold() == source.strip().casefold()):
        return histories[name]
    raise ValueError(f"--source = {shown(source)} is not known. {suggestion(source, histories)}")


def _warn_of_other_batches(
    designs: list[dict[str, Level]], fixed: dict[str, Level], shared: list[str]
) -> None:
    last = {name: designs[-1].get(name) for name in shared} | fixed
    if count := sum(any(x.get(name, v) != v for name, v in last.items()) for x in designs):
        warnings.warn(
            f"{count} of the runs on the sheet were pending already, and lack these fixed or "
            "shared values. For a whole new batch, raise --count, or withdraw them with "
            "`paretrust cancel STUDY RUN`.",
            stacklevel=1,
        )


def _writable(file: Path, *, runnable: bool = False) -> Study:
    """The study, once it is known that its journal may be added to."""
    if holds_journal(file):
        raise StudyError(f"{file}: It is a journal, but this command needs the study's TOML file.")
    study = read_study(file, runnable=runnable)
    if (earlier := study.arguments["initial_data"]) is not None and not earlier.is_file():
        raise StudyError(f'{file}: initial_data names "{earlier}", which is no file. {RELATIVE}')
    require_same_problem(study)
    return study


def _begun(file: Path) -> Study:
    study = _writable(file)
    if not study.journal.exists():
        raise StudyError(f'{file}: There are no runs yet, since "{study.journal}" is missing.')
    return study


def _show_state(study: Study) -> int:
    _print_lines(study.file, Summary.of(load(study.journal)).lines())
    return 0


def _show_unsaved(study: Study, history: History) -> None:
    """Print the evaluations that the journal could not take, as a sheet that can be told."""
    try:
        stored = tables.by_source(load(study.journal).history).values()
        saved = {number for each in stored for number in each.runs.tolist()}
    except (OSError, ValueError):
        saved = set()
    numbers, columns = tables.paid_runs(history, study.labels)
    if rows := [i for i, number in enumerate(numbers) if number not in saved]:
        print_table(tables.csv_text(columns, rows))
        warnings.warn(
            f"The journal lacks {len(rows)} of the finished evaluations. They are printed as a "
            "table, and the program's folders are kept. Save the table, and take it in with "
            "`paretrust tell STUDY FILE`.",
            stacklevel=1,
        )


def _ending(found: Front | Result) -> list[str]:
    if isinstance(found, Front):
        return [found.message, *Summary.of(found).lines()]
    # The summary of one design includes the message.
    front = front_of(found.history, status=found.status, message="", nfev=found.nfev)
    return Summary.of(dataclasses.replace(front, message=found.message), found.x).lines()


def _write_report(found: Front | Result, path: Path) -> None:
    found.report(path)
    print(f"Report: {path}")


def _print_lines(file: Path, lines: list[str]) -> None:
    print(*(reworded(line, file) for line in lines), sep="\n")


def _print_csv(write: Callable[[Path], None]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, "table.csv"))
        print_table(path.read_text("utf-8-sig"))
