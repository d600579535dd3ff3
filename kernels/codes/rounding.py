"""Rounds a beam to the front end's states, and scores the words that result."""

import math

import numpy as np

from ..native import LANES, Integers, Struct, inline, kernel, load, store
from ..problem.measures import bound, evaluate
from ..problem.table import Problem
from ..vectors import TINY, Vector, abs2, blend, copy, get, put, real_inner
from .states import States

_TIE = 1e-6  # a rival must win by this much, so that noise in the estimate does not pick the words


class Words(Struct):
    states: Integers
    beam: Vector  # what those states make, not normalised
    deficit: float = 0.0  # the root of the summed squares of the limits' relative shortfalls
    score: float = 0.0  # the objective


class Goal(Struct):
    """What words are judged by: the first `count` limits at `level`, and then the objective."""

    objective: int = 0
    count: int = 0
    level: float = 1.0


@kernel
def refer_to_states(table: States, beam: Vector, out: Vector) -> None:
    """The weights with the calibration undone, scaled so that the largest is just in reach."""
    peak = TINY
    for at in range(0, out.shape[1], LANES):
        store(out, at, load(beam, at) * load(table.inverse_factors, at))
    for element in range(len(table.table_of)):
        peak = max(peak, abs2(get(out, element)))
    blend(complex(table.reach / math.sqrt(peak)), out, 0j, out, out)
    if table.least == 0:
        return
    for element in range(len(table.table_of)):
        wanted = get(out, element)
        size = math.sqrt(abs2(wanted))
        if size < table.least:
            put(out, element, wanted * (table.least / size) if size > 0 else complex(table.least))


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
def shortfall(problem: Problem, goal: Goal, measure: int, value: float) -> float:
    """The share of its floor by which a value misses the goal."""
    missing = bound(problem, measure, goal.level) * (1 + 1e-13) - value
    return max(missing, 0.0) / float(problem.limit[measure])


@kernel
def judge(problem: Problem, goal: Goal, words: Words) -> None:
    """Gives the words their deficit and their score."""
    scale = 1 / (real_inner(words.beam, words.beam) + TINY)
    squares = 0.0
    for position in range(goal.count):
        measure = problem.floors[position]
        value = evaluate(problem, measure, words.beam) * scale
        squares += shortfall(problem, goal, measure, value) ** 2
    words.deficit = math.sqrt(squares)
    words.score = evaluate(problem, goal.objective, words.beam) * scale
    words.score -= problem.offset[goal.objective]


@kernel
def keep_if_better(rival: Words, best: Words) -> bool:
    """Limits first, then the objective. Returns whether the rival won."""
    if rival.deficit == 0 and best.deficit == 0:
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
    out.deficit, out.score = source.deficit, source.score
