import pytest
from cli_support import PROGRAM, STUDY, cli, printed, refusal, write_study


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("max_evals", "max_eval", ["max_eval ", '"max_evals"']),
        ("= 14", '= "2 * 7"', ["max_evals", "whole number"]),
        ("= 14", "= true", ["max_evals", "whole number"]),
        ("= 14", "= 0", ["max_evals", "at least 1"]),
        ("= 14", "= 14\nnoise = 'yes'", ["noise", '"auto"']),
        ("= 14", "= 14\nnoise = { mas = 1 }", ["noise.mas", '"mass"']),
        ("= 14", "= 14\njournal = 'no/j.jsonl'", ["journal", "no folder"]),
        ("= 14", "= 14\nreport = 'study.jsonl'", ["report", "overwrite"]),
        ("[objectives]", "[objective]", ["objective ", '"objectives"']),
        ("[objectives]", "workers = 2\n[objectives]", ["variables.workers", "above"]),
        ('"minimize"', '"minimise"', ["objectives.mass", '"minimize"']),
        ('"maximize"', '"max"', ['objectives."life (h)"', '"maximize"']),
        ('"minimize"', "minimize", ["line 11", "mass = minimize", "quotes"]),
        ("step =", "stepp =", ["variables.wall.stepp", '"step"']),
        ("low = 1, ", "", ["variables.wall.low", "missing"]),
        ("low = 1, ", "low = 9, ", ["variables.wall", "low <= high"]),
        ("low = 1e-3", "low = 0", ["variables.dose", "log"]),
        ("low = 0,", "low = 0.5,", ["variables.ribs.low", "whole number"]),
        ('"integer"', '"int"', ["variables.ribs.type", '"integer"']),
        ("{ levels =", "{ level =", ["variables.metal.level", '"levels"']),
        ('"tin",', '"tin", "tin",', ["variables.metal"]),
        ("{ low = 1e-3, high = 1, log = true }", "[1, 2, 3]", ["variables.dose", "levels"]),
        ("{ high = 8 }", "8", ["limits.stress", "high"]),
        ("stress =", "mass =", ["limits.mass", "reference_point"]),
        ("{ wall = 1,", "{ wal = 1,", ["linear[1].terms.wal", '"wall"']),
        ("[[linear]]", "[linear]", ["linear", "[[linear]]"]),
        ("high = 9", "high = -9", ["linear"]),
        (
            "high = 9",
            "high = 9\n[[start]]\nwall = 7\nribs = 1\nmetal = 'tin'\ndose = 1",
            ["start[1]", "wall"],
        ),
        ("{{metal}}", "{{metall}}", ["program", "metall"]),
        ("decks/", "deck/", ['program.templates."part.in"', "relative"]),
        ("args = [", "args = ['no-such-program', ", ["program", "no-such-program"]),
        ("args = [", "args = [3, ", ["program.args", "quotes"]),
        ("templates", "outputs = { mas = 'm' }\ntemplates", ["program.outputs.mas", '"mass"']),
        ("= 14", "= 1" + "0" * 400, ["max_evals", "float"]),
        ("= 14", "= 14\nseed = " + "[" * 5000, ["nested"]),
        ("= 14", '= 14\njournal = "C:\\new\\tests"', ["journal", "single quotes"]),
        ("= 14", '= 14\njournal = "C:\\Users"', ["line 3", "single quotes"]),
        ('"minimize"', "“minimize”", ["line 11", "straight quotes"]),
        ("log = true", "log = True", ["line 8", "lower case"]),
        ("high = 9", "high = 9,5", ["line 19", "point"]),
        ("high = 9", "high = nan", ["linear[1].high"]),
        (PROGRAM, "", ["program", "ask and tell"]),
    ],
)
def test_a_mistake_gets_one_line_with_its_key_and_a_way_out(tmp_path, capsys, old, new, words):
    assert old in STUDY + PROGRAM
    line = refusal(capsys, "run", write_study(tmp_path, (STUDY + PROGRAM).replace(old, new, 1)))
    assert [word for word in ["study.toml", *words] if word not in line] == [], line
    assert not (tmp_path / "study.jsonl").exists()


@pytest.mark.parametrize("command", ["run", "ask", "status", "export", "report"])
@pytest.mark.parametrize("content", [None, b"", b"\xff\xfe\x00", b"[[["])
def test_a_file_that_is_missing_or_of_another_kind_is_named(tmp_path, capsys, command, content):
    if content is not None:
        (tmp_path / "other").write_bytes(content)
    assert cli(command, tmp_path / "other") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "other" in line


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ('noise = "auto"', 'noise = "AUTO"', "utf-8"),
        (
            'noise = "auto"',
            'noise = { mass = " Auto", "life (h)" = "auto", stress = "auto" }',
            "utf-8",
        ),
        ('"minimize"', '"Minimize"', "utf-8"),
        ('"maximize"', '"MAXIMIZE "', "utf-8"),
        ('"integer"', '"Integer"', "utf-8"),
        ("= 14", "= 1.4e1", "utf-8"),
        ("high = 6", "high = 6.0", "utf-8"),
        ("\n", "\r\n", "utf-8-sig"),
        ("\n", "\r\n", "utf-16"),
        ("\n", "\r", "utf-8"),
    ],
)
def test_another_spelling_gives_the_same_study(tmp_path, capsys, old, new, encoding):
    text = 'noise = "auto"' + STUDY
    study = write_study(tmp_path, text)
    sheet = printed(capsys, "ask", study, "-n", 3)
    study.write_bytes(text.replace(old, new).encode(encoding))
    assert printed(capsys, "ask", study, "-n", 3) == sheet
