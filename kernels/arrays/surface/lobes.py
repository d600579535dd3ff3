"""Which points of the pattern grid lie in the two lobes, and the desired pattern there."""

import math

import numpy as np

from ...native import Integers, Reals, Struct, inline, kernel
from ...vectors import Bank, Vector, abs2, get, normalise, point, project, zeros
from ..lobe import Lobe
from .model import SurfaceArray
from .sines import Floats, SineAxis


class GridAxis(Struct):
    first: float
    step: float
    count: int
    wraps: bool
    null: float


class LobeGrid(Struct):
    across: GridAxis  # u
    up: GridAxis  # v
    weights: Reals  # D² at every point; 0 where the response is not known
    points: Integers  # the grid point of each row of the fit
    owners: Integers  # and its lobes: 1 for the link's, 2 for the scan's, 3 for both
    scratch: Vector


def new_lobe_grid(
    array: SurfaceArray, link: Lobe, scan: Lobe, weights: Floats, known: Floats
) -> LobeGrid:
    across, up = map(_new_axis, array.axes, array.pattern_sines)
    most = sum(
        _most_points(across, lobe.half_width) * _most_points(up, lobe.half_width)
        for lobe in (link, scan)
    )
    return LobeGrid(
        across=across,
        up=up,
        weights=weights**2 * known,
        points=np.zeros(most, np.int64),
        owners=np.zeros(most, np.int64),
        scratch=zeros(2, array.elements),
    )


def _new_axis(axis: SineAxis, points: Floats) -> GridAxis:
    step = (axis.high - axis.low) / len(points) or 1.0
    return GridAxis(first=points[0], step=step, count=len(points), wraps=axis.wraps, null=axis.null)


def _most_points(axis: GridAxis, half_width: float) -> int:
    return int(min(axis.count, 2 * half_width * axis.null / axis.step + 2))


@kernel
def list_lobe_points(grid: LobeGrid, link: Lobe, scan: Lobe) -> int:
    """Lists the points inside either lobe's ellipse, and returns their number."""
    return _add_points(grid, scan, 2, _add_points(grid, link, 1, 0))


@kernel
def _add_points(grid: LobeGrid, lobe: Lobe, owner: int, before: int) -> int:
    """Appends a lobe's points to the `before` that are listed, but for those among them."""
    el, count = math.radians(lobe.el_deg), before
    u, v = math.cos(el) * math.sin(math.radians(lobe.az_deg)), math.sin(el)
    first_column, end_column = _cells(grid.across, u, lobe.half_width)
    first_row, end_row = _cells(grid.up, v, lobe.half_width)
    for row in range(first_row, end_row):
        room = lobe.half_width**2 - _nulls_off(grid.up, row, v) ** 2
        for column in range(first_column, end_column):
            index = row % grid.up.count * grid.across.count + column % grid.across.count
            if _nulls_off(grid.across, column, u) ** 2 >= room or grid.weights[index] == 0:
                continue
            place = 0
            while place < before and grid.points[place] != index:
                place += 1
            if place < before:
                grid.owners[place] |= owner
            else:
                grid.points[count], grid.owners[count] = index, owner
                count += 1
    return count


@kernel
def _cells(axis: GridAxis, centre: float, half_width: float) -> tuple[int, int]:
    """The range of an axis's points within a lobe's reach. Where it wraps, each comes once."""
    if axis.count == 1:
        return 0, 1
    place = (centre - axis.first) / axis.step
    reach = min(half_width * axis.null / axis.step, axis.count / (2 if axis.wraps else 1))
    first, end = math.floor(place - reach) + 1, math.ceil(place + reach)
    if axis.wraps:
        return first, min(end, first + axis.count)
    return max(first, 0), min(end, axis.count)


@inline
def _nulls_off(axis: GridAxis, index: int, centre: float) -> float:
    """How far a point is from a lobe's peak."""
    return 0.0 if axis.count == 1 else (axis.first + index * axis.step - centre) / axis.null


@kernel
def desire_lobes(
    grid: LobeGrid,
    link: Lobe,
    scan: Lobe,
    rows: Bank,
    first: int,
    count: int,
    levels: Reals,
    weights: Reals,
    fields: Vector,
) -> None:
    """Gives each listed point, whose row is in place, its desired gain and its weight."""
    for lobe, owner in ((link, 1), (scan, 2)):
        point(lobe.model, lobe.row, grid.scratch)
        normalise(grid.scratch)
        project(rows, first, count, fields, grid.scratch)
        for index in range(count):
            if grid.owners[index] & owner:
                levels[index] = max(levels[index], lobe.share * abs2(get(fields, index)))
    for index in range(count):
        weights[index] = grid.weights[grid.points[index]]
