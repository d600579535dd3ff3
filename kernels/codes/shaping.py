"""Rounding that keeps a null: each element's error is passed on to those not yet rounded.

Plain rounding scatters its error evenly, and fills a null to about −30 dB with 6 bits. Here the
field that the errors so far make on the ceilings' rows is carried along, in their basis, and each
element is moved to cancel its fair share of it before it is rounded.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ..arrays.model import Complexes
from ..native import LANES, Struct, kernel, load, spread, store, total
from ..problem.ceilings import Ceilings, set_aims
from ..vectors import Bank, Vector, clear, from_planes, get, to_planes, zeros
from .rounding import Words, nearest_state, set_state
from .states import States

# How much an error on the ceilings' rows counts beside its own size. More suits fine states.
_EMPHASES = (60.0, 12.0, 1.5)
_LUCK = 0.85  # the best of a few roundings peaks about this many deviations above the aim
_LOWEST_AIM = 0.3  # of the ceiling's field


class Shaper(Struct):
    effects: Bank  # for each element, the field of a unit error, in the basis
    gains: Annotated[NDArray[np.float64], np.float64, 4]  # [emphasis, element]: its move, per field
    carried: Vector


def new_shaper(ceilings: Ceilings, table: States) -> Shaper:
    """Also lowers the ceilings' aims by the error that will be left."""
    elements, rank = len(table.table_of), len(ceilings.basis)
    strengths = np.sqrt(ceilings.strengths[:rank])
    effects = (strengths[:, None] * from_planes(ceilings.basis, elements)).T
    emphases = [each for each in _EMPHASES if each * table.roughness**2 < 1.2] or _EMPHASES[-1:]
    gains = np.array([_gains(effects, emphasis) for emphasis in emphases])
    rows = from_planes(ceilings.coefficients, len(ceilings.aims)).conj().T / strengths.clip(1e-150)
    noise = _noise(effects, gains[0], rows) * table.roughness**2 / elements
    _lower_aims(ceilings, noise)
    return Shaper(effects=to_planes(effects), gains=to_planes(gains), carried=zeros(2, rank))


def _gains(effects: Complexes, emphasis: float) -> Complexes:
    """The move of each element that least squares gives it, if those after it help."""
    gains, inverse = np.zeros_like(effects), emphasis * np.eye(effects.shape[1], dtype=complex)
    for element in reversed(range(len(effects))):
        pulled = inverse @ effects[element]
        share = 1 + (effects[element].conj() @ pulled).real
        inverse -= np.outer(pulled, pulled.conj()) / share
        gains[element] = -pulled.conj() / share
    return gains


def _noise(effects: Complexes, gains: Complexes, rows: Complexes) -> NDArray[np.float64]:
    """The power on each row that an error of unit variance at each element leaves."""
    covariance = np.zeros((effects.shape[1],) * 2, np.complex128)
    for effect, gain in zip(effects, gains, strict=True):
        covariance += np.outer(effect, gain @ covariance)
        covariance += np.outer(covariance @ gain.conj() + effect, effect.conj())
    return np.asarray(((rows @ covariance) * rows.conj()).sum(axis=1).real.clip(0))


def _lower_aims(ceilings: Ceilings, noise: NDArray[np.float64]) -> None:
    limits, peaks = 1 / ceilings.inverse_limits, slice(ceilings.peak_rows)
    summed = slice(ceilings.peak_rows, None)
    fields = np.sqrt(limits)
    aims = np.empty_like(fields)
    aims[peaks] = fields[peaks] - _LUCK * np.sqrt(noise[peaks])
    aims[summed] = np.sqrt((limits[summed] - 1.5 * noise[summed].sum()).clip(0))
    set_aims(ceilings, np.maximum(aims, _LOWEST_AIM * fields) ** 2)


@kernel
def round_shaped(
    shaper: Shaper,
    table: States,
    wanted: Vector,
    common: complex,
    attempt: int,
    deepening: float,
    words: Words,
) -> None:
    """Rounds wanted·common. `deepening` is the share of its own field to be cancelled as well."""
    carried, gains = shaper.carried, shaper.gains[attempt % len(shaper.gains)]
    clear(carried)
    for element in range(len(table.table_of) if deepening > 0 else 0):
        target = get(wanted, element) * common * get(table.factors, element)
        _carry(shaper, element, deepening * target)
    for element in range(len(table.table_of)):
        lanes = spread(0j)
        for at in range(0, carried.shape[1], LANES):
            lanes += load(gains[element], at) * load(carried, at)
        target = get(wanted, element) * common
        moved = target + total(lanes) * get(table.inverse_factors, element)
        set_state(table, words, element, nearest_state(table, element, moved))
        _carry(shaper, element, get(words.beam, element) - target * get(table.factors, element))


@kernel
def _carry(shaper: Shaper, element: int, error: complex) -> None:
    """Adds the field of one element's error."""
    carried = shaper.carried
    for at in range(0, carried.shape[1], LANES):
        store(carried, at, load(carried, at) + load(shaper.effects[element], at) * error)
