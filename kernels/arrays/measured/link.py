"""The link's direction on a measured array: a coarse map, then parabolas along each angle."""

import math

import numpy as np

from ...directions import Direction
from ...native import Reals, Struct, kernel
from ...vectors import Bank, Vector, abs2, inner, normalise, to_planes, zeros
from ..model import Span
from ..surface.peaks import GRID_SHARE_OF_PEAK, POINTS_A_NULL, PowerMap, list_peaks, new_power_map
from ..surface.sines import Floats
from .model import MeasuredArray
from .rows import MeasuredRows, measured_response, nearest_measured

_ROUNDS = 16
_SETTLED = 0.02  # of the map's step; a parabola across that finds the peak to its square
_WIDEST_STEP_DEG = 10


class MeasuredFinder(Struct):
    azimuths: Reals  # of the map
    elevations: Reals
    responses: Bank  # a / ‖a‖ at each of its points; zero outside the table
    map: PowerMap
    response: Vector


def new_measured_finder(array: MeasuredArray) -> MeasuredFinder:
    nulls, counts = [axis.null for axis in array.axes], array.responses.shape[1::-1]
    azimuths, elevations = map(_map_angles, array.coverage, nulls, counts)
    responses = zeros(len(elevations), len(azimuths), 2, array.elements)
    for line, el_deg in zip(responses, elevations, strict=True):
        rows = array.response(azimuths, el_deg) * array.covers(azimuths, el_deg)[:, None]
        line[...] = to_planes(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300))
    return MeasuredFinder(
        azimuths=azimuths,
        elevations=elevations,
        responses=responses.reshape(-1, *responses.shape[2:]),
        map=new_power_map(len(elevations), len(azimuths)),
        response=zeros(2, array.elements),
    )


def _map_angles(span: Span, null: float, measured: int) -> Floats:
    """A few to a lobe, and no more than twice the table's own."""
    step = min(math.degrees(null) / POINTS_A_NULL, _WIDEST_STEP_DEG)
    return np.linspace(*span, min(math.ceil((span[1] - span[0]) / step) + 1, 2 * measured - 1))


@kernel
def find_measured_link(
    finder: MeasuredFinder, table: MeasuredRows, rows: Bank, count: int
) -> Direction:
    """The highest of the map's peaks after refining; a NaN where the power is flat."""
    grid = finder.map
    for row in range(len(grid.power)):
        for column in range(grid.columns):
            response = finder.responses[row * grid.columns + column]
            grid.power[row, column] = _power(rows, count, response)
    best, found = 0.0, (math.nan, 0.0)
    for peak in range(list_peaks(grid)):
        if grid.heights[peak] < GRID_SHARE_OF_PEAK * best:
            break
        place = grid.places[peak]
        az, el = finder.azimuths[place % grid.columns], finder.elevations[place // grid.columns]
        az, el, height = _refine(finder, table, rows, count, (az, el, grid.heights[peak]))
        if height > best:
            best, found = height, (az, el)
    return found


Spot = tuple[float, float, float]  # azimuth, elevation and the power there


@kernel
def _refine(
    finder: MeasuredFinder, table: MeasuredRows, rows: Bank, count: int, spot: Spot
) -> Spot:
    """Tries a step to each side and the parabola's peak, along each angle, at shrinking steps."""
    step_az, step_el, reach = _step(finder.azimuths), _step(finder.elevations), 0.5
    for _ in range(_ROUNDS):
        start = spot
        for move_az, move_el in ((reach * step_az, 0.0), (0.0, reach * step_el)):
            if move_az + move_el == 0:
                continue
            az, el, here = spot
            left = _try(finder, table, rows, count, az - move_az, el - move_el)
            right = _try(finder, table, rows, count, az + move_az, el + move_el)
            bend = 2 * here - left[2] - right[2]
            lead = min(max((right[2] - left[2]) / (2 * bend), -2.0), 2.0) if bend > 0 else 0.0
            vertex = _try(finder, table, rows, count, az + lead * move_az, el + lead * move_el)
            for tried in (left, right, vertex):
                if tried[2] > spot[2]:
                    spot = tried
        moved = max(
            abs(spot[0] - start[0]) - reach * step_az, abs(spot[1] - start[1]) - reach * step_el
        )
        if moved <= 0:
            if reach < _SETTLED:
                break
            reach /= 3
    return spot


@kernel
def _step(angles: Reals) -> float:
    """Between two points of the map; 0 where it has only one."""
    return float(angles[1] - angles[0]) if len(angles) > 1 else 0.0


@kernel
def _try(
    finder: MeasuredFinder, table: MeasuredRows, rows: Bank, count: int, az: float, el: float
) -> Spot:
    """‖H·conj(a)‖² / ‖a‖², at the nearest direction in the table."""
    az, el = nearest_measured(table, az, el)
    measured_response(table, az, el, 1.0, finder.response)
    normalise(finder.response)
    return az, el, _power(rows, count, finder.response)


@kernel
def _power(rows: Bank, count: int, response: Vector) -> float:
    """‖H·conj(a)‖²"""
    power = 0.0
    for index in range(count):
        power += abs2(inner(rows[index], response))
    return power
