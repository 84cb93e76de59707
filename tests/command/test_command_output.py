"""A label matches whole words, and its number is read whole or not at all."""

import sys

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from paretrust import Command, Expensive, minimize
from paretrust._external.reading import ProgramFailed, make_reader


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("output")

    def read(outputs, text):
        (folder / "out").write_bytes(text.encode() if isinstance(text, str) else text)
        return make_reader(outputs, "out", 2**20)(folder)

    return read


@pytest.mark.parametrize(
    ("outputs", "text", "expected"),
    [
        ("drag", "drag = 3, lift = 4", [3]),
        ("drag", "drag=3,lift=4", [3]),
        ("drag", "drag = 1.5,2.5", [1.5]),
        ("drag", "drag = 3.5\ndrag2 = 7\ndrag_2 = 7\ndrag-2 = 7\ndrag.1 = 7\ndrag 2 = 7", [3.5]),
        ("drag", "drag = 3.5\nlift/drag = 7\nwing.drag = 7\ndrag[1] = 7\ndrag-max: 7", [3.5]),
        ("mass =", "mass = 4\nbiomass = 9\ntotal_mass = 9", [4]),
        (r"mass = (\S+)", "mass = 4\nbiomass = 9", [4]),
        ("mass =", "mass = 9\nfinal mass = 4", [4]),
        ("mass =", "old mass = 9\nnew mass = 4", [4]),
        ("mass =", "mass = 9\nstep 2: 3 mm mass = 4", [4]),
        ("CD", "CD-0.25", [-0.25]),
        ('"drag"', '{"drag": 3.5}', [3.5]),
        ("drag", "\x1b[1mdrag\x1b[0m = \x1b[32m−3.5\x1b[0m N", [-3.5]),
        ("drag", "drag = 1\u202f234.5", [1234.5]),
        ("höhe", "höhe = 2\r\n".encode("utf-16"), [2]),
        ("höhe", "höhe = 2\r\n".encode("cp1252"), [2]),
        ("v(out) =", "vout = 1\nv(out) = 2.5\nv(in) = 3", [2.5]),
        (["Cd [-] =", "|S11| =", "x[1]"], "Cd [-] = 1\n|S11| = 2\nx[1] = 3\nx1 = 4", [1, 2, 3]),
        (r"drag = (\S+)", "drag = 12,5", [12.5]),
        (r"drag = (\S+)", "drag = 1,234.5", [1234.5]),
        (r"at (\d+),(\d+)", "at 12,5", [12, 5]),
        (r"^(.{4})(.{4})", "1.252.75", [1.25, 2.75]),
        (2, "12,5", [12, 5]),
    ],
)
def test_the_right_number_is_read(read, outputs, text, expected):
    assert read(outputs, text) == expected


@pytest.mark.parametrize(
    ("outputs", "text", "words"),
    [
        ("drag", "drag = 12,5", "'12,5'.*ambiguous"),
        ("drag", "drag = 1,234.5", "ambiguous"),
        ("drag", "drag = 1.234,5", "ambiguous"),
        ("drag", "drag = 1 234.5", "ambiguous"),
        ("drag", "drag = 1.5 E-03", "ambiguous"),
        ("drag", "drag = 1.5 x 10^-3", "ambiguous"),
        ("drag", "drag2 = 7", "whole words"),
        ("drag", "drag = 3\ndrag = NaN", "NaN"),
        ("mass =", "mass = 4\ndry mass = 9", "both alone and after 'dry'"),
        ("^v(out) =", "v(out) = 2", r"\^v\\\(out\\\) ="),
        (r"drag = (\S+)", "drag = 1,234", "decimal mark or separate thousands"),
        (r"drag = ([\d.]+)", "drag = 1.5e-3", "takes only '1.5'"),
        (r"drag = (\d+)", "drag = 12,5", "takes only '12'"),
        (r"drag.*?([\d.]+)", "drag = -3.5", "takes only '3.5'"),
        (r"drag.*(\d+)", "drag = 125", "takes only '5'"),
        (3, "12,5 3", "ambiguous"),
    ],
)
def test_a_doubt_is_a_failure_that_names_it(read, outputs, text, words):
    with pytest.raises(ProgramFailed, match=words):
        read(outputs, text)


@settings(max_examples=300)
@given(
    value=st.decimals(-(10**7), 10**7, places=3),
    style=st.sampled_from(["_.0f", "_.1f", "_.3f", "+_.4f", ".3e", ".9E"]),
    marks=st.sampled_from([".", ",", ".,", ",.", ". ", ", ", ".'", ",\xa0"]),
    after=st.sampled_from(["", " N", ", lift = 4", "; 4", "\r\n7", ")", "\t12"]),
)
def test_any_spelling_gives_the_true_value_or_names_the_doubt(read, value, style, marks, after):
    written = format(float(value), style)
    token = written.replace(".", marks[0]).replace("_", marks[1:])
    if marks == ",." and token.count(".") == 1 and "," not in token:
        return  # A program's lone point is always a decimal point.
    try:
        assert read("drag", f"drag = {token}{after}") == [float(written)]
    except ProgramFailed as failure:
        assert marks != "."
        assert "ambiguous" in str(failure)  # noqa: PT017


def test_a_command_takes_a_labelled_design_by_name():
    script = "import sys; print(*sys.argv[1:])"
    command = Command([sys.executable, "-S", "-c", script, "{{a}}", "{{b}}"], outputs=2)
    assert command._bind(("a", "b"))(pd.Series({"b": 2, "a": 1})).tolist() == [1, 2]


def test_labelled_values_from_a_reader_are_matched_by_name():
    def reader(folder):
        return pd.Series({"Lift": 2.0, "limit": -1.0, "Drag": 1.0})

    command = Command([sys.executable, "-S", "-c", "{{x0}}"], outputs=reader)
    result = minimize(Expensive(command, names=["drag", "lift"], constraints=1), [0], max_evals=1)
    assert (result.fun.tolist(), result.constraints.tolist()) == ([1, 2], [-1])
