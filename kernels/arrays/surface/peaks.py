"""The peaks of a coarse map of the link's power, from which finer searches start."""

import numpy as np

from ...native import Integers, Matrix, Reals, Struct, kernel
from ...vectors import zeros

# At about three points from a peak to its null on each axis, a peak is at most a fifth above its
# nearest point. That is for an even load on the elements, so the share leaves room.
GRID_SHARE_OF_PEAK = 0.7
POINTS_A_NULL = 3
_MOST_PEAKS = 12
_FLAT = 1e-12


class PowerMap(Struct):
    columns: int
    power: Matrix  # [row, column]; 0 where there is no direction
    sure: Matrix  # 0 at a point that is only next to a direction, and may be higher than any
    places: Integers  # of the highest peaks, highest first: row·columns + column
    heights: Reals


def new_power_map(rows: int, columns: int) -> PowerMap:
    return PowerMap(
        columns=columns,
        power=zeros(rows, columns),
        sure=np.ones((rows, columns)),
        places=np.zeros(_MOST_PEAKS, np.int64),
        heights=np.zeros(_MOST_PEAKS),
    )


@kernel
def list_peaks(grid: PowerMap) -> int:
    """Lists the peaks that may be the highest, and returns their number: 0 for a flat map."""
    top, least = 0.0, np.inf
    for row in range(len(grid.power)):
        for column in range(grid.columns):
            here = grid.power[row, column]
            top = max(top, here * grid.sure[row, column])
            least = min(least, here if here > 0 else least)
    if not top - least > _FLAT * top:
        return 0
    count = 0
    for row in range(len(grid.power)):
        for column in range(grid.columns):
            here = grid.power[row, column]
            if here < GRID_SHARE_OF_PEAK * top or not _is_peak(grid, row, column):
                continue
            place = count
            count = min(count + 1, _MOST_PEAKS)
            while place > 0 and grid.heights[place - 1] < here:
                if place < count:
                    grid.heights[place] = grid.heights[place - 1]
                    grid.places[place] = grid.places[place - 1]
                place -= 1
            if place < count:
                grid.heights[place], grid.places[place] = here, row * grid.columns + column
    return count


@kernel
def _is_peak(grid: PowerMap, row: int, column: int) -> bool:
    """Whether none of the four points beside it is higher."""
    power, here = grid.power, grid.power[row, column]
    return not (
        (row > 0 and power[row - 1, column] > here)
        or (column > 0 and power[row, column - 1] > here)
        or (row + 1 < len(power) and power[row + 1, column] > here)
        or (column + 1 < grid.columns and power[row, column + 1] > here)
    )
