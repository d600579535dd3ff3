"""The queue's rules, on an in-process socket so that what is queued is known exactly."""

import numpy as np
import pytest
import zmq

from jcasd.daemon.config.load import load_config
from jcasd.daemon.monitor.counters import Counters
from jcasd.daemon.service.intake import Intake
from support.daemons import estimate

RAW = ("sockets.estimates_format=gnuradio", "sockets.gnuradio.shape=[16]")
VECTOR = np.ones(16, "<c8").tobytes()


@pytest.fixture
def pipe():
    with zmq.Context() as context, context.socket(zmq.PULL) as pull:
        pull.bind("inproc://estimates")
        with context.socket(zmq.PUSH) as push:
            push.linger = 0
            push.connect("inproc://estimates")
            yield push, pull


def take(pipe, messages, *settings):
    """The seq answered, and then received, skipped and rejected."""
    counters = Counters()
    intake = Intake(pipe[1], load_config(settings=settings), 16, counters)
    for message in messages:
        pipe[0].send_multipart(message if isinstance(message, list) else [message])
    newest = intake.newest()
    return newest and newest.seq, counters.received, counters.skipped, counters.rejected


@pytest.mark.parametrize("spin", ["false", "true"])
@pytest.mark.parametrize(
    ("messages", "outcome"),
    [
        ([], (None, 0, 0, 0)),
        ([estimate(1)], (1, 1, 0, 0)),
        ([b"junk"], (None, 1, 0, 1)),
        ([estimate(9), estimate(8), estimate(1)], (1, 3, 2, 0)),
        ([b"junk", estimate(1), estimate(2), estimate(3, shape=[8])], (2, 4, 1, 2)),
        ([[estimate(1), estimate(2)]], (None, 1, 0, 1)),
        ([estimate(1), [b"", b"", estimate(2)]], (1, 2, 0, 1)),
    ],
    ids=["nothing", "one", "bad", "three", "bad last", "two frames", "three frames"],
)
def test_the_newest_well_formed_estimate_is_taken(pipe, messages, outcome, spin):
    assert take(pipe, messages, f"loop.spin={spin}") == outcome


def test_a_topic_must_match_whole(pipe):
    messages = [[b"array1", estimate(1)], [b"array10", estimate(2)]]
    assert take(pipe, messages, "sockets.estimates_topic=array1") == (1, 2, 0, 1)


def test_each_vector_of_a_stream_counts_and_a_key_is_passed_over(pipe):
    assert take(pipe, [3 * VECTOR, [b"key", 2 * VECTOR], b"odd"], *RAW) == (4, 6, 4, 1)


def test_a_queue_that_never_empties_is_still_answered(pipe):
    push, pull = pipe
    counters = Counters()
    intake = Intake(pull, load_config(), 16, counters)
    decode, refills = intake._decode, iter(range(2, 2_000_000))

    def refill_and_decode(frame):
        push.send(estimate(next(refills)))
        return decode(frame)

    intake._decode = refill_and_decode
    push.send(estimate(0))
    push.send(estimate(1))
    assert intake.newest().seq == counters.skipped == counters.received - 1
