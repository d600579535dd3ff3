"""The look that every plot shares."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import matplotlib as mpl
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ...hw_profiles.reading.text import printable

INK, FAINT, RULE = "#1f2933", "#66727f", "#e1e5ea"
LINK, SCAN, LIMIT, VALUE = "#00a6d6", "#2fb56b", "#d1364a", "#33508f"

_STYLE: dict[Any, Any] = {
    "font.size": 10,
    "text.color": INK,
    "text.parse_math": False,  # a $ in a file's name is only a $
    "axes.edgecolor": FAINT,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": RULE,
    "grid.linewidth": 0.6,
    "xtick.color": FAINT,
    "ytick.color": FAINT,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "savefig.dpi": 120,
}


@contextmanager
def page(file: IO[bytes], path: Path, size: tuple[float, float]) -> Iterator[Figure]:
    """A figure that is saved to `file` afterwards, in the format that `path` ends in."""
    with mpl.rc_context(mpl.rcParamsDefault), mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=size, layout="constrained")
        yield figure
        figure.savefig(file, format=path.suffix.lower()[1:])


def headline(figure: Figure, title: str, subtitle: str) -> None:
    """Two lines at the top left, with room kept for them."""
    height = figure.get_figheight()
    room = {"rect": (0.005, 0.005, 0.99, 0.995 - 0.8 / height), "h_pad": 0.06, "w_pad": 0.08}
    figure.set_layout_engine("constrained", **room)
    figure.text(0.012, 1 - 0.36 / height, shortened(title, 80), size=15, weight="bold")
    figure.text(0.012, 1 - 0.62 / height, shortened(subtitle, 160), color=FAINT)


def shortened(text: str, length: int) -> str:
    text = printable(text)
    return text if len(text) <= length else f"…{text[1 - length :]}"


def plain_log_ticks(axis: Axis) -> None:
    """20, 50, 100 rather than powers of ten."""
    low, high = axis.get_view_interval()
    steps = (1, 1.5, 2, 3, 5, 7) if high < 6 * low else (1, 2, 5) if high < 100 * low else (1,)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter(NullFormatter())
