"""A daemon's status in Prometheus's text format, in base units."""

from collections.abc import Iterator
from typing import Any

from prometheus_client import CollectorRegistry, Metric, generate_latest
from prometheus_client.registry import Collector

from .status_text import Status

# the metric's name, the status key, the factor to base units, help
_METRICS = (
    ("received_total", "received", 1, "Estimates taken from the socket or the mailbox."),
    ("published_total", "published", 1, "Beams published."),
    ("skipped_total", "skipped", 1, "Estimates passed over for a newer one."),
    ("rejected_total", "rejected", 1, "Malformed estimates."),
    ("late_total", "late", 1, "Beams published after their deadline."),
    ("cut_short_total", "cut_short", 1, "Beams whose search the deadline ended."),
    ("relaxed_total", "relaxed", 1, "Beams that miss a limit."),
    ("no_link_total", "no_link", 1, "Beams for estimates that held no energy."),
    ("no_direction_total", "no_direction", 1, "Beams for estimates that showed no direction."),
    ("kept_total", "kept", 1, "Beams that kept the words last sent."),
    ("link_lost_total", "link_lost", 1, "Beams whose link was lost to a ceiling."),
    ("over_ceiling_total", "over_ceiling", 1, "Beams that pass a ceiling."),
    ("phases_lost_total", "phases_lost", 1, "Beams for readings that fit only as powers."),
    ("retunes_total", "retunes", 1, "Changes of configuration, by set or reload."),
    ("retuning", "retuning", 1, "Whether a change of configuration is being prepared."),
    ("uptime_seconds", "uptime_s", 1, "Time since the daemon was ready."),
    ("deadline_seconds", "config.loop.deadline_us", 1e-6, "The deadline in force."),
    ("beam_age_seconds", "link.age_s", 1, "Time since the last answered estimate."),
    ("comm_degrees", "link.comm_deg", 1, "The last beam's link direction."),
    ("scan_degrees", "link.scan_deg", 1, "The last beam's scan direction."),
    ("comm_elevation_degrees", "link.comm_el_deg", 1, "The elevation of the last beam's link."),
    ("scan_elevation_degrees", "link.scan_el_deg", 1, "The elevation of the last beam's scan."),
    ("rx_power_ratio", "link.rx_power", 1, "The last beam's power over the steered beam's."),
    ("scan_gain_ratio", "link.scan_gain", 1, "The last beam's scan gain over one element's."),
    ("explained_ratio", "link.explained", 1, "What the last channel explains of its readings."),
    ("mailbox_radios", "shared_memory.radios", 1, "Radios that have the mailbox open."),
    ("mailbox_received_total", "shared_memory.received", 1, "Estimates from the mailbox."),
    ("mailbox_remade_total", "shared_memory.remade", 1, "Times that its file was made again."),
    ("power_ratio", "link.power", 1, "The share of full power that the last beam radiates."),
    ("scan_phase_degrees", "link.scan_phase_deg", 1, "The last beam's phase toward the scan."),
    ("link_phase_degrees", "link.link_phase_deg", 1, "The last beam's phase toward the link."),
    ("table_entries", "table.entries", 1, "Entries in the last table."),
    ("table_relaxed_entries", "table.relaxed", 1, "Those that miss a limit."),
    ("table_cut_short_entries", "table.cut_short", 1, "Those whose search the deadline ended."),
    ("table_kept_entries", "table.kept", 1, "Those that kept the words last sent."),
    ("refiner_solved_total", "refiner.solved", 1, "SDP refinements solved."),
    ("refiner_adopted_total", "refiner.adopted", 1, "Beams that started from a refinement."),
    ("refiner_unsolved_total", "refiner.unsolved", 1, "Refinements that gave no beam."),
    ("refiner_errors_total", "refiner.errors", 1, "Errors inside the refiner."),
    ("refiner_gap_ratio", "refiner.gap", 1, "How far the loop's beam was from the SDP's."),
    ("recorder_recorded_total", "recorder.recorded", 1, "Packets written to the recording."),
    ("recorder_lost_total", "recorder.lost", 1, "Packets that a full or slow disk cost."),
    ("recorder_bytes_total", "recorder.bytes", 1, "Bytes written to the recording."),
    ("output_connected", "output.connected", 1, "Whether the driver reaches the chips."),
    ("output_written_total", "output.written", 1, "Beams that the driver latched."),
    ("output_passed_over_total", "output.passed_over", 1, "Beams that the driver never wrote."),
    ("output_over_ceiling_total", "output.over_ceiling", 1, "Beams that a ceiling kept off air."),
    ("output_errors_total", "output.errors", 1, "Failed writes and connections."),
    ("output_frames_total", "output.frames", 1, "Frames sent to the chips."),
    ("output_half", "output.half", 1, "The half of the beam memory with the last table."),
)
_QUANTILES = {"p50": "0.5", "p99": "0.99", "p999": "0.999", "max": "1"}


