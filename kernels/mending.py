"""Greedy single-code moves: they mend broken limits at the least cost, then raise the objective."""

import math

from .measures import FIT, Measures, tangent
from .native.compiling import kernel
from .native.lanes import LANES, load, power, spread, store
from .native.structs import Matrix, Reals, Struct
from .rounding import Goal, Words, goal_measure, judge, response, set_state, shortfall
from .states import States
from .vectors import TINY, Bank, Vector, abs2, get, real_inner

# A move that costs nothing is still charged this share of the deficit, so large moves come first.
_LEAST_COST = 0.05
_MOST_MOVES = 64
_TIE = 1e-4


class Mender(Struct):
    """A move δ at element m adds 2·Re(conj(slopes[m])·δ) + curvatures[m]·|δ|² to a measure.

    Entry 0 is the objective's; the limits follow.
    """

    values: Reals
    slopes: Bank
    curvatures: Matrix


@kernel
def mend(
    mender: Mender, table: States, measures: Measures, goal: Goal, words: Words, polish_moves: int
) -> None:
    """Moves until the limits hold or no move helps, and then makes up to `polish_moves` more."""
    for _ in range(_MOST_MOVES):
        if words.deficit == 0:
            if polish_moves == 0:
                return
            polish_moves -= 1
        _expand(mender, measures, goal, words.beam)
        element, state = _best_move(mender, table, measures, goal, words)
        if element < 0:
            return
        state_before, deficit, score = words.states[element], words.deficit, words.score
        set_state(table, words, element, state)
        judge(measures, goal, words)
        # The forecast is exact but for the fit, so a move may yet have to be taken back.
        if not (words.deficit < deficit or (words.deficit == 0 and words.score > score)):
            set_state(table, words, element, state_before)
            words.deficit, words.score = deficit, score
            return


@kernel
def _expand(mender: Mender, measures: Measures, goal: Goal, beam: Vector) -> None:
    for index in range(goal.count + 1):
        measure = goal_measure(measures, goal, index)
        slopes = mender.slopes[index]
        height = tangent(measures, measure, beam, slopes)
        mender.values[index] = height * height
        first = measures.first[measure]
        for at in range(0, beam.shape[1], LANES):
            if measure == FIT:
                curvature = power(load(slopes, at)) + measures.shift_diagonal
            else:
                curvature = spread(0.0)
                for row in range(first, first + measures.count[measure]):
                    curvature += power(load(measures.rows[row], at))
            store(mender.curvatures[index], at, curvature * measures.scale[measure])
            store(slopes, at, load(slopes, at) * height)


@kernel
def _best_move(
    mender: Mender, table: States, measures: Measures, goal: Goal, words: Words
) -> tuple[int, int]:
    energy = real_inner(words.beam, words.beam)
    objective_now = mender.values[0] / energy
    best, best_worth = (-1, 0), 0.0
    for element in range(len(words.states)):
        now = get(words.beam, element)
        for state in table.neighbours[table.table_of[element], words.states[element]]:
            then = response(table, element, state)
            scale = 1 / (energy + abs2(then) - abs2(now) + TINY)
            squares = 0.0
            for position in range(goal.count):
                value = _forecast(mender, position + 1, element, then - now) * scale
                squares += shortfall(measures, goal, measures.limits[position], value) ** 2
            if squares > words.deficit**2:
                continue
            gain = _forecast(mender, 0, element, then - now) * scale - objective_now
            worth = gain / (abs(words.score) + TINY) - 1e-6
            if words.deficit > 0:
                cost = max(-worth, 0.0) + _LEAST_COST * words.deficit
                worth = (words.deficit - math.sqrt(squares)) / cost - 1e-6
            if worth > best_worth * (1 + _TIE):
                best, best_worth = (element, int(state)), worth
    return best


@kernel
def _forecast(mender: Mender, index: int, element: int, move: complex) -> float:
    along = mender.slopes[index, 0, element] * move.real
    along += mender.slopes[index, 1, element] * move.imag
    return float(mender.values[index] + 2 * along + mender.curvatures[index, element] * abs2(move))
