"""Greedy single-code moves: they mend broken limits at the least cost, then raise the objective."""

import math

from ..budget import Budget, take_repair
from ..native import LANES, Matrix, Reals, Struct, kernel, load, power, spread, store
from ..problem.measures import tangent
from ..problem.specification import FIT
from ..problem.table import Problem
from ..vectors import TINY, Bank, Vector, abs2, get, real_inner, zeros
from .rounding import Goal, Words, goal_measure, judge, response, set_state, shortfall
from .states import States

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
    budget: Budget


def new_mender(size: int, elements: int, budget: Budget) -> Mender:
    return Mender(
        values=zeros(size),
        slopes=zeros(size, 2, elements),
        curvatures=zeros(size, elements),
        budget=budget,
    )


@kernel
def mend(
    mender: Mender, table: States, problem: Problem, goal: Goal, words: Words, polish_moves: int
) -> None:
    """Moves until the limits hold or no move helps, and then makes up to `polish_moves` more."""
    for _ in range(_MOST_MOVES):
        if words.deficit == 0:
            if polish_moves == 0:
                return
            polish_moves -= 1
        elif not take_repair(mender.budget):
            return
        _expand(mender, problem, goal, words.beam)
        element, state = _best_move(mender, table, problem, goal, words)
        if element < 0:
            return
        state_before, deficit, score = words.states[element], words.deficit, words.score
        set_state(table, words, element, state)
        judge(problem, goal, words)
        # The forecast is exact but for the fit, so a move may yet have to be taken back.
        if not (words.deficit < deficit or (words.deficit == 0 and words.score > score)):
            set_state(table, words, element, state_before)
            words.deficit, words.score = deficit, score
            return


@kernel
def _expand(mender: Mender, problem: Problem, goal: Goal, beam: Vector) -> None:
    """Each measure's value, slopes and curvatures at the beam."""
    for index in range(goal.count + 1):
        measure = goal_measure(problem, goal, index)
        slopes = mender.slopes[index]
        height = tangent(problem, measure, beam, slopes)
        mender.values[index] = height * height
        first = problem.first[measure]
        for at in range(0, beam.shape[1], LANES):
            if measure == FIT:
                curvature = power(load(slopes, at)) + problem.shift_diagonal
            else:
                curvature = spread(0.0)
                for row in range(first, first + problem.count[measure]):
                    curvature += power(load(problem.rows[row], at))
            store(mender.curvatures[index], at, curvature * problem.scale[measure])
            store(slopes, at, load(slopes, at) * height)


@kernel
def _best_move(
    mender: Mender, table: States, problem: Problem, goal: Goal, words: Words
) -> tuple[int, int]:
    """The element and state that mend the most for the least, or raise the objective most."""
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
                squares += shortfall(problem, goal, problem.floors[position], value) ** 2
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
    """A measure of the unnormalised beam, after a move at one element."""
    along = mender.slopes[index, 0, element] * move.real
    along += mender.slopes[index, 1, element] * move.imag
    return float(mender.values[index] + 2 * along + mender.curvatures[index, element] * abs2(move))
