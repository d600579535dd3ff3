"""Logs of readings through probes, in each format."""

from contextlib import ExitStack

import numpy as np
import pytest
import scipy.io

from jcasd.daemon.logs.faults import NeedsFlags
from jcasd.daemon.logs.offers import open_log
from jcasd.daemon.logs.options import Reading
from jcasd.hw_profiles.reading.errors import InputError
from support.captures import random_capture, save_hdf5, save_v73
from support.probes import write_table

Y = random_capture(7, 2, 5)
POWER_DB = np.random.default_rng(0).integers(-160, -100, (7, 5)) / 2
POWER_DB[2, 4] = POWER_DB[3, 0] = np.nan
LISTED = np.array([np.random.default_rng(seed).permutation(9)[:5] for seed in range(7)])
SAVERS = {
    "log.npz": lambda path, arrays: np.savez(path, **arrays),
    "log.mat": scipy.io.savemat,
    "v73.mat": save_v73,
    "log.h5": lambda path, arrays: save_hdf5(path, {f"run/{k}": v for k, v in arrays.items()}),
}


def read(path, key, probes=5, **flags):
    with ExitStack() as opened:
        log = open_log(path, Reading(probes=probes, **flags), opened)
        return np.array([getattr(entry.readings, key) for entry in log.estimates()])


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize(("key", "values"), [("y", Y), ("y", Y[:, 0]), ("power_db", POWER_DB)])
def test_every_format_gives_the_readings_and_their_probes(name, key, values, tmp_path):
    SAVERS[name](path := tmp_path / name, {key: values, "time": np.arange(7.0)})
    np.testing.assert_array_equal(read(path, key).reshape(values.shape), values)
    path.unlink()
    SAVERS[name](path, {key: values, "probes": LISTED})
    np.testing.assert_array_equal(read(path, key, 9).reshape(values.shape), values)
    np.testing.assert_array_equal(read(path, "probes", 9), LISTED)


def test_matlab_may_have_the_packets_last(tmp_path):
    scipy.io.savemat(path := tmp_path / "log.mat", {"y": np.moveaxis(Y, 0, 2)})
    np.testing.assert_array_equal(read(path, "y"), Y)


def test_one_list_of_probes_serves_every_packet(tmp_path):
    np.savez(path := tmp_path / "log.npz", power_db=POWER_DB, probes=LISTED[0])
    assert (read(path, "probes", 9) == LISTED[0]).all()


def sweep(heading, before="", unheard="", separator=",", unit=""):
    lines = [[heading.format(n, n + 1) for n in range(5)]] * bool(heading)
    lines += [[unheard if np.isnan(v) else f"{v:g}{unit}" for v in row] for row in POWER_DB]
    firsts = [before, *(f"12:00:0{n}" for n in range(7))]
    if before:
        lines = [[first, *line] for first, line in zip(firsts, lines, strict=True)]
    return "".join(separator.join(line) + "\n" for line in lines)


SWEEPS = {
    "ours": sweep("power_db_{0}", unheard="nan"),
    "with a time": sweep("RSSI {1} (dBm)", before="time", unheard="N/A"),
    "by sector": sweep("sector{0}", unheard="-", separator="\t"),
    "pandas": sweep("{0}"),
    "no header": sweep(""),
    "units in the cells": sweep("beam_{0}", unit=" dBm"),
    **{
        heading: sweep(heading, before="timestamp")
        for heading in (
            "Beam {1} RSSI (dBm)",
            "beam_{0}_rssi",
            "rssi_beam_{0}",
            "beam{0}_power",
            "sector_{0}_snr",
            "rx_power_dbm_beam_{0}",
        )
    },
    "angles": "time,-30,-14.5,0,14.5,30\n" + sweep("x", before="t").partition("\n")[2],
    "a time and no header": "".join(f"{n}.5,{row}\n" for n, row in enumerate(sweep("").split())),
    "a spreadsheet": "Sweep\n\n" + sweep("SNR_{0}", separator=";").replace(".", ","),
}


