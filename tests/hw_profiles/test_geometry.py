"""Lattices and lists of positions, from a profile to the model and through a recording's form."""

import msgspec
import numpy as np
import pytest
import scipy.io

from jcasd.hw_profiles import InputError, load_front_end
from jcasd.hw_profiles.layout_text import layout_lines
from jcasd.hw_profiles.stored import front_end_from_plain, front_end_to_plain
from peers import geometry
from support.arrays import JITTERED, KINDS, array_of_kind, write_profile
from support.beams import SHARED, needs_shared


@pytest.mark.parametrize(
    ("keys", "positions"),
    [
        ("columns = 3\nrows = 2\nspacing = 0.6", geometry.lattice(3, 2, 0.6)),
        ("columns = 1\nrows = 4", geometry.lattice(1, 4)),
        ("columns = 4\nrows = 1", geometry.lattice(4, 1)),
        ("columns = 2\nrows = 2\nspacing_mm = 5\ncarrier_ghz = 29.9792458", geometry.lattice(2, 2)),
        (f"positions = {JITTERED.tolist()}", JITTERED),
        (f"positions_mm = {(10 * JITTERED).tolist()}\ncarrier_ghz = 29.9792458", JITTERED),
    ],
    ids=range(6),
)
def test_a_layout_has_the_response_of_its_positions(keys, positions, tmp_path):
    profile = write_profile(tmp_path, keys)
    for mirror, az_deg in ((False, 33), (True, -33)):
        array = load_front_end(profile, mirror=mirror).array
        np.testing.assert_allclose(
            array.response(az_deg, -20), geometry.response(positions, 33, -20)
        )


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("positions = [[0, 0], [1, 0], [0, 0]]", r"positions\[2\]: elements 0 and 2 are both at"),
        ("positions_mm = [[0, 0], [1, 1]]", "positions_mm needs array.carrier_ghz"),
        ("positions = [[0, 0], [900, 0], [0, 900]]", "check the unit"),
        ("positions = [[0, 0], [1, 0, 2]]", r"positions\[1\]"),
        ("positions = [[0, 0], [1, 1]]\nelements = 3", "elements is 3, but the layout has 2"),
        ("columns = 4", "give both columns and rows"),
        ("columns = 33\nrows = 32", "must be 2 to 1024"),
        ("columns = 2\nrows = 2\ndead = [4]", "dead names element 4"),
        ('responses = "absent.csv"', "absent.csv"),
    ],
)
def test_a_bad_layout_is_refused_with_its_place(keys, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        load_front_end(write_profile(tmp_path, keys))


def test_the_layout_is_drawn_with_y_up(tmp_path):
    profile = write_profile(tmp_path, "positions = [[0, 0], [1, 0], [2, 0], [0, 1]]\ndead = [1]")
    assert layout_lines(load_front_end(profile))[1:] == ["  3", "  0 ×1  2"]


@pytest.mark.parametrize("kind", KINDS)
def test_every_model_is_stored_whole(kind, tmp_path):
    band = {} if "table" in kind else {"carrier_ghz": 60, "bandwidth_ghz": 2}
    front_end = load_front_end(array_of_kind(kind, tmp_path)[0], mirror=True, **band)
    stored = msgspec.msgpack.encode(front_end_to_plain(front_end))
    back = front_end_from_plain(msgspec.msgpack.decode(stored)).array
    assert type(back) is type(front_end.array)
    np.testing.assert_array_equal(back.gain_rows(31, -7), front_end.array.gain_rows(31, -7))


@needs_shared
def test_the_qca6310_has_the_layout_of_its_source():
    source = scipy.io.loadmat(SHARED / "arrays" / "qca6310" / "steering_vector_calib.mat")
    row, column = np.divmod(source["beam_map"].ravel() - 1, 6)
    np.testing.assert_allclose(load_front_end("qca6310").array.positions, 0.58 * np.c_[column, row])
