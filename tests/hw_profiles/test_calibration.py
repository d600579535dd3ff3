import contextlib
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from jcasd.hw_profiles import InputError, load_front_end
from jcasd.hw_profiles.reading.pickled import read_pickled_numbers
from support.profiles import array_of, load_text, phasor

HEADER = "element,gain_db,phase_deg\n"
CLEAN = HEADER + "0,1.5,-170.25\n1,-0.5,20\n2,0,95.5\n"
ERRORS = phasor([1.5, -0.5, 0], [-170.25, 20, 95.5])
ADI = "element,gain_cal_ratio,phase_cal_deg\n1,0.5,90\n2,1,0\n3,0.8,-30\n"
RATIOS, OFFSETS = [0.5, 1.0, 0.8], [90.0, 0.0, -30.0]


def factors_from(folder, text, encoding="utf-8"):
    (folder / "unit.csv").write_bytes(text.encode(encoding))
    return load_front_end("ula3", folder / "unit.csv").factors


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.upper().replace("\n", "\r\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        "Unit 7, at 20 °C,\n1,2,3\n,,\n" + CLEAN.replace("\n", "\n\n"),
        HEADER + "-,dB,deg\n" + CLEAN.removeprefix(HEADER),
        CLEAN.replace(HEADER, "Element,Gain (decibels),Phase (degrees)\n"),
        CLEAN.replace(HEADER, "Antenna #,Gain in dB,Phase [º]\n"),
        CLEAN.replace(HEADER, "Element,Gain,Phase\n,dB,deg\n"),
        CLEAN.replace(HEADER, "Element,S21,S21\n[-],[dB],[°]\n"),
        CLEAN.replace(HEADER, "Element Gain Phase\ndB deg\n").replace(",", " "),
        CLEAN.replace(HEADER, 'Element,"Gain\r\n(dB)","Phase\r\n\r\n(deg)"\r\n'),
        CLEAN.replace("deg", "deg,note").replace(",20", ',20,"a ""new"", longer\n# cable"'),
        CLEAN.replace("deg", "deg,note").replace(",20", ',20,"').replace("95.5", '95.5,"'),
        '"Unit 7\n' + CLEAN,
        CLEAN.replace("\n1,", f"\n{HEADER}1,"),
        CLEAN + "Total,1,-54.75\n",
        CLEAN + "Mean,0.33,-18.25\nMax,1.5,95.5\n",
        "element,gain_db,phase (rad)\n0,1.5,-2.97142305\n1,-0.5,0.34906585\n2,0,1.66678944\n",
        "Phase (°);Remark;Element;Gain [dB]\n95,5;;2;0\n-170,25;new;0;1,5\n20;;1;-0,5",
    ],
)
def test_a_spreadsheets_csv_gives_the_clean_result(tmp_path, text, encoding):
    assert factors_from(tmp_path, text, encoding) == approx(ERRORS)


def test_corrections_undo_the_error(tmp_path):
    corrections = np.array(RATIOS) * phasor(0, OFFSETS)
    assert factors_from(tmp_path, ADI) * corrections == approx(np.ones(3))


def test_corrections_are_in_the_chips_own_degrees(tmp_path):
    (tmp_path / "unit.csv").write_text(ADI)
    text = array_of(3) + "[phase]\nbits = 2\nsign = -1"
    front_end = load_text(tmp_path, text, calibration=tmp_path / "unit.csv")
    # Element 1's correction is 90°, which is code 1, so that code must give it zero phase.
    assert front_end.factors[0] * front_end.tables[0, 1] == approx(2)


@pytest.mark.parametrize("row", ["", "1,nan,\n"])
def test_a_dead_element_needs_no_measurement(tmp_path, row):
    (tmp_path / "unit.csv").write_text(CLEAN.replace("1,-0.5,20\n", row))
    front_end = load_text(tmp_path, array_of(3) + "dead = [1]", calibration=tmp_path / "unit.csv")
    assert front_end.factors == approx(ERRORS * [1, 0, 1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        (CLEAN.replace("1,-0.5,20\n", ""), "ends at row 3 with no row for element 1"),
        (CLEAN.replace(",20", ""), "row 3: phase_deg is missing"),
        (CLEAN.replace("-0.5", ""), "row 3: gain_db is missing"),
        (CLEAN.replace("-0.5", "inf"), "row 3: gain_db is 'inf', not a finite"),
        (CLEAN.replace("-0.5", "1_0"), "row 3: gain_db is '1_0', not a number"),
        (CLEAN.replace("-0.5", "-0,5"), "row 3: 4 cells under 3"),
        (CLEAN + "1,0,0\n", "row 5: element 1 is already in row 3"),
        (CLEAN.replace("\n0,", "\n3,"), "row 2: there is no element 3.* from 0 to 2"),
        (ADI.replace("\n3,", "\n0,"), "row 4: there is no element 0.* from 1 to 3"),
        (ADI.replace("0.5", "0"), "row 2: gain_cal_ratio is 0, outside"),
        (CLEAN.replace("phase_deg", "phase_cal_deg"), "cannot be mixed"),
        (CLEAN.replace("gain_db", "gain"), "row 1 has element, gain, phase_deg; expected"),
        (CLEAN.replace("phase_deg", "phase_deg,GAIN_DB"), "gain_db is there twice"),
        (CLEAN.removeprefix(HEADER), "no header row"),
        (HEADER + "-,dB,rad\n" + CLEAN.removeprefix(HEADER), "row 2: 'rad' stands under phase_deg"),
    ],
)
def test_a_bad_csv_names_the_file_and_the_row(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"unit\.csv: .*{message}"):
        factors_from(tmp_path, text)


