"""From a log of one source's readings to a calibration that can be trusted, or to why not."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc

from ...hw_profiles import FrontEnd
from ...hw_profiles.reading.errors import InputError
from ...hw_profiles.readings import Readings
from ...kernels.arrays.model import Complexes
from ...kernels.directions import Direction
from ...kernels.probes.calibrate import (
    Calibration,
    UnsettledError,
    calibrate_from_fields,
    calibrate_from_powers,
    fewest_readings,
)

_LEAST_EXPLAINED = 0.7
_MOST_DOUBT = 0.12  # half a dB of a beam
_WEAK_DB = -10
_MOST_CHANCE = 1e-4  # of so good a fit to noise alone, for a fit to count as checked
_MOST_UNCHECKED_SPREAD_DB = 3  # rms; the gains that noise gives spread by 5.6 dB
_MORE = "take more readings, or stronger ones, through probes from jcasd probes"


class Sweep:
    """The mean reading of each probe over a log, in memory that does not grow with it."""

    def __init__(self, probes: int, power_only: bool) -> None:
        self.power_only = power_only  # as it also is once any packet has had no phases
        self._counts = np.zeros(probes)
        self._fields = np.zeros(probes, np.complex128)
        self._log_powers = np.full(probes, -np.inf)  # of their sum: any offset stays in range

    def add(self, readings: Readings) -> None:
        if readings.y is None and readings.power_db is None:
            raise InputError("it holds whole channels, and a calibration needs y or power_db")
        power_only, known = readings.y is None, len(self._counts)
        self.power_only |= power_only
        probes = np.arange(known) if readings.probes is None else np.asarray(readings.probes, int)
        values = np.asarray(readings.power_db if power_only else readings.y)
        if probes.max() >= known or values.shape[-1] != len(probes):
            raise InputError(f"its readings were not taken through these {known} probes")
        for row in values.reshape(-1, len(probes)):
            heard = row < np.inf if power_only else np.isfinite(row)
            self._add_row(probes[heard], row[heard])

    def _add_row(self, probes: NDArray[np.int64], row: NDArray[np.number]) -> None:
        if not np.iscomplexobj(row):
            log_powers = row * np.log(10) / 10
        else:
            # Each packet may have a phase of its own, which shows where it overlaps the others.
            overlaps = np.count_nonzero(self._counts[probes]) > 3
            turn = complex(np.vdot(row, self._fields[probes])) if overlaps else 0j
            np.add.at(self._fields, probes, row * (turn / abs(turn) if turn else 1))
            log_powers = 2 * np.log(np.abs(row).astype(float).clip(1e-300))
        np.logaddexp.at(self._log_powers, probes, log_powers)
        np.add.at(self._counts, probes, 1)

    @property
    def heard(self) -> NDArray[np.bool_]:
        return self._counts > 0

    def fields(self) -> Complexes:
        return np.asarray(self._fields[self.heard] / self._counts[self.heard])

    def amplitudes(self) -> NDArray[np.float64]:
        logs = (self._log_powers[self.heard] - np.log(self._counts[self.heard])) / 2
        return np.asarray(
            np.exp(logs - logs.max()) if logs.max() > -np.inf else np.zeros(len(logs))
        )


@dataclass(frozen=True)
class Result:
    fit: Calibration
    gain_db: NDArray[np.float64]  # [element]: about their mean; 0 for a dead element
    phase_deg: NDArray[np.float64]  # from the first working element's
    readings: int
    power_only: bool
    checked: bool  # enough readings were spare for the fit to show that they are not noise


def calibrate(front_end: FrontEnd, sweep: Sweep, source: Direction) -> Result:
    """`front_end` must have no calibration of its own."""
    assert front_end.probes is not None
    alive = front_end.factors != 0
    rows = (front_end.probes * front_end.array.response(*source))[sweep.heard][:, alive]
    power_only, distinct = sweep.power_only, len(np.unique(rows, axis=0))
    if distinct < (fewest := fewest_readings(rows.shape[1], power_only)):
        raise InputError(
            f"too few readings: {distinct} different probes were heard, but {rows.shape[1]} "
            f"elements need at least {fewest} {'powers' if power_only else 'complex readings'}; "
            f"{rows.shape[1] * (6 if power_only else 2)} are advised"
        )
    fit = _fit(rows, sweep)
    gain_db, phase_deg = np.zeros((2, front_end.elements))
    levels_db = 20 * np.log10((np.abs(fit.errors) / np.abs(fit.errors).max()).clip(1e-4))
    gain_db[alive] = levels_db - levels_db[levels_db > np.median(levels_db) + _WEAK_DB].mean()
    reference = fit.errors[np.argmax(gain_db[alive] > _WEAK_DB)]
    phase_deg[alive] = np.degrees(np.angle(fit.errors / reference))
    checked = power_only or _chance(fit, *rows.shape) < _MOST_CHANCE
    if not checked:
        _check_evenness(gain_db[alive], len(rows))
    return Result(fit, gain_db, phase_deg, len(rows), power_only, checked)


def _chance(fit: Calibration, readings: int, elements: int) -> float:
    """How often complex noise fits as well: the share that a fit leaves of it has a beta law."""
    if not (spare := readings - elements):
        return 1
    return float(betainc(spare, elements, (1 - fit.explained) * spare / readings))


def _check_evenness(gain_db: NDArray[np.float64], readings: int) -> None:
    """Where anything would fit, the only sign of a source is that a board's gains are alike."""
    if gain_db.std() > _MOST_UNCHECKED_SPREAD_DB or gain_db.min() < _WEAK_DB:
        raise InputError(
            f"too few readings: {readings} complex readings cannot check the errors of "
            f"{len(gain_db)} elements, and these give gains {np.ptp(gain_db):.0f} dB apart, as "
            f"noise would; to tell noise from an uneven board, read {2 * readings} probes"
        )


