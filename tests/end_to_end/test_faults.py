"""Nothing that arrives on a socket stops the daemon or unbalances its books."""

import math
import time

import msgpack
import numpy as np
import psutil
import pytest
import zmq
from hypothesis import given
from hypothesis import strategies as st

from jcasd.daemon.wire.messages import MAX_MESSAGE_BYTES
from support.daemons import estimate, exchange, is_balanced, plain_socket, running, wait_for
from support.garbage import SEEDED, frames

LAST = 123_456_789


@pytest.fixture(scope="module")
def daemon():
    with running("front_end.profile=ideal") as daemon:
        yield daemon


def beams_until_last(radio):
    radio.send(estimate(LAST))
    beams = []
    while (beam := radio.receive(20)).seq != LAST:
        beams.append(beam)
    return beams


def assert_finite(beam):
    assert math.isfinite(beam.rx_power + beam.scan_gain + beam.comm_deg + beam.scan_deg)
    assert np.linalg.norm(np.frombuffer(beam.weights, "<c8")) == pytest.approx(1, abs=1e-5)


def test_garbage_never_stops_it_or_makes_a_beam_that_is_not_finite(daemon):
    before, sent = daemon.status()["received"], []
    with daemon.radio() as radio:

        @SEEDED
        @given(st.lists(frames, min_size=1, max_size=2))
        def check(message):
            radio.estimates.send_multipart(message)
            radio.beams.poll(2)  # lets a well-formed one be answered and not skipped
            sent.append(message)
            for beam in beams_until_last(radio):
                assert_finite(beam)

        check()
    status = daemon.status()
    assert status["received"] - before == 2 * len(sent) and is_balanced(status)
    assert status["rejected"] > 100


@pytest.mark.parametrize("dtype", ["complex64", "complex128", "cint16"])
def test_any_bits_at_all_as_samples_give_a_finite_beam(daemon, dtype):
    random, real = np.random.default_rng(0), {"complex64": "<f4", "complex128": "<f8"}.get(dtype)
    limits = np.finfo(real) if real else np.iinfo("<i2")
    extremes = [limits.max, limits.min, 0, 1]
    extremes += [limits.smallest_subnormal, np.inf, np.nan] if real else []
    with daemon.radio() as radio:
        for seq in range(200):
            values = random.choice(random.choice(extremes, 2), 64).astype(real or "<i2").tobytes()
            samples = values if seq % 2 else random.bytes(len(values))
            radio.send(estimate(seq, h=samples, shape=[2, 16], dtype=dtype))
            assert_finite(radio.receive(20))


def test_garbage_on_the_control_socket_gets_a_refusal(daemon):
    config = daemon.status()["config"]
    settings = st.lists(st.text(max_size=20) | st.text(max_size=8).map("beam.rho=x{}".format))
    requests = settings.filter(bool).map(lambda s: msgpack.packb({"command": "set", "settings": s}))
    with plain_socket(zmq.DEALER) as sock:
        sock.connect(daemon.config.sockets.control)
        sock.send(b"no reply envelope")

        @SEEDED
        @given(st.lists(frames | requests, min_size=1, max_size=2))
        def check(request):
            sock.send_multipart([b"", *request])
            assert msgpack.unpackb(sock.recv_multipart()[1])["error"].isprintable()

        check()
    assert daemon.status()["config"] == config and "request failed" not in daemon.log()


def test_a_flood_of_faults_logs_few_lines_and_forges_none():
    with running() as daemon, daemon.radio() as radio:
        started = time.monotonic()
        for _ in range(3000):
            radio.send(estimate(dtype="x\njcasd: stopped\x1b[2J"))
        beams_until_last(radio)
        assert daemon.status()["rejected"] == 3000
        lines = wait_for(lambda: daemon.log().splitlines()[2:])
        assert len(lines) <= 21 + time.monotonic() - started
        assert all(line.startswith("jcasd: warning: rejected an estimate: ") for line in lines)
        assert "\x1b" not in daemon.log() + daemon.command("status").stdout


@pytest.mark.parametrize("connect", ["false", "true"])
def test_an_oversized_message_is_refused_and_the_link_comes_back(connect):
    with running(f"sockets.estimates_connect={connect}") as daemon, daemon.radio() as radio:
        radio.send(bytes(MAX_MESSAGE_BYTES + 1))
        assert "over the limit" in daemon.status_once(lambda s: s["rejected"])["last_rejection"]
        radio.send(bytes(3 * MAX_MESSAGE_BYTES))
        wait_for(lambda: "sent over 40 MiB" in daemon.log())
        wait_for(lambda: radio.send(estimate(5)) or radio.receive(0.2))
        assert is_balanced(daemon.status())


def test_a_flood_beside_a_stalled_subscriber_takes_bounded_memory(daemon):
    process, wide = psutil.Process(daemon.process.pid), np.ones((2048, 16), "<c8")
    with plain_socket(zmq.SUB, rcvhwm=1) as stalled, daemon.radio() as radio:
        stalled.subscribe(b"")
        stalled.connect(daemon.config.sockets.beams)
        for seq in range(3000):  # more than every queue on the way to it can hold
            exchange(radio, estimate(seq))
        before = peak = process.memory_info().rss
        for seq in range(2000):  # half a gigabyte
            radio.send(estimate(seq, wide))
            peak = max(peak, process.memory_info().rss)
        beams_until_last(radio)
    assert peak - before < 50e6 and is_balanced(daemon.status())
