"""The arguments of the command line, and how it ends."""

import argparse
import contextlib
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NoReturn

from paretrust._cli import commands
from paretrust._cli.printing import use_utf8
from paretrust._cli.wording import reworded
from paretrust._native import build_info

_MISTAKE = 2
_MISTAKES = (ImportError, MemoryError, OSError, OverflowError, RuntimeError, TypeError, ValueError)
"""The library raises these for wrong input, a study in use, or a machine that is out of room."""
_STUDY, _JOURNAL = "the study's TOML file", "a study file, or any journal"
_TABLE = "a .csv or .xlsx file; by default, CSV is printed"


class _Stopped(KeyboardInterrupt):
    """A signal to stop, which the solvers treat as Ctrl-C."""


class _Arguments(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        problem = " ".join(message.splitlines())
        self.exit(_MISTAKE, f"paretrust: {problem}. See `{self.prog} --help`.\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status."""
    use_utf8()
    arguments = vars(_parser().parse_args(argv))
    command: Callable[..., int] = arguments.pop("command")
    try:
        with _stopping_on_signals(), _warning_in_lines(arguments["file"]):
            status = command(**arguments)
            sys.stdout.flush()
            return status
    except BrokenPipeError:  # A reader such as `head` has left.
        _drop_unwritten_output()
        return 1
    except KeyboardInterrupt as stop:
        kept = " What finished is in the journal. The same command resumes."
        print(f"paretrust: Stopped.{kept * (command is commands.run)}", file=sys.stderr)
        return 128 + int(stop.args[0] if isinstance(stop, _Stopped) else signal.SIGINT)
    except _MISTAKES as error:
        print("paretrust:", reworded(_described(error), arguments["file"]), file=sys.stderr)
        _drop_unwritten_output()
        return _MISTAKE


def _described(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return str(error) or f"It ended with a {type(error).__name__}."


def _drop_unwritten_output() -> None:
    """Python flushes once more as it exits, and would then complain and change the status."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextlib.contextmanager
def _warning_in_lines(study: Path) -> Iterator[None]:
    """Show each warning once, and without the line of Python that raised it."""
    seen = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if (text := reworded(str(message), study)) not in seen:
            seen.add(text)
            print("paretrust: warning:", text, file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield


@contextlib.contextmanager
def _stopping_on_signals() -> Iterator[None]:
    numbers = (signal.SIGINT, signal.SIGTERM)

    def stop(number: int, _: object) -> None:
        for other in numbers:  # A second one must not cut short the ending of the programs.
            signal.signal(other, lambda *_: None)
        raise _Stopped(number)

    in_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, stop) for number in numbers if in_main}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _parser() -> argparse.ArgumentParser:
    parser = _Arguments(
        prog="paretrust", description="Find the trade-off between objectives, from a study file."
    )
    parser.add_argument("--version", action="version", version=build_info()["version"])
    choices = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(command: Callable[..., int], file: str) -> argparse.ArgumentParser:
        sub = choices.add_parser(
            command.__name__, help=command.__doc__, description=command.__doc__
        )
        sub.add_argument("file", type=_path, metavar="STUDY", help=file)
        if file is _JOURNAL:
            sub.add_argument("--skip-damaged", action="store_true", help="read past damaged lines")
        sub.set_defaults(command=command)
        return sub

    def add_output(sub: argparse.ArgumentParser, what: str) -> None:
        sub.add_argument("-o", "--output", type=_path, metavar="FILE", help=what)

    run = add(commands.run, _STUDY)
    run.add_argument("-q", "--quiet", action="store_true", help="show no progress")
    run.add_argument(
        "--max-time", metavar="TIME", help='start no run after so many seconds, or after "8h"'
    )
    run.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler, or its file")
    ask = add(commands.ask, _STUDY)
    ask.add_argument("-n", "--count", type=int, help="runs on the sheet; by default, the workers")
    several: dict[str, Any] = {"action": "extend", "nargs": "+", "default": []}
    ask.add_argument("--fixed", metavar="NAME=VALUE", help="a value for all new runs", **several)
    ask.add_argument(
        "--shared", metavar="NAME", help="one value that the search chooses", **several
    )
    add_output(ask, _TABLE)
    tell = add(commands.tell, _STUDY)
    tell.add_argument("sheet", type=_path, metavar="SHEET", help="the filled sheet")
    correct = add(commands.correct, _STUDY)
    correct.add_argument("number", type=int, metavar="RUN", help="the run's number")
    correct.add_argument(
        "changes", nargs="+", metavar="NAME=VALUE", help="what is not named stays as it is"
    )
    cancel = add(commands.cancel, _STUDY)
    cancel.add_argument("numbers", type=int, nargs="+", metavar="RUN", help="the runs' numbers")
    status = add(commands.status, _JOURNAL)
    status.add_argument("--json", dest="as_json", action="store_true", help="print it as JSON")
    export = add(commands.export, _JOURNAL)
    add_output(export, _TABLE)
    export.add_argument("--all", dest="everything", action="store_true", help="every evaluation")
    export.add_argument(
        "--runs", dest="numbered", action="store_true", help="every run with its number and arrays"
    )
    export.add_argument("--source", metavar="NAME", help="every run of this stand-in")
    add_output(add(commands.report, _JOURNAL), "by default, the journal's name with .html")
    return parser


def _path(text: str) -> Path:
    """Not every shell expands a leading ~."""
    return Path(os.path.expanduser(text))
