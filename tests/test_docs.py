"""Runs every code sample of the manual: a page's blocks in order, as one script."""

import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^( *)```python\b[^\n]*\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def script_of(markdown):
    """The page's samples, each on its own line numbers, so that a traceback points at the page."""
    script = ""
    for block in BLOCK.finditer(markdown):
        if not markdown[: block.start()].rstrip().endswith("<!-- not run -->"):
            script += "\n" * (markdown.count("\n", 0, block.start(2)) - script.count("\n"))
            script += textwrap.dedent(block[2])
    return script


def test_samples_are_collected_unless_marked():
    page = "text\n```python\na\n```\n<!-- not run -->\n```python\nb\n```\n  ```python\n  c\n  ```\n"
    assert script_of(page) == "\n\na\n\n\n\n\n\n\nc\n"


@pytest.mark.parametrize(
    "page", [p for p in PAGES if script_of(p.read_text("utf-8"))], ids=lambda page: page.name
)
def test_samples_run(page, tmp_path):
    script = tmp_path / f"samples_of_{page.stem}.py"
    script.write_text(script_of(page.read_text("utf-8")), "utf-8")
    run = subprocess.run(
        [sys.executable, script],
        cwd=tmp_path,
        env={**os.environ, "MPLBACKEND": "Agg"},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert run.returncode == 0, run.stderr[-4000:]
