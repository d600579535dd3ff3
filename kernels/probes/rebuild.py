"""The first stage of a packet whose estimate is readings, or a channel that is to be denoised."""

import math
from typing import Any

import numpy as np

from ..arrays.aperture import Aperture
from ..arrays.model import ArrayModel, Complexes
from ..budget import Account, Budget, open_fits
from ..native import (
    ABSENT,
    LANES,
    Integers,
    Struct,
    kernel,
    load,
    power,
    root,
    spread,
    store,
    view_bytes,
)
from ..problem.channel import (
    Channel,
    channel_capacity,
    close_rows,
    exact_scale,
    keep_row,
    new_channel,
    open_rows,
    read_estimate,
    spare_row,
)
from ..readings import CHANNEL, FIELDS, Rebuilding
from ..records import Request
from ..samples import CINT16, COMPLEX64
from ..vectors import abs2, get, put, zeros
from .amplitudes import FEWEST_FOR_A_FIT, PowerFit, new_power_fit
from .dictionary import gather_probes, new_dictionary
from .fields import FieldFit, fit_fields, new_field_fit
from .paths import new_paths
from .powers import explained_by_one_path, fit_powers

# Phases are doubted where the readings fit worse than this, and their powers better by that.
_POOR_FIT, _BETTER_BY = 0.5, 0.3


class Rebuilder(Struct):
    channel: Channel  # the packet's own, which this fills
    budget: Budget
    denoises: bool
    least_explained: float
    noisy: FieldFit  # of `h`
    fields: FieldFit  # of `y`
    powers: PowerFit
    columns: Integers  # where in a row of `y` each heard probe is


def new_rebuilder(
    keys: Rebuilding, array: ArrayModel, aperture: Aperture, channel: Channel, budget: Budget
) -> Rebuilder:
    def field_fit(probes: Complexes | None) -> FieldFit:
        dictionary = new_dictionary(array, probes, channel.alive)
        width = len(dictionary.heard)
        rows, gram = zeros(channel_capacity(width), 2, width), zeros(width, 2, width)
        readings = new_channel(width, rows, gram, channel.alive)
        return new_field_fit(new_paths(dictionary, aperture), readings)

    fields = ABSENT if keys.probes is None else field_fit(keys.probes)
    return Rebuilder(
        channel=channel,
        budget=budget,
        denoises=keys.denoise,
        least_explained=keys.least_explained,
        noisy=field_fit(None) if keys.denoise else ABSENT,
        fields=fields,
        powers=ABSENT if keys.probes is None else new_power_fit(fields.paths),
        columns=np.zeros(0 if keys.probes is None else fields.readings.elements, np.int64),
    )


def rebuild_channel(rebuilder: Rebuilder, request: Request) -> None:
    """Fills the channel's rows, or leaves none."""
    channel, account = rebuilder.channel, rebuilder.budget.fits
    samples, sample_type = request.samples, request.sample_type
    open_fits(rebuilder.budget, request.steps_stop_ns, request.fits)
    open_rows(channel)
    channel.explained, channel.phases_lost = 0.0, False
    if request.holds == CHANNEL and not rebuilder.denoises:
        channel.explained = math.nan
        read_estimate(channel, samples, sample_type)
    elif request.holds == CHANNEL:
        live = _take_channel(rebuilder.noisy, samples, sample_type)
        if live > 1:
            channel.explained = fit_fields(rebuilder.noisy, account, channel)
        elif live:  # any path fits one element, and would claim a direction
            read_estimate(channel, samples, sample_type)
    elif request.holds == FIELDS:
        if _take_fields(rebuilder, samples, sample_type, view_bytes(request.probes, np.int64)):
            channel.explained = fit_fields(rebuilder.fields, account, channel)
            channel.phases_lost = _powers_fit_better(rebuilder, account, channel.explained)
    elif _take_powers(rebuilder.powers, samples, view_bytes(request.probes, np.int64)):
        channel.explained = fit_powers(rebuilder.powers, account, channel)
    if channel.explained < rebuilder.least_explained:
        open_rows(channel)


@kernel
def _take_channel(fit: FieldFit, samples: bytes, sample_type: int) -> int:
    """The living elements of `h` as readings. Returns how many of them hold anything."""
    readings, alive = fit.readings, fit.paths.dictionary.alive
    read_estimate(readings, samples, sample_type)
    fit.freedom, readings.energy, live = 0.0, 0.0, 0
    for element in range(readings.elements):
        fit.freedom += alive[element]
        before = readings.energy
        for row in range(readings.count):
            value = get(readings.rows[row], element)
            put(readings.rows[row], element, value * alive[element])
            readings.energy += abs2(value) * alive[element]
        live += readings.energy > before
    return live


