"""One step of the climb: maximise Re(g₀ᴴw) over ‖w‖ ≤ 1, subject to Re(gᵢᴴw) ≥ bᵢ.

The answer is w = τ·g₀ + Σ μᵢ·gᵢ, with μᵢ > 0 for the floors that bind. Given those, τ and μ have a
closed form, so the work is to find which ones bind; the last step's set is nearly always right.
With τ = 0 it is the shortest vector that meets every floor.
"""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ..native import LANES, Matrix, Reals, Struct, inline, kernel, load, spread, store
from ..vectors import Bank, Vector, normalise, real_inner, zeros

_RIDGE = 1e-12  # two limits may have the same tangent
_SLACK = 1e-9


class Ball(Struct):
    """Entry 0 of each array is the objective's; the limits follow."""

    tangents: Bank
    floors: Reals
    heights: Reals  # Re(gᵢᴴw) at the answer
    multipliers: Reals
    gram: Matrix
    binding: Annotated[NDArray[np.uint64], np.uint64, 1]  # unsigned indexes need no check of sign
    binding_count: int = 0
    system: Matrix


def new_ball(size: int, elements: int) -> Ball:
    return Ball(
        tangents=zeros(size, 2, elements),
        floors=zeros(size),
        heights=zeros(size),
        multipliers=zeros(size),
        gram=zeros(size, size),
        binding=np.zeros(size, np.uint64),
        system=zeros(size, size + 2),
    )


@kernel
def solve_ball(ball: Ball, count: int, has_objective: bool, out: Vector) -> bool:
    """Writes the answer, normalised. Returns whether it meets all `count` floors."""
    first = 0 if has_objective else 1
    for row in range(first, count + 1):
        for column in range(first, row + 1):
            product = real_inner(ball.tangents[row], ball.tangents[column])
            ball.gram[row, column] = ball.gram[column, row] = product

    for _ in range(4 * count + 1):
        _solve_binding(ball, count, has_objective)
        if not (_release_one(ball) or _bind_one(ball, first, count)):
            break

    for at in range(0, out.shape[1], LANES):
        lanes = spread(0j)
        for index in range(first, count + 1):
            lanes += load(ball.tangents[index], at) * ball.multipliers[index]
        store(out, at, lanes)
    met = 0 < normalise(out) < math.inf
    for index in range(first, count + 1):
        ball.heights[index] = real_inner(ball.tangents[index], out)
        met &= index == 0 or ball.heights[index] >= ball.floors[index] - 10 * _SLACK
    return met


@inline
def _solve_binding(ball: Ball, count: int, has_objective: bool) -> None:
    """With K the binding tangents' Gram matrix and c their products with g₀: μ = K⁻¹(b − τ·c)."""
    size, system, binding = ball.binding_count, ball.system, ball.binding
    for row in range(size):
        for column in range(size):
            system[row, column] = ball.gram[binding[row], binding[column]]
        system[row, row] *= 1 + _RIDGE
        system[row, size] = ball.floors[binding[row]]
        system[row, size + 1] = ball.gram[binding[row], 0] if has_objective else 0.0
    for pivot in range(size):
        inverse = 1 / system[pivot, pivot]
        for column in range(pivot + 1, size + 2):
            entry = system[pivot, column] * inverse
            for row in range(size):
                system[row, column] -= system[row, pivot] * entry
            system[pivot, column] = entry

    pull = 0.0
    if has_objective:
        room, free = 1.0, ball.gram[0, 0]
        for row in range(size):
            room -= ball.floors[binding[row]] * system[row, size]
            free -= ball.gram[binding[row], 0] * system[row, size + 1]
        pull = math.sqrt(max(room, 0.0) / max(free, _RIDGE * ball.gram[0, 0]))
    for index in range(count + 1):
        ball.multipliers[index] = pull if index == 0 else 0.0
    for row in range(size):
        ball.multipliers[binding[row]] = system[row, size] - pull * system[row, size + 1]


@inline
def _release_one(ball: Ball) -> bool:
    """Lets go of the floor that pulls hardest the wrong way."""
    worst, lowest = -1, 0.0
    for row in range(ball.binding_count):
        if ball.multipliers[ball.binding[row]] < lowest:
            worst, lowest = row, ball.multipliers[ball.binding[row]]
    if worst >= 0:
        ball.binding_count -= 1
        ball.binding[worst] = ball.binding[ball.binding_count]
    return worst >= 0


@inline
def _bind_one(ball: Ball, first: int, count: int) -> bool:
    """Takes in the floor that is missed by the most."""
    if ball.binding_count == count:
        return False
    worst, largest = 0, _SLACK
    for index in range(1, count + 1):
        shortfall = ball.floors[index]
        for other in range(first, count + 1):
            shortfall -= ball.gram[index, other] * ball.multipliers[other]
        if shortfall > largest and ball.multipliers[index] == 0:
            worst, largest = index, shortfall
    if worst > 0:
        ball.binding[ball.binding_count] = worst
        ball.binding_count += 1
    return worst > 0