def _fit(rows: Complexes, sweep: Sweep) -> Calibration:
    if not sweep.amplitudes().any() or not (sweep.power_only or sweep.fields().any()):
        raise InputError("the readings hold no energy")
    try:
        if sweep.power_only:
            fit = calibrate_from_powers(rows, sweep.amplitudes())
        else:
            fit = calibrate_from_fields(rows, sweep.fields())
    except UnsettledError as error:
        raise InputError(f"the readings do not decide the errors: {error}; {_MORE}") from None
    if fit.explained < _LEAST_EXPLAINED:
        cause = "they may be noise, or of other probes, or of a source that moved"
        if not sweep.power_only:
            cause += ", or their phase does not hold from probe to probe: then use --power-only"
        raise InputError(f"no errors fit the readings (explained {fit.explained:.2f}): {cause}")
    if fit.doubt > _MOST_DOUBT:
        raise InputError(
            f"too few readings for their noise: a beam could lose {_loss_db(fit):.1f} dB; {_MORE}"
        )
    return fit


def _loss_db(fit: Calibration) -> float:
    return float(10 * np.log10(1 + fit.doubt))


def verdict_lines(result: Result) -> Iterator[str]:
    fit, kind = result.fit, "powers" if result.power_only else "complex readings"
    yield (
        f"errors    gain {result.gain_db.min():+.2f} to {result.gain_db.max():+.2f} dB, "
        f"phase {result.phase_deg.min():+.1f} to {result.phase_deg.max():+.1f}°"
    )
    if not result.checked:
        yield f"fit       NOT checked: {result.readings} {kind} of noise alone could fit as well"
        yield "warning   this file may be wrong; to check it, read twice as many probes"
    else:
        spread = np.sqrt(fit.doubt / 2)
        yield f"fit       explained {fit.explained:.3f}, from {result.readings} probes' {kind}"
        yield (
            f"doubt     about {20 / np.log(10) * spread:.2f} dB and {np.degrees(spread):.1f}° rms "
            f"an element, which costs a beam {_loss_db(fit):.3f} dB"
        )
    if len(weak := np.flatnonzero(result.gain_db < _WEAK_DB)):
        yield f"weak      element {', '.join(map(str, weak))}: if broken, list it in array.dead"
