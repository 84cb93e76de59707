"""Each layer imports only those before it, and no files import each other in a circle."""

import ast
import graphlib
import re
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

# Parts on one line are side by side: neither imports the other.
PYTHON_LAYERS = [
    {"_types", "_limits", "_extras"},
    {"_checks"},
    {"_native", "_tables"},
    {"_settings"},
    {"_variables"},
    {"_problem"},
    {"_record"},
    {"_models"},
    {"_analysis"},
    {"_results"},
    {"_descent"},
    {"_front"},
    {"_run"},
    {"_sheets"},
    {"_api", "_external"},
    {"__init__"},
    {"integrations", "plot", "problems", "_cli"},
    {"__main__"},
]
CPP_LAYERS = [
    {"support"},
    {"programs"},
    {"geometry"},
    {"rbf", "process"},
    {"steps"},
    {"front", "continuation"},
    {"bindings"},
]


def python_imports(package):
    """Each file's imports within the package, also those in functions and for typing only."""

    def file_of(module):
        path = Path(*module.split(".")[1:])
        for candidate in (path / "__init__.py", Path(f"{path}.py")):
            if module.split(".")[0] == package.name and (package / candidate).exists():
                return candidate.as_posix()
        return None

    graph = {}
    for path in package.rglob("*.py"):
        found = set()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                found |= {file_of(alias.name) for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                found |= {file_of(name) or file_of(node.module) for name in names}
        own = path.relative_to(package).as_posix()
        graph[own] = found - {None, own}
    return graph


def cpp_includes(folder):
    return {
        path.relative_to(folder).as_posix(): set(
            re.findall(r'^\s*#\s*include "(.+)"', path.read_text("utf-8"), re.MULTILINE)
        )
        for path in folder.rglob("*.?pp")
    }


def faults(graph, layers):
    depth = {part: i for i, layer in enumerate(layers) for part in layer}
    part = {file: file.split("/")[0].removesuffix(".py") for file in graph}
    found = [
        f"{file} imports {other}"
        for file, others in graph.items()
        for other in others
        if part[other] != part[file] and depth[part[other]] >= depth[part[file]]
    ]
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        found.append(f"a circle: {error.args[1]}")
    return found


def test_python_imports_run_in_one_direction():
    graph = python_imports(ROOT / "python" / "paretrust")
    assert "_run/gate.py" in graph["_run/session.py"]
    assert faults(graph, PYTHON_LAYERS) == []


def test_no_two_classes_share_a_name():
    texts = (path.read_text("utf-8") for path in (ROOT / "python" / "paretrust").rglob("*.py"))
    counts = Counter(
        name for text in texts for name in re.findall(r"^class ([A-Z]\w+)", text, re.M)
    )
    assert counts["Front"] == 1
    assert [name for name, count in counts.items() if count > 1] == []


def test_cpp_includes_run_in_one_direction():
    graph = cpp_includes(ROOT / "cpp")
    assert "support/arrays.hpp" in graph["support/parallel.hpp"]
    assert faults(graph, CPP_LAYERS) == []


@pytest.mark.parametrize(
    ("files", "fault"),
    [
        ({"low/a.py": "if TYPE_CHECKING:\n from p.high import b", "high/b.py": ""}, "imports"),
        ({"low/a.py": "def f():\n import p.low.b", "low/b.py": "from p.low.a import f"}, "circle"),
    ],
)
def test_upward_imports_and_circles_are_found(tmp_path, files, fault):
    for name, text in files.items():
        (tmp_path / "p" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "p" / name).write_text(text)
    (found,) = faults(python_imports(tmp_path / "p"), [{"low"}, {"high"}])
    assert fault in found