@pytest.mark.parametrize("form", SWEEPS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_sweep_is_read_as_a_script_writes_it(form, encoding, tmp_path):
    (path := tmp_path / "sweep.csv").write_text(SWEEPS[form], encoding)
    np.testing.assert_array_equal(read(path, "power_db").reshape(7, 5), POWER_DB)


def test_a_csv_may_hold_complex_readings_and_their_probes(tmp_path):
    y = Y[:, 0]
    path = write_table(tmp_path / "log.csv", probes=LISTED, y_re=y.real, y_im=y.imag)
    np.testing.assert_array_equal(read(path, "y", 9).reshape(7, 5), y)
    np.testing.assert_array_equal(read(path, "probes", 9), LISTED)


def test_a_csv_may_hold_complex_values(tmp_path):
    (path := tmp_path / "log.csv").write_text("t,Y_0,Y_1\n0.1,1+2i,(3-4j)\n0.2,,5 + -6i\n")
    expected = [[1 + 2j, 3 - 4j], [np.nan, 5 - 6j]]
    np.testing.assert_array_equal(read(path, "y", 2).reshape(2, 2), expected)


def test_with_as_many_probes_as_elements_a_note_says_how_to_choose(tmp_path):
    np.save(path := tmp_path / "log.npy", y := random_capture(7, 1))
    with ExitStack() as opened:
        log = open_log(path, Reading(probes=16), opened)
    assert "--axes" in log.notes[0]
    np.testing.assert_array_equal(read(path, "y", 16, axes="packet,row,probe"), y)


def test_a_whole_channel_is_still_read_as_one(tmp_path):
    np.savez(path := tmp_path / "log.npz", h=random_capture(), y=Y)
    with ExitStack() as opened:
        entries = open_log(path, Reading(probes=5), opened).estimates()
        np.testing.assert_array_equal([entry.h for entry in entries], random_capture())


@pytest.mark.parametrize(
    ("arrays", "probes", "cause"),
    [
        ({"power_db": POWER_DB}, 6, "5 readings a packet, but channel.probes has 6"),
        ({"power_db": POWER_DB.T}, 5, "7 readings a packet"),
        ({"power_db": POWER_DB}, 0, "if power_db holds readings, add --set channel.probes"),
        ({"power_db": POWER_DB, "probes": LISTED}, 0, "add --set channel.probes"),
        ({"power_db": Y}, 5, "y must be complex, and power_db real"),
        ({"y": POWER_DB}, 5, "y must be complex"),
        ({"y": Y, "probes": LISTED[:, :4]}, 9, "does not list a probe for each reading"),
        ({"y": Y, "probes": LISTED}, 8, r"packet \d: probes: 8 is not a row"),
    ],
)
def test_a_log_that_does_not_suit_the_probes_says_why(arrays, probes, cause, tmp_path):
    np.savez(path := tmp_path / "log.npz", **arrays)
    with pytest.raises(InputError, match=f"log.npz.*{cause}"):
        read(path, "y", probes)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("p_0_mw,p_1_mw\n1,2\n3,-4\n", "row 3: p_1_mw is -4, but a linear power"),
        ("power_db_0,power_db_1\n", "no rows"),
        ("power_db_0,power_db_1\n1,2\n3,loud\n5,6\n", "row 3: power_db_1 is 'loud'"),
        ("power_db_0,power_db_1\n1,2\n3\n5,6\n", "row 3: 1 cells"),
        ("power_db_0,power_db_1,power_db_1\n1,2,3\n", "twice"),
    ],
)
def test_a_bad_sweep_is_refused_with_its_place(text, cause, tmp_path):
    (path := tmp_path / "sweep.csv").write_text(text)
    with pytest.raises(InputError, match=f"sweep.csv.*{cause}"):
        read(path, "power_db", 2)


