"""Encodings, separators, title rows and line ends change nothing in a text format."""

import json

import numpy as np
import pytest

from jcasd.hw_profiles.reading.errors import InputError
from support.captures import random_capture, read_log, save_as, write_rows
from support.traces import random_steps, write_json_trace, write_text_trace

H = random_capture()

ENCODINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
}
TITLES = {
    "title": lambda text: ("Capture 7, roof\n\n" + text).encode(),
    "legacy title": lambda text: ("Messung für 60 GHz, 20 °C\n" + text).encode("cp1252"),
}
DIALECTS = {
    "semicolons": lambda text: text.replace(",", ";").encode(),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "spaces": lambda text: text.replace(",", ", ").encode(),
    "upper case": lambda text: text.upper().encode(),
    "trailing separator": lambda text: text.replace("\n", ",\n").encode(),
}
CHANGES = ENCODINGS | TITLES | DIALECTS


def assert_unchanged_by(change, path, **reading):
    clean = read_log(path, **reading)[0]
    path.write_bytes(CHANGES[change](path.read_text()))
    changed, said = read_log(path, **reading)
    np.testing.assert_array_equal(changed, clean)
    assert "cut off" not in said


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize(
    "name", ["matlab-values.csv", "pairs.csv", "halves.csv", "long.csv", "pandas.csv"]
)
def test_csv(name, change, tmp_path):
    assert_unchanged_by(change, save_as(name, tmp_path, H)[0])


@pytest.mark.parametrize("change", CHANGES)
def test_qd_text(change, tmp_path):
    assert_unchanged_by(change, write_text_trace(tmp_path, random_steps()))


@pytest.mark.parametrize("change", [*ENCODINGS, *TITLES, "upper case"])
def test_qd_json(change, tmp_path):
    assert_unchanged_by(change, write_json_trace(tmp_path, {(0, 1): random_steps()}))


@pytest.mark.parametrize("change", ENCODINGS)
def test_sigmf_metadata(change, tmp_path):
    path, reading = save_as("pair.sigmf-meta", tmp_path, H)
    assert_unchanged_by(change, path, **reading)


def test_qd_json_indented_in_a_list(tmp_path):
    path = write_json_trace(tmp_path, {(0, 1): random_steps(), (1, 0): random_steps(seed=1)})
    clean = read_log(path, link="1,0")[0]
    path.write_text(json.dumps(list(map(json.loads, path.read_text().splitlines())), indent=2))
    np.testing.assert_array_equal(read_log(path, link="1,0")[0], clean)


def test_spellings_of_a_complex_number(tmp_path):
    cells = ["1+2i", "1 - 2J", "(1+2j)", "1+-2i", "1.0 + 2.0im", "-2i", "1e-3+2E+1i", "1+2*I"]
    cells += ["NaN+NaNi", "Inf-Infi"]
    write_rows(tmp_path / "a.csv", [cells, cells])
    values = [1 + 2j, 1 - 2j, 1 + 2j, 1 - 2j, 1 + 2j, -2j, 1e-3 + 20j, 1 + 2j]
    values += [complex("nan+nanj"), complex("inf-infj")]
    packets = read_log(tmp_path / "a.csv", elements=10)[0]
    np.testing.assert_array_equal(packets[0], np.complex64(values))


def test_columns_go_by_the_numbers_in_their_names(tmp_path):
    path, _ = save_as("pairs.csv", tmp_path, H)
    rows = [line.split(",") for line in path.read_text().splitlines()]
    alphabetical = np.argsort(rows[0])
    write_rows(path, np.array(rows)[:, alphabetical])
    np.testing.assert_array_equal(read_log(path)[0], H)


def test_a_shape_that_no_column_tells_is_said_to_be_assumed(tmp_path):
    assert "no column tells" in read_log(save_as("pairs.csv", tmp_path, H)[0])[1]
    assert "no column tells" not in read_log(save_as("halves.csv", tmp_path, H)[0])[1]


@pytest.mark.parametrize("name", ["long.csv", "a-line-a-row.csv"])
def test_a_row_of_units_does_not_hide_the_header(name, tmp_path):
    path, _ = save_as(name, tmp_path, H)
    header, body = path.read_text().split("\n", 1)
    path.write_text("\n".join([header, ",".join("V" for _ in header.split(",")), body]))
    np.testing.assert_array_equal(read_log(path)[0], H)


@pytest.mark.parametrize("name", ["pairs.csv", "matlab-values.csv"])
@pytest.mark.parametrize("missing", [5, 12])
def test_a_cut_within_the_last_number_is_noticed(name, missing, tmp_path):
    path, _ = save_as(name, tmp_path, H)
    path.write_bytes(path.read_bytes()[:-missing])
    packets, said = read_log(path)
    np.testing.assert_array_equal(packets, H[:-1])
    assert "cut off" in said


def test_empty_cells_are_missing_data(tmp_path):
    write_rows(tmp_path / "a.csv", [["re0", "im0", "re1", "im1"], [1, 2, "", ""], [1, 2, 3, 4]])
    packets, said = read_log(tmp_path / "a.csv", elements=2)
    np.testing.assert_array_equal(packets, [[1 + 2j, np.nan], [1 + 2j, 3 + 4j]])
    assert "empty cells, first on line 2" in said


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1+2i,3+4i\n1+2i,n/a\n1+2i,3+4i\n", "line 2: column 2: 'n/a' is not a number"),
        ("1+2i,3+4i\n1+2i\n1+2i,3+4i\n", "line 2: 1 columns; expected 2"),
        ("1+2i,3+4i\n1+2i,3+4i,5+6i\n", "line 2: 3 columns; expected 2"),
        ("re0,im0,re1\n1,2,3\n", "column 3, re1, has no column for its other part"),
        ("re0,im0,re1,im1\n", "holds no rows of numbers"),
        ("1.5,2,3,4\n5,6,7,8\n", "real-valued"),
        ("packet,tx,h\n0,0,1i\n0,1,1i\n1,1,1i\n2,0,1i\n2,1,1i\n", "line 4: the packet that starts"),
        ("packet,tx,h\n0,0,1i\n1,0,1i\n0,1,1i\n1,1,1i\n", "must stand together"),
        ("up0,up1,down0,down1\n1i,2i,3i,4i\n", "2 sets of columns could be the channel"),
    ],
)
def test_a_fault_names_its_place(text, cause, tmp_path):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=f"a.csv: .*{cause}"):
        read_log(tmp_path / "a.csv", elements=2)
