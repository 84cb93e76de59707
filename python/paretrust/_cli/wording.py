"""Rewords the library's messages for somebody who has a study file and commands, but no Python."""

import re
import shlex
import sys
from pathlib import Path

_ADVICE = (
    (r"\bcorrect\((\d+), [^)]*\)", r"`paretrust correct STUDY \1 NAME=VALUE`"),
    (r"\bcorrect\(run, [^)]*\)", "`paretrust correct STUDY RUN NAME=VALUE`"),
    (r"\bcancel\((\d+)\)", r"`paretrust cancel STUDY \1`"),
    (
        r"\bcorrect or cancel of an ask/tell search on the journal",
        "`paretrust correct` or `paretrust cancel`",
    ),
    (r"\b([Uu]se) (tell|cancel|correct)\b(?=[.,])", r"\1 `paretrust \2`"),
    (r"\bExpensive\(noise=[^)]*\)", 'noise = "auto" in the study file'),
    (r"\bReal\(low, high, step=\.\.\.\)", "{ low = 0, high = 10, step = 0.5 }"),
    (r"in a dict of bounds and in Expensive\(names=\.\.\.\)", "in the study file"),
    (r"; for other names, use a dict of bounds, or pass a dict [^.]*", ""),
    (r" Give a template file as a pathlib\.Path; a str is its text\.", ""),
    (r", or pass (it as a Path|arrays|a DataFrame)", ""),
    (r" without an executor\. For more, [^.]*", ""),
    (r"\bwrite r'", "write '"),
    (r"\bpt\.load reads", "`paretrust status` reads"),
    (
        r"pass pt\.load\(path, skip_damaged=True\) as initial_data, with a new journal",
        "save them with `paretrust export STUDY --runs --skip-damaged -o rescued.csv`, and name "
        "that file as initial_data, with a new journal",
    ),
    (r"\bhistory\.runs\b", "`paretrust export STUDY --runs`"),
    (r"\bhistory\.messages\b", "`paretrust status STUDY`"),
    (r"\bSee least_violating, check\b", "Check"),
    (r"\bgive an x0\b", "give a [[start]]"),
    (r"\bx0 (broke|was)\b", r"A [[start]] \1"),
    (r"Use to_pandas, or end", "End"),
    (r"\bto_excel, with a name in \.xlsx", "a name that ends in .xlsx"),
    (r"\b([Uu]se) to_csv\.", r"\1 a name that ends in .csv."),
    (r"\bthe simulation of objectives\[\d+\]( \(\w+\))?", "the study"),
    (r"\bobjectives\[\d+\] \(((?:[^()]|\([^()]*\))*)\)", r'"\1"'),
    (
        r"\bthe number of simulations is 0 in the journal, and 1 in the file",
        "the file has cases, further outputs or formulas of outputs, and the journal has none",
    ),
    (
        r"\bthe number of simulations is 1 in the journal, and 0 in the file",
        "the journal has cases, further outputs or formulas of outputs, and the file has none",
    ),
    (
        r"interpolate a curve onto a fixed grid, and return None [^.]*",
        'give a curve "over" and "at"',
    ),
    (r"\bNaN, infinite or None\b", "not a finite number"),
    (r", a string, a boolean or None\. Give other things .*", ", a text, true or false."),
    (r"such as \{\{x0\}\}", "such as {{name}}"),
    (r"\bpareto_front looks", 'search = "front" looks'),
    (r"\bno outputs of a Simulation, (and its values have no names)\. .*", r"no outputs, \1."),
    (r"return them from a Simulation, and combine .*?\"max\"", "combine them in one formula"),
    (r" An array may have a column for each of its numbers, as in \"name\[0\]\"\.", ""),
    (r"\bOptions\.(step|value)_tolerance (before [^.]*)\. Lower it to go on", r"its tolerance \2"),
    (r"(none of its outputs \()\w+Error: ", r"\1"),
    (r"\bNo design meets rule = AtMost\(.*?\), since", "No design meets it, since"),
    (r"\brule = AtMost\(.*?\) names", "It names"),
    (r"\bAtMost\((\d+), \[(.*?)\]\)", r"the rule that at most \1 of \2 differ from zero"),
    (r"\bAtMost\b", "[[at_most]]"),
    (r"^(fixed|shared)\b", r"--\1"),
    (r"Raise max_time, or go on from this run's journal or [^.]*", "The same command resumes"),
    (r"\bFidelity\(data=[^)]*\)", "the data of a [[fidelity]]"),
    (r"^path = ", "--output = "),
    (r"^run = (\d+)", r"Run \1"),
    (r"Raise Options\.max_iterations to go on", "Start again from this design to go on"),
)
"""Each piece of advice in Python, and the same for the command line."""


def reworded(message: str, study: Path) -> str:
    """The message on one line, with commands that can be pasted into a shell."""
    message = " ".join(message.splitlines())
    for python, commands in _ADVICE:
        message = re.sub(python, commands, message)
    name = f'"{study}"' if sys.platform == "win32" else shlex.quote(str(study))
    return re.sub(r"(`paretrust \w+) STUDY\b", lambda found: f"{found[1]} {name}", message)
