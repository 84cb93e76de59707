"""Prints text and tables in UTF-8, whatever the system's code page."""

import codecs
import io
import os
import stat
import sys

_had_code_page = False
"""Whether the standard output was set to another encoding than UTF-8."""


def use_utf8() -> None:
    """A code page cannot hold every name, and a sheet that lost one could not be told again."""
    global _had_code_page
    if sys.stdout is None:  # A scheduler may start a command without any standard output.
        sys.stdout = open(os.devnull, "w")  # noqa: SIM115
    _had_code_page = codecs.lookup(sys.stdout.encoding or "utf-8").name != "utf-8"
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def print_table(text: str) -> None:
    """Under a code page, a spreadsheet knows a UTF-8 file only by its byte-order mark."""
    marked = _had_code_page and not text.isascii() and _starts_a_file()
    print("\ufeff" * marked + text, end="", flush=True)


def _starts_a_file() -> bool:
    status = os.fstat(sys.stdout.fileno())
    return stat.S_ISREG(status.st_mode) and status.st_size == 0
