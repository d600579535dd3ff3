"""Builds the reply to `status`, in the control thread."""

import os
import time
from collections import deque
from copy import copy
from importlib.metadata import version
from typing import Any

import msgspec
import numpy as np

from .loop import PacketLoop, Snapshot
from .tally import Tally

_RATE_WINDOW_S = 5
_NO_REFINER = {"solved": 0, "adopted": 0, "unsolved": 0, "errors": 0}
_NO_REFINER_FIGURES = {"gap": None, "gap_is_bound": False, "solve_ms": None}
_NO_RECORDER = {"file": None, "recorded": 0, "lost": 0, "bytes": 0}
_QUANTILES = {"p50": 0.5, "p99": 0.99, "p999": 0.999, "max": 1.0}


class Reporter:
    def __init__(self, loop: PacketLoop) -> None:
        self._loop = loop
        self._version = version("jcasd")
        self._started_at = time.monotonic()
        self._history = deque([(self._started_at, Tally())], maxlen=_RATE_WINDOW_S + 1)

    def sample(self) -> None:
        """Keeps the counters once a second, for the rates."""
        now = time.monotonic()
        if now - self._history[-1][0] >= 1:
            self._history.append((now, copy(self._loop.tally)))

    def report(self) -> dict[str, Any]:
        loop = self._loop
        snapshot = loop.between_packets(loop.snapshot)
        tally, front_end = snapshot.tally, loop.controller.front_end
        refiner = loop.refiner.report() if loop.refiner else _NO_REFINER | _NO_REFINER_FIGURES
        recorder = loop.recorder.report() if loop.recorder else _NO_RECORDER
        return {
            "version": self._version,
            "pid": os.getpid(),
            "uptime_s": time.monotonic() - self._started_at,
            **msgspec.structs.asdict(tally),
            "relaxed_share": tally.relaxed / tally.published if tally.published else None,
            "rates_hz": self._rates(tally),
            "latency_us": _percentiles(snapshot),
            "link": _link(snapshot),
            "last_rejection": snapshot.last_rejection,
            "refiner": {"enabled": loop.refiner is not None, **refiner},
            "recorder": {"enabled": loop.recorder is not None, **recorder},
            "front_end": {
                "name": front_end.name,
                "elements": front_end.elements,
                "spacing": front_end.spacing,
            },
            "config": msgspec.to_builtins(loop.controller.config),
        }

    def _rates(self, tally: Tally) -> dict[str, float]:
        since, earlier = self._history[0]
        seconds = time.monotonic() - since
        return {
            name: (getattr(tally, name) - getattr(earlier, name)) / seconds
            for name in Tally.__struct_fields__
        }


def _percentiles(snapshot: Snapshot) -> dict[str, float | None]:
    ordered = np.sort(np.frombuffer(snapshot.latencies_us, np.float32))
    return {"beams": len(ordered)} | {
        name: round(float(ordered[round(share * (len(ordered) - 1))]), 3) if len(ordered) else None
        for name, share in _QUANTILES.items()
    }


def _link(snapshot: Snapshot) -> dict[str, Any] | None:
    if snapshot.last is None:
        return None
    seq, arrived_ns, beam = snapshot.last
    return {
        "seq": seq,
        "age_s": (time.monotonic_ns() - arrived_ns) / 1e9,
        "status": beam.status,
        "comm_deg": beam.comm_deg,
        "scan_deg": beam.scan_deg,
        "rx_power": beam.rx_power,
        "scan_gain": beam.scan_gain,
        "w_real": beam.w.real.tolist(),
        "w_imag": beam.w.imag.tolist(),
    }
