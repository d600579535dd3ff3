"""A daemon's status in Prometheus's text format, in base units."""

from collections.abc import Iterator
from typing import Any

from .status_text import Status

# the metric's name, the status key, the factor to base units, help
_METRICS = (
    ("received_total", "received", 1, "Estimates taken from the socket."),
    ("published_total", "published", 1, "Beams published."),
    ("skipped_total", "skipped", 1, "Estimates passed over for a newer one."),
    ("rejected_total", "rejected", 1, "Malformed estimates."),
    ("late_total", "late", 1, "Beams published after their deadline."),
    ("cut_short_total", "cut_short", 1, "Beams whose search the deadline ended."),
    ("relaxed_total", "relaxed", 1, "Beams that miss a limit."),
    ("no_link_total", "no_link", 1, "Beams for estimates that held no energy."),
    ("retunes_total", "retunes", 1, "Changes of configuration, by set or reload."),
    ("uptime_seconds", "uptime_s", 1, "Time since the daemon was ready."),
    ("deadline_seconds", "config.loop.deadline_us", 1e-6, "The deadline in force."),
    ("beam_age_seconds", "link.age_s", 1, "Time since the last answered estimate."),
    ("comm_degrees", "link.comm_deg", 1, "The last beam's link direction."),
    ("scan_degrees", "link.scan_deg", 1, "The last beam's scan direction."),
    ("rx_power_ratio", "link.rx_power", 1, "The last beam's power over the steered beam's."),
    ("scan_gain_ratio", "link.scan_gain", 1, "The last beam's scan gain over one element's."),
    ("refiner_solved_total", "refiner.solved", 1, "SDP refinements solved."),
    ("refiner_adopted_total", "refiner.adopted", 1, "Beams that started from a refinement."),
    ("refiner_unsolved_total", "refiner.unsolved", 1, "Refinements that gave no beam."),
    ("refiner_errors_total", "refiner.errors", 1, "Errors inside the refiner."),
    ("refiner_gap_ratio", "refiner.gap", 1, "How far the loop's beam was from the SDP's."),
    ("recorder_recorded_total", "recorder.recorded", 1, "Packets written to the recording."),
    ("recorder_lost_total", "recorder.lost", 1, "Packets that a full or slow disk cost."),
    ("recorder_bytes_total", "recorder.bytes", 1, "Bytes written to the recording."),
)
_QUANTILES = {"p50": "0.5", "p99": "0.99", "p999": "0.999", "max": "1"}


def prometheus_lines(status: Status) -> Iterator[str]:
    for name, key, factor, meaning in _METRICS:
        if (value := _look_up(status, key)) is not None:
            yield from _heading(name, "counter" if name.endswith("_total") else "gauge", meaning)
            yield f"jcasd_{name} {value * factor}"
    if status["latency_us"]["beams"]:
        yield from _heading("latency_seconds", "summary", "Recent beams, arrival to sending.")
        for key, quantile in _QUANTILES.items():
            seconds = status["latency_us"][key] / 1e6
            yield f'jcasd_latency_seconds{{quantile="{quantile}"}} {seconds:.9f}'


def _heading(name: str, kind: str, meaning: str) -> Iterator[str]:
    yield f"# HELP jcasd_{name} {meaning}"
    yield f"# TYPE jcasd_{name} {kind}"


def _look_up(status: Status, key: str) -> Any:
    value: Any = status
    for name in key.split("."):
        value = None if value is None else value[name]
    return value
