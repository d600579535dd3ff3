import struct
import subprocess

import numpy as np
import pytest
from hypothesis import given

from jcasd.daemon.config.service import GnuRadioConfig
from jcasd.daemon.wire.gnuradio import StreamDecoder, angles_among, tag_header
from jcasd.hw_profiles.reading.errors import InputError
from support.garbage import SEEDED, damaged
from support.tools import SYSTEM_PYTHON, needs_gnuradio

VECTORS = np.arange(3 * 32, dtype="<c8").reshape(3, 2, 16)
NIL = b"\x06"


def decoder(tags):
    return StreamDecoder(GnuRadioConfig(shape=(2, 16), tags=tags), 16)


def tag(offset, key, value):
    return struct.pack("<Q", offset) + struct.pack(">BH", 2, len(key)) + key + value + NIL


def double(number):
    return struct.pack(">Bd", 4, number)


def tagged(*tags, offset=100):
    return struct.pack("<HBQQ", 0x5FF0, 1, offset, len(tags)) + b"".join(tags) + VECTORS.tobytes()


def test_the_newest_vector_is_taken_and_numbered_along_the_stream():
    stream = decoder(tags=False)
    first = stream.decode(VECTORS.tobytes())
    assert (first.seq, first.h, stream.passed_over) == (2, VECTORS[2].tobytes(), 2)
    assert (stream.decode(VECTORS[0].tobytes()).seq, stream.passed_over) == (3, 0)


def test_only_the_newest_vectors_tags_give_its_angles():
    tags = tag(101, b"comm_deg", double(5)), tag(102, b"scan_deg", struct.pack(">Bi", 3, -20))
    newest = decoder(tags=True).decode(tagged(*tags))
    assert (newest.seq, newest.comm_deg, newest.scan_deg) == (102, None, -20)


def test_tags_give_elevations_too():
    tags = tag(102, b"comm_el_deg", double(5)), tag(102, b"scan_el_deg", double(-7))
    newest = decoder(tags=True).decode(tagged(*tags))
    assert (newest.comm_el_deg, newest.scan_el_deg) == (5, -7)


@needs_gnuradio
def test_every_kind_of_tag_that_gnu_radio_serialises_is_stepped_over():
    script = """
import pmt
values = [True, False, None, "text", 3, 2**40, 1.5, 1j, (1, "a"), [1, [2.0]], {"a": 1, "b": {}}]
values = [pmt.to_pmt(v) for v in values] + [pmt.from_uint64(1), pmt.cons(pmt.PMT_T, pmt.PMT_F)]
for kind in "u8 s8 u16 s16 u32 s32 u64 s64 f32 f64 c32 c64".split():
    values.append(getattr(pmt, f"make_{kind}vector")(3, 1))
for value in values:
    print(pmt.serialize_str(value).hex())
"""
    values = subprocess.check_output([SYSTEM_PYTHON, "-c", script], text=True).split()
    assert len(values) == 25
    for value in values:
        stream = decoder(tags=True)
        frame = tagged(tag(100, b"x", bytes.fromhex(value)), tag(102, b"scan_deg", double(7)))
        assert (stream.decode(frame).scan_deg, stream.passed_over) == (7, 2)


@pytest.mark.parametrize(
    ("tags", "frame", "cause"),
    [
        (False, b"", "0 bytes is not a whole number"),
        (False, VECTORS.tobytes()[:-8], "vector length must match"),
        (False, tagged(), "set sockets.gnuradio.tags = true"),
        (True, VECTORS.tobytes(), "no tag header"),
        (True, tagged()[:10], "cut short"),
        (True, tagged(tag(102, b"scan_deg", double(91))), "scan_deg: 91.0 is not an angle from"),
        (True, tagged(tag(102, b"comm_deg", NIL)), "comm_deg must be a number"),
        (True, tagged(tag(0, b"x", b"\x07" * 100_000)), "more than 20000 values"),
        (True, tagged(tag(0, b"x", b"\x0a\x0b\xff\xff\xff\xff\x00")), "cut short"),
        (True, tagged(tag(0, b"x", b"\x55")), "unknown PMT type 0x55"),
    ],
    ids=range(10),
)
def test_a_fault_is_named(tags, frame, cause):
    with pytest.raises(InputError, match=cause):
        decoder(tags).decode(frame)


@SEEDED
@given(damaged(tagged(tag(102, b"scan_deg", double(7)), tag(1, b"x", b"\x07\x06\x06"))[:-768]))
def test_a_damaged_header_gives_a_whole_estimate_or_a_named_fault(header):
    try:
        newest = decoder(tags=True).decode(header + VECTORS.tobytes())
    except InputError:
        return
    assert newest.h == VECTORS[2].tobytes() and 0 <= newest.seq < 2**64
    assert newest.scan_deg is None or abs(newest.scan_deg) <= 90


def test_an_estimates_own_angles_go_out_as_tags():
    header = tag_header(
        100, angles_among({"scan_deg": -30.0, "scan_el_deg": 0.0, "comm_deg": None})
    )
    tags = tag(100, b"scan_deg", double(-30)), tag(100, b"scan_el_deg", double(0))
    assert header.endswith(b"".join(tags))
    estimate = decoder(True).decode(header + VECTORS[0].tobytes())
    assert (estimate.scan_deg, estimate.scan_el_deg, estimate.comm_deg) == (-30, 0, None)
