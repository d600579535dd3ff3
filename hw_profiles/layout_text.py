"""Where a planar array's elements are, as a small map of their numbers."""

import numpy as np
from numpy.typing import NDArray

from ..kernels.arrays.planar.model import PlanarArray
from .front_end import FrontEnd

_MOST_COLUMNS, _MOST_ROWS = 100, 48


def layout_lines(front_end: FrontEnd) -> list[str]:
    """Numbers where they fit, and otherwise a mark for each element."""
    array = front_end.array
    if not isinstance(array, PlanarArray):
        return []
    dead = front_end.factors == 0
    numbers = [f"{'×' * int(off)}{element}" for element, off in enumerate(dead)]
    marks = ["×" if off else "o" for off in dead]
    for labels in (numbers, marks):
        width = max(map(len, labels)) + 1
        most = (_MOST_COLUMNS // width, _MOST_ROWS)
        x, y = map(_cells, array.positions.T, most, [array.least_spacing] * 2)
        if len(set(zip(x, y, strict=True))) == array.elements:
            break
    cells = [[""] * (max(x) + 1) for _ in range(max(y) + 1)]
    for label, column, row in zip(labels, x, y, strict=True):
        cells[row][column] = label
    title = f"Layout, with x to the right and y up{' (× is dead)' * int(dead.any())}:"
    return [title, *("".join(c.rjust(width) for c in row).rstrip() for row in reversed(cells))]


def _cells(places: NDArray[np.float64], most: int, nearest: float) -> list[int]:
    """A cell for each step of a lattice; off one, a few between the nearest elements."""
    places = places - places.min()
    step = np.diff(np.unique(places.round(9))).min(initial=nearest)
    step = max(step, nearest / 2, places.max() / (most - 1))
    return [round(place / step) for place in places]
