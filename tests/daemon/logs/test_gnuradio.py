"""Files that GNU Radio's own File Meta Sink wrote."""

import shutil
import subprocess

import numpy as np
import pytest

from jcasd.hw_profiles.reading.errors import InputError
from support.captures import read_log
from support.tools import SYSTEM_PYTHON, needs_gnuradio

pytestmark = needs_gnuradio

H = (np.arange(7 * 48) * (1 - 2j)).reshape(7, 3, 16)

FLOWGRAPHS = """
import numpy as np, pmt
from gnuradio import blocks, gr

h = np.arange(7 * 48) * (1 - 2j)
tags = [gr.tag_utils.python_to_tag((2, pmt.intern("rx_freq"), pmt.from_double(6e10), pmt.PMT_F))]
shorts = h.view(float).astype(int).tolist()
for name, source, size, kind, detached in [
    ("inline.cfile", blocks.vector_source_c(h, False, 1, tags), 8, "FLOAT", False),
    ("detached.bin", blocks.vector_source_c(h, False, 1, tags), 8, "FLOAT", True),
    ("vectors.dat", blocks.vector_source_c(h, False, 48, tags), 384, "FLOAT", False),
    ("shorts.cfile", blocks.vector_source_s(shorts, False, 2), 4, "SHORT", True),
    ("real.dat", blocks.vector_source_s(shorts), 2, "SHORT", False),
]:
    kind, cplx = getattr(blocks, "GR_FILE_" + kind), name != "real.dat"
    sink = blocks.file_meta_sink(size, name, 1e6, 1, kind, cplx, 100, pmt.make_dict(), detached)
    graph = gr.top_block()
    graph.connect(source, sink)
    graph.run()
    sink.close()
"""


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gnuradio")
    subprocess.run([SYSTEM_PYTHON, "-c", FLOWGRAPHS], cwd=folder, check=True, timeout=120)
    return folder


@pytest.mark.parametrize(
    ("name", "reading"),
    [
        ("inline.cfile", {"shape": "3,16"}),
        ("inline.cfile", {"shape": "3,16", "format": "cf32"}),
        ("detached.bin", {"shape": "3,16"}),
        ("detached.bin.hdr", {"shape": "3,16"}),
        ("vectors.dat", {}),
        ("shorts.cfile", {"shape": "3,16"}),
        ("real.dat", {"shape": "3,16", "format": "ci16"}),
        ("real.dat", {"shape": "3,16,2", "axes": "packet,rx,tx,iq"}),
    ],
)
def test_headers_are_not_samples(name, reading, written):
    packets, said = read_log(written / name, **reading)
    np.testing.assert_array_equal(packets, H)
    assert "GNU Radio meta file" in said and "cut off" not in said


def test_a_real_stream_offers_to_pair_its_values(written):
    with pytest.raises(InputError, match="header says real-valued") as raised:
        read_log(written / "real.dat", shape="3,16")
    assert raised.value.choices[0].flags == ("--shape", "3,16,2", "--axes", "packet,rx,tx,iq")


def test_a_killed_flowgraph_a_cut_and_a_spoiled_header(written, tmp_path):
    path = shutil.copy(written / "vectors.dat", tmp_path / "a.dat")
    whole = path.read_bytes()
    count = whole.rindex(b"bytes") + 6
    path.write_bytes(whole[:count] + bytes(8) + whole[count + 8 :])
    packets, said = read_log(path)
    np.testing.assert_array_equal(packets, H)
    assert "not closed" in said

    for size, left in ((len(whole) - 100, H[:-1]), (count, H[:2])):
        path.write_bytes(whole[:size])
        packets, said = read_log(path)
        np.testing.assert_array_equal(packets, left)
        assert "cut off" in said

    path.write_bytes(whole[: count - 1] + b"\xff" + whole[count:])
    with pytest.raises(InputError, match="GNU Radio meta header at byte 918 is damaged"):
        read_log(path)
