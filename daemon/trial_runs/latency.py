"""Round trips through real daemons and a bare echo, interleaved in one run."""

import contextlib
import gc
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from ...hw_profiles import FrontEnd
from ..config.schema import Config
from ..config.service import SocketsConfig
from ..wire.client import SocketClient
from ..wire.radio import Radio
from .private import PrivateDaemon, Transport, free_addresses, private_daemon
from .traffic import moving_user

Reply = bytes | dict[str, Any]
Trip = Callable[[], Reply]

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


def moving_estimates(front_end: FrontEnd, rows: int, power_only: bool = False) -> list[bytes]:
    """Messages to send in a cycle, in which the channel keeps changing."""
    samples = rows * max(front_end.elements, front_end.probe_count)
    count = int(np.clip(_MOST_MESSAGE_SAMPLES // samples, 2, _MOST_MESSAGES))
    return moving_user(front_end, count, rows, power_only)


def measure_round_trips(
    configs: Mapping[str, Config],
    messages: Sequence[bytes],
    packets: int,
    rate_hz: float,
    transport: Transport = "tcp",
) -> dict[str, Trips]:
    """`packets` round trips for a daemon of each configuration, and for ECHO.

    A daemon is paused outside its own turns, since one that spins changes every other's figures.
    """
    with contextlib.ExitStack() as stack:
        daemons: dict[str, PrivateDaemon] = {}
        sides: dict[str, Sequence[Trip]] = {}
        for name, config in configs.items():
            daemons[name] = daemon = stack.enter_context(private_daemon(config, transport))
            sides[name] = stack.enter_context(_trips(daemon.config, messages))
            _run_block(sides[name], range(_WARM_UP), _WARM_UP_HZ)
            daemon.pause()
        echo = stack.enter_context(_echo("ipc" if transport == "ipc" else "tcp"))
        sides[ECHO] = stack.enter_context(_trips(echo, messages))
        _run_block(sides[ECHO], range(_WARM_UP), _WARM_UP_HZ)
        trips = {name: Trips() for name in sides}
        stack.callback(gc.enable)
        gc.disable()
        for first in range(0, packets, _BLOCK):
            block = range(first, min(first + _BLOCK, packets))
            for name, side in sides.items():
                if name != ECHO:
                    daemons[name].resume()
                time.sleep(_SETTLE_S)
                replies = _run_block(side, block, rate_hz, keep=name != ECHO)
                if name != ECHO:
                    daemons[name].pause()
                _tally(trips[name], replies)
    return trips


def wait_until(planned_ns: int) -> None:
    if (ahead_ns := planned_ns - _SPIN_NS - time.monotonic_ns()) > 0:
        time.sleep(ahead_ns / 1e9)
    while time.monotonic_ns() < planned_ns:
        pass


@contextlib.contextmanager
def _trips(config: Config, messages: Sequence[bytes]) -> Iterator[list[Trip]]:
    """A round trip for each message: from array to mapping through the mailbox, and from bytes to
    bytes through a socket, as the echo's is."""
    if config.sockets.shared_memory is not None:
        with Radio(config) as radio:
            yield [partial(radio.ask, **_arguments(m), timeout_s=_PATIENCE_S) for m in messages]
        return
    with SocketClient(config, timeout_s=_PATIENCE_S) as client:
        client.beams.rcvtimeo = 1000 * _PATIENCE_S
        send, receive = client.estimates.send, client.beams.recv

        def trip(message: bytes) -> bytes:
            send(message)
            return receive()

        yield [partial(trip, message) for message in messages]


def _arguments(message: bytes) -> dict[str, Any]:
    """What `Radio.ask` takes to send this message."""
    keys: dict[str, Any] = msgspec.msgpack.decode(message)
    shape, dtype = keys.pop("shape", None), keys.pop("dtype", "complex64")
    return {
        key: np.frombuffer(value, dtype).reshape(shape) if isinstance(value, bytes) else value
        for key, value in keys.items()
        if key != "seq"
    }


def _run_block(
    side: Sequence[Trip], block: range, rate_hz: float, keep: bool = False
) -> list[tuple[float, Reply | None]]:
    """Each trip counts from its planned time, so a stall is charged to all that it delays."""
    replies, period_ns, planned_ns = [], round(1e9 / rate_hz), time.monotonic_ns()
    for index in block:
        planned_ns += period_ns
        trip = side[index % len(side)]
        wait_until(planned_ns)
        reply = trip()
        replies.append(((time.monotonic_ns() - planned_ns) / 1e3, reply if keep else None))
    return replies


def _tally(trips: Trips, replies: list[tuple[float, Reply | None]]) -> None:
    for round_trip_us, reply in replies:
        trips.round_trip_us.append(round_trip_us)
        if reply is not None:
            beam = msgspec.msgpack.decode(reply) if isinstance(reply, bytes) else reply
            trips.solve_us.append(beam["solve_us"])
            trips.late += beam["late"]
            trips.cut_short += beam["cut_short"]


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
