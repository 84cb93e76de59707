import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from runs_support import both_solvers

import paretrust as pt
from support import spheres

NAMES = ["width", "höhe", "cost €", "mass"]
TABLE = [[0.125, 2.5, -1234.5678, 1e-7], [3.0, 0.75, 12.25, 4.0], [1.5, 1.25, 0.5, 2.125]]
PLAIN = "width,höhe,cost €,mass\n" + "".join(",".join(map(str, row)) + "\n" for row in TABLE)
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("csv") / "data.csv"


def search(names=NAMES, **extra):
    bounds = dict.fromkeys(names[:2], (0, 5))
    return pt.FrontSearch(pt.Expensive(None, names=names[2:]), bounds=bounds, **extra)


def read(path, content, names=NAMES):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    result = search(names, initial_data=path).result()
    return np.hstack([result.history.x, result.history.fun]).tolist(), result.message


@settings(max_examples=150)
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    delimiter=st.sampled_from(",;\t"),
    mark=st.sampled_from(".,"),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    case=st.sampled_from([str, str.upper, str.title, " {} ".format]),
    order=st.permutations(range(5)),
    title=st.sampled_from([[], [["Runs; May, 2025"]], [["width"], [], ["by", "12"]]]),
    gap=st.sampled_from([[], [[]], [[""] * 5]]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_table_reads_the_same_however_it_is_saved(
    path, encoding, delimiter, mark, end, case, order, title, gap, quoting
):
    rows = [[*(str(v).replace(".", mark) for v in row), 'a, b; "c"\r\nd'] for row in TABLE]
    rows = [[row[i] for i in order] for row in [[*map(case, NAMES), "note"], *rows]]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=end, quoting=quoting)
    writer.writerows(title + rows[:2] + gap + rows[2:] + gap)
    table, message = read(path, text.getvalue().encode(encoding))
    assert table == TABLE
    assert "skipped" not in message


@pytest.mark.parametrize(
    "content",
    [
        "sep=;\n" + GERMAN,
        "# " + PLAIN,
        b"caf\xe9\n" + PLAIN.encode(),
        PLAIN.replace("12.25", "１２．２５"),
        PLAIN.rstrip(),
        PLAIN.replace("\n", ",\n"),
        PLAIN.replace("\n", ",\n").replace("mass,", "mass"),
        PLAIN.replace(",", ", "),
        PLAIN.replace("-1234.5678", '"−1,234.5678"').replace("1e-07", "1.0D-7"),
        GERMAN.replace("1234", "1.234"),
        GERMAN.replace("1234", "1\u202f234"),
        PLAIN.replace("ö", "o\u0308").replace("cost €", "Cost_€"),
    ],
)
def test_other_spellings_read_the_same(path, content):
    assert read(path, content)[0] == TABLE


