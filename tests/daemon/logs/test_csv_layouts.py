"""Polar, transposed and indexed CSVs, their totals and stamps, and the commands on offer."""

import resource
import shlex
import subprocess

import numpy as np
import pytest

from jcasd.hw_profiles.reading.errors import InputError
from support.captures import random_capture, read_log, write_rows
from support.daemons import JCASD
from support.replaying import jcasd, offered_commands

H = random_capture(packets=9, receivers=2)[3:]
ROW = H[:, 0]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.csv"


def literals(matrix):
    return [[f"{v.real:.17g}{v.imag:+.17g}i" for v in row] for row in matrix.astype(complex)]


def parts(matrix):
    return np.ascontiguousarray(matrix, complex).view(float).tolist()


def polar_rows(magnitude, phase, h=ROW):
    h = h.astype(complex)
    names = [name.format(m) for name in (magnitude, phase) for m in range(h.shape[1])]
    level = 20 * np.log10(abs(h)) if "db" in magnitude.lower() else abs(h)
    in_degrees = "deg" in phase.lower() or "°" in phase
    return [names, *np.c_[level, np.angle(h, in_degrees)].tolist()]


@pytest.mark.parametrize(
    ("magnitude", "phase", "unit"),
    [
        ("Magnitude_{}", "Phase_deg_{}", None),
        ("Mag {} (dB)", "Phase {} (degrees)", None),
        ("h{}_abs", "h{}_angle [rad]", None),
        ("S21 ant{} (dB)", "S21 ant{} (°)", None),
        ("magDb{}", "phaseDeg{}", "deg"),
        ("amp{}", "phase{}", "rad"),
    ],
)
def test_polar_columns(magnitude, phase, unit, path):
    write_rows(path, polar_rows(magnitude, phase))
    np.testing.assert_allclose(read_log(path, phase_unit=unit)[0], ROW, rtol=1e-6)


def test_polar_units_in_a_row_of_their_own(path):
    rows = [[p, m, 20 * np.log10(abs(v)), np.angle(v, True)] for (p, m), v in np.ndenumerate(ROW)]
    write_rows(path, [["packet", "antenna", "gain", "phase"], ["", "", "dB", "deg"], *rows])
    np.testing.assert_allclose(read_log(path)[0], ROW, rtol=1e-4)


def test_polar_columns_are_never_misread(path):
    names, *rows = polar_rows("db{}", "phase_deg{}")
    write_rows(path, [[name.replace("db", "mag") for name in names], *rows])
    for reading, cause in (
        ({}, "line 2: column 1: an amplitude of -.*put dB in their names"),
        ({"phase_unit": "rad"}, "contradicts the column phase_deg0"),
    ):
        with pytest.raises(InputError, match=cause):
            read_log(path, **reading)
    write_rows(path, [names, *rows])
    with pytest.raises(InputError, match="amplitude and phase, not real and imaginary"):
        read_log(path, shape="2,1,16", axes="packet,iq,rx,tx")


ACROSS = {
    "plain": (literals(ROW.T), {"axes": "tx,packet"}, ROW),
    "whole shape": (literals(ROW.T), {"axes": "tx,packet", "shape": "16,6"}, ROW),
    "packet's shape": (literals(ROW.T), {"axes": "tx,packet", "shape": "16"}, ROW),
    "times first": (literals(np.c_[np.arange(6) / 8, ROW].T), {"axes": "tx,packet"}, ROW),
    "parts": (parts(ROW.T), {"axes": "tx,packet,iq"}, ROW),
    "matrix": (literals(H.reshape(6, -1).T), {"axes": "rx,tx,packet"}, H),
    "indexed": (
        [
            ["antenna", *(f"p{n}" for n in range(6))],
            *([m, *row] for m, row in reversed(list(enumerate(literals(ROW.T))))),
        ],
        {"axes": "tx,packet"},
        ROW,
    ),
}


@pytest.mark.parametrize("name", ACROSS)
def test_a_packet_a_column(name, path):
    rows, reading, expected = ACROSS[name]
    write_rows(path, rows)
    np.testing.assert_array_equal(read_log(path, **reading)[0], expected)


def test_a_file_that_may_be_transposed_says_so(path):
    write_rows(path, literals(random_capture(32)[:, 0].T))
    assert "add --axes tx,packet for 32 packets" in read_log(path)[1]


