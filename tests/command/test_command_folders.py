"""A program's folder has its run's number, and those of the front can be kept."""

import json
import os
import re
import shutil
import time

import pytest

import paretrust as pt

pytestmark = pytest.mark.skipif(not shutil.which("awk"), reason="The program is written in awk.")

BOUNDS = {"a": (-2, 2), "b": (-2, 2)}


def spheres(directory, keep, script=""):
    sums = "print (a-1)^2 + b^2, (a+1)^2 + b^2"
    args = ["awk", "-v", "a={{a}}", "-v", "b={{b}}", f"BEGIN {{ {script} {sums} }}"]
    return pt.Command(args, outputs=2, directory=directory, keep=keep)


def numbers(directory):
    return sorted(int(re.match(r"paretrust-run-(\d+)", f.name)[1]) for f in directory.iterdir())


def test_each_folder_holds_the_design_of_its_number_and_none_is_overwritten(tmp_path):
    for seed, ending in ((0, ""), (1, ".2")):
        front = pt.pareto_front(spheres(tmp_path, True), bounds=BOUNDS, max_evals=3, seed=seed)
        for row in front.history.to_pandas().to_dict("records"):
            file = tmp_path / f"paretrust-run-{row['run']:04d}{ending}" / "paretrust-variables.json"
            assert json.loads(file.read_text()) == {"a": row["a"], "b": row["b"]}


@pytest.mark.parametrize("noise", [None, 0.01])
def test_only_the_fronts_folders_and_the_failures_stay_also_after_resuming(tmp_path, noise):
    command = spheres(tmp_path / "runs", "front", "if (a > 1.2) exit 1;")
    objective, most, fronts = pt.Expensive(command, noise=noise), [], []
    for budget in (6, 18):
        front = pt.pareto_front(
            objective,
            bounds=BOUNDS,
            max_evals=budget,
            journal=tmp_path / "study.jsonl",
            callback=lambda state: most.append((len(numbers(tmp_path / "runs")), state.nfev)),
        )
        fronts.append(set(front.to_pandas()["run"]))
        history = front.history
        on_front = (history.x[:, None] == front.x).all(axis=2).any(axis=1)
        assert numbers(tmp_path / "runs") == sorted(history.runs[on_front | history.failed])
    assert history.failed.any()
    assert fronts[0] - fronts[1]  # The second call had to remove a folder of the first.
    if noise is None:  # They go during the run, or the disk would fill up all the same.
        assert any(kept < made - 1 for kept, made in most[:3] + most[-1:])


def test_the_folders_of_another_study_and_those_that_were_worked_in_stay(tmp_path):
    def solve(name, budget):
        command = spheres(tmp_path / "runs", "front")
        front = pt.pareto_front(command, bounds=BOUNDS, max_evals=budget, journal=tmp_path / name)
        return set(front.to_pandas()["run"])

    early = solve("ours", 6)
    solve("theirs", 6)
    for number in early:
        note = tmp_path / "runs" / f"paretrust-run-{number:04d}" / "notes.txt"
        note.write_text("looks good")
        os.utime(note, (time.time() + 60,) * 2)
    late = solve("ours", 18)
    assert early - late
    assert numbers(tmp_path / "runs") == sorted([*early, *(early | late)])


def test_a_descent_keeps_the_folder_of_its_result(tmp_path):
    result = pt.minimize(spheres(tmp_path, "front"), [2, 2], bounds=BOUNDS, max_evals=12)
    (run,) = result.history.runs[(result.history.x == result.x).all(axis=1)]
    assert run in numbers(tmp_path)
    assert len(numbers(tmp_path)) < result.nfev


def test_an_unknown_word_for_keep_is_refused(tmp_path):
    with pytest.raises(ValueError, match="keep = 'best' must be"):
        spheres(tmp_path, "best")