def pickles(folder, gain, phase, protocol=4):
    paths = [folder / "phase_cal_val.pkl", folder / "gain_cal_val.pkl"]
    for path, values in zip(paths, (phase, gain), strict=True):
        path.write_bytes(pickle.dumps(values, protocol))
    return paths


@pytest.mark.parametrize("protocol", range(6))
@pytest.mark.parametrize(
    "form",
    [
        list,
        tuple,
        np.array,
        lambda values: np.array(values, ">f4"),
        lambda values: list(np.array(values)),
        lambda values: [np.float32(values[0]), np.int64(values[1]), values[2]],
    ],
)
def test_pickles_give_what_the_csv_gives(tmp_path, form, protocol):
    paths = pickles(tmp_path, form(RATIOS), form(OFFSETS), protocol)
    assert load_front_end("ula3", paths).factors == approx(factors_from(tmp_path, ADI))


def test_a_pickle_from_numpy_1_is_read(tmp_path):
    data = pickle.dumps(list(np.array(RATIOS)), 2)
    assert b"numpy._core" in data
    (tmp_path / "a.pkl").write_bytes(data.replace(b"numpy._core", b"numpy.core"))
    assert read_pickled_numbers(tmp_path / "a.pkl") == RATIOS


@pytest.mark.parametrize(
    ("gain", "message"),
    [
        ([1, 1], "2 entries for 3 elements"),
        ([1, np.float64("nan"), 1], "entry 2 of 3 is nan"),
        ([1, 1, 0], "entry 3 of 3 is 0, outside"),
        ([1, None, 1], "entry 2 is not a number"),
        ([1, "1", 1], "entry 2 is not a number"),
        (np.ones(3, complex), "not real numbers"),
        (np.ones(3, object), "not real numbers"),
        (np.ones((3, 1)), "no flat list"),
        ({1: 1.0}, "only a list of numbers"),
    ],
)
def test_a_bad_pickle_names_the_file_and_the_entry(tmp_path, gain, message):
    with pytest.raises(InputError, match=rf"gain_cal_val\.pkl: .*{message}"):
        load_front_end("ula3", pickles(tmp_path, gain, OFFSETS))


def test_the_third_pickle_is_for_the_radio_and_changes_no_code(tmp_path, caplog):
    paths, third = pickles(tmp_path, RATIOS, OFFSETS), tmp_path / "channel_cal_val.pkl"
    third.write_bytes(pickle.dumps([0.0, np.float64(2.7)]))
    front_end = load_front_end("ula3", [third, *paths])
    assert front_end.factors == approx(factors_from(tmp_path, ADI))
    assert "0 dB to the gain of its receiver 0 and 2.7 dB to that of receiver 1" in caplog.text
    third.write_bytes(pickle.dumps(RATIOS))
    with pytest.raises(InputError, match=r"channel_cal_val\.pkl: expected two gains"):
        load_front_end("ula3", [*paths, third])


def test_the_boards_name_in_a_pickles_name_is_not_the_word_phase(tmp_path):
    paths = [p.rename(p.with_name(f"phaser_{p.name}")) for p in pickles(tmp_path, RATIOS, OFFSETS)]
    assert load_front_end("ula3", paths).factors == approx(factors_from(tmp_path, ADI))


def test_pickles_come_as_a_pair(tmp_path):
    phase, _ = pickles(tmp_path, RATIOS, OFFSETS)
    for paths in (phase, [phase, phase]):
        with pytest.raises(InputError, match="two pickles with gain in one name"):
            load_front_end("ula3", paths)


@pytest.mark.parametrize("protocol", [0, 4])
def test_a_pickle_runs_nothing(tmp_path, protocol):
    marker = tmp_path / "touched"

    class Touches:
        def __reduce__(self):
            return Path.touch, (marker,)

    paths = pickles(tmp_path, [Touches()], OFFSETS, protocol)
    with pytest.raises(InputError, match="the pickle asks for"):
        load_front_end("ula3", paths)
    assert not marker.exists()
    pickle.loads(paths[1].read_bytes())
    assert marker.exists()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.sampled_from([0, 2, 4]), st.integers(0, 1000), st.binary(max_size=3), st.integers(0, 300))
def test_a_damaged_pickle_is_read_or_refused(tmp_path_factory, protocol, start, patch, lost):
    data = pickle.dumps(list(np.array(RATIOS)), protocol)
    start %= len(data)
    path = tmp_path_factory.getbasetemp() / "damaged.pkl"
    path.write_bytes(data[:start] + patch + data[start + lost :])
    with contextlib.suppress(InputError):
        assert all(type(number) is float for number in read_pickled_numbers(path))
