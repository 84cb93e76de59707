"""The arguments of the command line, and how it ends."""

import argparse
import contextlib
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from paretrust._cli import commands
from paretrust._native import build_info

_MISTAKE = 2
_STUDY, _JOURNAL = "the study's TOML file", "a journal, or the study file that writes it"


class _Stopped(KeyboardInterrupt):
    """A signal to stop, which the solvers treat as Ctrl-C."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status."""
    arguments = vars(_parser().parse_args(argv))
    command: Callable[..., int] = arguments.pop("command")
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")  # A name may not fit the terminal's encoding.
    try:
        with _stopping_on_signals():
            status = command(**arguments)
            sys.stdout.flush()
            return status
    except BrokenPipeError:  # A reader such as `head` has left. The exit flushes once more.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt as stop:
        kept = " What finished is in the journal. The same command resumes."
        print(f"paretrust: Stopped.{kept * (command is commands.run)}", file=sys.stderr)
        return 128 + int(stop.args[0] if isinstance(stop, _Stopped) else signal.SIGINT)
    except (ImportError, OSError, TypeError, ValueError) as error:
        named = isinstance(error, OSError) and error.filename
        text = f"{error.filename}: {error.strerror}." if named else str(error)  # type: ignore[union-attr]
        print("paretrust:", *text.splitlines(), file=sys.stderr)
        return _MISTAKE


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
    parser = argparse.ArgumentParser(
        prog="paretrust", description="Find the trade-off between objectives, from a study file."
    )
    parser.add_argument("--version", action="version", version=build_info()["version"])
    choices = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(command: Callable[..., int], file: str) -> argparse.ArgumentParser:
        sub = choices.add_parser(
            command.__name__, help=command.__doc__, description=command.__doc__
        )
        sub.add_argument(
            "file", type=Path, metavar="STUDY" if file is _STUDY else "JOURNAL", help=file
        )
        sub.set_defaults(command=command)
        return sub

    def add_output(sub: argparse.ArgumentParser, what: str) -> None:
        sub.add_argument("-o", "--output", type=Path, metavar="FILE", help=what)

    run = add(commands.run, _STUDY)
    run.add_argument("-q", "--quiet", action="store_true", help="show no progress")
    ask = add(commands.ask, _STUDY)
    ask.add_argument("-n", "--count", type=int, help="runs on the sheet; by default, the workers")
    add_output(ask, "a .csv or .xlsx file; by default, CSV is printed")
    add(commands.tell, _STUDY).add_argument(
        "sheet", type=Path, metavar="SHEET", help="the filled sheet"
    )
    status = add(commands.status, _JOURNAL)
    status.add_argument("--json", dest="as_json", action="store_true", help="print it as JSON")
    export = add(commands.export, _JOURNAL)
    add_output(export, "a .csv or .xlsx file; by default, CSV is printed")
    export.add_argument("--all", dest="everything", action="store_true", help="every evaluation")
    add_output(add(commands.report, _JOURNAL), "by default, the journal's name with .html")
    return parser
