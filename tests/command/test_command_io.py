"""What a Command writes and reads, and what it refuses."""

import json
import pickle
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from paretrust import Command
from paretrust._external.reading import ProgramFailed, parse_number
from paretrust._external.template import Template
from paretrust._problem.failure import EvaluationFailed

PYTHON = [sys.executable, "-I", "-S"]
ECHO = [*PYTHON, "-c", "import sys; sys.stdout.buffer.write(sys.stdin.buffer.read())"]


def echoing(text, **settings):
    return Command(ECHO, templates={"in.txt": text}, stdin="in.txt", **settings)


@settings(derandomize=True, deadline=None)
@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from("eEdDqQ"))
def test_values_survive_writing_and_reading(value, letter):
    text = Template("{{a}}", "test").fill({"a": np.float64(value)})
    assert parse_number(text.replace("e", letter)) == value


@pytest.mark.parametrize(
    ("word", "value"), [("1.0D+03", 1e3), ("-.5d-1", -0.05), ("+2.", 2), ("0.25-100", 0.25e-100)]
)
def test_fortran_numbers_read(word, value):
    assert parse_number(word) == value


@pytest.mark.parametrize("word", ["", "*****", "NaN", "-inf", "1e999", "1.0D", "12k", "1_0", "1-2"])
def test_other_words_are_not_taken_for_numbers(word):
    with pytest.raises(ProgramFailed):
        parse_number(word)


def test_the_simulators_own_syntax_is_left_alone():
    text = "{a} $a ${a} %s {{1,2},{3,4}} {{{a}}} {{ a }} {{a:8.2f}} {{b:c}}"
    filled = Template(text, "test").fill({"a": 0.5, "b:c": 2})
    assert filled == "{a} $a ${a} %s {{1,2},{3,4}} {0.5} 0.5     0.50 2.0"


@pytest.mark.parametrize(
    ("outputs", "expected"),
    [
        ("drag", [2.5]),
        (["lift", "^drag"], [1000, 2.5]),
        ([r"pair \((\S+), (\S+)\)"], [3, 4]),
        (re.compile("LIFT", re.IGNORECASE), [1000]),
        (lambda folder: (folder / "stdout.txt").read_text().split()[2:6:3], [9, 2.5]),
        (lambda folder: np.float32([0.5, 2]), [0.5, 2]),
    ],
)
def test_outputs_are_read_by_pattern_or_function(outputs, expected):
    text = "drag = 9\r\ndrag = {{x0}}\r\nlift: 1.0D+03, pair (3, 4)\r\n"
    np.testing.assert_array_equal(echoing(text, outputs=outputs)([2.5]), expected)


@pytest.mark.parametrize("text", ["{{x0}}", "{{x0}} 2 3", "{{x0}} two"])
def test_a_count_must_be_met_exactly(text, tmp_path):
    assert echoing("\n {{x0}},\t2\n\n", outputs=2)([1]).tolist() == [1, 2]
    with pytest.raises(EvaluationFailed):
        echoing(text, outputs=2, directory=tmp_path)([1])


@pytest.mark.parametrize(
    "reader", [lambda f: 1 / 0, lambda f: None, lambda f: [], lambda f: [1, np.nan], lambda f: 1j]
)
def test_a_reader_that_finds_no_numbers_fails_the_evaluation(reader, tmp_path):
    with pytest.raises(EvaluationFailed, match="folder is kept"):
        echoing("{{x0}}", outputs=reader, directory=tmp_path)([1])


def test_template_bytes_pass_unchanged_and_folders_can_be_kept(tmp_path):
    (tmp_path / "deck").write_bytes(b"\xb5m\r\nw = {{w}}\r\n")
    command = echoing(tmp_path / "deck", outputs="w", directory=tmp_path / "runs", keep=True)
    assert pickle.loads(pickle.dumps(command._bind(("w",))))([0.1]) == [0.1]
    (folder,) = (tmp_path / "runs").iterdir()
    assert (folder / "in.txt").read_bytes() == b"\xb5m\r\nw = 0.1\r\n"
    assert json.loads((folder / "paretrust-variables.json").read_text()) == {"w": 0.1}


