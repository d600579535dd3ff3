"""Several replays of one log, side by side on one page."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from . import style
from .comparison import Contender
from .summary import share

_PANELS = {
    "rx_power": "more is better",
    "scan_gain": "more is better",
    "mismatch": "less is better",
    "peak_sidelobe_db": "less is better",
    "solve_us": "median; bar to p99",
}
_NEAR = (0.12, 0.09)  # of the points' whole spread, across and up


def draw_comparison(
    file: IO[bytes], path: Path, title: str, contenders: Sequence[Contender]
) -> None:
    shades = mpl.colormaps["tab20"]
    # The ten dark shades first, then their light partners.
    colours = [shades(2 * row % 20 + row // 10 % 2) for row in range(len(contenders))]
    rows_height = 0.9 + 0.28 * len(contenders)
    with style.page(file, path, (13.5, 5 + rows_height)) as figure:
        facts = "dots are means, and bars run from the 5th to the 95th percentile"
        size = f"{contenders[0].packets:,} {contenders[0].unit}s"
        style.headline(figure, title, f"{size}   ·   {facts}")
        parts: Any = figure.subfigures(2, 1, height_ratios=(rows_height, 4.2), facecolor="none")
        *panels, relaxed = parts[0].subplots(1, len(_PANELS) + 1, sharey=True)
        for axes, column in zip(panels, _PANELS, strict=True):
            _draw_spreads(axes, column, contenders, colours)
        _draw_relaxed(relaxed, contenders, colours)
        names = [style.shortened(entry.name, 36) for entry in contenders]
        panels[0].set_yticks(range(len(names)), names, color=style.INK)
        panels[0].set_ylim(len(names) - 0.4, -0.6)
        against = parts[1].subplots(1, 2, sharey=True)
        _draw_trade(against[0], "scan_gain", contenders, colours)
        _draw_trade(against[1], "mismatch", contenders, colours)
        against[0].set(ylabel="mean rx_power", title="Link against scan: best at the top right")
        against[1].set(title="Link against pattern: best at the top left")


def _draw_spreads(
    axes: Axes, column: str, contenders: Sequence[Contender], colours: Sequence[Any]
) -> None:
    timing = column == "solve_us"
    for row, (entry, colour) in enumerate(zip(contenders, colours, strict=True)):
        spread = entry.spreads[column]
        ends = (spread.p50, spread.p99) if timing else (spread.p5, spread.p95)
        axes.plot(ends, (row, row), color=colour, linewidth=4, alpha=0.4, solid_capstyle="round")
        axes.plot(spread.p50 if timing else spread.mean, row, "o", color=colour)
    axes.set_title(column)
    axes.set_xlabel(_PANELS[column], color=style.FAINT, size=9)
    axes.tick_params(left=False)
    if timing:
        axes.set_xscale("log")
        style.plain_log_ticks(axes.xaxis)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))


def _draw_relaxed(axes: Axes, contenders: Sequence[Contender], colours: Sequence[Any]) -> None:
    counts = [(entry.statuses["relaxed"], entry.packets) for entry in contenders]
    bars = axes.barh(range(len(counts)), [100 * n / of for n, of in counts], 0.55, color=colours)
    axes.bar_label(bars, [share(*count) for count in counts], padding=3, size=8.5)
    axes.set(xlim=(0, 135), xticks=(0, 50, 100), title="relaxed")
    axes.set_xlabel("% that break a limit", color=style.FAINT, size=9)
    axes.tick_params(left=False)


def _draw_trade(
    axes: Axes, column: str, contenders: Sequence[Contender], colours: Sequence[Any]
) -> None:
    points = np.array([(c.spreads[column].mean, c.spreads["rx_power"].mean) for c in contenders])
    points = np.nan_to_num(points)
    axes.scatter(points[:, 0], points[:, 1], 60, colours, edgecolors="white", zorder=3)
    axes.set_xlabel(f"mean {column}")
    axes.margins(0.15, 0.25)
    # Points too close to tell apart share one label.
    spots = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-9)
    near = (np.abs(spots[:, None] - spots) < _NEAR).all(axis=2)
    for members in _groups(near):
        names = [style.shortened(contenders[index].name, 24) for index in members]
        label = ", ".join(name.replace(" ", "\N{NO-BREAK SPACE}") for name in names)
        axes.annotate(
            textwrap.fill(label, 16, break_long_words=False, break_on_hyphens=False),
            (points[members, 0].mean(), points[members, 1].max()),
            (0, 7),
            textcoords="offset points",
            horizontalalignment="center",
            verticalalignment="bottom",
            size=9,
        )


def _groups(near: NDArray[np.bool_]) -> list[NDArray[np.intp]]:
    count, group_of = connected_components(near)
    return [np.flatnonzero(group_of == group) for group in range(count)]
