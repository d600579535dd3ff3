"""Where a table's rows lie too far apart for what is served between them to be known."""

import math
from itertools import combinations, combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..model import Complexes
from ..surface.sines import Floats, sines_of
from .model import HALF_POWER_TO_NULL, MeasuredArray

_WIDEST_GAP = 0.6  # of the way from a beam's peak to its null
# A hole is a gap that coarse steps do not explain, and that is well past the widest.
_HOLE_STEPS, _HOLE_WIDTH = 3, 1.5
_SAMPLES_A_SIDE = 8
_TRIAL_ROWS = 64
_WEAK = 0.3  # of a strong response: noise may make such a row unlike any other
_IN_LINE = 0.1  # of the way to a null, across the axis

Cells = NDArray[np.int64]  # [cell, corner]: the rows of each interval, or of each triangle


class Gaps(NamedTuple):
    ends: NDArray[np.int64]  # [gap, 2]: the rows on each side, with the widest gap first
    unmeasured: float  # the share of the table that lies in holes


def find_gaps(
    array: MeasuredArray, directions: Floats, responses: Complexes, cells: Cells, steps: Floats
) -> Gaps:
    """`cells` cover the table, and `steps` are the usual ones in (az, el)."""
    sines = _sines(directions)
    nulls = _nulls(array, sines, responses)
    places = sines / nulls
    corners = cells.shape[1]
    sides = cells[:, list(combinations(range(corners), 2))]
    widths = np.linalg.norm(places[sides[..., 0]] - places[sides[..., 1]], axis=-1)
    # A cell's diagonal is longer than its sides, and no gap.
    excess = widths.max(axis=1) / (_WIDEST_GAP * math.sqrt(corners - 1))
    wide = np.flatnonzero(excess > 1)
    # A sliver along the outline is long too, but all of it is near some row.
    inside = _sines(_mixtures(corners) @ directions[cells[wide]]) / nulls
    clearance = KDTree(places[np.unique(cells)]).query(inside)[0].max(axis=1)
    gaps = wide[clearance > _WIDEST_GAP / 2] if corners > 2 else wide
    gaps = gaps[np.argsort(-excess[gaps], kind="stable")]
    ends = np.sort(sides[gaps, widths[gaps].argmax(axis=1)])

    spans = (directions[cells[:, 1:]] - directions[cells[:, :1]]) / steps
    sizes = np.sqrt(np.abs(np.linalg.det(spans @ spans.swapaxes(1, 2))))
    lengths = np.linalg.norm((directions[ends[:, 0]] - directions[ends[:, 1]]) / steps, axis=1)
    holes = gaps[(lengths > _HOLE_STEPS) & (excess[gaps] > _HOLE_WIDTH)]
    unmeasured = float(sizes[holes].sum() / sizes.sum())
    return Gaps(ends[np.sort(np.unique(ends, axis=0, return_index=True)[1])], unmeasured)


def _sines(directions: Floats) -> Floats:
    return np.stack(sines_of(directions[..., 0], directions[..., 1]), axis=-1)


def _mixtures(corners: int) -> Floats:
    """[point, corner]: the weights of points spread evenly over a cell, its sides included."""
    picks = list(combinations_with_replacement(range(corners), _SAMPLES_A_SIDE))
    return np.asarray(np.eye(corners)[picks].mean(axis=1))


def _nulls(array: MeasuredArray, sines: Floats, responses: Complexes) -> Floats:
    """From a beam's peak to its null, along each sine.

    What is filled into a gap changes slowly, so the table alone makes lobes seem wide enough to
    span it. The nearest measured row that is unlike another sets a bound.
    """
    nulls = np.array([axis.null for axis in array.axes])
    sizes = np.linalg.norm(responses, axis=1)
    strong = sizes >= _WEAK * np.percentile(sizes, 90)
    sines, units = sines[strong], responses[strong] / sizes[strong, None]
    bounds: tuple[list[float], list[float]] = [], []
    for row in np.unique(np.linspace(0, len(units) - 1, _TRIAL_ROWS).astype(int)):
        alike = np.abs(units @ units[row].conj()) ** 2
        apart = np.abs(sines - sines[row])
        for axis, found in enumerate(bounds):
            in_line = apart[:, 1 - axis] < _IN_LINE * nulls[1 - axis]
            along = apart[:, axis] / nulls[axis] > apart[:, 1 - axis] / nulls[1 - axis]
            if (unlike := apart[in_line & along & (alike < 0.5), axis]).size:
                found.append(HALF_POWER_TO_NULL * unlike.min())
    tightest = [np.percentile(found, 10) if found else np.inf for found in bounds]
    return np.asarray(np.minimum(nulls, tightest))
