"""How fast estimates may come before the daemon skips one, beside a loop that does no work."""

import contextlib
import subprocess
import sys
import time

import zmq

from jcasd.daemon.trial_runs.latency import moving_estimates, wait_until
from jcasd.daemon.trial_runs.private import private_daemon
from jcasd.daemon.wire.client import SocketClient
from jcasd.hw_profiles import load_front_end
from peers import bare_newest

RATES_HZ = (100, 250, 500, 1000, 2000, 5000, 10_000, 20_000)
SECONDS = 5
MESSAGES = moving_estimates(load_front_end("ula16"), 16)


def send_for_a_second(socket, rate_hz):
    began_ns = time.monotonic_ns()
    for index in range(rate_hz):
        wait_until(began_ns + index * 10**9 // rate_hz)
        socket.send(MESSAGES[index % len(MESSAGES)])
    time.sleep(0.2)


@contextlib.contextmanager
def daemon_skips():
    def skips(rate_hz):
        before = daemon.status()
        send_for_a_second(radio.estimates, rate_hz)
        after = daemon.status()
        assert after["received"] - before["received"] == rate_hz
        return after["skipped"] - before["skipped"]

    with private_daemon() as daemon, SocketClient(daemon.config, listen=False) as radio:
        yield skips


@contextlib.contextmanager
def bare_skips():
    def skips(rate_hz):
        send_for_a_second(push, rate_hz)
        push.send(b"")
        return int(process.stdout.readline())

    command = [sys.executable, bare_newest.__file__]
    with contextlib.ExitStack() as stack:
        process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        stack.callback(process.kill)
        push = stack.enter_context(stack.enter_context(zmq.Context()).socket(zmq.PUSH))
        push.linger = 0
        push.connect(process.stdout.readline().strip())
        yield skips


def test_the_highest_rate_with_nothing_skipped(report):
    held = {"daemon": 0, "bare loop": 0}
    with daemon_skips() as ours, bare_skips() as theirs:
        for rate_hz in RATES_HZ:
            turns = [(ours(rate_hz), theirs(rate_hz)) for _ in range(SECONDS)]
            skipped = dict(zip(held, map(sum, zip(*turns, strict=True)), strict=True))
            assert all(0 <= count < SECONDS * rate_hz for count in skipped.values())
            held |= {side: rate_hz for side, count in skipped.items() if not count}
            shares = (f"{side} {n / SECONDS / rate_hz:<10.2%}" for side, n in skipped.items())
            report.row("rates", f"skipped at {rate_hz} Hz", "".join(shares))
    highest = ", ".join(f"{side} {rate_hz} Hz" for side, rate_hz in held.items())
    report.row("rates", f"highest with nothing skipped in {SECONDS} s", highest)


def test_the_rate_when_each_estimate_waits_for_the_last_beam(report):
    with private_daemon() as daemon, SocketClient(daemon.config) as radio:
        began = time.monotonic()
        for index in range(50_000):
            radio.estimates.send(MESSAGES[index % len(MESSAGES)])
            radio.beams.recv()
        rate_hz = 50_000 / (time.monotonic() - began)
        assert daemon.status()["published"] == 50_000
    report.row("rates", "each estimate after the last one's beam", f"{rate_hz:.0f} Hz")