def test_a_sweep_that_was_cut_off_gives_its_whole_packets(tmp_path):
    (path := tmp_path / "sweep.csv").write_text(SWEEPS["ours"][:-14])
    np.testing.assert_array_equal(read(path, "power_db").reshape(6, 5), POWER_DB[:6])


def offered(path, probes=5):
    with pytest.raises(NeedsFlags) as refusal:
        read(path, "y", probes)
    return [" ".join(choice.flags) for choice in refusal.value.choices]


def notes(path, probes=5):
    with ExitStack() as opened:
        return open_log(path, Reading(probes=probes), opened).notes


@pytest.mark.parametrize("name", ["log.mat", "v73.mat"])
@pytest.mark.parametrize("times", [1, 30])
def test_the_list_shows_that_matlab_has_the_packets_last(name, times, tmp_path):
    power_db, listed = np.tile(POWER_DB, (times, 1)), np.tile(LISTED, (times, 1))
    SAVERS[name](path := tmp_path / name, {"power_db": power_db.T, "probes": listed.T * 1.0})
    np.testing.assert_array_equal(read(path, "power_db", 9), power_db)
    np.testing.assert_array_equal(read(path, "probes", 9), listed)


def test_a_square_array_is_asked_about_in_matlab_and_noted_elsewhere(tmp_path):
    y = Y[:5, 0]
    scipy.io.savemat(path := tmp_path / "log.mat", {"y": y.T})
    assert offered(path) == ["--axes packet,probe", "--axes probe,packet"]
    np.testing.assert_array_equal(read(path, "y", axes="probe,packet"), y)
    np.savez(path := tmp_path / "log.npz", y=y)
    np.testing.assert_array_equal(read(path, "y"), y)
    assert "add --axes probe,packet" in notes(path)[0]


def test_an_npz_whose_list_suggests_the_other_order_says_so(tmp_path):
    np.savez(path := tmp_path / "log.npz", power_db=POWER_DB, probes=LISTED)
    assert notes(path, 9) == []
    np.savez(path, power_db=POWER_DB.T, probes=LISTED.T)
    assert "7 packets of 5 readings" in notes(path, 9)[0]
    np.savez(path, power_db=np.tile(POWER_DB.T, 30), probes=np.tile(LISTED.T, 30))
    assert offered(path, 9) == ["--axes probe,packet"]


@pytest.mark.parametrize("name", ["log.mat", "v73.mat"])
@pytest.mark.parametrize("shape", [(1, -1), (-1, 1)])
@pytest.mark.parametrize(("key", "values"), [("y", Y[:, 0]), ("power_db", POWER_DB)])
def test_a_struct_array_gives_a_sweep_an_item(name, shape, key, values, tmp_path):
    sweeps = np.empty((1, 7), [(key, object), ("probes", object)])
    for k, count in enumerate([5, 5, 5, 5, 3, 5, 5]):
        sweeps[0, k] = values[k, :count].reshape(shape), LISTED[k, :count].reshape(shape)
    SAVERS[name](path := tmp_path / name, {"sweep": sweeps})
    expected, listed = values.copy(), LISTED.copy()
    expected[4, 3:], listed[4, 3:] = np.nan, 0
    np.testing.assert_array_equal(read(path, key, 9).reshape(7, 5), expected)
    np.testing.assert_array_equal(read(path, "probes", 9), listed)


def test_each_run_has_its_own_list(tmp_path):
    arrays = {"a/power_db": POWER_DB, "a/probes": LISTED[::-1]}
    save_hdf5(path := tmp_path / "log.h5", arrays | {"b/power_db": POWER_DB, "b/probes": LISTED})
    np.testing.assert_array_equal(read(path, "probes", 9, var="b/power_db"), LISTED)


@pytest.mark.parametrize("name", ["power_db", "rssi"])
def test_a_position_and_a_height_are_passed_over(name, tmp_path):
    np.savez(path := tmp_path / "log.npz", **{name: POWER_DB}, y=np.arange(7.0), h=1.5)
    np.testing.assert_array_equal(read(path, "power_db"), POWER_DB)
    path = write_table(tmp_path / "log.csv", **{name: POWER_DB}, y=np.ones((7, 2)))
    np.testing.assert_array_equal(read(path, "power_db"), POWER_DB)


