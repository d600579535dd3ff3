"""Rounds a beam to the front end's states, and scores the words that result."""

import math

import numpy as np

from ..native import (
    LANES,
    Integers,
    Reals,
    Struct,
    inline,
    kernel,
    larger,
    largest,
    load,
    power,
    root,
    spread,
    store,
)
from ..problem.ceilings import excess_after, overshoot
from ..problem.measures import bound, evaluate
from ..problem.power import norming
from ..problem.specification import SCAN_GAIN
from ..problem.table import Problem
from ..vectors import TINY, Vector, abs2, copy, get, put, real_inner
from .states import States

_TIE = 1e-6  # a rival must win by this much, so that noise in the estimate does not pick the words


class Words(Struct):
    states: Integers
    beam: Vector  # what those states make, not normalised
    excess: float = 0.0  # the root of the summed squares of how far it passes the ceilings
    deficit: float = 0.0  # likewise, of the floors' relative shortfalls
    score: float = 0.0  # the objective


class Goal(Struct):
    """Words are judged by the ceilings, the first `count` floors at `level`, and the objective."""

    objective: int = 0
    count: int = 0
    level: float = 1.0
    shortfalls: Reals  # of the last words that were judged, for each floor


@kernel
def refer_to_states(table: States, beam: Vector, out: Vector) -> None:
    """The weights with the calibration undone, scaled so that the largest is just in reach."""
    peak = spread(TINY)
    for at in range(0, out.shape[1], LANES):
        undone = load(beam, at) * load(table.inverse_factors, at)
        store(out, at, undone)
        peak = larger(power(undone), peak)
    scale = table.reach / math.sqrt(largest(peak))
    for at in range(0, out.shape[1], LANES):
        wanted = load(out, at) * scale
        if table.least > 0:
            wanted += 1e-150  # gives a zero a phase
            wanted = wanted * larger(spread(table.least) / root(power(wanted)), spread(1.0))
        store(out, at, wanted)


@kernel
def round_to_states(table: States, wanted: Vector, common: complex, words: Words) -> None:
    """Looks up wanted·common in the map of nearest states."""
    side, beam = table.nearest.shape[1], words.beam
    for at in range(0, beam.shape[1], LANES):
        store(beam, at, (load(wanted, at) * common + (1 + 1j)) * (side / 2 * (1 - 1e-9)))
    for element in range(len(table.table_of)):
        cell, which = get(beam, element), np.uint64(table.table_of[element])
        # The side is a power of two, and the mask keeps even a NaN inside the map.
        across, up = np.uint64(int(cell.real) & side - 1), np.uint64(int(cell.imag) & side - 1)
        words.states[element] = state = table.nearest[which, across, up]
        put(beam, element, table.responses[which, np.uint64(state)])
    for at in range(0, beam.shape[1], LANES):
        store(beam, at, load(beam, at) * load(table.factors, at))


@inline
def nearest_state(table: States, element: int, wanted: complex) -> int:
    """One look-up, for a weight that may lie outside the map."""
    side = table.nearest.shape[1]
    inside = wanted * (1 / max(abs(wanted.real), abs(wanted.imag), 1.0))
    cell = (inside + (1 + 1j)) * (side / 2 * (1 - 1e-9))
    across, up = np.uint64(int(cell.real) & side - 1), np.uint64(int(cell.imag) & side - 1)
    return int(table.nearest[np.uint64(table.table_of[element]), across, up])


@kernel
def round_exactly(table: States, wanted: Vector, words: Words) -> None:
    """The very nearest states: the look-up's, then from neighbour to nearer neighbour."""
    round_to_states(table, wanted, 1 + 0j, words)
    for element in range(len(table.table_of)):
        which, target = table.table_of[element], get(wanted, element)
        state, before = words.states[element], -1
        while state != before:
            before = state
            for other in table.neighbours[which, before]:
                gap = abs2(table.responses[which, other] - target)
                if gap < abs2(table.responses[which, state] - target):
                    state = other
        set_state(table, words, element, state)


@inline
def response(table: States, element: int, state: int) -> complex:
    """What an element does in a state, calibration included."""
    which = np.uint64(table.table_of[element])
    return complex(get(table.factors, element) * table.responses[which, np.uint64(state)])


@inline
def set_state(table: States, words: Words, element: int, state: int) -> None:
    """Changes one element of the words."""
    words.states[element] = state
    put(words.beam, element, response(table, element, state))


@inline
def goal_measure(problem: Problem, goal: Goal, index: int) -> int:
    """The objective at index 0, and then the limits."""
    return goal.objective if index == 0 else int(problem.floors[index - 1])


@inline
def needed(problem: Problem, goal: Goal, measure: int) -> float:
    """The value at which a measure meets the goal, however it is rounded."""
    return bound(problem, measure, goal.level) * (1 + 1e-13)


@inline
def shortfall(problem: Problem, goal: Goal, measure: int, value: float) -> float:
    """The share of its floor by which a value misses the goal."""
    missing = needed(problem, goal, measure) - value
    return max(missing, 0.0) / float(problem.limit[measure])


@kernel
def judge(problem: Problem, goal: Goal, words: Words) -> None:
    """Gives the words their excess, their deficit and their score."""
    judge_the_rest(problem, goal, words, judge_floors(problem, goal, words))


@kernel
def judge_floors(problem: Problem, goal: Goal, words: Words) -> float:
    """The first half of `judge`: the deficit. Returns the words' ‖·‖², for the second."""
    energy, squares = real_inner(words.beam, words.beam), 0.0
    for position in range(goal.count):
        measure = problem.floors[position]
        value = evaluate(problem, measure, words.beam) * norming(problem, measure, energy)
        goal.shortfalls[position] = shortfall(problem, goal, measure, value)
        squares += goal.shortfalls[position] ** 2
    words.deficit = math.sqrt(squares)
    return energy


@kernel
def judge_the_rest(problem: Problem, goal: Goal, words: Words, energy: float) -> None:
    """The score and the excess."""
    words.score = evaluate(problem, goal.objective, words.beam)
    words.score *= norming(problem, goal.objective, energy)
    words.score -= problem.offset[goal.objective]
    words.excess = 0.0
    if problem.has_ceilings:
        ceilings, scale = problem.ceilings, ceiling_norming(problem, energy)
        if overshoot(ceilings, words.beam, ceilings.inverse_limits) * scale > 1:
            words.excess = excess_after(ceilings, 0, 0j, scale)


@inline
def ceiling_norming(problem: Problem, energy: float) -> float:
    """With a hair to spare, so that words which pass here pass however they are measured."""
    return norming(problem, SCAN_GAIN, energy) * (1 + 1e-9)


@inline
def holds_limits(words: Words) -> bool:
    """Every ceiling, and the goal's floors."""
    return words.excess == 0 and words.deficit == 0


@kernel
def keep_if_better(rival: Words, best: Words) -> bool:
    """Ceilings first, then floors, then the objective. Returns whether the rival won."""
    if rival.excess > 0 or best.excess > 0:
        better = rival.excess < best.excess
    elif rival.deficit == 0 and best.deficit == 0:
        better = rival.score > best.score + _TIE * abs(best.score)
    else:
        better = rival.deficit < best.deficit * (1 - 100 * _TIE)
    if better:
        copy_words(rival, best)
    return better


@kernel
def copy_words(source: Words, out: Words) -> None:
    """out = source"""
    copy(source.beam, out.beam)
    for element in range(len(out.states)):
        out.states[element] = source.states[element]
    out.excess, out.deficit, out.score = source.excess, source.deficit, source.score
