import csv
import io
import re
import sys

from paretrust._cli.main import main

STUDY = """
max_evals = 14

[variables]
wall = { low = 1, high = 5, step = 0.5 }
ribs = { type = "integer", low = 0, high = 6 }
metal = { levels = ["tin", "$(touch made); steel"] }
dose = { low = 1e-3, high = 1, log = true }

[objectives]
mass = "minimize"
"life (h)" = "maximize"

[limits]
stress = { high = 8 }

[[linear]]
terms = { wall = 1, ribs = 1 }
high = 9
"""
PROGRAM = f"""
[program]
args = ['{sys.executable}', "-S", "part.py", "{{{{metal}}}}"]
templates = {{ "part.in" = "decks/part.template" }}
"""
SCRIPT = """
import sys
wall, ribs = map(float, open("part.in").read().split())
print("mass =", wall + ribs)
print("life (h) =", wall * (ribs + len(sys.argv[1])))
print("stress", 10 / wall)
"""


def write_study(folder, text=STUDY + PROGRAM, script=SCRIPT):
    (folder / "decks").mkdir(parents=True, exist_ok=True)
    (folder / "decks" / "part.template").write_text("{{wall}} {{ribs}}")
    (folder / "part.py").write_text(script)
    (folder / "study.toml").write_text(text, "utf-8")
    return folder / "study.toml"


def cli(*words):
    return main([str(word) for word in words])


LAB = """
[variables]
a = [0, 10]
b = [0, 10]

[objectives]
f = "minimize"
g = "minimize"

[limits]
stress = { high = 250 }
"""
RESULTS = [
    {"f": 1, "g": 9, "stress": 240},
    {"f": 5, "g": 5, "stress": 90},
    {"f": 9, "g": 1, "stress": 80},
]
PYTHON = re.compile(
    r"Traceback|\bpt\.|history\.|Expensive|Options|Real\(|correct\(|to_(csv|excel|pandas)|\bx0\b"
    r"|DataFrame|ask/tell search|least_violating|\.py:\d"
    r"|pathlib|a dict\b|executor|objectives\[|\bNone\b"
)
"""What somebody who has only a study file cannot act on."""


def rows_in(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


def fill(sheet, results):
    """Write a result into each of the first rows of a run sheet."""
    rows = rows_in(sheet.read_text("utf-8"))
    with sheet.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(row | result for row, result in zip(rows, results, strict=False))


def told_study(folder, text=LAB, results=RESULTS):
    """A study with the results of three runs, and a fourth run that is pending."""
    study, sheet = folder / "study.toml", folder / "runs.csv"
    study.write_text(text, "utf-8")
    assert cli("ask", study, "-n", len(results) + 1, "-o", sheet) == 0
    fill(sheet, [*results, {}])
    assert cli("tell", study, sheet) == 0
    return study


def edit(file, old, new):
    text = file.read_text("utf-8")
    assert old in text
    file.write_text(text.replace(old, new), "utf-8")


def printed(capsys, *words, status=0):
    """What one command prints to both streams, which must hold no Python."""
    capsys.readouterr()
    try:
        ended = cli(*words)
    except SystemExit as stop:
        ended = stop.code
    out, err = capsys.readouterr()
    assert ended == status, err
    assert not PYTHON.search(out + err), out + err
    return out, err


def refusal(capsys, *words):
    """The one line with which a mistake ends."""
    (line,) = printed(capsys, *words, status=2)[1].splitlines()
    assert line.startswith("paretrust: ")
    return line