def prometheus_text(status: Status | None, daemon: str) -> str:
    """`daemon` labels every sample. A status of None is a daemon that did not answer."""
    registry = CollectorRegistry()
    registry.register(_StatusCollector(status, daemon))
    return generate_latest(registry).decode()


class _StatusCollector(Collector):
    def __init__(self, status: Status | None, daemon: str) -> None:
        self._status, self._daemon = status, daemon

    def collect(self) -> Iterator[Metric]:
        status = self._status
        yield self._metric("up", "Whether the daemon answered.", [({}, status is not None)])
        if status is None:
            return
        for name, key, factor, meaning in _METRICS:
            if (value := _look_up(status, key)) is not None:
                yield self._metric(name, meaning, [({}, value * factor)])
        yield self._times("latency", "sending", status["latency_us"], status["published"])
        if output := status.get("output"):
            yield self._times("output_latch", "the latch", output["latch_us"], output["written"])
        warnings, sockets = status.get("warnings", {}), status.get("connections", {})
        yield self._metric(
            "warning",
            "Whether a warning of this name stands.",
            [({"name": name}, bool(texts)) for name, texts in warnings.items()],
        )
        yield self._metric(
            "connections",
            "Peers connected to a socket.",
            [({"socket": name}, peers["open"]) for name, peers in sockets.items()],
        )
        yield self._metric(
            "connections_ended_total",
            "Connections that ended, by cause.",
            [
                ({"socket": name, "cause": cause}, count)
                for name, peers in sockets.items()
                for cause, count in peers["ended"].items()
            ],
        )

    def _metric(
        self, name: str, meaning: str, samples: list[tuple[dict[str, str], float]]
    ) -> Metric:
        kind = "counter" if name.endswith("_total") else "gauge"
        metric = Metric(f"jcasd_{name.removesuffix('_total')}", meaning, kind)
        for labels, value in samples:
            self._add(metric, name, value, **labels)
        return metric

    def _times(self, what: str, until: str, latency: Status, count: int) -> Metric:
        name = f"{what}_seconds"
        meaning = f"Arrival to {until}: quantiles of recent beams, and the sum and count of all."
        metric = Metric(f"jcasd_{name}", meaning, "summary")
        if latency["beams"]:
            for key, quantile in _QUANTILES.items():
                self._add(metric, name, latency[key] / 1e6, quantile=quantile)
        if "sum" in latency:
            self._add(metric, f"{name}_sum", latency["sum"] / 1e6)
            self._add(metric, f"{name}_count", count)
        return metric

    def _add(self, metric: Metric, name: str, value: float, /, **labels: str) -> None:
        metric.add_sample(f"jcasd_{name}", {"daemon": self._daemon, **labels}, float(value))


def _look_up(status: Status, key: str) -> Any:
    """None for a key that is null, or that a daemon not yet restarted after an upgrade lacks."""
    value: Any = status
    for name in key.split("."):
        value = None if value is None else value.get(name)
    return value
