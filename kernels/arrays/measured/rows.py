"""A measured array's rows on the packet path: its spline, evaluated."""

import numpy as np

from ...directions import Direction
from ...native import LANES, Matrix, Reals, Struct, kernel, load, spread, store
from ...vectors import Bank, Vector, to_planes
from ..surface.sines import Floats, angles_of
from .model import MeasuredArray


class SplineAxis(Struct):
    knots: Reals
    degree: int
    count: int  # of coefficients
    basis: Reals  # scratch: the B-splines that are not zero at one angle


class MeasuredRows(Struct):
    handedness: float  # −1 in a mirror
    elevation: SplineAxis
    azimuth: SplineAxis
    coefficients: Bank  # along azimuth first
    elevations: Reals
    outline: Matrix
    grid_directions: Matrix  # of each point of the pattern grid


def new_measured_rows(array: MeasuredArray) -> MeasuredRows:
    knots, degrees, coefficients = array.spline
    elevation, azimuth = map(_new_axis, knots, degrees, coefficients.shape)
    u, v = (each.ravel() for each in np.meshgrid(*array.pattern_sines))
    return MeasuredRows(
        handedness=-1 if array.mirror else 1,
        elevation=elevation,
        azimuth=azimuth,
        coefficients=to_planes(coefficients.reshape(-1, array.elements)),
        elevations=np.array(array.elevations),
        outline=np.array(array.outline, order="C"),
        grid_directions=np.column_stack(angles_of(u, v)),
    )


def _new_axis(knots: Floats, degree: int, count: int) -> SplineAxis:
    return SplineAxis(knots=np.array(knots), degree=degree, count=count, basis=np.zeros(degree + 1))


@kernel
def nearest_measured(table: MeasuredRows, az_deg: float, el_deg: float) -> Direction:
    """The direction itself if the table covers it, or else one on the table's edge."""
    elevations, last = table.elevations, len(table.elevations) - 1
    el_deg = _within(el_deg, elevations[0], elevations[last])
    below = _interval(elevations, 0, max(last - 1, 0), el_deg)
    above = min(below + 1, last)
    rise = elevations[above] - elevations[below]
    along = (el_deg - elevations[below]) / rise if rise > 0 else 0.0
    low = table.outline[below, 0] + along * (table.outline[above, 0] - table.outline[below, 0])
    high = table.outline[below, 1] + along * (table.outline[above, 1] - table.outline[below, 1])
    return table.handedness * _within(table.handedness * az_deg, low, high) + 0.0, el_deg + 0.0


@kernel
def _within(value: float, low: float, high: float) -> float:
    """The nearest value in a range; its top for a NaN."""
    return low if value < low else value if value <= high else high


@kernel
def _interval(points: Reals, low: int, high: int, value: float) -> int:
    """The last index from `low` to `high` whose point is not past the value, or `low`."""
    while low < high:
        middle = (low + high + 1) // 2
        if points[middle] <= value:
            low = middle
        else:
            high = middle - 1
    return low


@kernel
def measured_response(
    table: MeasuredRows, az_deg: float, el_deg: float, size: float, out: Vector
) -> None:
    """out = size·a"""
    az_deg, el_deg = nearest_measured(table, az_deg, el_deg)
    elevation, azimuth = table.elevation, table.azimuth
    first_row, first_column = _basis(elevation, el_deg), _basis(azimuth, table.handedness * az_deg)
    for at in range(0, table.coefficients.shape[2], LANES):
        lanes = spread(0j)
        for row in range(len(elevation.basis)):
            first = (first_row + row) * azimuth.count + first_column
            for column in range(len(azimuth.basis)):
                share = elevation.basis[row] * azimuth.basis[column]
                lanes += load(table.coefficients[first + column], at) * share
        store(out, at, lanes * size)


@kernel
def _basis(axis: SplineAxis, angle: float) -> int:
    """De Boor's recurrence, into `basis`. Returns the first coefficient that it weighs."""
    knots, basis = axis.knots, axis.basis
    span = _interval(knots, axis.degree, axis.count - 1, angle)
    basis[0] = 1.0
    for degree in range(1, axis.degree + 1):
        carried = 0.0
        for index in range(degree):
            left, right = knots[span + index + 1 - degree], knots[span + index + 1]
            share = basis[index] / (right - left)
            basis[index], carried = carried + (right - angle) * share, (angle - left) * share
        basis[degree] = carried
    return span - axis.degree
