"""The recorder and the reader, without a daemon."""

import errno
import os
import threading

import msgpack
import pytest
from hypothesis import given

from jcasd.daemon.config.load import load_config
from jcasd.daemon.recording import files
from jcasd.daemon.recording import recorder as recorder_module
from jcasd.daemon.recording.format import encode_setup
from jcasd.daemon.recording.reader import Recording, is_recording
from jcasd.daemon.recording.series import members_around
from jcasd.hw_profiles.reading.errors import InputError
from support.daemons import wait_for
from support.garbage import SEEDED, damaged
from support.recordings import (
    IDEAL,
    LOST,
    add_block,
    blocks_of,
    framed,
    notes_of,
    open_recorder,
    record,
    seqs_in,
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "flight.jcasd"


def test_the_bytes_are_as_documented(path):
    setup, packets = blocks_of(record(path, [4, 5]).read_bytes())
    assert (setup[1], packets[1]) == (b"SETU", b"PKTS")
    assert list(msgpack.unpackb(setup[2])) == [
        "lost",
        "series",
        "number",
        "jcasd",
        "config",
        "front_end",
    ]
    packet = msgpack.unpackb(packets[2])[1]
    assert list(packet) == ["time_ns", "index", "estimate", "beam", "last_comm_deg", "steps"]
    assert packet["index"] == packet["estimate"]["seq"] == packet["beam"]["seq"] == 5


def test_files_rotate_by_size_and_each_opens_alone(path):
    record(path, range(300), max_file_mb=0.02)
    written = list(files.series(path).values())
    assert [file.name for file in written[:2]] == ["flight.jcasd", "flight.000001.jcasd"]
    assert max(file.stat().st_size for file in written) <= 20_000
    assert seqs_in(*written) == list(range(300))


def test_a_restart_overwrites_nothing(path):
    first = record(path, [1]).read_bytes()
    record(path, [2])
    assert path.read_bytes() == first
    assert seqs_in(path.with_name("flight.000001.jcasd")) == [2]


def test_only_the_oldest_recordings_of_the_series_are_deleted(path):
    path.write_text("a user's notes")
    other = record(path.with_name("flight.2.jcasd"), [0])
    record(path, range(300), max_file_mb=0.02, max_total_mb=0.045)
    notes, *kept = files.series(path).values()
    assert notes.read_text() == "a user's notes" and other.exists()
    assert len(kept) == 2 and seqs_in(*kept)[-1] == 299


def test_a_deleted_file_is_followed_by_a_new_one(path):
    recorder = open_recorder(path)
    path.unlink()
    add_block(recorder, [1])
    assert recorder.stop(20) and seqs_in(path) == [1]


def test_a_full_disk_costs_counted_packets_and_never_the_setup(path, monkeypatch):
    recorder, write = open_recorder(path), os.pwrite

    def write_half_and_fail(descriptor, data, offset):
        write(descriptor, data[: len(data) // 2], offset)
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    add_block(recorder, [0])
    wait_for(lambda: recorder.report()["recorded"])
    with monkeypatch.context() as patch:
        patch.setattr(os, "pwrite", write_half_and_fail)
        recorder.change_setup(encode_setup(load_config(settings=["beam.rho=0.7"]), IDEAL))
        add_block(recorder, [1, 2, 3])
        wait_for(lambda: recorder.report()["lost"] == 3)
    add_block(recorder, [4])
    assert recorder.stop(20)
    recording = Recording(path)
    assert [(p.seq, setup.config.beam.rho) for setup, p in recording] == [(0, 0.5), (4, 0.7)]
    assert recording.notes == ["3 packets that the daemon answered are not in the recording"]


def test_a_stalled_disk_holds_a_bounded_backlog_and_never_the_loop(path, monkeypatch):
    recorder, write, disk_wakes = open_recorder(path), os.pwrite, threading.Event()
    monkeypatch.setattr(recorder_module, "MAX_WAITING_BYTES", 10_000)
    monkeypatch.setattr(os, "pwrite", lambda *arguments: disk_wakes.wait() and write(*arguments))
    for first in range(0, 1000, 10):
        add_block(recorder, range(first, first + 10))
    assert not recorder.stop(0.01)
    disk_wakes.set()
    assert recorder.stop(20)
    report = recorder.report()
    assert report["recorded"] + report["lost"] == 1000
    assert 0 < len(seqs_in(path)) == report["recorded"] <= 40
    assert notes_of(Recording(path)) == [LOST.format(report["lost"])]


def test_a_file_cut_anywhere_gives_its_whole_blocks(path):
    data = record(path, [0, 1], [2]).read_bytes()
    last = list(blocks_of(data))[-1][0]
    for length in (*range(last + 1, last + 20), len(data) - 1):
        path.write_bytes(data[:length])
        recording = Recording(path)
        assert [packet.seq for _, packet in recording] == [0, 1] and not recording.damaged
        assert f"last {length - last} bytes are a cut-off block" in recording.notes[0]


@pytest.mark.parametrize("offset", [0, 5, 6, 9, 100], ids=["kind", "size", "long", "sum", "data"])
def test_damage_costs_one_block_and_is_reported(path, offset):
    data = bytearray(record(path, [0], [1], [2]).read_bytes())
    data[list(blocks_of(data))[2][0] + offset] ^= 0x10
    path.write_bytes(data)
    recording = Recording(path)
    assert [packet.seq for _, packet in recording] == [0, 2]
    assert recording.damaged and "are damaged" in recording.notes[0]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "not a jcasd recording"),
        (b"\x93NUMPY" + bytes(100), "not a jcasd recording"),
        (b"JCASDREC\2\0\0\0", "format 2, but this jcasd reads format 1"),
        (b"JCASDREC\1\0\0\0SETU\xff\xff\xff\x3f\0\0\0\0", "configuration at its start is missing"),
    ],
)
def test_a_foreign_file_is_named(path, data, cause):
    path.write_bytes(data)
    assert is_recording(path) == data.startswith(b"JCASD")
    with pytest.raises(InputError, match=f"{path}: .*{cause}"):
        Recording(path)


@pytest.mark.parametrize("victim", [0, 1], ids=["setup", "packets"])
def test_a_malformed_record_with_a_good_checksum_is_named_or_whole(path, victim):
    blocks = [(kind, payload) for _, kind, payload in blocks_of(record(path, [1]).read_bytes())]

    @SEEDED
    @given(damaged(blocks[victim][1]))
    def check(payload):
        changed = blocks.copy()
        changed[victim] = blocks[victim][0], payload
        path.write_bytes(framed(changed))
        assert path in members_around(path).paths
        try:
            for setup, packet in Recording(path):
                assert packet.h.shape[-1] == setup.front_end.elements
        except InputError as error:
            assert str(error).startswith(f"{path}: ")

    check()
