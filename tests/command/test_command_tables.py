"""A label may name a column of a table, which stands among a program's other output."""

import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import paretrust as pt
from paretrust._external.labels import Label, ProgramFailed
from paretrust._external.reading import parse_number, read_column

TABLE = "# Time Cd Cl\n1 0.5 0.1\n2 0.4 0.2\n"
OPENFOAM = """# Force coefficients
# Cd      : drag
#
# Time   \tCd       \tCd(f)    \tCd(r)    \tCl
1        \t5.0e-01  \t2.0e-01  \t3.0e-01  \t1.0e-01
2        \t4.0e-01  \t1.0e-01  \t3.0e-01  \t2.0e-01
"""
XFOIL = """ Mach =   0.000     Re =     2.500 e 6     Ncrit =   9.000

   alpha    CL        Cd       CDp
  ------ -------- --------- ---------
  -1.000  -0.1100   0.50000   0.00100
   0.000   0.0000   0.40000   0.00200
"""
PAGE = "Index   time   Cd\n" + "-" * 30 + "\n"
NGSPICE = f"{PAGE}0\t0.0e+00\t5.0e-01\t\n\f\n{PAGE}1\t1.0e-03\t4.0e-01\t\n\nTotal time = 0.1\n"


def last(label, text):
    return parse_number(*Label(label).words(text, "out"))


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        OPENFOAM,
        XFOIL,
        NGSPICE,
        "Computing Cd\n" + TABLE + "End of run\nExecutionTime = 3 s\n",
        TABLE + "\n# Time Fx Fy\n1 7 8\n2 7 8\n",
        TABLE + "Residuals\n1 1e-3\n",
        TABLE + "Mean 0.45 0.15\n",
        "# Time Cd Cl\n1 0.9 0.1\n2 0.8 0.2\nRestarted\n" + TABLE,
        "#Time Cl Cd\n1 0.1 0.5\nWarning: the mesh is skewed\n2 0.2 0.4",
        "Cd Cl\n0.5 0.1\n0.4 0.2",
        "Cd\n0.5\n0.4\n",
        "Time,Cd,Cl\n1,0.5,0.1\n2,0.4,0.2\n",
        "Time;Cd;Cl\n1;0,5;0,1\n2;0,4;0,2\n",
        "| Time | Cd |\n|---|---|\n| 1 | 0.5 |\n| 2 | 0.4 |\n",
        "% Time (s)  Cd [-]\n1 5.0D-01\n2 4.0D-01\n",
        "Time Cd\n(s) (-)\n1 0.5\n2 0.4\n",
        "Time step   Cd   Wall time\n1   0.5   7\n2   0.4   9\n",
        '"Time step" "Cd"\n1 0.5\n2 0.4\n',
        "Case Cd Cl\ncoarse 0.5 0.1\nfine 0.4 0.2\nMean 0.45 0.15\n",
    ],
)
def test_a_label_gives_its_columns_last_value(text):
    assert last("Cd", text) == 0.4
    assert read_column(text, "Cd", "out").tolist() == [0.5, 0.4]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TABLE + "3 nan nan\n", "'nan'"),
        (TABLE + "3 ***** 0.3\n", r"\*\*\*"),
        (TABLE + "*** 0.3 0.3\nand so on, and so on\n4 0.2 0.2\n", "may be a row"),
        (TABLE + "3 diverged diverged\n", "diverged"),
        (TABLE + "3 0.3 0.3 converged\n", "table of 3 columns"),
        (TABLE + "* 3 0.3 0.3\n", "table of 3 columns"),
        (TABLE + "Warning: the mesh is skewed\n3 0.3", "table of 3 columns"),
        (TABLE + "3 0.3", "table of 3 columns"),
        (TABLE + "3 0.3-0.2\n", "table of 3 columns"),
        (TABLE + "Warning: slow convergence\n3 0.3 0.3\n", "may be a row"),
        (TABLE + "Forces\n1 7 8\n", "may be a row"),
        ("# Time Cd Cl\n", "'Cl'"),
        ("Cd =\n1 2\n", "finite number"),
        ("# Time Cd(f) Cd(r)\n1 2 3\n", "several columns"),
    ],
)
def test_a_broken_table_fails_and_gives_no_earlier_value(text, words):
    with pytest.raises(ProgramFailed, match=words):
        last("Cd", text)


@pytest.mark.parametrize("gap", [" ", "\t", ",", ", ", ";"])
def test_a_column_is_found_by_its_position(gap):
    text = "2 sweeps\n" + "1 0.5\n2 0.4\n".replace(" ", gap)
    assert read_column(text, 2, "out").tolist() == [0.5, 0.4]
    assert read_column(text, 1, "out").tolist() == [1, 2]
    with pytest.raises(ProgramFailed, match="column 3"):
        read_column(text, 3, "out")


@settings(max_examples=50, derandomize=True)
@given(
    rows=st.lists(st.tuples(*[st.floats(-1e9, 1e9)] * 3), min_size=1, max_size=5),
    style=st.sampled_from(["%.17g", "%25.16e", "%-+26.17E"]),
    gap=st.sampled_from([" ", "   ", "\t", ","]),
)
def test_what_numpy_saves_is_read_as_numpy_loads_it(tmp_path_factory, rows, style, gap):
    path = tmp_path_factory.getbasetemp() / "table.dat"
    np.savetxt(path, rows, style, gap, header=gap.join("tuv"))
    expected = np.loadtxt(path, delimiter="," if gap == "," else None, ndmin=2)
    assert [last(name, path.read_text()) for name in "tuv"] == expected[-1].tolist()


@pytest.mark.parametrize(
    "number",
    [
        *("2.500 e 6", "2.500  E  6", "2.5 e+ 6", "2.5 E -6", "2.5 D 06", "2.5 D06", "2.5 e6"),
        *(
            "2.5 x 10^6",
            "2.5  * 10**6",
            "2.5 10^6",
            "2.5 × 10⁶",
            "2.5 X 10+6",
            "2.5 million",
            "2 1/2",
        ),
    ],
)
@pytest.mark.parametrize("label", ["Re =", r"Re = *(\S+)", r"Re = ([\d.]+)\s"])
def test_a_number_that_goes_on_after_a_blank_is_never_cut(label, number):
    with pytest.raises(ProgramFailed, match=r"ambiguous|takes only"):
        last(label, f"Re = {number}     Ncrit = 9")


def test_a_group_takes_an_exponent_that_is_set_apart():
    assert last(r"Re = *(\S+ e +\d+)", XFOIL) == 2.5e6
    assert Label(r"Re = *(\S+) e (\d+)").words(XFOIL, "out") == ["2.500", "6"]
    assert [last("Re", f"Re = 2.5 {rest}") for rest in ("e = 6", "eV 6", "e 0.6")] == [2.5] * 3


def test_a_program_that_prints_a_table_is_optimized():
    script = "print('# Time Cd'); [print(t, ({{x0}} - 1) ** 2 + 1 / t) for t in (1, 2)]"
    command = pt.Command([sys.executable, "-S", "-c", script], outputs="Cd")
    assert pt.minimize(command, [3.0], max_evals=1).fun.tolist() == [4.5]


def test_a_readers_arrays_keep_their_names_and_shapes():
    def reader(folder):
        return {"field": np.array([[1, np.nan], [3, 4]]), "mass": "1.0D+01"}

    outputs = pt.Command([sys.executable, "-S", "-c", "{{x0}}"], outputs=reader)._outputs([0])
    np.testing.assert_equal(outputs, {"field": np.array([[1, np.nan], [3, 4]]), "mass": 10.0})
