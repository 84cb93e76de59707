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
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def cli(*words):
    return main([str(word) for word in words])
