import subprocess
import sys

import pytest

from jcasd.hw_profiles import InputError
from jcasd.hw_profiles.reading.delimited import open_csv
from jcasd.hw_profiles.reading.text import printable, read_text
from jcasd.hw_profiles.reading.toml_text import read_toml

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_toml_opens_however_it_was_saved(tmp_path, encoding, line_end):
    path = tmp_path / "a.toml"
    path.write_bytes(f'[array]{line_end}name = "5° für"{line_end}'.encode(encoding))
    assert read_toml(path) == {"array": {"name": "5° für"}}


def test_a_legacy_byte_far_into_a_file_is_read(tmp_path):
    text = "1,2\n" * 50_000 + "# 20 °C\n"
    (tmp_path / "a").write_bytes(text.encode("cp1252"))
    assert read_text(tmp_path / "a") == text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04\x14\x00\x00\x00\x08\x00", "not a text file"),
        (b"\0" * 100, "not a text file"),
        (b"a = 1\nb = \n", "not valid TOML.*line 2"),
        (rb'a = "C:\Users\me"', "single quotes"),
        (b"a = " + b"[" * 5000, "nested too deeply"),
        (b"a = 1\nb" + b".a" * 10_000 + b"=1", "line 2: a key of more than 16 parts"),
        (b"[b" + b' . "a"' * 10_000 + b"]", "a key of more than 16 parts"),
        (b"a = {b" + b".'a'" * 10_000 + b"=1}", "a key of more than 16 parts"),
        (b"a = " + b"9" * 5000, "a number of more than 100 digits"),
        (b"a = 0x" + b"f" * 5000, "a number of more than 100 digits"),
        (b"[[a.b]]\nc = 1\n" * 6000, "more than 10,000 keys"),
        (b"#" * (3 << 20), "longer than the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_toml_names_the_file_and_the_cause(tmp_path, content, cause):
    (tmp_path / "a.toml").write_bytes(content)
    with pytest.raises(InputError, match=rf"a\.toml: .*{cause}"):
        read_toml(tmp_path / "a.toml")


def test_the_limits_of_toml_spare_its_strings_remarks_and_fractions(tmp_path):
    text = "a." * 50 + "[" * 50 + "9" * 200
    quoted = ", ".join(f"{quote}{text}{quote}" for quote in ('"', "'", '"""', "'''"))
    (tmp_path / "a.toml").write_text(f"a = [{quoted}] # {text}\nb = 0.5{'0' * 200}")
    assert read_toml(tmp_path / "a.toml") == {"a": [text] * 4, "b": 0.5}


def read_csv(folder, text):
    (folder / "a.csv").write_text(text)
    with open_csv(folder / "a.csv") as file:
        return file.header, list(file.rows())


@pytest.mark.parametrize(
    ("text", "header"),
    [
        ("1.5,-2\n3,4e-1\n", None),
        ("1,5;-2\n3;4e-1\n", None),
        ("1,5 -2\n3   4e-1\n", None),
        ('"1,5","-2"\n3,4e-1', None),
        ("Capture of Monday\n\n1.5,−2\n,\n3,4e-1\n", None),
        ("Re\tIm\n1,5\t-2\t\n3\t4e-1\t\n", ["re", "im"]),
        ("sep=;\nRun 7;\nRe (V);Im (V)\n1,5;-2\n3;4e-1\n", ["re_v", "im_v"]),
        ("# re, im\n1.5, -2\n# a remark\n3, 4e-1\n", ["re", "im"]),
        ("Re 1 (V)\tIm 1 (V)\n1.5\t-2\n3\t4e-1\n", ["re_1_v", "im_1_v"]),
        ("Re 1 (V)\tIm 1 (V)\n1,5\t-2\t\n3\t4e-1\t\n", ["re_1_v", "im_1_v"]),
        ("Run 7\nRe 1\tIm 1\n1.5\t-2\n3\t4e-1\n", ["re_1", "im_1"]),
        ("Run 7\nre im\n1.5\t\t-2\n3\t\t4e-1\n", ["re", "im"]),
        ("Monday, run 7\nre im\n1,5 -2\n3   4e-1\n", ["re", "im"]),
        ("re|im\n１.５|-2\n3|4e-1\n", ["re", "im"]),
    ],
)
def test_every_dialect_gives_the_same_cells(tmp_path, text, header):
    found, rows = read_csv(tmp_path, text)
    assert (found, [cells for _, cells in rows]) == (header, [["1.5", "-2"], ["3", "4e-1"]])


@pytest.mark.parametrize("separator", ["\t", ", ", " ; ", " | "])
def test_numbers_in_names_do_not_make_spaces_the_separator(tmp_path, separator):
    text = "Code 0,Code 1,Code 2\n1,2,3\n4,5,6\n".replace(",", separator)
    header, rows = read_csv(tmp_path, text)
    assert (header, rows[1]) == (["code_0", "code_1", "code_2"], (3, ["4", "5", "6"]))


def test_complex_values_are_numbers_and_rows_keep_their_lines(tmp_path):
    assert read_csv(tmp_path, "title\n\n1,5+2i;(3-4,5j)\n") == (None, [(3, ["1.5+2i", "(3-4.5j)"])])


def test_a_failed_cell_is_not_taken_for_a_remark(tmp_path):
    assert read_csv(tmp_path, "1,2\n#N/A,3\n#DIV/0!,4\n")[1][1:] == [
        (2, ["#N/A", "3"]),
        (3, ["#DIV/0!", "4"]),
    ]


def test_two_decimal_marks_are_ambiguous(tmp_path):
    with pytest.raises(InputError, match=r"1\.5 on line 1 .* 1,234 on line 2"):
        read_csv(tmp_path, "1.5\t2\n1,234\t2\n")


def test_printable_leaves_no_control_character():
    assert printable("5° \x1b[2J\n") == r"5° \x1b[2J\n"


def test_imports_stay_light():
    script = """
import sys, jcasd.hw_profiles.reading.text
assert "numpy" not in sys.modules
from jcasd.hw_profiles import load_front_end
load_front_end("cn0566")
assert not {"scipy", "h5py", "numba", "matplotlib"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", script], check=True)
