"""A replay on one page: the pattern over time, each measure against its limit, the latency."""

from pathlib import Path
from typing import IO, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from ...kernels.records import STATUSES
from . import style
from .keep_out_plot import draw_keep_outs
from .patterns import ANGLES_DEG, PatternHistory
from .sky_plot import draw_sky
from .summary import share
from .tally import MEASURES, Tally

_RANGE_DB = 24
_MARKED_PACKETS = 3000  # the most that get a dot of their own
_SHADES = {"relaxed": "#f6c667", "no_link": "#b8c0c9"}
_ANGLE_TICKS = range(-90, 91, 30)


def draw_replay(
    file: IO[bytes], path: Path, title: str, tally: Tally, patterns: PatternHistory
) -> None:
    packets = len(tally)
    counts = {status: int(tally.has_status(status).sum()) for status in STATUSES}
    shares = [f"{share(count, packets)} {status}" for status, count in counts.items() if count]
    facts = [tally.size(), *tally.tunings, ", ".join(shares)]
    with style.page(file, path, (13.5, 10.2)) as figure:
        style.headline(figure, title, "   ·   ".join(facts))
        shown = [*MEASURES, *["explained"] * bool(len(tally.values("explained"))), "power"]
        rows: Any = [["pattern", "beam"], *([name, "latency"] for name in (*shown, "phase"))]
        panels = figure.subplot_mosaic(
            rows,
            width_ratios=(2.2 if patterns.has_elevation else 3.3, 1),
            height_ratios=(4.3, *[1] * (len(rows) - 1)),
        )
        _draw_pattern(panels["pattern"], tally, patterns)
        _draw_last_beam(panels["beam"], tally, patterns)
        for measure in shown:
            _draw_measure(panels[measure], tally, measure, patterns.span)
        _draw_phases(panels["phase"], tally)
        for name, _ in rows[1:]:
            panels[name].sharex(panels["pattern"])
            panels[name].tick_params(labelbottom=name == rows[-1][0])
        _title_measures(panels[MEASURES[0]], counts, patterns.span)
        panels[rows[-1][0]].set_xlabel(
            "packet" if tally.unit == "packet" else "entry, table after table"
        )
        _draw_latency(panels["latency"], tally)
        figure.align_ylabels([panels[name] for name, _ in rows])
        draw_keep_outs(panels["pattern"], tally.keep_outs, packets)


def _decibels(gain: NDArray[Any] | float) -> NDArray[Any]:
    return np.asarray(10 * np.log10(np.maximum(gain, 1e-9)))


def _legend_above(axes: Axes, handles: list[Any]) -> None:
    place: Any = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0.1}
    axes.legend(handles=handles, ncols=len(handles), handletextpad=0.5, **place)


def _draw_pattern(axes: Axes, tally: Tally, patterns: PatternHistory) -> None:
    packets, peak_db = len(tally), float(_decibels(patterns.elements))
    image = axes.imshow(
        _decibels(patterns.gains.T),
        cmap="magma",
        vmin=peak_db - _RANGE_DB,
        vmax=peak_db,
        extent=(-0.5, len(patterns.gains) * patterns.span - 0.5, -90, 90),
        origin="lower",
        aspect="auto",
        interpolation="nearest",
    )
    scale = axes.figure.colorbar(image, cax=axes.inset_axes((1.01, 0, 0.014, 1)), label="gain (dB)")
    scale.locator = MaxNLocator(5, integer=True)

    # A regular stride could fall in step with the scan and show only one of its directions.
    marked = np.random.default_rng(0).permutation(packets)[:_MARKED_PACKETS]
    size = float(np.clip(500 / len(marked), 1.6, 5))
    link = np.where(tally.has_status("no_link"), np.nan, tally["comm_deg"])
    dots: dict[str, Any] = {"linestyle": "", "marker": "o", "markeredgewidth": 0}
    handles: list[Line2D] = []
    for name, deg, colour in (("scan", tally["scan_deg"], style.SCAN), ("link", link, style.LINK)):
        axes.plot(marked, deg[marked], color=colour, markersize=size, **dots)
        handles.insert(0, Line2D([], [], color=colour, label=f"{name} direction", **dots))
    _legend_above(axes, handles)
    peak = f" (peak of each {patterns.span:,} {tally.unit}s)" if patterns.span > 1 else ""
    name = "azimuth (°), at any elevation" if patterns.has_elevation else "angle (°)"
    axes.set_title(f"Pattern of the words sent{peak}")
    axes.set(xlim=(-0.5, packets - 0.5), ylim=(-90, 90), yticks=_ANGLE_TICKS, ylabel=name)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:z,.0f}"))
    axes.tick_params(labelbottom=False)
    axes.grid(False)


