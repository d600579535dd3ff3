"""Greedy single-code moves: they mend broken limits at the least cost, then raise the objective."""

from ..budget import Budget, take_repair
from ..native import (
    LANES,
    Matrix,
    Reals,
    Struct,
    inline,
    kernel,
    larger,
    load,
    power,
    real,
    root,
    spread,
    store,
)
from ..problem.ceilings import excess_after, overshoot
from ..problem.measures import tangent
from ..problem.power import is_driven, norming
from ..problem.specification import FIT
from ..problem.table import Problem
from ..vectors import TINY, Bank, Vector, abs2, get, put, real_inner, zeros
from .rounding import (
    Goal,
    Words,
    ceiling_norming,
    goal_measure,
    holds_limits,
    judge,
    needed,
    response,
    set_state,
)
from .states import States

# A move that costs nothing is still charged this share of the deficit, so large moves come first.
_LEAST_COST = 0.05
_LEAST_COST_OF_A_CEILING = 0.01
_MOST_MOVES = 64
_TIE = 1e-4


class Mender(Struct):
    """A move δ at element m adds 2·Re(conj(slopes[m])·δ) + curvatures[m]·|δ|² to a measure.

    Entry 0 is the objective's; the limits follow.
    """

    values: Reals
    slopes: Bank
    curvatures: Matrix
    inverse_floors: Reals
    budget: Budget
    # One element's moves to its neighbouring states, a lane each:
    moves: Vector
    energies: Reals
    deficits: Reals
    gains: Reals  # in the objective, as a share of it


def new_mender(size: int, elements: int, budget: Budget) -> Mender:
    return Mender(
        values=zeros(size),
        slopes=zeros(size, 2, elements),
        curvatures=zeros(size, elements),
        inverse_floors=zeros(size),
        budget=budget,
        moves=zeros(2, LANES),
        energies=zeros(LANES),
        deficits=zeros(LANES),
        gains=zeros(LANES),
    )


@kernel
def mend(
    mender: Mender, table: States, problem: Problem, goal: Goal, words: Words, polish_moves: int
) -> None:
    """Moves until the limits hold or no move helps, and then makes up to `polish_moves` more."""
    for _ in range(_MOST_MOVES):
        if holds_limits(words):
            if polish_moves == 0:
                return
            polish_moves -= 1
        elif not take_repair(mender.budget):
            return
        _expand(mender, problem, goal, words.beam)
        if problem.has_ceilings:
            overshoot(problem.ceilings, words.beam, problem.ceilings.inverse_limits)
        element, state = _best_move(mender, table, problem, goal, words)
        if element < 0:
            return
        state_before = words.states[element]
        excess, deficit, score = words.excess, words.deficit, words.score
        set_state(table, words, element, state)
        judge(problem, goal, words)
        # The forecast is exact but for the fit, so a move may yet have to be taken back.
        gained = words.deficit < deficit or (words.deficit == 0 and words.score > score)
        if not (words.excess < excess or (words.excess == 0 and gained)):
            set_state(table, words, element, state_before)
            words.excess, words.deficit, words.score = excess, deficit, score
            return


@kernel
def _expand(mender: Mender, problem: Problem, goal: Goal, beam: Vector) -> None:
    """Each measure's value, slopes and curvatures at the beam."""
    for index in range(goal.count + 1):
        measure = goal_measure(problem, goal, index)
        slopes = mender.slopes[index]
        height = tangent(problem, measure, beam, slopes)
        mender.values[index] = height * height
        mender.inverse_floors[index] = 1 / problem.limit[measure] if index else 0.0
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
    best, best_worth = (-1, 0), 0.0
    for element in range(len(words.states)):
        states = table.neighbours[table.table_of[element], words.states[element]]
        for lane in range(LANES):
            put(mender.moves, lane, response(table, element, states[lane]))
        _forecast_moves(mender, problem, goal, words, element, energy)
        for lane in range(LANES):
            if mender.deficits[lane] > words.deficit and words.excess == 0:
                continue
            worth = _worth(mender, problem, words, element, lane)
            if worth > best_worth * (1 + _TIE) and (
                words.excess > 0 or _excess(mender, problem, element, lane) == 0
            ):
                best, best_worth = (element, int(states[lane])), worth
    return best


@inline
def _forecast_moves(
    mender: Mender, problem: Problem, goal: Goal, words: Words, element: int, energy: float
) -> None:
    """Turns the responses in `moves` into moves, and gives each its deficit, gain and ‖·‖²."""
    now, then = get(words.beam, element), load(mender.moves, 0)
    moves, energies = then - now, power(then) + (energy - abs2(now))
    sizes, unit = power(moves), spread(1.0) / (energies + TINY)
    squares = spread(0.0)
    for index in range(goal.count + 1):
        measure = goal_measure(problem, goal, index)
        along = real(moves * get(mender.slopes[index], element).conjugate())
        values = along * 2.0 + sizes * mender.curvatures[index, element] + mender.values[index]
        values = values * (spread(problem.drive) if is_driven(problem, measure) else unit)
        if index == 0:
            gains = values - mender.values[0] * norming(problem, measure, energy)
            store(mender.gains, 0, gains * (1 / (abs(words.score) + TINY)))
        else:
            missing = larger(spread(needed(problem, goal, measure)) - values, spread(0.0))
            shares = missing * mender.inverse_floors[index]
            squares += shares * shares
    store(mender.moves, 0, moves)
    store(mender.energies, 0, energies)
    store(mender.deficits, 0, root(squares))


@inline
def _worth(mender: Mender, problem: Problem, words: Words, element: int, lane: int) -> float:
    """What a move mends over what it costs; or, with nothing to mend, what it gains."""
    gain, deficit = mender.gains[lane] - 1e-6, mender.deficits[lane]
    if words.excess > 0:
        cost = max(-gain, 0.0) + 2 * max(deficit - words.deficit, 0.0) + _LEAST_COST_OF_A_CEILING
        return float((words.excess - _excess(mender, problem, element, lane)) / cost - 1e-6)
    if words.deficit > 0:
        cost = max(-gain, 0.0) + _LEAST_COST * words.deficit
        return float((words.deficit - deficit) / cost - 1e-6)
    return float(gain)


@inline
def _excess(mender: Mender, problem: Problem, element: int, lane: int) -> float:
    """How far the words would pass the ceilings after a move."""
    if not problem.has_ceilings:
        return 0.0
    scale = ceiling_norming(problem, mender.energies[lane])
    return excess_after(problem.ceilings, element, get(mender.moves, lane), scale)