@pytest.mark.parametrize("name", ["Power {} (mW)", "power_mw_{}", "beam{}_µW", "rss_{}_linear"])
def test_linear_powers_are_turned_into_decibels(name, tmp_path):
    header = ",".join(map(name.format, range(4)))
    (path := tmp_path / "log.csv").write_text(f"{header}\n100,1e-3,0,\n")
    np.testing.assert_allclose(read(path, "power_db", 4).ravel(), [20, -30, -np.inf, np.nan])


def test_small_positive_powers_with_no_unit_get_a_note(tmp_path):
    (path := tmp_path / "log.csv").write_text("power_0,power_1\n0.002,3e-7\n")
    assert "taken as dB" in notes(path, 2)[0]


@pytest.mark.parametrize("heading", ["RSSI {0} at 60 GHz", "ch{0}"])
def test_axes_make_powers_of_columns_of_any_name(heading, tmp_path):
    (path := tmp_path / "log.csv").write_text(sweep(heading, before="time", unheard="nan"))
    assert offered(path) == ["--axes packet,probe"]
    np.testing.assert_array_equal(read(path, "power_db", axes="packet,probe"), POWER_DB)


def test_powers_are_never_offered_as_real_and_imaginary_parts(tmp_path):
    path = write_table(tmp_path / "log.csv", rssi_dbm=np.full((3, 32), -60))
    assert offered(path, 0) == []
    with pytest.raises(InputError, match=r"add --set channel\.probes"):
        read(path, "y", 0)


@pytest.mark.parametrize("name", ["probe", "beam_id", "sector", "index"])
def test_columns_beside_the_readings_list_their_probes(name, tmp_path):
    path = write_table(tmp_path / "log.csv", **{name: LISTED}, power_db=POWER_DB)
    np.testing.assert_array_equal(read(path, "probes", 9), LISTED)
    y = Y[:, 0].astype(complex)
    write_table(path, **{name: LISTED}, y_mag=abs(y), y_phase_deg=np.angle(y, deg=True))
    np.testing.assert_array_equal(read(path, "probes", 9), LISTED)
    np.testing.assert_allclose(read(path, "y", 9), y, rtol=1e-6)


def test_the_names_tell_complex_readings_from_rows_of_a_channel(tmp_path):
    y, path = random_capture(7, 2).reshape(7, 32).astype(complex), tmp_path / "log.csv"
    write_table(path, y_mag=abs(y), y_phase_deg=np.angle(y, deg=True))
    np.testing.assert_allclose(read(path, "y", 32), y, rtol=1e-6)
    write_table(path, re=y.real, im=y.imag)
    assert offered(path, 32) == ["--axes packet,probe", "--axes packet,rx,tx"]
    np.testing.assert_array_equal(read(path, "y", 32, axes="packet,probe"), y)
    write_table(path, h_re=y.real, h_im=y.imag, rx_rssi=np.ones((7, 2)))
    with ExitStack() as opened:
        entries = open_log(path, Reading(probes=32), opened).estimates()
        np.testing.assert_array_equal([entry.h for entry in entries], y.reshape(7, 2, 16))


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize(("key", "values"), [("y", Y[:, 0]), ("y", Y), ("power_db", POWER_DB)])
@pytest.mark.parametrize("probes", [5, 9])
def test_each_file_of_a_folder_lists_its_own_probes(name, key, values, probes, tmp_path):
    listed = LISTED if probes == 9 else LISTED.argsort()
    for packet in range(7):
        SAVERS[name](tmp_path / f"{packet}{name}", {key: values[packet], "probes": listed[packet]})
    np.testing.assert_array_equal(read(tmp_path, key, probes).reshape(values.shape), values)
    np.testing.assert_array_equal(read(tmp_path, "probes", probes), listed)
