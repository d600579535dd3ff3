"""Estimates that hold readings through probes."""

import contextlib
import math

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jcasd.daemon import InputError
from jcasd.daemon.wire.messages import EstimateDecoder, encode_estimate
from support.daemons import estimate
from support.garbage import SEEDED, VALUES, damaged
from support.probes import probed, random_probes

Y = np.arange(1, 7, dtype="<c8")
FIELDS = {"seq": 0, "shape": [6], "y": Y.tobytes()}
POWERS = {"seq": 0, "power_db": [-60, -61.5, -70, -55, -58, -66]}


@pytest.fixture(scope="module")
def control(tmp_path_factory):
    return probed(tmp_path_factory.mktemp("probes"), random_probes(6))


def answer(control, frame):
    return control.answer(control.request_for(EstimateDecoder(16, 6).decode(frame)))


def test_encoded_readings_are_the_documented_maps():
    assert msgpack.unpackb(encode_estimate(0, y=Y)) == FIELDS
    frame = encode_estimate(0, power_db=np.array(POWERS["power_db"]), probes=np.arange(6))
    assert msgpack.unpackb(frame) == POWERS | {"probes": [0, 1, 2, 3, 4, 5]}


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (FIELDS, FIELDS | {"dtype": "complex128", "y": Y.astype("<c16").tobytes()}),
        (FIELDS, FIELDS | {"dtype": "cint16", "y": Y.view("<f4").astype("<i2").tobytes()}),
        (FIELDS, FIELDS | {"shape": [1.0, 6.0], "probes": [0.0, 1, 2, 3, 4, 5], "power_db": None}),
        (POWERS, POWERS | {"h": None}),
        (POWERS, POWERS | dict.fromkeys(("h", "y", "shape", "dtype", "probes"))),
        (FIELDS, FIELDS | {"h": None}),
        (
            POWERS | {"power_db": [1, 5, None, 3, math.nan, 9]},
            POWERS | {"power_db": [1, 5, 3, 9], "probes": [0, 1, 3, 5]},
        ),
    ],
)
def test_two_ways_to_say_the_same_give_the_same_beam(one, other, control):
    first, second = (answer(control, msgpack.packb(m | {"scan_deg": 5})) for m in (one, other))
    np.testing.assert_allclose(first.w, second.w, atol=1e-6)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        ({"seq": 0}, "has no h, y or power_db"),
        ({"seq": 0, "h": None}, "has no h, y or power_db"),
        (FIELDS | POWERS, "both y and power_db"),
        (POWERS | {"power_db": [1, 2]}, "power_db has 2 readings, but channel.probes has 6"),
        (POWERS | {"probes": [1, 2]}, "power_db has 6 readings, but probes lists 2"),
        (POWERS | {"power_db": [], "probes": []}, "0 readings; expected 1 to 24"),
        (POWERS | {"power_db": [0] * 25, "probes": [0] * 25}, "25 readings; expected 1 to 24"),
        (POWERS | {"power_db": ["loud"] * 6}, r"power_db\[0\]"),
        (FIELDS | {"probes": [0, 1, 2, 3, 4, 6]}, "probes: 6 is not a row.*0 to 5"),
        (FIELDS | {"probes": [0, 1, 2, 3, 4, -1]}, "probes: -1 is not a row"),
        (FIELDS | {"probes": [0, 1, 2, 3, 4, 0.5]}, "probes: 0.5 is not a row"),
        (FIELDS | {"shape": [2, 3]}, "y has 3 readings, but channel.probes has 6"),
        (FIELDS | {"shape": [2, 6]}, "y has 48 bytes, but shape .2, 6. in complex64 needs 96"),
        (FIELDS | {"shape": []}, "its shape must be"),
    ],
)
def test_malformed_readings_are_rejected_with_their_cause(message, cause):
    with pytest.raises(InputError, match=cause):
        EstimateDecoder(16, 6).decode(msgpack.packb(message))


@pytest.mark.parametrize("known", [0, 6])
def test_beside_h_the_keys_of_readings_mean_nothing(known):
    decoded = EstimateDecoder(16, known).decode(estimate(y=7, power_db="x", probes=[99]))
    assert decoded.h == msgpack.unpackb(estimate())["h"]


def test_without_a_probe_file_readings_are_unknown_keys():
    with pytest.raises(InputError, match="missing required field"):
        EstimateDecoder(16).decode(msgpack.packb(POWERS))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({}, "one of h, y and power_db"),
        ({"y": "text"}, "y: not an array of numbers"),
        ({"power_db": Y}, "power_db: not an array of real numbers"),
        ({"power_db": np.ones((2, 6))}, "must be one row"),
        ({"y": Y, "probes": [1, 2, 3, 4, 5, np.nan]}, "probes: nan is not a row"),
    ],
)
def test_the_controller_names_what_is_wrong(keys, cause, control):
    with pytest.raises(InputError, match=cause):
        control.step(**keys)


_KEYS = st.sampled_from(["shape", "h", "y", "power_db", "probes", "dtype"])
_SOUND = st.sampled_from([FIELDS, POWERS, FIELDS | {"probes": [5, 4, 3, 2, 1, 0]}])


@SEEDED
@given(
    st.builds(dict.__or__, _SOUND, st.dictionaries(_KEYS, VALUES, max_size=2)).map(msgpack.packb)
    | _SOUND.map(msgpack.packb).flatmap(damaged)
)
def test_any_frame_is_rejected_or_gets_a_finite_beam(control, frame):
    with contextlib.suppress(InputError):
        assert np.isfinite(answer(control, frame).w).all()


def test_none_is_a_probe_that_was_not_heard(control):
    levels = [1, 5, None, 3, 2, 9]
    sent = msgpack.unpackb(encode_estimate(0, power_db=levels))["power_db"]
    np.testing.assert_array_equal(sent, [1, 5, math.nan, 3, 2, 9])
    beams = [control.step(power_db=each, scan_deg=5).w.copy() for each in (levels, sent)]
    np.testing.assert_allclose(*beams, atol=1e-6)
    with pytest.raises(InputError, match="power_db: not an array of real numbers"):
        control.step(power_db=[None, "loud", 1, 2, 3, 4])
