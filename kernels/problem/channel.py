"""Reads an estimate's samples into a few rows F with ‖Fw‖ = ‖Hw‖, whatever its size and type."""

import math
from typing import Any

import numpy as np

from ..native import (
    LANES,
    Reals,
    Struct,
    conj,
    inline,
    kernel,
    load,
    load_pairs,
    power,
    spread,
    store,
    total,
    view_bytes,
)
from ..samples import CINT16, COMPLEX64
from ..vectors import Bank, Vector, abs2, get, put

_FEWEST_ROWS_KEPT = 32
_NEGLIGIBLE_ENERGY = 1e-14


class Channel(Struct):
    elements: int
    rows: Bank  # with one spare group of zero lanes, so that a row can be read at any lag
    gram: Bank  # HᴴH, with a spare group likewise
    has_gram: bool = False  # whether that is of the rows as they are
    alive: Reals
    count: int = 0
    energy: float = 0.0  # ‖H‖², at the scale of `rows`
    given: int = 0  # how many rows were kept, before any folding
    folded: bool = False
    explained: float = math.nan  # NaN where the estimate was taken as it came
    phases_lost: bool = False


def channel_capacity(elements: int) -> int:
    """How many rows are kept as they come."""
    return max(elements, _FEWEST_ROWS_KEPT)


def new_channel(elements: int, rows: Bank, gram: Bank, alive: Reals) -> Channel:
    return Channel(elements=elements, rows=rows, gram=gram, alive=alive)


@kernel
def read_estimate(channel: Channel, samples: bytes, sample_type: int) -> None:
    """Leaves no row where the estimate holds no energy."""
    if sample_type == COMPLEX64:
        _read_rows(channel, view_bytes(samples, np.float32), 1.0)
    elif sample_type == CINT16:
        _read_rows(channel, view_bytes(samples, np.int16), 1.0)
    else:
        numbers = view_bytes(samples, np.float64)
        _read_rows(channel, numbers, exact_scale(numbers))


@kernel
def exact_scale(numbers: Any) -> float:
    """A power of two that brings doubles near 1, so that their squares stay in range."""
    peak = 1e-300
    for number in numbers:
        if peak < abs(number) < math.inf:
            peak = abs(number)
    return math.ldexp(1.0, -math.frexp(peak)[1])


@kernel
def _read_rows(channel: Channel, numbers: Any, scale: float) -> None:
    """Keeps each row that is finite and not zero, folding them when there are too many."""
    elements = channel.elements
    open_rows(channel)
    for first in range(0, len(numbers) // 2, elements):
        row = channel.rows[spare_row(channel)]
        squares = spread(0.0)
        for at in range(0, elements, LANES):
            lanes = load_pairs(numbers, first + at, elements - at) * scale
            store(row, at, lanes)
            squares += power(lanes)
        row_energy = total(squares).real
        if not row_energy < math.inf:
            row_energy = _clear_dead_elements(channel, row)
        keep_row(channel, row_energy)
    close_rows(channel)


@inline
def open_rows(channel: Channel) -> None:
    """Empties the channel."""
    channel.count, channel.given, channel.energy, channel.folded = 0, 0, 0.0, False
    channel.has_gram = False


@inline
def spare_row(channel: Channel) -> int:
    """Where the next row is to be written. If there is no room, the rows so far are folded."""
    if channel.count == max(channel.elements, _FEWEST_ROWS_KEPT):
        _fold_into_gram(channel, channel.count, channel.folded)
        channel.count, channel.folded = 0, True
    return channel.count


@inline
def keep_row(channel: Channel, energy: float) -> None:
    """Keeps the spare row, unless it is zero or holds a NaN or an infinity."""
    if 0 < energy < math.inf:
        channel.energy += energy
        channel.count += 1
        channel.given += 1


@inline
def close_rows(channel: Channel) -> None:
    """After the last row."""
    if channel.folded:
        _fold_into_gram(channel, channel.count, True)
        _factor_gram(channel)


@kernel
def _clear_dead_elements(channel: Channel, row: Vector) -> float:
    """A dead element has nothing to measure, so its NaN is a zero. Returns the row's energy."""
    energy = 0.0
    for element in range(channel.elements):
        if channel.alive[element] == 0 and not abs2(get(row, element)) < math.inf:
            put(row, element, 0j)
        energy += abs2(get(row, element))
    return energy


@kernel
def _fold_into_gram(channel: Channel, count: int, add: bool) -> None:
    """The upper triangle of rowsᴴ·rows, added to the Gram matrix or in its place."""
    for element in range(channel.elements):
        out = channel.gram[element]
        for at in range(element & -LANES, channel.elements, LANES):
            lanes = load(out, at) if add else spread(0j)
            for index in range(count):
                row = channel.rows[index]
                lanes += conj(spread(get(row, element))) * load(row, at)
            store(out, at, lanes)


@kernel
def form_gram(channel: Channel) -> None:
    """With many rows, one product with HᴴH is quicker than one with H and one with Hᴴ."""
    _fold_into_gram(channel, channel.count, False)
    _mirror_gram(channel)
    channel.has_gram = True


@kernel
def _mirror_gram(channel: Channel) -> None:
    """Fills in the groups of lanes that folding leaves out."""
    for element in range(LANES, channel.elements):
        for earlier in range(element & -LANES):
            put(channel.gram[element], earlier, get(channel.gram[earlier], element).conjugate())


@kernel
def _factor_gram(channel: Channel) -> None:
    """Pivoted Cholesky: rows F with FᴴF = HᴴH, as few as the rank."""
    gram, elements = channel.gram, channel.elements
    _mirror_gram(channel)
    channel.count = 0
    while channel.count < elements:
        pivot = 0
        for element in range(elements):
            if gram[element, 0, element] > gram[pivot, 0, pivot]:
                pivot = element
        if gram[pivot, 0, pivot] <= _NEGLIGIBLE_ENERGY * channel.energy:
            return
        row, scale = channel.rows[channel.count], 1 / math.sqrt(gram[pivot, 0, pivot])
        for at in range(0, elements, LANES):
            store(row, at, load(gram[pivot], at) * scale)
        for element in range(elements):
            share = get(row, element).conjugate()
            for at in range(0, elements, LANES):
                store(gram[element], at, load(gram[element], at) - load(row, at) * share)
        channel.count += 1
