"""A beam's pattern as a bar chart for the terminal."""

import numpy as np

from ...hw_profiles.stored_array import array_from_plain
from .status_text import Status, decibels

_RANGE_DB = 30
_EIGHTHS = " ▁▂▃▄▅▆▇█"
_MARGIN = 8
_POINTS_PER_COLUMN = 8


def pattern_lines(status: Status, width: int, height: int) -> list[str]:
    """The last beam's gain from -90° to 90°, in `height` lines of at most `width` characters."""
    link = status["link"]
    if link is None:
        return []
    columns, rows = max(width - _MARGIN - 1, 30), max(height - 3, 2)
    w = np.array(link["w_real"]) + 1j * np.array(link["w_imag"])
    angles = np.linspace(-90, 90, columns * _POINTS_PER_COLUMN)
    if "gains" in link:
        gain = np.interp(angles, np.linspace(-90, 90, len(link["gains"])), link["gains"])
    else:
        gain = array_from_plain(status["front_end"]).azimuth_gains(w[None], angles)[0]
    # The greatest gain within each column, so that a narrow lobe cannot fall between two.
    gain_db = 10 * np.log10(np.maximum(gain.reshape(columns, -1).max(axis=1), 1e-12))
    top_db = decibels(len(w))
    eighths = np.rint((gain_db - top_db + _RANGE_DB) / _RANGE_DB * rows * 8).astype(int)

    lines = []
    for row in reversed(range(rows)):
        level_db = top_db - _RANGE_DB * (rows - 1 - row) / rows
        label = f"{level_db:+.0f} dB" if (rows - 1 - row) % 2 == 0 else ""
        bars = "".join(_EIGHTHS[fill] for fill in np.clip(eighths - 8 * row, 0, 8))
        lines.append(f"{label:>{_MARGIN - 2}} │{bars}".rstrip())
    ticks = {float(deg): f"{deg}°" for deg in range(-90, 91, 30)}
    marks = {link["scan_deg"]: "S", link["comm_deg"]: "L"}
    legend = " " * _MARGIN + "gain of the last beam; L is the link, S the scan"
    return [*lines, _axis(marks, columns, "─"), _axis(ticks, columns, " "), legend]


def _axis(labels: dict[float, str], columns: int, fill: str) -> str:
    line = [fill] * columns
    for deg, label in labels.items():
        centre = int((deg + 90) / 180 * columns)
        start = min(max(centre - len(label) // 2, 0), columns - len(label))
        line[start : start + len(label)] = label
    return " " * _MARGIN + "".join(line)
