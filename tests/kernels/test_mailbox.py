"""A ring's kernels in both forms, against the layout as the manual gives it."""

import threading
import time

import numpy as np
import pytest

from jcasd.kernels import mailbox, native
from support.mailboxes import checksum
from support.plain import plain

SLOT_WORDS = 64


@pytest.fixture(params=["compiled", "plain"])
def ends(request):
    """`post` and `receive`, with a ring for each over the same memory."""
    code, form = (mailbox, native)
    if request.param == "plain":
        code, form = plain("mailbox"), plain("native")
    head, slots = np.zeros(code.HEAD_WORDS, np.int64), np.zeros(4 * SLOT_WORDS, np.int64)
    rings = [code.Ring(head=head, slots=slots, copy=np.zeros(SLOT_WORDS, np.int64)) for _ in "wr"]
    return form.machine_code(code.post), rings[0], form.machine_code(code.receive), rings[1]


def test_frames_of_every_length_arrive_with_the_documented_checksum(ends):
    post, writer, receive, reader = ends
    for number, length in enumerate([*range(20), 511, 512], 1):
        frame = np.random.default_rng(length).bytes(length)
        assert post(writer, frame, 0) == number
        assert int(writer.head[16 + 8 * (number % 4) + 2]) % 2**64 == checksum(number, frame)
        assert receive(reader, number - 1, number + 9, 0, 0) == (number, length)
        assert reader.copy.tobytes()[:length] == frame


def test_garbage_in_the_head_stays_in_bounds_and_the_count_recovers(ends):
    post, writer, receive, reader = ends
    random = np.random.default_rng(0)
    for _ in range(200):
        writer.head[:] = random.integers(-(2**63), 2**63, len(writer.head)) >> random.integers(
            64, size=len(writer.head)
        )
        assert receive(reader, 5, 2**32, 0, 0)[1] <= 0
        writer.head[mailbox.TAKEN] = 5
        number = post(writer, b"frame", 0)
        assert 5 < number <= 5 + 2**32
        assert receive(reader, number - 1, number + 1, 0, 0) == (number, 5)


def test_a_sleeping_reader_is_woken(ends):
    post, writer, receive, reader = ends
    threading.Timer(0.1, post, [writer, b"frame", 0]).start()
    began = time.monotonic()
    assert receive(reader, 0, 9, 0, 60 * 10**9) == (1, 5)
    assert time.monotonic() - began < 30