def _draw_last_beam(axes: Axes, tally: Tally, patterns: PatternHistory) -> None:
    peak_db = float(_decibels(patterns.elements))
    keep_outs = tally.config.limits.keep_out
    axes.set_title("The last table" if tally.entries else "The last beam")
    if patterns.has_elevation and patterns.last_beams:
        array, beams = patterns.last_beams
        draw_sky(axes, array, beams, keep_outs, (peak_db - _RANGE_DB, peak_db))
        for name, colour in (("comm", style.LINK), ("scan", style.SCAN)):
            az, el = (tally[f"{name}_{angle}"][-len(beams) :] for angle in ("deg", "el_deg"))
            axes.plot(az, el, "o", color=colour, markersize=5, markeredgecolor="white")
        return
    floor_db = min([peak_db - _RANGE_DB, *(each.max_db for each in keep_outs)]) - 6
    gain_db = np.maximum(_decibels(patterns.last), floor_db)
    axes.fill_betweenx(ANGLES_DEG, floor_db, gain_db, color=style.VALUE, alpha=0.15, linewidth=0)
    axes.plot(gain_db, ANGLES_DEG, color=style.VALUE, linewidth=1.1)
    for entry in patterns.last_table[:-1]:
        entry_db, alpha = np.maximum(_decibels(entry), floor_db), len(patterns.last_table) ** -0.5
        axes.plot(entry_db, ANGLES_DEG, color=style.VALUE, linewidth=0.5, alpha=alpha)
    axes.axhline(tally["comm_deg"][-1], color=style.LINK, linewidth=1.2)
    axes.axhline(tally["scan_deg"][-1], color=style.SCAN, linewidth=1.2)
    for each in keep_outs:
        axes.fill_betweenx(
            each.azimuths, each.max_db, peak_db + 1, color=style.LIMIT, alpha=0.2, lw=0
        )
        axes.vlines(each.max_db, *each.azimuths, color=style.LIMIT)
    axes.set(xlim=(floor_db, peak_db + 1), ylim=(-90, 90), yticks=_ANGLE_TICKS)
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 10]))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda value, _: f"{value:z.0f} dB".replace("-", "−"))
    )


def _draw_phases(axes: Axes, tally: Tally) -> None:
    marked = np.random.default_rng(0).permutation(len(tally))[:_MARKED_PACKETS]
    for name, colour in (("link", style.LINK), ("scan", style.SCAN)):
        axes.plot(marked, tally[f"{name}_phase_deg"][marked], ".", color=colour, markersize=2)
    axes.set(ylim=(-190, 190), yticks=(-180, 0, 180), ylabel="phase (°)")
    axes.yaxis.label.set_fontsize(9)


def _draw_measure(axes: Axes, tally: Tally, measure: str, span: int) -> None:
    packets = len(tally)
    starts = np.arange(0, packets, span)
    edges = np.append(starts, packets) - 0.5
    values, limits = tally[measure], np.full(packets, np.nan)
    if measure == "explained":
        limits[:] = tally.config.channel.least_explained or np.nan
    elif measure in MEASURES:
        limits = tally[f"limit_{measure}"]
    low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    mean = np.add.reduceat(values, starts, dtype=float) / np.diff(edges)
    axes.stairs(high, edges, baseline=low, fill=True, color=style.VALUE, alpha=0.25, linewidth=0)
    axes.stairs(mean, edges, baseline=None, color=style.VALUE, linewidth=1)
    if np.isfinite(limits).any():
        # Where a limit moves within a column, its loosest value: no sound packet seems to cross.
        loosest = (np.fmax if measure == "mismatch" else np.fmin).reduceat(limits, starts)
        axes.stairs(loosest, edges, baseline=None, color=style.LIMIT, lw=2, ls="--", zorder=0.9)
    top = 1.12 * float(np.nanmax([*high, np.fmax.reduce(limits), 1e-3]))
    for status, colour in _SHADES.items():
        if (shaded := np.logical_or.reduceat(tally.has_status(status), starts)).any():
            axes.stairs(top * shaded, edges, fill=True, color=colour, alpha=0.45, lw=0, zorder=0.6)
    axes.set(ylim=(0, top), ylabel=measure)
    axes.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    axes.yaxis.label.set_fontsize(9)


def _title_measures(axes: Axes, counts: dict[str, int], span: int) -> None:
    handles: list[Any] = [Line2D([], [], color=style.LIMIT, linestyle="--", label="limit")]
    if span > 1:
        handles.insert(0, Patch(color=style.VALUE, alpha=0.25, linewidth=0, label="min to max"))
    handles += [Patch(color=_SHADES[s], alpha=0.45, lw=0, label=s) for s in _SHADES if counts[s]]
    _legend_above(axes, handles)
    axes.set_title("Measures of those words")


def _draw_latency(axes: Axes, tally: Tally) -> None:
    solve_us, deadline_us = np.maximum(tally["solve_us"], 0.1), tally.config.loop.deadline_us
    low = min(float(solve_us.min()), deadline_us) / 1.3
    high = max(float(solve_us.max()), deadline_us) * 1.3
    counts, edges = np.histogram(solve_us, np.geomspace(low, high, 56))
    axes.stairs(counts, edges, fill=True, color=style.VALUE, alpha=0.75)
    for name, rank, dashes in (("p50", 50, "-"), ("p99", 99, ":")):
        value = float(np.percentile(solve_us, rank))
        axes.axvline(value, color=style.INK, lw=1, ls=dashes, label=f"{name}  {value:,.0f} µs")
    axes.axvline(deadline_us, color=style.LIMIT, ls="--", lw=1.2, label="deadline")
    axes.set(xscale="log", yscale="log", xlim=(low, high), ylim=(0.7, 3 * counts.max() ** 1.25))
    axes.set(xlabel="solve time (µs)", ylabel="packets", title="Latency")
    style.plain_log_ticks(axes.xaxis)
    style.plain_log_ticks(axes.yaxis)
    axes.legend(loc="upper right", frameon=True, framealpha=1, edgecolor=style.RULE)
