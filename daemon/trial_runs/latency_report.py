"""What `jcasd bench` says."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .latency import PERCENTILES, Trips, percentiles

_BAR_WIDTH = 24
_EDGES_US = np.outer(10.0 ** np.arange(8), [1, 1.5, 2, 3, 5, 7]).ravel()


def summarise(daemon: Trips, echo: Trips) -> dict[str, Any]:
    ours, floor = percentiles(daemon.round_trip_us), percentiles(echo.round_trip_us)
    both = daemon.round_trip_us + echo.round_trip_us
    first, last = np.searchsorted(_EDGES_US, [min(both), max(both)], "right")
    edges = _EDGES_US[max(first - 1, 0) : last + 1]
    return {
        "solve_us": percentiles(daemon.solve_us),
        "round_trip_us": ours,
        "echo_us": floor,
        "ratio_to_echo": {name: ours[name] / floor[name] for name in PERCENTILES},
        "late_share": daemon.late / len(daemon.solve_us),
        "cut_short_share": daemon.cut_short / len(daemon.solve_us),
        "histogram": {
            "edges_us": edges.tolist(),
            "round_trip": np.histogram(daemon.round_trip_us, edges)[0].tolist(),
            "echo": np.histogram(echo.round_trip_us, edges)[0].tolist(),
        },
    }


def report_lines(summary: dict[str, Any]) -> Iterator[str]:
    yield f"{'':22}" + "".join(f"{name:>10}" for name in PERCENTILES)
    for title, key, digits in (
        ("solve, µs", "solve_us", 1),
        ("round trip, µs", "round_trip_us", 1),
        ("bare pyzmq echo, µs", "echo_us", 1),
        ("round trip / echo", "ratio_to_echo", 2),
    ):
        yield f"{title:22}" + "".join(f"{value:10.{digits}f}" for value in summary[key].values())
    yield ""
    yield (
        f"Against a deadline of {summary['deadline_us']:g} µs, {summary['late_share']:.2%} of "
        f"packets were late and {summary['cut_short_share']:.2%} cut short."
    )
    if summary["solve_us"]["p50"] * summary["rate_hz"] > 1e6:
        yield "Estimates came faster than they were answered, so they queued: lower --rate."
    yield ""
    histogram = summary["histogram"]
    edges, tallest = histogram["edges_us"], max(histogram["round_trip"] + histogram["echo"])
    yield f"{'µs':>16}  {'round trip':{_BAR_WIDTH + 9}}echo"
    for index, counts in enumerate(zip(histogram["round_trip"], histogram["echo"], strict=True)):
        bars = (f"{'#' * -(-_BAR_WIDTH * count // tallest)} {count or ''}" for count in counts)
        label = f"{edges[index]:.10g} to {edges[index + 1]:.10g}"
        yield (f"{label:>16}  " + "".join(bar.ljust(_BAR_WIDTH + 9) for bar in bars)).rstrip()
