"""A Command with workers, Dask and the journal."""

import errno
import sys

import numpy as np
import pytest

import paretrust as pt
from paretrust._run.journal.file import JournalFile

BOUNDS = {"a": (-2, 2), "b": (-2, 2)}
SCRIPT = """
import sys
open(sys.argv[1], "a").write(".")
a, b = {{a}}, {{b}}
assert a < 1, "too wide"
print((a - 1) ** 2 + b**2, (a + 1) ** 2 + b**2, -0.5 - a)
"""


def run(folder, **settings):
    command = pt.Command(
        [sys.executable, "-I", "-S", "simulate.py", folder / "calls"],
        templates={"simulate.py": SCRIPT},
        outputs=3,
        directory=folder / "runs",
    )
    objectives = pt.Expensive(command, names=["near", "far"], constraints=1)
    front = pt.pareto_front(objectives, bounds=BOUNDS, x0=[1.5, 0], **settings)
    history, (a, b) = front.history, front.history.x.T
    np.testing.assert_array_equal(history.failed, a >= 1)
    np.testing.assert_allclose(history.fun[a < 1, 0], ((a - 1) ** 2 + b**2)[a < 1], rtol=1e-14)
    assert all("too wide" in history.messages[row] for row in np.flatnonzero(history.failed))
    assert (folder / "calls").stat().st_size == len(history) == settings["max_evals"]
    assert len(list((folder / "runs").iterdir())) == history.failed.sum()
    assert front.x[:, 0].min() >= -0.5


def test_workers_each_get_their_own_folder(tmp_path):
    run(tmp_path, max_evals=12, workers=2)


def test_dask_runs_it(tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.Client(processes=False, n_workers=2, dashboard_address=None) as client:
        run(tmp_path, max_evals=12, workers=2, executor=client)


def test_a_journal_resumes_without_repeating_a_call_and_keeps_the_failures(tmp_path):
    run(tmp_path, max_evals=7, journal=tmp_path / "run.jsonl")
    run(tmp_path, max_evals=12, journal=tmp_path / "run.jsonl")


@pytest.mark.parametrize("workers", [1, 2])
def test_a_folder_stays_until_the_journal_has_its_result(workers, tmp_path, monkeypatch):
    def run(name):
        command = pt.Command(
            [sys.executable, "-S", "-c", "print({{x0}})"], outputs=1, directory=tmp_path / name
        )
        pt.minimize(
            command, [3.0], max_evals=1, workers=workers, journal=tmp_path / f"{name}.jsonl"
        )

    run("roomy")
    assert not list((tmp_path / "roomy").iterdir())
    append = JournalFile.append

    def refusing(self, lines, **settings):
        if b'"index"' in lines:
            raise OSError(errno.ENOSPC, "No space left on device")
        append(self, lines, **settings)

    monkeypatch.setattr(JournalFile, "append", refusing)
    with pytest.raises(OSError, match="No space"):
        run("full")
    (folder,) = (tmp_path / "full").iterdir()
    assert (folder / "stdout.txt").read_text() == "3.0\n"
