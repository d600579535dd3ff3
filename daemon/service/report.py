"""Builds the reply to `status`, in the control thread."""

import os
import time
from importlib.metadata import version
from typing import Any

import msgspec
import numpy as np

from ...hw_profiles.stored_array import array_to_plain
from ..control.beam_table import BeamTable
from ..monitor.alerts import Alerts
from ..monitor.health import Health
from ..monitor.latencies import percentiles
from ..wire.sockets import Sockets
from .loop import PacketLoop, Snapshot

_AZIMUTHS_DEG = np.linspace(-90, 90, 361)
_NO_REFINER = {"solved": 0, "adopted": 0, "unsolved": 0, "errors": 0}
_NO_REFINER_FIGURES = {"gap": None, "gap_is_bound": False, "solve_ms": None}
_NO_RECORDER = {"file": None, "recorded": 0, "lost": 0, "bytes": 0}


class Reporter:
    def __init__(self, loop: PacketLoop, sockets: Sockets, alerts: Alerts) -> None:
        self._loop, self._peers, self._alerts = loop, sockets.peers, alerts
        self._mailbox = sockets.mailbox
        self._health = Health(alerts)
        self._version = version("jcasd")
        self._started_at = time.monotonic()

    def observe(self) -> None:
        """Call it several times a second, for the rates and the warnings."""
        senders = self._peers["estimates"].count
        if (mailbox := self._mailbox) is not None:
            senders += mailbox.radios()
            self._alerts.update("mailbox_lost", [fault] if (fault := mailbox.fault) else [])
        self._health.observe(self._loop.counters, senders)

    def report(self) -> dict[str, Any]:
        loop = self._loop
        snapshot = loop.between_packets(loop.snapshot)
        counters, front_end = snapshot.counters, loop.controller.front_end
        refiner = loop.refiner.report() if loop.refiner else _NO_REFINER | _NO_REFINER_FIGURES
        recorder = loop.recorder.report() if loop.recorder else _NO_RECORDER
        return {
            "version": self._version,
            "pid": os.getpid(),
            "uptime_s": time.monotonic() - self._started_at,
            **msgspec.structs.asdict(counters),
            "relaxed_share": counters.relaxed / counters.published if counters.published else None,
            "rates_hz": self._health.rates_hz(counters),
            "latency_us": percentiles(snapshot.latencies_us, snapshot.latency_sum_us),
            "link": _link(snapshot),
            "table": _table(snapshot),
            "last_rejection": snapshot.last_rejection,
            "warnings": self._alerts.report(),
            "connections": {name: peers.report() for name, peers in self._peers.items()},
            "shared_memory": self._mailbox
            and {**self._mailbox.report(), "received": snapshot.from_mailbox},
            "refiner": {"enabled": loop.refiner is not None, **refiner},
            "recorder": {"enabled": loop.recorder is not None, **recorder},
            "output": loop.driver.report() if loop.driver else None,
            "front_end": {
                "name": front_end.name,
                **array_to_plain(front_end.array),
            },
            "config": msgspec.to_builtins(loop.controller.config),
        }


def _link(snapshot: Snapshot) -> dict[str, Any] | None:
    if snapshot.last is None:
        return None
    seq, arrived_ns, beam = snapshot.last
    if isinstance(beam, BeamTable):
        beam = beam.weakest()
    array, pattern = beam.inspector.spec.array, {}
    if not array.has_even_gain:  # a table is too large to send, so a client cannot work this out
        pattern["gains"] = array.azimuth_gains(beam.w[None], _AZIMUTHS_DEG)[0].round(4).tolist()
    return pattern | {
        "seq": seq,
        "age_s": (time.monotonic_ns() - arrived_ns) / 1e9,
        "status": beam.status,
        "comm_deg": beam.comm_deg,
        "scan_deg": beam.scan_deg,
        "comm_el_deg": beam.comm_el_deg,
        "scan_el_deg": beam.scan_el_deg,
        "rx_power": beam.rx_power,
        "scan_gain": beam.scan_gain,
        "power": beam.power,
        "scan_phase_deg": beam.scan_phase_deg,
        "link_phase_deg": beam.link_phase_deg,
        "unmet": beam.unmet,
        "kept": beam.kept,
        "explained": beam.explained,
        "w_real": beam.w.real.tolist(),
        "w_imag": beam.w.imag.tolist(),
    }


def _table(snapshot: Snapshot) -> dict[str, Any] | None:
    """How the last table's entries fared."""
    if snapshot.last is None or not isinstance(table := snapshot.last[2], BeamTable):
        return None
    return {
        "entries": len(table),
        "relaxed": sum(beam.status == "relaxed" for beam in table),
        "cut_short": sum(beam.cut_short for beam in table),
        "kept": sum(beam.kept for beam in table),
        "first_slots": table.first_slots,
    }
