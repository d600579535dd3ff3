"""A step under ceilings, for total power: the climb's exact step, in a ball that prices have bent.

With a price λ on each row c, the ball and the ceilings merge into one ellipsoid,
wᴴ·B·w ≤ 1 + Σ λ·target, where B = I + Σ λ·cᴴc. A change of basis makes it a ball again. After each
step a price is multiplied by its row's overshoot, which is Lawson's reweighting.
"""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ..native import (
    LANES,
    Reals,
    Struct,
    conj,
    kernel,
    larger,
    load,
    power,
    root,
    smaller,
    spread,
    store,
    total,
)
from ..problem.ceilings import Ceilings, summed_power
from ..vectors import Vector, blend, combine, copy, get, normalise, project, put, real_inner, zeros
from .ball import Ball, solve_ball

_FIRST_PRICE = 0.015  # over the target's field
_LEAST_PRICE = 0.005
_MOST_PRICE = 1e9
_MOST_FALL = 0.25
_OF_THE_MEAN = 0.05
# Where the ceilings leave the objective less than this cosine, the step also leans on the beam as
# it is. That spends the spare power, which normalising would otherwise put back over the ceilings.
_LEAST_PULL = 0.3


class Prices(Struct):
    prices: Reals  # for each row
    factor: Annotated[NDArray[np.complex128], np.complex128, 2]  # L, where L·Lᴴ = I + PᴴΛP
    weighted: Vector
    inside: Vector  # scratch, in the ceilings' basis
    solved: Vector
    change: Vector
    trial: Vector
    has_stepped: bool = False
    only_rise: bool = False  # which ends the swings that a climb may not have time to sit out


def new_prices(ceilings: Ceilings) -> Prices:
    rank, rows = len(ceilings.basis), len(ceilings.aims)
    return Prices(
        prices=zeros(rows),
        factor=np.zeros((rank, rank), np.complex128),
        weighted=zeros(2, rows),
        inside=zeros(2, rank),
        solved=zeros(2, rank),
        change=zeros(*ceilings.scratch.shape),
        trial=zeros(*ceilings.scratch.shape),
    )


@kernel
def open_prices(state: Prices, ceilings: Ceilings) -> None:
    """Starts a climb."""
    state.has_stepped, state.only_rise = False, False
    for at in range(0, len(state.prices), LANES):
        store(state.prices, at, spread(_FIRST_PRICE) / root(load(ceilings.targets, at)))


@kernel
def priced_step(state: Prices, ceilings: Ceilings, ball: Ball, count: int, beam: Vector) -> None:
    """Moves `beam` by the tangents and floors in `ball`. `ceilings.fields` must be its own."""
    objective = ball.tangents[0]
    if state.has_stepped:
        _reprice(state, ceilings)
    state.has_stepped = True
    blend(1.0, objective, max(_LEAST_PULL - real_inner(objective, beam), 0.0), beam, objective)
    _factorise(state, ceilings)
    radius = _radius(state, ceilings)
    for index in range(count + 1):
        _whiten(state, ceilings, ball.tangents[index], False)
        ball.floors[index] /= radius
    solve_ball(ball, count, True, state.trial)
    _whiten(state, ceilings, state.trial, True)
    if 0 < normalise(state.trial) < math.inf:
        copy(state.trial, beam)


@kernel
def _factorise(state: Prices, ceilings: Ceilings) -> None:
    """Cholesky's L."""
    factor = state.factor
    for row in range(len(factor)):
        for at in range(0, len(state.prices), LANES):
            store(
                state.weighted,
                at,
                conj(load(ceilings.coefficients[row], at)) * load(state.prices, at),
            )
        project(ceilings.coefficients, 0, row + 1, state.inside, state.weighted)
        for column in range(row + 1):
            entry = get(state.inside, column).conjugate()
            for earlier in range(column):
                entry -= factor[row, earlier] * factor[column, earlier].conjugate()
            # The diagonal is kept inverted.
            if column < row:
                factor[row, column] = entry * factor[column, column].real
            else:
                factor[row, row] = 1 / math.sqrt(max(1 + entry.real, 1.0))


@kernel
def _whiten(state: Prices, ceilings: Ceilings, vector: Vector, back: bool) -> None:
    """Multiplies by T = I + Qᴴ·(L⁻¹ − I)·Q, for which T·B·Tᴴ = I; or, `back`, by Tᴴ."""
    factor, inside, solved, rank = state.factor, state.inside, state.solved, len(state.factor)
    project(ceilings.basis, 0, rank, inside, vector)
    for done in range(rank):
        row = rank - 1 - done if back else done
        entry = get(inside, row)
        if back:
            for later in range(row + 1, rank):
                entry -= factor[later, row].conjugate() * get(solved, later)
        else:
            for earlier in range(row):
                entry -= factor[row, earlier] * get(solved, earlier)
        put(solved, row, entry * factor[row, row].real)
    blend(1.0, solved, -1.0, inside, inside)
    combine(ceilings.basis, 0, rank, inside, 1.0, state.change)
    blend(1.0, vector, 1.0, state.change, vector)


@kernel
def _reprice(state: Prices, ceilings: Ceilings) -> None:
    """λ ← λ·power / target"""
    summed = spread(summed_power(ceilings, ceilings.fields))
    for at in range(0, len(state.prices), LANES):
        targets = load(ceilings.targets, at)
        share = (power(load(ceilings.fields, at)) if at < ceilings.peak_rows else summed) / targets
        price = load(state.prices, at) * larger(
            share, spread(1.0 if state.only_rise else _MOST_FALL)
        )
        # Under a high ceiling, even the least price would bend the ball for nothing.
        least = smaller(spread(_LEAST_PRICE), spread(1e-4) / root(targets))
        store(state.prices, at, smaller(larger(price, least), spread(_MOST_PRICE)))
    # The pattern's nulls wander, and a row that one has left must not have to start from nothing.
    first = 0
    for end in ceilings.range_ends:
        summed_prices = 0.0
        for row in range(first, end):
            summed_prices += state.prices[row]
        for row in range(first, end):
            state.prices[row] = max(state.prices[row], _OF_THE_MEAN * summed_prices / (end - first))
        first = end


@kernel
def _radius(state: Prices, ceilings: Ceilings) -> float:
    """The ellipsoid's. A row that is under its target counts as it is, so the norm stays near 1."""
    room, first_summed = spread(0.0), ceilings.peak_rows
    for at in range(0, first_summed, LANES):
        used = smaller(power(load(ceilings.fields, at)), load(ceilings.targets, at))
        room += load(state.prices, at) * used
    squared = 1 + total(room).real
    if first_summed < len(state.prices):
        summed = min(summed_power(ceilings, ceilings.fields), ceilings.targets[first_summed])
        squared += state.prices[first_summed] * summed
    return math.sqrt(squared)