@pytest.mark.parametrize(
    "names",
    [
        ("subcarrier", "antenna"),
        ("sc", "Element #"),
        ("rx", "AntennaIndex"),
        ("antenna", "tx"),
    ],
)
def test_index_columns(names, path):
    rows = [[*place, v.real, v.imag] for place, v in np.ndenumerate(H)]
    write_rows(path, [["packet", *names, "real", "imag"], *rows])
    np.testing.assert_array_equal(read_log(path)[0], H)


def test_an_antenna_beside_a_whole_array_is_not_tx(path):
    rows = [[p, rx, *literals(H[p])[rx]] for p, rx in np.ndindex(H.shape[:2])]
    write_rows(path, [["packet", "antenna", *(f"h{m}" for m in range(16))], *rows])
    np.testing.assert_array_equal(read_log(path)[0], H)


@pytest.mark.parametrize("label", ["Total", "walk total", '"Sum:"', "Average"])
def test_a_summary_is_no_packet(label, path):
    names = ["label", *(f'"{part}\n{m}"' for m in range(16) for part in ("re", "im"))]
    rows = [["walk", *row] for row in parts(ROW)]
    write_rows(path, [names, *rows, [label, *parts(ROW.sum(0, keepdims=True))[0]]])
    packets, said = read_log(path)
    np.testing.assert_array_equal(packets, ROW)
    assert "left out as a summary" in said


@pytest.mark.parametrize("order", ["th", "nth", "ht"])
def test_a_time_written_as_a_complex_number_is_no_element(order, path):
    columns = {"n": np.arange(6), "t": np.arange(6) / 100, "h": ROW}
    write_rows(path, literals(np.column_stack([columns[key] for key in order])))
    np.testing.assert_array_equal(read_log(path)[0], ROW)


def test_a_real_reference_element_and_a_dead_one_keep_their_places(path):
    h = np.c_[np.arange(1, 7), np.full(6, np.nan), ROW[:, 2:]].astype(np.complex64)
    write_rows(path, ([row[0], "NaN", *row[2:]] for row in literals(h)))
    np.testing.assert_array_equal(read_log(path)[0], h)


def test_a_list_in_a_cell_is_named(path):
    path.write_text('t,csi\n0,"[1.5 2\n 3 4]"\n1,"[1.5 2\n 3 4]"\n')
    with pytest.raises(InputError, match="line 2: its values stand in a bracketed list"):
        read_log(path)


@pytest.mark.parametrize(
    ("rows", "first"),
    [
        (polar_rows("amp{}", "phase{}", ROW[:, :4]), "--phase-unit rad"),
        (literals(ROW.T), "--axes tx,packet"),
        (ACROSS["indexed"][0], "--axes tx,packet"),
        (parts(ROW.T), "--axes tx,packet,iq"),
        (parts(ROW.reshape(-1, 1)), "--axes packet,rx,tx,iq"),
        ([["up0", "up1", "down0", "down1"], *literals(ROW[:, :4])], "--var up"),
    ],
    ids=range(6),
)
def test_every_offered_command_works(rows, first, path):
    write_rows(path, rows)
    commands = offered_commands(jcasd("replay", path, status=2).stderr)
    assert first in " ".join(commands[0])
    for words in commands:
        assert "first packet" in jcasd("inspect", *words[1:]).stdout


@pytest.mark.parametrize("form", ["[{} ]", '"[{}]"'])
def test_the_conversion_of_an_esp32_capture_works(form, path):
    values = np.random.default_rng(0).integers(-128, 128, (3, 128))
    lists = [form.format((" " if " " in form else ",").join(map(str, row))) for row in values]
    path.write_text("boot\n" + "".join(f"CSI_DATA,AP,-70,128,{text}\n" for text in lists))
    with pytest.raises(InputError, match="an ESP32 CSI capture") as caught:
        read_log(path)
    subprocess.run(shlex.split(str(caught.value).partition("this one:")[2]), check=True)
    board = np.load(f"{path}.npy")
    np.testing.assert_array_equal(board, values[:, 1::2] + 1j * values[:, ::2])
    np.save(path.with_suffix(".npy"), np.stack([board] * 2, -1))
    stacked = read_log(path.with_suffix(".npy"), elements=2, axes="packet,subcarrier,tx")[0]
    assert stacked.shape == (3, 64, 2)


def test_a_full_temporary_folder_is_not_blamed_on_the_file(path):
    write_rows(path, literals(ROW) * 100)
    done = subprocess.run(
        [JCASD, "inspect", path],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000,) * 2),
    )
    assert done.returncode == 2 and "$TMPDIR" in done.stderr and "damaged" not in done.stderr
