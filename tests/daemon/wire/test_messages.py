import math

import msgpack
import numpy as np
import pytest
from hypothesis import given

from jcasd.daemon.wire.messages import MAX_MESSAGE_BYTES, EstimateDecoder, encode_estimate
from jcasd.hw_profiles.reading.errors import InputError
from support.daemons import estimate, one_path
from support.garbage import SEEDED, frames


def test_an_encoded_estimate_is_the_documented_map():
    h = np.asfortranarray(np.arange(32).reshape(2, 16) * (1 + 2j), ">c8")
    message = msgpack.unpackb(encode_estimate(np.int64(7), h, scan_deg=np.float32(3), t_ns=9))
    samples = np.frombuffer(message.pop("h"), "<f4")
    assert message == {"seq": 7, "shape": [2, 16], "scan_deg": 3.0, "t_ns": 9}
    assert samples.tolist() == [part for n in range(32) for part in (n, 2 * n)]


def test_double_precision_is_kept():
    decoded = EstimateDecoder(16).decode(encode_estimate(0, np.full(16, 1e-60j)))
    assert np.frombuffer(decoded.h, decoded.dtype)[0] == 1e-60j


def test_whole_numbers_may_come_as_floats():
    decoded = EstimateDecoder(16).decode(estimate(5.0, shape=[1.0, 16.0], t_ns=1e18, comm_deg=4))
    assert (repr(decoded.seq), repr(decoded.t_ns), decoded.comm_deg) == ("5", repr(10**18), 4.0)


@pytest.mark.parametrize(
    "keys",
    [
        {"radio": {"gain": [1, 2]}},
        {"t_ns": None, "comm_deg": None, "scan_deg": None},
    ],
)
def test_unknown_keys_and_nil_options_are_ignored(keys):
    frame = msgpack.packb(msgpack.unpackb(estimate(3)) | keys)
    assert EstimateDecoder(16).decode(frame) == EstimateDecoder(16).decode(estimate(3))


def test_the_largest_promised_estimate_fits():
    frame = encode_estimate(0, np.zeros((4096, 4, 64), np.complex128))
    assert EstimateDecoder(64).decode(frame).shape == (4096, 4, 64)


FAULTS = {
    "missing required field `h`": msgpack.packb({"seq": 1, "shape": [16]}),
    "at `key`": msgpack.packb({7: 1}),
    "truncated": estimate()[:-1],
    "trailing": estimate() + b"\0",
    r"got `bool` - at `\$.seq`": estimate(True),
    r"got `str` - at `\$.h`": estimate(h="x" * 128),
    "seq: 1.5 is not a whole": estimate(1.5),
    "seq: 1e\\+30 is not a whole": estimate(1e30),
    "t_ns: nan": estimate(t_ns=math.nan),
    "shape: inf": estimate(shape=[math.inf, 16]),
    "must end with the array's 16": estimate(0, one_path(0, 8)),
    "size below 1": estimate(shape=[-1, -1, 16]),
    "h has 128 bytes.*needs 256": estimate(shape=[2, 16]),
    "in cint16 needs 64": estimate(dtype="cint16"),
    r"length <= 3 - at `\$.shape`": estimate(shape=[1, 1, 1, 16]),
    r"\$.dtype": estimate(dtype="float32"),
    r"\$.comm_deg": estimate(comm_deg=90.5),
    r"\$.scan_deg": estimate(scan_deg=math.nan),
    "nested too deeply": b"\x81\xa1x" + b"\x91" * 200_000 + b"\0",
    "over the limit": bytes(MAX_MESSAGE_BYTES + 1),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_is_named_even_after_a_good_estimate(cause):
    decoder = EstimateDecoder(16)
    decoder.decode(estimate())
    for _ in range(2):
        with pytest.raises(InputError, match=cause):
            decoder.decode(FAULTS[cause])


@SEEDED
@given(frames)
def test_whatever_is_accepted_is_safe_for_the_kernels(frame):
    try:
        decoded = EstimateDecoder(16).decode(frame)
    except InputError:
        return
    item = {"complex64": 8, "complex128": 16, "cint16": 4}[decoded.dtype]
    assert decoded.shape[-1] == 16 and len(decoded.h) == item * math.prod(decoded.shape) > 0
    assert type(decoded.seq) is int and type(decoded.t_ns) in (int, type(None))
    assert all(deg is None or abs(deg) <= 90 for deg in (decoded.comm_deg, decoded.scan_deg))
