import io
import logging
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import paretrust as pt

BOUNDS = [(-2, 2)] * 2


class Terminal(io.StringIO):
    def isatty(self):
        return True


def failing_once(error=ArithmeticError):
    calls = []

    def objectives(x):
        calls.append(x)
        if len(calls) == 3:
            raise error("the mesh is inverted")
        return np.sum((x - 1) ** 2), np.sum((x + 1) ** 2)

    return objectives


def descend(error=ArithmeticError, **settings):
    return pt.minimize(failing_once(error), [1.5, -0.5], bounds=BOUNDS, on_error="skip", **settings)


def test_the_bar_shows_evaluations_time_left_criticality_and_failures(capsys):
    result = descend(progress=True, max_evals=90)
    out, err = capsys.readouterr()
    last = err.split("\r")[-1]
    assert out == ""
    assert f"{result.nfev}/90 [" in last
    assert "<" in last
    assert "criticality" in last
    assert "1 failed" in last
    assert last.endswith("\n")


def test_the_bar_of_a_front_shows_its_size(capsys):
    pt.pareto_front(failing_once(), bounds=BOUNDS, max_evals=20, on_error="skip", progress=True)
    last = capsys.readouterr().err.split("\r")[-1]
    assert "20/20" in last
    assert "front" in last


@pytest.mark.parametrize(
    ("stream", "shell", "progress", "shows"),
    [
        (io.StringIO, None, None, False),
        (io.StringIO, SimpleNamespace(), None, False),
        (io.StringIO, SimpleNamespace(kernel=object()), None, True),
        (Terminal, None, None, True),
        (Terminal, None, False, False),
    ],
)
def test_by_default_it_shows_only_in_a_terminal_or_notebook(
    stream, shell, progress, shows, monkeypatch
):
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    descend(progress=progress)
    assert bool(sys.stderr.getvalue()) == shows


def test_a_run_needs_no_error_stream(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert descend().success
    assert descend(progress=True).success


def test_ctrl_c_closes_the_bar(capsys):
    with pytest.raises(KeyboardInterrupt):
        descend(KeyboardInterrupt, progress=True)
    assert capsys.readouterr().err.endswith("\n")


def test_details_go_to_the_log_below_the_level_that_prints(caplog):
    with caplog.at_level(logging.DEBUG, "paretrust"):
        result = descend()
    assert sum(line.startswith("Evaluation") for line in caplog.messages) == result.nfev
    assert "failed: ArithmeticError: the mesh is inverted" in caplog.text
    assert caplog.messages[-1] == result.message
    assert max(record.levelno for record in caplog.records) == logging.INFO


def test_after_a_resume_only_new_evaluations_set_the_pace(capsys, tmp_path):
    descend(max_evals=6, journal=tmp_path / "run")
    descend(max_evals=6, journal=tmp_path / "run", progress=True)
    frames = capsys.readouterr().err.split("\r")[1:]
    assert frames
    assert all("6/6 [" in frame and "?eval/s" in frame for frame in frames)
