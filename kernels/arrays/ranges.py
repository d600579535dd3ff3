"""A few rows that bound the field at every direction of a range, between sample points too.

The response across the range is fitted by a cubic spline. A spline lies in the convex hull of its
coefficients, so a beam's field is nowhere larger than its largest on those, plus the fit's error.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline

from .model import ArrayModel, Complexes, NotServedError

MOST_VALUES = 2**22  # rows × elements

_TOLERATED = 0.03  # the share of the field that the spline's error may take
_SAFETY = 1.5  # that error is measured half-way between knots, where it peaks but for the ends
_TURN_A_KNOT = (0.16, 0.3)  # radians of change in the response, on one axis and on several
_FEWEST_INTERVALS = 3
_TRIAL_POINTS = 65

Span = tuple[float, float]


class RangeRows(NamedTuple):
    rows: Complexes
    field: float  # a beam of at most unit norm must keep every |rowᵀw| under this
    likeness: float  # each direction of the range has at least this squared cosine with some row


def range_rows(
    array: ArrayModel, alive: NDArray[np.bool_], az_deg: Span, el_deg: Span, field: float
) -> RangeRows:
    """Rows that hold |aᵀw| under `field` across those azimuths and elevations."""
    spans = [az_deg, el_deg]

    def sampled(counts: list[int]) -> Complexes:
        axes = [np.linspace(*span, count) for span, count in zip(spans, counts, strict=True)]
        return _without_common_phase(array.response(*np.meshgrid(*axes, indexing="ij")) * alive)

    moving = [axis for axis, (low, high) in enumerate(spans) if high > low]
    intervals = [0] * len(spans)
    for axis in moving:
        counts = [_TRIAL_POINTS if each == axis else 3 for each in range(len(spans))]
        turn = _turn(sampled(counts), axis) / _TURN_A_KNOT[len(moving) > 1]
        intervals[axis] = max(_FEWEST_INTERVALS, int(np.ceil(turn)))
    while np.prod([count + 1 for count in intervals]) * array.elements <= MOST_VALUES:
        fine = sampled([2 * count + 1 for count in intervals])
        rows, fitted = _spline(fine, moving)
        error = _SAFETY * float(np.linalg.norm(fitted - fine, axis=-1).max())
        if error <= _TOLERATED * field:
            return RangeRows(rows.reshape(-1, array.elements), field - error, _likeness(fine, rows))
        intervals = [int(np.ceil(1.3 * count)) for count in intervals]
    raise NotServedError(f"the range is too wide or too deep for {array}; narrow it, or raise it")


def _without_common_phase(responses: Complexes) -> Complexes:
    """Turns each response to agree with its neighbours, which changes no gain and smooths them."""
    for axis in range(responses.ndim - 1):
        along = np.moveaxis(responses, axis, 0)
        steps = np.angle((along[1:] * along[:-1].conj()).sum(axis=-1, keepdims=True))
        along[1:] *= np.exp(-1j * np.cumsum(steps, axis=0))
    return responses


def _turn(responses: Complexes, axis: int) -> float:
    """The longest path of the response along an axis, in radians."""
    steps = np.linalg.norm(np.diff(responses, axis=axis), axis=-1)
    return float(steps.sum(axis=axis).max() / np.linalg.norm(responses, axis=-1).max())


def _spline(fine: Complexes, axes: list[int]) -> tuple[Complexes, Complexes]:
    """The coefficients of the spline through every other point, and its value at every point."""
    rows = fitted = fine[tuple(slice(None, None, 2) for _ in fine.shape[:-1])]
    for axis in axes:
        knots = np.arange(0, fine.shape[axis], 2)
        rows = np.moveaxis(make_interp_spline(knots, rows, axis=axis).c, 0, axis)
        fitted = make_interp_spline(knots, fitted, axis=axis)(np.arange(fine.shape[axis]))
    return rows, fitted


def _likeness(fine: Complexes, rows: Complexes) -> float:
    """Twice the worst angle between a sample and its nearest row bounds that of any direction."""
    units = [
        each.reshape(-1, each.shape[-1]) / np.linalg.norm(each, axis=-1).reshape(-1, 1).clip(1e-150)
        for each in (fine, rows)
    ]
    some = units[0][
        :: 1 + 2 * (len(units[0]) // 1024)
    ]  # an odd stride, to meet the half-way points
    worst = float((np.abs(some @ units[1].conj().T) ** 2).max(axis=1).min())
    return 1 - 2 * (1 - worst) - 1e-12
