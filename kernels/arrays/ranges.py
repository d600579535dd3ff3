"""A few rows that bound the field at every direction of a range, between sample points too.

The response across the range is fitted by a cubic spline. A spline lies in the convex hull of its
coefficients, so a beam's field is nowhere larger than its largest on those, plus the fit's error.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline

from .model import ArrayModel, Complexes, NotServedError, Span
from .surface.sines import Floats, angles_of, sines_of

MOST_VALUES = 2**22  # rows × elements

_TOLERATED = 0.03  # the share of the field that the spline's error may take
_SAFETY = 1.5  # that error is measured half-way between knots, where it peaks but for the ends
_TURN_A_KNOT = (0.16, 0.3)  # radians of change in the response, on one axis and on several
_GROWTH = (1.3, 1.15)  # of the knots, likewise, while the error is too large
_FEWEST_INTERVALS = 3
_TRIAL_POINTS = 65


class RangeRows(NamedTuple):
    rows: Complexes
    field: float  # a beam of at most unit norm must keep every |rowᵀw| under this
    likeness: float  # each direction of the range has at least this squared cosine with some row


def range_rows(
    array: ArrayModel, alive: NDArray[np.bool_], az_deg: Span, el_deg: Span, field: float
) -> RangeRows:
    """Rows that hold |aᵀw| under `field` across those azimuths and elevations, and the band."""
    for corner in product(az_deg, el_deg):
        array.check_direction(*corner)
    spans = [az_deg, el_deg]

    def sampled(places: list[Floats], smooth_axes: list[int]) -> Complexes:
        directions = _directions(az_deg, el_deg, array.band, places)
        responses = array.response(*directions, 1 + array.band / 2) * alive
        return _without_common_phase(responses, smooth_axes)

    # Squint gives even a single angle a width, unless that angle is 0.
    moving = [axis for axis, (low, high) in enumerate(spans) if high > low or array.band * low]
    intervals, is_patch = [0] * len(spans), len(moving) > 1
    for axis in moving:
        places = [np.linspace(0, 1, _TRIAL_POINTS if each == axis else 3) for each in (0, 1)]
        turn = _turn(sampled(places, [axis]), axis) / _TURN_A_KNOT[is_patch]
        measured = np.ptp(spans[axis]) / array.sampling_deg[axis]
        intervals[axis] = int(np.ceil(max(_FEWEST_INTERVALS, turn, measured))) + 2 * is_patch
    while np.prod([count + 1 for count in intervals]) * array.elements <= MOST_VALUES:
        places = [_places(count, is_patch) for count in intervals]
        fine = sampled(places, moving)
        rows, fitted = _spline(fine, places, moving)
        errors = np.linalg.norm(fitted - fine, axis=-1)
        error = _SAFETY * float(errors.max())
        if error <= _TOLERATED * field:
            return RangeRows(rows.reshape(-1, array.elements), field - error, _likeness(fine, rows))
        # Between the knots of one axis alone, to refine only the axis that needs it.
        axis = int(errors[::2].max() > errors[:, ::2].max())
        intervals[axis] = int(np.ceil(_GROWTH[is_patch] * intervals[axis]))
    raise NotServedError(f"the range is too wide or too deep for {array}; narrow it, or raise it")


def _places(intervals: int, halve_ends: bool) -> Floats:
    """From 0 to 1: the points that a spline goes through, and those half-way between them.

    The error is ten times as large in an end interval, so halving those spares most of a patch's
    rows.
    """
    steps = np.ones(2 * intervals)
    if halve_ends:
        steps[:4] = steps[-4:] = 0.5
    return np.append(0, np.cumsum(steps) / steps.sum())


def _directions(
    az_deg: Span, el_deg: Span, band: float, places: list[Floats]
) -> tuple[Floats, Floats]:
    """A smooth grid [az, el] of directions that stand for the range at the top of the band.

    A lower frequency only scales both sines down, so the band needs no axis of its own: it widens
    the range toward broadside. The grid is ruled between the two sides of that wider range.
    """
    across, up = places[0][:, None], places[1]
    if not band:
        return np.interp(across, (0, 1), az_deg), np.interp(up, (0, 1), el_deg)
    lowest, outward = (2 - band) / (2 + band), np.array([-1, 1])
    heights = np.sin(np.radians(el_deg))
    heights *= np.where(heights * outward < 0, lowest, 1)
    # The inner side cannot rise above `lowest`, so there both sides go on to the pole.
    heights = np.where(heights * outward > lowest, outward, heights)
    sides = []
    for az, scale in zip(az_deg, np.where(outward * az_deg < 0, lowest, 1), strict=True):
        ends = np.degrees(np.arcsin((heights / scale).clip(-1, 1)))
        sides.append(scale * np.array(sines_of(az, np.interp(up, (0, 1), ends)))[:, None])
    u, v = sides[0] + across * (sides[1] - sides[0])
    return angles_of(u, v)


def _without_common_phase(responses: Complexes, axes: list[int]) -> Complexes:
    """Turns each response to agree with its neighbours, which changes no gain and smooths them."""
    for axis in axes:
        along = np.moveaxis(responses, axis, 0)
        steps = np.angle((along[1:] * along[:-1].conj()).sum(axis=-1, keepdims=True))
        along[1:] *= np.exp(-1j * np.cumsum(steps, axis=0))
    return responses


def _turn(responses: Complexes, axis: int) -> float:
    """The longest path of the response along an axis, in radians."""
    steps = np.linalg.norm(np.diff(responses, axis=axis), axis=-1)
    return float(steps.sum(axis=axis).max() / np.linalg.norm(responses, axis=-1).max())


def _spline(fine: Complexes, places: list[Floats], axes: list[int]) -> tuple[Complexes, Complexes]:
    """The coefficients of the spline through every other point, and its value at every point."""
    rows = fitted = fine[tuple(slice(None, None, 2) for _ in fine.shape[:-1])]
    for axis in axes:
        knots = places[axis][::2]
        rows = np.moveaxis(make_interp_spline(knots, rows, axis=axis).c, 0, axis)
        fitted = make_interp_spline(knots, fitted, axis=axis)(places[axis])
    return rows, fitted


def _likeness(fine: Complexes, rows: Complexes) -> float:
    """Twice the worst angle between a sample and its nearest row bounds that of any direction."""
    units = [
        each.reshape(-1, each.shape[-1]) / np.linalg.norm(each, axis=-1).reshape(-1, 1).clip(1e-150)
        for each in (fine, rows)
    ]
    stride = 1 + 2 * (len(units[0]) // 1024)  # odd, to meet the half-way points
    some = units[0][::stride]
    worst = float((np.abs(some @ units[1].conj().T) ** 2).max(axis=1).min())
    return 1 - 2 * (1 - worst) - 1e-12