@settings(max_examples=300)
@given(data=st.data(), delimiter=st.sampled_from(",;\t"))
def test_broken_structure_never_gives_a_wrong_value(path, data, delimiter):
    rows = [[*NAMES, "run"]] + [[*map(str, row), str(i)] for i, row in enumerate(TABLE)]
    places = st.lists(st.integers(0, 3), min_size=1, max_size=2, unique=True)
    for i in data.draw(places):
        row, j = rows[i], data.draw(st.integers(0, 4))
        cell = row[j]
        row[j : j + 1] = data.draw(
            st.sampled_from(
                [
                    *([], [""], [cell, ""], [cell, "7"], [cell, cell], ["n/a"], [cell + "\0"]),
                    *([f'"{cell}'], [f'{cell}"'], [f'"{cell}"1'], [f"\n{cell}"], [f"{cell} kg"]),
                    [cell.replace(".", ",")],
                ]
            )
        )
    try:
        table, message = read(path, "\n".join(delimiter.join(row) for row in rows))
    except ValueError as error:
        assert "data.csv" in str(error)  # noqa: PT017
        return
    # A blank value leaves the row's others in use.
    assert all((np.equal(row, TABLE) | np.isnan(row)).all(axis=1).any() for row in table)
    assert len(table) == 3 or "skipped" in message


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "no header"),
        ("1,2,3,4\n", "no header"),
        (PLAIN.replace("mass", "weight"), r"none for \['mass'\]"),
        (PLAIN.replace("mass", "mass,mass"), "2 columns named 'mass'"),
        (PLAIN.replace("12.25", '"12,25"'), "mixes decimal points.*'12,25' in line 3"),
        (PLAIN.replace("12.25", '"12,250"'), "'12,250' in line 3, which is ambiguous"),
        ("width;höhe;cost €;mass\n1;2;1.234;4\n", "'1.234' in line 2, which is ambiguous"),
        (PLAIN.replace(".", ","), "Line 2.*decimal comma"),
        (PLAIN.replace("3.0", '"3.0'), "line 3.*quotation"),
        (
            PLAIN.replace("\n", ",note\n", 1).replace("07", '07,"').replace("4.0", '4.0,"'),
            "line 2.*quot",
        ),
        (
            PLAIN.replace("höhe", "höhe,").replace("0.125", "7,0.125"),
            "5 cells in its header.*4 in most",
        ),
        (PLAIN + "höhe,width,mass,cost €\n1,2,3,4\n", "different header in line 5"),
        (PLAIN.encode("utf-16")[:-1], "UTF-16"),
        (b"PK\x03\x04....", "workbook"),
    ],
)
def test_ambiguous_file_is_refused_with_the_cause(path, content, words):
    with pytest.raises(ValueError, match=words):
        read(path, content)


def test_a_note_of_several_lines_is_no_error(path):
    lines = PLAIN.splitlines()
    notes = ["note", '"mesh 2, coarse\n3, at most"', "", ""]
    assert read(path, "\n".join(map(",".join, zip(lines, notes, strict=True))))[0] == TABLE


def test_oversized_file_is_refused_unread(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(2**27 + 1)
    with pytest.raises(ValueError, match="128 MiB"):
        search(initial_data=tmp_path / "huge.csv")


@both_solvers
def test_skipped_rows_are_reported_by_line(solve, path):
    path.write_text(
        "F1,x1,f0,X0\n6.5,-0.5,2.5,1.5\n3.55556,0.333333,0.888889,0.333333\n"
        "1,0.5,,0.5\n-9,0,-9,2.9\n#DIV/0!,1,1,1\nnan,0.7,nan,0.7\n"
    )
    result = solve(spheres, max_evals=8, initial_data=path)
    assert result.history.x[:4].tolist() == [[1.5, -0.5], [0.333333] * 2, [0.5, 0.5], [0.7, 0.7]]
    assert result.history.failed[:4].tolist() == [False, False, False, True]
    assert np.abs(result.history.x).max() <= 2
    for words in ("1 of the designs lack", "line 5 ('x0' = 2.9 is outside", "line 6 ('F1' is"):
        assert words in result.message


@settings(max_examples=150)
@given(
    names=st.lists(
        st.text("aT t=+-@'\";,\t\r\né#_1", min_size=1, max_size=4).filter(str.strip),
        min_size=4,
        max_size=4,
        unique=True,
    ),
    x=st.lists(st.floats(0, 5), min_size=2, max_size=2),
    values=st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=2),
)
def test_to_csv_round_trips_exactly_and_writes_no_formula(path, names, x, values):
    path = path.with_name("export.csv")  # Each example writes over the one before.
    search(names, initial_data=(x, values)).result().history.to_csv(path)
    text = path.read_bytes()
    assert read(path, text, names)[0] == [x + values]
    for delimiter in ",;\t":
        rows = list(csv.reader(io.StringIO(text.decode("utf-8-sig"), None), delimiter=delimiter))
        cells = [cell.strip() for row in rows[:-1] for cell in row]
        assert not any(cell.startswith(("=", "+", "-", "@")) for cell in cells)
