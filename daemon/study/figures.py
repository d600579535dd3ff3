"""The study's figures. A problem keeps its colour throughout, and `sdp` is dashed."""

from collections.abc import Collection

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..config.presets import PRESETS
from ..reports.style import FAINT, INK, LINK, SCAN
from .tables import Row
from .trials import BASELINES, GLOBAL, TWO_BEAM

_COLOURS = {"M1": "#a9b2bc", "M2": INK, "unconstrained": "#d1364a"}
_COLOURS |= dict(zip(TWO_BEAM, ("#e69f00", "#b5651d", "#cc79a7", "#8c8c1f"), strict=True))
_COLOURS |= dict(zip(GLOBAL, ("#0072b2", "#009e73", "#7b4fbf", "#56b4e9"), strict=True))
# Methods often coincide, so those drawn first are drawn wider.
_WIDTHS = {"M1": 4.5, "unconstrained": 3.2, "P1": 2.4, "P2": 1.8, "P3": 2.2, "P4": 1.0}


def draw_means(figure: Figure, rows: list[Row], x_label: str) -> None:
    x_name = next(iter(rows[0]))
    panels = figure.subplots(2, 2, sharex=True)
    titles = {
        "rx_power": "Received power",
        "mismatch": "Mismatch",
        "scan_gain": "Scan gain",
        "ok_share": "Share of packets that meet their limits",
    }
    for axes, (name, title) in zip(panels.flat, titles.items(), strict=True):
        _draw_lines(axes, rows, x_name, name, _COLOURS, marker="o")
        axes.set_title(title)
    panels[1, 1].set_ylim(-0.05, 1.05)
    for axes in panels[1]:
        axes.set_xlabel(x_label)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside right center")


def draw_patterns(figure: Figure, rows: list[Row], scan_deg: float) -> None:
    groups = {
        "Baselines": BASELINES,
        "Two beams, with limits": ("M2", *TWO_BEAM),
        "Every weight": ("M2", *GLOBAL),
    }
    panels = figure.subplots(len(groups), sharex=True, sharey=True)
    for axes, (title, problems) in zip(panels, groups.items(), strict=True):
        _draw_lines(axes, rows, "deg", "gain_db", problems)
        axes.axvline(0, color=LINK, linewidth=0.8)
        axes.axvline(scan_deg, color=SCAN, linewidth=0.8)
        axes.set(title=title, ylabel="gain (dB)", ylim=(-20, 14))
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1.05), labelspacing=0.2)
    panels[-1].set_xlabel("direction (°); the lines mark the link and the scan", color=FAINT)


def draw_convergence(figure: Figure, rows: list[Row]) -> None:
    panels = figure.subplots(2, 2, sharex=True)
    for axes, problem in zip(panels.flat, GLOBAL, strict=True):
        _draw_lines(axes, rows, "round", "objective", (problem,))
        axes.set_title(f"{problem}: {PRESETS[problem][0]}")
        axes.legend()
    for axes in panels[1]:
        axes.set_xlabel("round of the SDP")


def _draw_lines(
    axes: Axes, rows: list[Row], x: str, y: str, problems: Collection[str], marker: str = ""
) -> None:
    for problem, search in dict.fromkeys((row["problem"], row["search"]) for row in rows):
        if problem in problems:
            own = [row for row in rows if (row["problem"], row["search"]) == (problem, search)]
            axes.plot(
                [row[x] for row in own],
                [row[y] for row in own],
                color=_COLOURS[problem],
                linestyle="--" if search == "sdp" else "-",
                linewidth=_WIDTHS.get(problem, 1.2),
                marker=marker,
                markersize=3,
                label=f"{problem} {search}" if problem in GLOBAL else problem,
            )