@kernel
def _take_fields(rebuilder: Rebuilder, samples: bytes, sample_type: int, probes: Any) -> bool:
    """Reads `y`. Returns whether anything was heard."""
    if sample_type == COMPLEX64:
        _take_rows(rebuilder, view_bytes(samples, np.float32), 1.0, probes)
    elif sample_type == CINT16:
        _take_rows(rebuilder, view_bytes(samples, np.int16), 1.0, probes)
    else:
        numbers = view_bytes(samples, np.float64)
        _take_rows(rebuilder, numbers, exact_scale(numbers), probes)
    return rebuilder.fields.readings.count > 0


@kernel
def _take_rows(rebuilder: Rebuilder, numbers: Any, scale: float, probes: Any) -> None:
    """A probe is heard if any row has a number for it. Where another has none, that is a gap."""
    fit, columns, width = rebuilder.fields, rebuilder.columns, len(probes)
    readings, dictionary, count = fit.readings, fit.paths.dictionary, 0
    for column in range(width):
        for at in range(2 * column, len(numbers), 2 * width):
            if math.isfinite(numbers[at]) and math.isfinite(numbers[at + 1]):
                dictionary.heard[count], columns[count] = probes[column], column
                count += 1
                break
    dictionary.count, readings.elements, heard = count, count, 0
    open_rows(readings)
    for first in range(0, len(numbers) if count else 0, 2 * width):
        row, energy, missed = readings.rows[spare_row(readings)], 0.0, 0
        gaps = fit.gaps[readings.count]
        store(row, (count - 1) & -LANES, spread(0j))
        store(gaps, (count - 1) & -LANES, spread(0.0))
        for reading in range(count):
            at = first + 2 * columns[reading]
            value = complex(float(numbers[at]) * scale, float(numbers[at + 1]) * scale)
            is_gap = not abs2(value) < math.inf
            put(row, reading, 0j if is_gap else value)
            gaps[reading] = is_gap
            energy, missed = energy + (0.0 if is_gap else abs2(value)), missed + is_gap
        heard += count - missed if energy > 0 else 0
        keep_row(readings, energy)
    # In rows so many that they are folded, a gap stays a zero, which is only more noise.
    fit.has_gaps = heard < count * readings.given and not readings.folded
    fit.freedom = heard / readings.given if fit.has_gaps else count
    close_rows(readings)
    gather_probes(dictionary)


@kernel
def _take_powers(fit: PowerFit, samples: bytes, probes: Any) -> bool:
    """Reads `power_db`, as doubles. Returns whether anything was heard."""
    levels_db, dictionary = view_bytes(samples, np.float64), fit.paths.dictionary
    top_db, count, at_top = -math.inf, 0, 0
    for level_db in levels_db:
        if top_db < level_db < math.inf:
            top_db = level_db
    if top_db == -math.inf:
        return False
    for column in range(len(probes)):
        if levels_db[column] < math.inf:
            dictionary.heard[count] = probes[column]
            fit.amplitudes[count] = math.exp((levels_db[column] - top_db) * (math.log(10) / 20))
            count, at_top = count + 1, at_top + (levels_db[column] == top_db)
    dictionary.count = count
    gather_probes(dictionary)
    # A few beams may tie for the best, but a whole sweep at one level is the receiver's floor.
    is_whole_sweep = count >= max(len(dictionary.probes), FEWEST_FOR_A_FIT)
    return not (is_whole_sweep and at_top == count)


@kernel
def _powers_fit_better(rebuilder: Rebuilder, account: Account, explained: float) -> bool:
    """Whether `y` fits poorly although its powers fit well, as when phases do not hold."""
    if explained >= _POOR_FIT:
        return False
    readings, amplitudes = rebuilder.fields.readings, rebuilder.powers.amplitudes
    for at in range(0, readings.elements, LANES):
        lanes = spread(0.0)
        for row in range(readings.count):
            lanes += power(load(readings.rows[row], at))
        store(amplitudes, at, root(lanes * (1 / readings.energy)))
    return explained_by_one_path(rebuilder.powers, account) > max(explained + _BETTER_BY, _POOR_FIT)