def test_spaces_quotes_and_shell_syntax_stay_text(tmp_path, monkeypatch):
    odd = tmp_path / ("it's $HOME; a dir" + ' "b"' * (sys.platform != "win32"))
    odd.mkdir()
    monkeypatch.chdir(odd)
    word = "$(echo 1) `a` \"b\" 'c' > d | *"
    script = "import os, sys; print(sys.argv[1], int(sys.argv[2] == os.environ['WORD']))"
    Path("my sim.py").write_text(script)
    args = [*PYTHON, Path("my sim.py"), "{{w}}", word]
    command = Command(args, outputs=2, directory="my runs", env={"WORD": word})
    monkeypatch.chdir(tmp_path)
    assert command({"w": 1 / 3}).tolist() == [1 / 3, 1]
    assert list((odd / "my runs").iterdir()) == []


def test_an_old_result_among_the_copied_files_is_never_read(tmp_path):
    (tmp_path / "case").mkdir()
    (tmp_path / "case" / "out").write_text("1")
    (tmp_path / "case" / "sim.py").write_text(
        "import sys\nif float(sys.argv[1]): open('case/out', 'w').write(sys.argv[1])"
    )
    settings = {"files": [tmp_path / "case"], "output_file": "case/out", "directory": tmp_path}
    command = Command([*PYTHON, "case/sim.py", "{{x0}}"], outputs=1, **settings)
    assert command([7]) == [7]
    with pytest.raises(EvaluationFailed, match="did not write case/out"):
        command([0])


def test_a_script_left_in_the_working_directory_gets_a_hint(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sim.py").write_text("print(1)")
    with pytest.raises(EvaluationFailed, match="list it in files"):
        Command([*PYTHON, "sim.py", "{{x0}}"], outputs=1, directory="runs")([0])


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"args": "solver -i {{x0}}"}, TypeError, "no shell"),
        ({"args": ["no-such-solver", "{{x0}}"]}, FileNotFoundError, "no-such-solver"),
        ({"args": [*ECHO, 4]}, TypeError, r"args\[5\] = 4"),
        ({"args": ECHO, "templates": {"in": "deck.txt"}}, ValueError, "never see the design"),
        ({"templates": {"../in": ""}}, ValueError, "inside the evaluation"),
        ({"templates": {"stdout.txt": ""}}, ValueError, "reserved"),
        ({"templates": {"in": Path("no-such-deck")}}, FileNotFoundError, "no-such-deck"),
        ({"files": ["no-such-mesh"]}, FileNotFoundError, "no-such-mesh"),
        ({"files": ["."], "directory": "runs"}, ValueError, "must lie outside"),
        ({"output_file": Path.cwd() / "out"}, ValueError, "output_file"),
        ({"stdin": "in"}, ValueError, "stdin"),
        ({"outputs": 0}, ValueError, "outputs = 0"),
        ({"outputs": {"gain": "gain"}}, ValueError, "names="),
        ({"outputs": ["("]}, ValueError, "not a pattern"),
        ({"outputs": [3]}, TypeError, "must be text"),
        ({"timeout": float("nan")}, ValueError, "timeout = nan"),
        ({"env": {"N": 4}}, TypeError, "must be str"),
    ],
)
def test_misuse_raises_at_once(change, error, message):
    with pytest.raises(error, match=message):
        Command(**{"args": [*ECHO, "{{x0}}"], "outputs": 1, **change})


@pytest.mark.parametrize("text", ["{{widht}}", "{{width:d}}", "{{width.real}}"])
def test_a_bad_placeholder_raises_on_binding(text):
    with pytest.raises(ValueError, match=re.escape(text)):
        echoing(text, outputs=1)._bind(("width",))
