"""The descent's own rules of layout, which no run would show to be broken."""

import ast
import dataclasses
import re
from pathlib import Path

import paretrust as pt

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "python" / "paretrust"
SOURCES = {
    path.relative_to(PACKAGE).as_posix(): path.read_text("utf-8")
    for folder in ("_descent", "_models/interpolation")
    for path in (PACKAGE / folder).rglob("*.py")
}


def reads_options(text):
    """Whether it takes a field of `Options` from any object that is called so, private or not."""
    return any(
        isinstance(node, ast.Attribute)
        and node.attr in {field.name for field in dataclasses.fields(pt.Options)}
        and ast.unparse(node.value).lower().endswith("options")
        for node in ast.walk(ast.parse(text))
    )


def test_only_the_method_reads_the_options():
    assert reads_options("limit = self._options.max_iterations")
    assert {name for name, text in SOURCES.items() if reads_options(text)} == {"_descent/method.py"}


def test_only_the_policy_sets_an_iterates_radius():
    setters = {
        name
        for name, text in SOURCES.items()
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Call)
        and ast.unparse(node.func).endswith("._replace")
        and not ast.unparse(node.func).startswith("trial.")
        and any(keyword.arg == "radius" for keyword in node.keywords)
    }
    assert setters == {"_descent/radius.py"}


def test_the_map_of_the_paper_names_files_that_exist():
    page = (ROOT / "docs" / "paper-map.md").read_text("utf-8")
    paths = re.findall(r"`([\w/]+(?:\.py|\.[ch]pp|/))`", page.split("under `cpp/`")[1])
    assert len(paths) > 25
    assert [p for p in paths if not ((PACKAGE / p).exists() or (ROOT / "cpp" / p).exists())] == []
