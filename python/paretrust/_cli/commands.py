"""The commands. Each returns its exit status, and its docstring is its help."""

import dataclasses
import json
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

from paretrust._analysis.summary import Summary
from paretrust._api.load import load
from paretrust._checks import check_integer
from paretrust._cli import tables
from paretrust._cli.assignments import read_assignments
from paretrust._cli.printing import print_table
from paretrust._cli.section import RELATIVE, StudyError
from paretrust._cli.standing import holds_journal, read_standing, require_same_problem
from paretrust._cli.study import Study, read_study
from paretrust._cli.wording import reworded
from paretrust._record.history import History, held_tables
from paretrust._results.front import Front, front_of
from paretrust._results.result import Result
from paretrust._sheets.sheet import sheet_columns
from paretrust._tables import writing


def run(file: Path, quiet: bool) -> int:
    """Start a study, or resume it from its journal."""
    study = _writable(file, runnable=True)
    try:
        found = study.run(progress=not quiet)
    except OSError as error:
        if (partial_result := getattr(error, "partial_result", None)) is not None:
            _show_unsaved(study, partial_result.history)
        raise
    _print_lines(file, _ending(found))
    print(f"Journal: {study.journal}")
    try:
        _write_report(found, study.report)
    except (ImportError, FileExistsError) as error:
        warnings.warn(f"No report was written. {error}", stacklevel=1)
    return int(found.history.failed.all())


def ask(file: Path, count: int | None, output: Path | None) -> int:
    """Write a run sheet: the pending runs, and new ones up to a count."""
    study = _writable(file)
    for name in (name for name, labels in study.labels.items() if labels is None):
        raise StudyError(
            f'{file}: A run sheet needs a column for each entry of "{name}". Give that output its '
            '"size", or use `paretrust run STUDY`.'
        )
    wanted = check_integer("--count", study.workers if count is None else count, 1)
    with study.search() as search:
        if (new := wanted - len(search.pending)) > 0:
            search.ask(new)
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
        results = [name for name, _ in sheet_columns(gate, [])][1 + len(bounds.names) :]
        search.correct(number, read_assignments(changes, bounds, results))
    print(f"Run {number} is corrected.")
    return _show_state(study)


def cancel(file: Path, numbers: list[int]) -> int:
    """Withdraw runs that are pending or told, without calling them failures."""
    study = _begun(file)
    with study.search() as search:
        gate = search._session.gate
        for number in numbers:  # A mistyped number is refused before any run is withdrawn.
            if number not in gate.cancelled:
                gate.run_of(number)
        for number in numbers:
            search.cancel(number)
            print(f"Run {number} is cancelled.")
    return _show_state(study)


def status(file: Path, as_json: bool, skip_damaged: bool) -> int:
    """Say what has been found so far."""
    standing = read_standing(file, skip_damaged=skip_damaged)
    summary = Summary.of(standing.front)
    if as_json:
        print(json.dumps(summary.facts() | {"differences": standing.differences}, indent=2))
    else:
        _print_lines(file, summary.lines())
    return 0


def export(
    file: Path, output: Path | None, everything: bool, numbered: bool, skip_damaged: bool
) -> int:
    """Write the front, or every evaluation, as a table."""
    standing = read_standing(file, skip_damaged=skip_damaged)
    front = standing.front
    table = front.history if everything else front
    to_csv: Callable[[Path], None] = table.to_csv
    to_excel: Callable[[Path], None] = table.to_excel
    if numbered:
        whole = tables.whole_runs(front.history, standing.labels)
        columns, held = tables.numbered(front.history, whole), [whole, *held_tables(front.history)]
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
        saved = set(load(study.journal).history.runs.tolist())
    except (OSError, ValueError):
        saved = set()
    rows = [i for i, number in enumerate(history.runs.tolist()) if number not in saved]
    if rows:
        print_table(tables.csv_text(tables.whole_runs(history, study.labels), rows))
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
