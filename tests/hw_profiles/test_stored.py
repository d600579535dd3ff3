import zlib

import msgpack
import numpy as np
import pytest

from jcasd.hw_profiles import InputError, load_front_end
from jcasd.hw_profiles.profile_file import builtin_names
from jcasd.hw_profiles.stored import front_end_from_plain, front_end_to_plain
from support.profiles import array_of, load_text


def packed(values, dtype):
    return zlib.compress(np.array(values, dtype).tobytes())


def version_1():
    """The released form, spelled out: recordings hold it, so it must always open."""
    return {
        "version": 1,
        "name": "pair",
        "spacing": 0.6,
        "carrier_ghz": None,
        "fields": ["phase", "gain"],
        "table_count": 1,
        "state_count": 3,
        "table_of": [0, 0],
        "factors": packed([1, 2j], "<c16"),
        "tables": packed([1, -1, 0.5], "<c16"),
        "state_codes": packed([[0, 1, 0], [7, 7, 3]], "<u4"),
        "registers": {"each_element": ["channel:4, phase:1, gain:3"]},
    }


def through_msgpack(front_end):
    return front_end_from_plain(msgpack.unpackb(msgpack.packb(front_end_to_plain(front_end))))


def assert_same(found, expected):
    for name in ("name", "spacing", "carrier_ghz", "fields"):
        assert getattr(found, name) == getattr(expected, name)
    for name in ("tables", "table_of", "factors", "state_codes"):
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name), strict=True)
        assert getattr(found, name).flags.carray  # any other layout is a new signature to Numba
    assert (found.write_encoder is None) == (expected.write_encoder is None)
    if expected.write_encoder:
        states = 97 * np.arange(expected.elements)
        assert found.write_encoder(states, 1) == expected.write_encoder(states, 1)


@pytest.mark.parametrize("name", builtin_names())
def test_a_builtin_comes_back_exactly(name):
    front_end = load_front_end(name)
    assert_same(through_msgpack(front_end), front_end)


def test_measurements_come_back_without_their_files(tmp_path):
    table, calibration = tmp_path / "phase.csv", tmp_path / "unit.csv"
    table.write_text("element,code,phase_deg\n0,0,1\n0,1,170\n1,0,-3\n1,1,185\n")
    calibration.write_text("element,gain_db,phase_deg\n0,1,20\n1,-1,30\n")
    text = array_of(2) + "[phase]\ntable = 'phase.csv'"
    front_end = load_text(tmp_path, text, calibration=calibration)
    for file in front_end.files:
        file.unlink()
    assert_same(through_msgpack(front_end), front_end)


def test_version_1_opens():
    front_end = front_end_from_plain(version_1())
    assert front_end.factors.tolist() == [1, 2j]
    assert front_end.tables.tolist() == [[1, -1, 0.5]]
    assert front_end.write_encoder(np.array([1, 2]), 0) == [b"\x0f\x13"]


@pytest.mark.parametrize(
    "damage",
    [
        {"version": 2},
        {"spacing": float("nan")},
        {"table_of": [0, 1]},
        {"table_of": [0, -1]},
        {"table_of": [0, 0, 0]},
        {"state_count": 4},
        {"state_count": 1 << 20, "table_count": 1024},
        {"fields": []},
        {"fields": ["phase", "phase"]},
        {"factors": packed([1, np.inf], "<c16")},
        {"factors": packed([0, 0], "<c16")},
        {"tables": b"not zlib"},
        {"tables": packed([1, -1, 0.5], "<c16")[:-2]},
        {"tables": packed(np.ones(1 << 16), "<c16")},
        {"registers": {"each_element": ["channel:5, phase:1, gain:2"]}},
    ],
)
def test_damage_is_refused(damage):
    with pytest.raises(InputError, match="stored front end"):
        front_end_from_plain(version_1() | damage)
