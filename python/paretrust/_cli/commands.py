"""The commands. Each returns its exit status, and its docstring is its help."""

import json
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from paretrust._analysis.summary import Summary
from paretrust._api.load import load
from paretrust._api.pareto_front import pareto_front
from paretrust._api.search import FrontSearch
from paretrust._checks import check_integer
from paretrust._cli.section import StudyError
from paretrust._cli.study import journal_of, read_study
from paretrust._results.front import Front
from paretrust._run.journal.reader import is_journal


def run(file: Path, quiet: bool) -> int:
    """Start a study, or resume it from its journal."""
    study = read_study(file)
    if study.objectives.fun is None:
        raise StudyError(f"{file}: program is missing. Add [program], or use ask and tell.")
    front = pareto_front(
        study.objectives, workers=study.workers, progress=not quiet, **study.arguments
    )
    print(front.message, *Summary.of(front).lines(), f"Journal: {study.journal}", sep="\n")
    try:
        _write_report(front, study.report)
    except ImportError as error:
        print(f"No report was written. {error}", file=sys.stderr)
    return int(front.history.failed.all())


def ask(file: Path, count: int | None, output: Path | None) -> int:
    """Write a run sheet: the pending runs, and new ones up to a count."""
    study = read_study(file)
    wanted = check_integer("--count", study.workers if count is None else count, 1)
    with FrontSearch(study.objectives, **study.arguments) as search:
        if (new := wanted - len(search.pending)) > 0:
            search.ask(new)
        if output is None:
            _print_csv(search.sheet)
        else:
            search.sheet(output)
        ending = f" {search.result().message}" if search.done else ""
        print(f"Runs on the sheet: {len(search.pending)}.{ending}", file=sys.stderr)
    return 0


def tell(file: Path, sheet: Path) -> int:
    """Take the results from a run sheet, also from one that is partly filled."""
    study = read_study(file)
    with FrontSearch(study.objectives, **study.arguments) as search:
        search.tell(sheet)
    return status(study.journal, as_json=False)


def status(file: Path, as_json: bool) -> int:
    """Say what has been found so far."""
    summary = Summary.of(load(_journal(file)))
    print(json.dumps(summary.facts(), indent=2) if as_json else "\n".join(summary.lines()))
    return 0


def export(file: Path, output: Path | None, everything: bool) -> int:
    """Write the front, or every evaluation, as a table."""
    front = load(_journal(file))
    table = front.history if everything else front
    if output is None:
        _print_csv(table.to_csv)
    else:
        write = table.to_excel if output.suffix.lower() == ".xlsx" else table.to_csv
        write(_harmless(output))
    return 0


def report(file: Path, output: Path | None) -> int:
    """Write the report: one HTML file that needs no network."""
    journal = _journal(file)
    _write_report(load(journal), output or journal.with_suffix(".html"))
    return 0


def _write_report(front: Front, path: Path) -> None:
    front.report(_harmless(path))
    print(f"Report: {path}")


def _journal(file: Path) -> Path:
    return journal_of(file) if file.suffix.lower() == ".toml" else file


def _harmless(output: Path) -> Path:
    """A slip in the arguments must not cost the evaluations."""
    if output.is_file():
        with output.open("rb") as file:
            if is_journal(file.read(100)) or output.suffix.lower() == ".toml":
                raise ValueError(f'"{output}" is a journal or a study. Write to another file.')
    return output


def _print_csv(write: Callable[[Path], None]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, "table.csv"))
        print(path.read_text("utf-8-sig"), end="")
