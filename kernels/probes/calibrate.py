"""Each element's error, from readings of one source through known probes.

Complex readings need least squares. Powers need phase retrieval: alternating projections from many
starts, and then a fit that also finds the receiver's floor.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from ..arrays.model import Complexes

Floats = NDArray[np.float64]

_STARTS, _PROJECTIONS, _POLISHED = 48, 300, 4
_ALIKE = 0.8  # two answers are one if a beam for either loses less than this on the other
_RIVAL_ODDS = 8.0  # a log: a second answer must be less likely than this
_WORST_CONDITION = 1e4


class Calibration(NamedTuple):
    errors: Complexes  # at any common gain and phase
    explained: float  # of the readings (of their spread, for powers), beyond chance; NaN if unknown
    doubt: float  # the expected ‖mistake‖² over ‖errors‖²; NaN where no reading was spare


class UnsettledError(ValueError):
    """The readings do not decide the errors."""


def fewest_readings(elements: int, power_only: bool) -> int:
    """4M − 4 generic powers are known to decide M complex numbers."""
    return max(4 * elements - 4, 2 * elements + 3) if power_only else elements


def calibrate_from_fields(rows: Complexes, fields: Complexes) -> Calibration:
    """The e for which rows·e is nearest the fields. `rows` is [probe, element]: p·a."""
    sizes, spare = _singular_values(rows), len(rows) - rows.shape[1]
    fields = fields / np.linalg.norm(fields)
    errors = np.asarray(np.linalg.lstsq(rows, fields, rcond=None)[0], np.complex128)
    if not spare:
        return Calibration(errors, np.nan, np.nan)
    noise = float(np.linalg.norm(fields - rows @ errors)) ** 2 / spare
    doubt = noise * np.sum(sizes**-2) / np.vdot(errors, errors).real
    return Calibration(errors, max(0.0, 1 - noise * len(rows)), float(doubt))


def calibrate_from_powers(rows: Complexes, amplitudes: Floats) -> Calibration:
    """The e for which √(|rows·e|² + floor) is nearest the amplitudes."""
    rows = rows / _singular_values(rows)[0]
    amplitudes, (count, elements) = amplitudes / np.linalg.norm(amplitudes), rows.shape
    fits = [_polish(rows, amplitudes, start) for start in _project(rows, amplitudes)]
    (left, errors, jacobian), *others = sorted(fits, key=lambda fit: fit[0])
    noise = max(left / (count - 2 * elements), 1e-12 / count)
    explained = max(0.0, 1 - noise / (np.var(amplitudes, ddof=1) + 1e-300))
    # The least singular value is that of the common phase, which no power shows and no beam needs.
    sizes = np.linalg.svd(jacobian[:, :-1], compute_uv=False)[:-1]
    doubt = noise * np.sum(sizes.clip(1e-12) ** -2) / (np.vdot(errors, errors).real + 1e-300)
    for other_left, other, _ in others:
        is_close = (other_left - left) / (2 * noise) < _RIVAL_ODDS
        if is_close and _likeness(errors, other) < _ALIKE and explained > 0.5:
            raise UnsettledError("quite different errors fit these powers about as well")
    return Calibration(errors, float(explained), float(doubt))


def _singular_values(rows: Complexes) -> Floats:
    sizes = np.linalg.svd(rows, compute_uv=False)
    if (seen := int(np.sum(sizes * _WORST_CONDITION > sizes[0]))) < rows.shape[1]:
        raise UnsettledError(f"these probes tell only {seen} of {rows.shape[1]} elements apart")
    return np.asarray(sizes)


def _likeness(first: Complexes, second: Complexes) -> float:
    sizes = np.linalg.norm(first) * np.linalg.norm(second)
    return float(abs(np.vdot(first, second)) / (sizes + 1e-300)) ** 2


def _project(rows: Complexes, amplitudes: Floats) -> list[Complexes]:
    """The best few distinct ends of relaxed alternating reflections, from random starts."""
    inverse, wanted = np.linalg.pinv(rows), amplitudes[:, None]
    turns = np.random.default_rng(0).random((len(rows), _STARTS))
    fields = wanted * np.exp(2j * np.pi * turns)
    for step in range(_PROJECTIONS):
        sized = wanted * fields / np.abs(fields).clip(1e-300)
        # Reflections leave the shallow minima in which plain projections stay.
        share = 0.9 if step < 0.8 * _PROJECTIONS else 0.5
        fields = share * (fields - sized + rows @ (inverse @ (2 * sized - fields)))
        fields += (1 - share) * sized
    ends = inverse @ sized
    distinct: list[Complexes] = []
    for end in ends.T[np.argsort(np.linalg.norm(np.abs(rows @ ends) - wanted, axis=0))]:
        if all(_likeness(end, earlier) < _ALIKE for earlier in distinct):
            distinct.append(end)
    return distinct[:_POLISHED]


def _polish(
    rows: Complexes, amplitudes: Floats, start: Complexes
) -> tuple[float, Complexes, Floats]:
    """What is left, the errors, and the Jacobian. The unknowns are their parts, and √floor."""

    def model(unknowns: Floats) -> tuple[Complexes, Floats]:
        fields = rows @ unknowns[:-1].view(np.complex128)
        return fields, np.sqrt(np.abs(fields) ** 2 + unknowns[-1] ** 2 + 1e-30)

    def jacobian(unknowns: Floats) -> Floats:
        fields, sizes = model(unknowns)
        slopes = np.ascontiguousarray((fields / sizes)[:, None] * rows.conj()).view(np.float64)
        return np.column_stack([slopes, unknowns[-1] / sizes])

    first = np.append(np.ascontiguousarray(start).view(np.float64), 0.1 * amplitudes.mean())
    fit = least_squares(lambda x: model(x)[1] - amplitudes, first, jacobian, max_nfev=40)
    return 2 * fit.cost, fit.x[:-1].view(np.complex128), fit.jac
