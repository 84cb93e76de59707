"""Cases and fits inside a real simulator, from study files alone."""

import re
import shutil
from pathlib import Path

import numpy as np
from cli_support import edit, printed, rows_in

import paretrust as pt

ROOT = Path(__file__).parents[2]
RINGING = """Step response of a series resonator
v1 in 0 1
r1 in mid {{resistance}}
l1 mid out {{inductance}}
c1 out 0 1u
.control
set wr_vecnames
set numdgt = 12
tran 1u 1m uic
wrdata step.txt v(out)
quit
.endc
.end
"""


def test_the_op_amp_runs_over_its_corners_and_the_one_that_governs_is_named(
    tmp_path, capsys, installed
):
    installed("ngspice")
    for file in (ROOT / "examples").glob("opamp.*"):
        shutil.copy(file, tmp_path)
    study = tmp_path / "opamp.toml"
    edit(study, "max_evals = 200\nworkers = 2", "max_evals = 2")
    sizes = [5, 200, 2.8, 8.3, 470, 28, 3.1, 5.6]
    names = re.findall(r"^(\w+) = \{ low", study.read_text(), re.MULTILINE)
    start = "".join(f"{name} = {size}\n" for name, size in zip(names, sizes, strict=True))
    edit(study, "[outputs]", f"[start]\n{start}[outputs]")
    out = printed(capsys, "run", study, "-q")[0]

    history = pt.load(tmp_path / "opamp.jsonl").history
    # The mirror copies the bias current in the ratios of the widths.
    by_hand = 5e-3 * (1 + 8.3 / 10 + 28 / 10)
    np.testing.assert_allclose(history.outputs["current"][0], [by_hand] * 5, rtol=0.06)
    assert history.outputs["crossover"][0].argmin() == 1
    assert history.fun[0, 1] == history.outputs["crossover"][0, 1]
    assert "slow, hot" in out
    assert "slow, hot" in printed(capsys, "status", study)[0]
    assert "slow, hot" in (tmp_path / "opamp.html").read_text("utf-8")


def test_the_manuals_fit_finds_the_resonator_behind_its_step_response(tmp_path, capsys, installed):
    installed("ngspice")
    manual = (ROOT / "docs" / "command-line.md").read_text("utf-8")
    (text,) = [block for block in re.findall("```toml\n(.*?)```", manual, re.S) if "scope" in block]
    (study := tmp_path / "fit.toml").write_text("max_evals = 40\n" + text)
    (tmp_path / "ringing.cir").write_text(RINGING)
    time, decay = np.linspace(1e-5, 1e-3, 100), 22 / (2 * 4.7e-3)
    pulsation = np.sqrt(1 / (4.7e-3 * 1e-6) - decay**2)
    swing = np.cos(pulsation * time) + decay / pulsation * np.sin(pulsation * time)
    table = np.c_[time, 1 - np.exp(-decay * time) * swing]
    np.savetxt(tmp_path / "scope.csv", table, delimiter=",", header="time,Channel 1", comments="")
    lines = printed(capsys, "run", study, "-q")[0].splitlines()
    assert "the result (run " in lines[0]
    assert len(set(lines)) == len(lines)
    (best,) = rows_in(printed(capsys, "export", study)[0])
    found = [float(best["resistance"]), float(best["inductance"])]
    np.testing.assert_allclose(found, [22, 4.7e-3], rtol=2e-3)
