"""Recordings made without a daemon, and their bytes."""

import struct
import zlib
from types import SimpleNamespace

import numpy as np

from jcasd.daemon.config.load import load_config
from jcasd.daemon.control.estimate import Estimate
from jcasd.daemon.recording.reader import Recording
from jcasd.daemon.recording.recorder import Recorder
from jcasd.daemon.wire.messages import BeamMessage, encode
from jcasd.hw_profiles import load_front_end
from jcasd.kernels.records import FIND_LINK, Request

LOST = "{} packets that the daemon answered are not in the recording"
IDEAL = load_front_end("ideal")
REPLY = SimpleNamespace(adopted=False, cut_short=False, kept=False, steps=3)


def open_recorder(path, **keys):
    settings = {f"record.{key}": value for key, value in {"path": path, **keys}.items()}
    return Recorder(load_config(settings=settings), IDEAL)


def add_block(recorder, seqs):
    for seq in seqs:
        estimate = Estimate(seq, (2, 16), np.full(32, seq, "<c8").tobytes())
        frame = encode(BeamMessage(seq, 0.0, 5.0, {}, "ok", 1.0, 8.0, 20.0, False, False))
        request = Request(estimate.h, 0, FIND_LINK, (5.0, 0.0), number=seq, estimate=estimate)
        recorder.add(request, REPLY, frame)
    recorder._flush()


def record(path, *blocks, **keys):
    recorder = open_recorder(path, **keys)
    for seqs in blocks:
        add_block(recorder, seqs)
    assert recorder.stop(20)
    return path


def seqs_in(*paths):
    return [packet.seq for path in paths for _, packet in Recording(path)]


def blocks_of(data):
    """The format as docs/recording.md gives it: each block's start, kind and payload."""
    assert data[:12] == b"JCASDREC\1\0\0\0"
    at = 12
    while at < len(data):
        kind, length, checksum = struct.unpack_from("<4sII", data, at)
        payload = data[at + 12 : at + 12 + length]
        assert zlib.crc32(payload) == checksum
        yield at, kind, payload
        at += 12 + length


def framed(blocks):
    """The file that holds these kinds and payloads."""
    parts = (struct.pack("<4sII", k, len(p), zlib.crc32(p)) + p for k, p in blocks)
    return b"JCASDREC\1\0\0\0" + b"".join(parts)


def notes_of(recording):
    list(recording)
    return recording.notes
