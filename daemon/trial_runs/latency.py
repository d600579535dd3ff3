"""Round trips through real daemons and a bare echo, interleaved in one run."""

import contextlib
import gc
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...hw_profiles import FrontEnd
from ..config.schema import Config
from ..config.service import SocketsConfig
from ..logs.simulate import paper_channel
from ..wire.client import SocketClient
from ..wire.messages import decode_beam, encode_estimate
from .private import Transport, free_addresses, private_daemon

ECHO = "echo"
PERCENTILES = {"p50": 50, "p99": 99, "p99.9": 99.9, "max": 100}

_BLOCK = 250  # packets to one side before the next has its turn
_SETTLE_S = 0.1  # lets one side's refiner finish, so that it is not charged to the next
_WARM_UP, _WARM_UP_HZ = 500, 1000
_SPIN_NS = 150_000  # a sleep overshoots, so the last of each wait is spent watching the clock
_PATIENCE_S = 30
_MOST_MESSAGES, _MOST_MESSAGE_SAMPLES = 1024, 2**23


@dataclass
class Trips:
    round_trip_us: list[float] = field(default_factory=list)
    solve_us: list[float] = field(default_factory=list)
    late: int = 0
    cut_short: int = 0


def percentiles(values: Sequence[float]) -> dict[str, float]:
    return {name: float(np.percentile(values, rank)) for name, rank in PERCENTILES.items()}


def moving_estimates(front_end: FrontEnd, rows: int) -> list[bytes]:
    """Messages to send in a cycle, in which the channel keeps changing."""
    count = int(np.clip(_MOST_MESSAGE_SAMPLES // (rows * front_end.elements), 2, _MOST_MESSAGES))
    channels = paper_channel(count, array=front_end.array, receivers=rows, moving=True)
    return [encode_estimate(seq, h) for seq, h in enumerate(channels)]


def measure_round_trips(
    configs: Mapping[str, Config],
    messages: Sequence[bytes],
    packets: int,
    rate_hz: float,
    transport: Transport = "tcp",
) -> dict[str, Trips]:
    """`packets` round trips for a daemon of each configuration, and for ECHO."""
    with contextlib.ExitStack() as stack:
        configs = {
            name: stack.enter_context(private_daemon(config, transport)).config
            for name, config in configs.items()
        } | {ECHO: stack.enter_context(_echo(transport))}
        radios = {
            name: stack.enter_context(SocketClient(config, timeout_s=_PATIENCE_S))
            for name, config in configs.items()
        }
        trips = {name: Trips() for name in radios}
        stack.callback(gc.enable)
        gc.disable()
        for radio in radios.values():
            _run_block(radio, messages, range(_WARM_UP), _WARM_UP_HZ)
        for first in range(0, packets, _BLOCK):
            block = range(first, min(first + _BLOCK, packets))
            for name, radio in radios.items():
                time.sleep(_SETTLE_S)
                _tally(trips[name], _run_block(radio, messages, block, rate_hz), name != ECHO)
    return trips


def wait_until(planned_ns: int) -> None:
    if (ahead_ns := planned_ns - _SPIN_NS - time.monotonic_ns()) > 0:
        time.sleep(ahead_ns / 1e9)
    while time.monotonic_ns() < planned_ns:
        pass


def _run_block(
    radio: SocketClient, messages: Sequence[bytes], block: range, rate_hz: float
) -> list[tuple[float, bytes]]:
    """Each trip counts from its planned time, so a stall is charged to all that it delays."""
    radio.beams.rcvtimeo = 1000 * _PATIENCE_S
    send, receive, period_ns = radio.estimates.send, radio.beams.recv, round(1e9 / rate_hz)
    replies, planned_ns = [], time.monotonic_ns()
    for index in block:
        planned_ns += period_ns
        message = messages[index % len(messages)]
        wait_until(planned_ns)
        send(message)
        reply = receive()
        replies.append(
            ((time.monotonic_ns() - planned_ns) / 1e3, b"" if reply == message else reply)
        )
    return replies


def _tally(trips: Trips, replies: list[tuple[float, bytes]], are_beams: bool) -> None:
    for round_trip_us, reply in replies:
        trips.round_trip_us.append(round_trip_us)
        if are_beams:
            beam = decode_beam(reply)
            trips.solve_us.append(beam.solve_us)
            trips.late += beam.late
            trips.cut_short += beam.cut_short


@contextlib.contextmanager
def _echo(transport: Transport) -> Iterator[Config]:
    with tempfile.TemporaryDirectory(prefix="jcasd-") as folder:
        sockets = SocketsConfig(**free_addresses(transport, Path(folder)))
        command = [
            sys.executable,
            "-P",
            "-m",
            f"{__package__}.echo",
            sockets.estimates,
            sockets.beams,
        ]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            try:
                yield Config(sockets=sockets)
            finally:
                process.kill()
