"""Plays the radio for a private daemon: a user walks past the array while it scans."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...hw_profiles import FrontEnd
from ..monitor.pattern_text import pattern_lines
from ..monitor.status_text import status_lines
from ..wire.client import SocketClient
from ..wire.messages import BeamMessage, entries_of
from .private import PrivateDaemon
from .traffic import moving_user

_PACKETS = 3000
_RATE_HZ = 1000
_ENTRIES_AT_FULL_RATE = 8
_ROWS_SHOWN = 9
_CODES_SHOWN = 16
_MAX_SAMPLES = 1024  # in one estimate


@dataclass(frozen=True)
class _Exchange:
    beam: BeamMessage
    round_trip_us: float


def demo_estimates(front_end: FrontEnd, power_only: bool) -> list[bytes]:
    rows = min(front_end.elements, _MAX_SAMPLES // front_end.elements)
    return moving_user(front_end, _PACKETS, 1 if front_end.probe_count else rows, power_only)


def demo_lines(daemon: PrivateDaemon, estimates: list[bytes]) -> Iterator[str]:
    keys = daemon.config.beam
    entries = len(keys.scan_deg) if keys.table else 1
    slowing = -(-entries // _ENTRIES_AT_FULL_RATE)
    packets, rate_hz = _PACKETS // slowing, _RATE_HZ // slowing
    what = "sets of readings" if daemon.config.channel.probes else "channel estimates"
    yield f"Sending {packets:,} {what} of a moving user, at {rate_hz:,} a second.\n"
    if keys.table:
        yield f"Each gets a table of {entries} entries, and these rows show the weakest.\n"
    with SocketClient(daemon.config) as radio:
        exchanges = list(_exchange(radio, estimates[::slowing][:packets], rate_hz))
    status = daemon.status()

    yield "   seq     link     scan  rx_power  scan_gain    solve  status"
    for index in np.linspace(0, len(exchanges) - 1, _ROWS_SHOWN).astype(int):
        beam = exchanges[index].beam
        yield (
            f"{beam.seq:>6} {beam.comm_deg:>+7.1f}° {beam.scan_deg:>+7.1f}° {beam.rx_power:>9.3f} "
            f"{beam.scan_gain:>10.2f} {beam.solve_us:>5.0f} µs  {beam.status}"
        )
    yield "\nThe last beam:"
    for field, codes in exchanges[-1].beam.codes.items():
        more = " ..." if len(codes) > _CODES_SHOWN else ""
        yield f"{field:>6} {''.join(f' {code:>3}' for code in codes[:_CODES_SHOWN])}{more}"
    yield from ("", *pattern_lines(status, 80, 11), "")
    counts = "{published:,} beams for {received:,} estimates: {relaxed} relaxed, {late} late"
    yield f"{'Published':<12}{counts.format(**status)}"
    yield from (
        line for line in status_lines(status) if line.startswith(("Latency", "Readings", "Refiner"))
    )
    p50, p99 = np.percentile([exchange.round_trip_us for exchange in exchanges], [50, 99])
    yield f"{'Round trip':<12}p50 {p50:.0f} µs, p99 {p99:.0f} µs, through loopback tcp"


def _exchange(radio: SocketClient, frames: list[bytes], rate_hz: float) -> Iterator[_Exchange]:
    started = time.perf_counter()
    for seq, frame in enumerate(frames):
        time.sleep(max(0.0, started + seq / rate_hz - time.perf_counter()))
        sent = time.perf_counter()
        radio.send(frame)
        beam = radio.receive(timeout_s=5)
        if beam is None:
            raise RuntimeError(f"the daemon did not answer estimate {seq}")
        round_trip_us = 1e6 * (time.perf_counter() - sent)
        weakest = min(entries_of(beam), key=lambda each: (each.status == "ok", each.rx_power))
        yield _Exchange(weakest, round_trip_us)
