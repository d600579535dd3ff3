"""A replay in a dozen lines of text."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...kernels.records import STATUSES
from ..control.readings import PHASES_LOST, phases_are_lost
from .tally import MEASURES, Tally

LATENCY_PERCENTILES = {"p50": 50, "p99": 99, "p99.9": 99.9, "max": 100}

_ROWS = {"comm_deg": ".2f", **dict.fromkeys(MEASURES, ".3f"), "peak_sidelobe_db": ".1f"}
_ROWS |= {"power": ".3f", "scan_phase_deg": ".1f", "link_phase_deg": ".1f"}


def summary_lines(tally: Tally) -> Iterator[str]:
    packets = len(tally)
    yield f"{tally.size()} through {'; then '.join(tally.tunings)}"
    yield ""
    rows = [_row(tally, name, style) for name, style in _ROWS.items()]
    if tally["comm_el_deg"].any():
        rows.insert(1, _row(tally, "comm_el_deg", _ROWS["comm_deg"]))
    if len(tally.values("explained")):
        least = tally.config.channel.least_explained
        rows.append([*_row(tally, "explained", ".3f")[:-1], f"≥ {least:.3f}" * bool(least)])
    yield from aligned([["", "mean", "min", "median", "max", "limit"], *rows])
    yield ""
    counts = {status: int(tally.has_status(status).sum()) for status in STATUSES}
    shares = (f"{status} {share(count, packets)} ({count:,})" for status, count in counts.items())
    yield f"status    {'   '.join(shares)}"
    if counts["no_link"]:
        yield f"          comm_deg and rx_power above leave out the no_link {tally.unit}s"
    if tally.unmet:
        yield f"unmet     {'   '.join(f'{key} {count:,}' for key, count in tally.unmet.items())}"
    if blind := int(tally.values("no_direction").sum(dtype=np.int64)):
        yield f"          {blind:,} had no direction, as with one live element, and kept the last"
    yield from _air_lines(tally)
    if phases_are_lost(lost := int(tally.values("phases_lost").sum(dtype=np.int64)), packets):
        yield f"warning   in {share(lost, packets)} of the packets {PHASES_LOST}"
    if len(solved := tally.values("sdp_solved")):
        unsolved = len(solved) - int(solved.sum(dtype=np.int64))
        yield f"sdp       {unsolved:,} of {len(solved):,} {tally.unit}s not solved" + (
            "; those hold the full search's beam" * bool(unsolved)
        )
    solve_us, deadline_us = tally["solve_us"], tally.config.loop.deadline_us
    times = (
        f"{name} {np.percentile(solve_us, rank):,.1f}" for name, rank in LATENCY_PERCENTILES.items()
    )
    late = int((solve_us > deadline_us).sum())
    yield f"solve_us  {'   '.join(times)}   ({late:,} over the {deadline_us:g} µs deadline)"


def _air_lines(tally: Tally) -> Iterator[str]:
    limits, beams, unit = tally.config.limits, len(tally), tally.unit
    ceilings = [str(each) for each in limits.keep_out]
    ceilings += [f"leakage {limits.leakage.max_db:g} dB"] if limits.leakage else []
    if ceilings:
        held = not (tally.unmet["keep_out"] or tally.unmet["leakage"])
        yield f"ceilings  {', '.join(ceilings)}: {'held' if held else 'NOT held'} on every {unit}"
    if tally.config.beam.keep_within_db is not False:
        kept = int(tally.values("kept").sum(dtype=np.int64))
        yield f"kept      {share(kept, beams)} ({kept:,}) of the {unit}s kept the words last sent"


def share(count: int, total: int) -> str:
    """A percentage that is 0 or 100 only if it is exactly so."""
    percent = 100 * count / total
    return f"{min(max(percent, 0.1), 99.9) if 0 < count < total else percent:.1f}%"


def aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """A table with its first column to the left and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *cells in rows:
        padded = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
        yield "   ".join([name.ljust(widths[0]), *padded]).rstrip()


def _row(tally: Tally, name: str, style: str) -> list[str]:
    values = tally.values(name)
    cells = ["-"] * 4
    if len(values):
        figures = (values.mean(dtype=float), values.min(), np.median(values), values.max())
        cells = [format(figure, f"z{style}") for figure in figures]
    limit = ""
    if name in MEASURES and len(limits := tally.values(f"limit_{name}")):
        ends = dict.fromkeys(format(end, style) for end in (limits.min(), limits.max()))
        limit = f"{'≤' if name == 'mismatch' else '≥'} {' to '.join(ends)}"
    return [name, *cells, limit]
