"""From the unrounded beam to words that keep its limits."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ..budget import Budget, take_repair, take_step
from ..native import Reals, Struct, kernel
from ..problem.measures import bound, evaluate, tangent
from ..problem.posing import pose_likeness
from ..problem.specification import FIT, LIKENESS
from ..problem.table import Problem
from ..vectors import Bank, Vector, blend, copy, get, normalise, put, turn, zeros
from .mending import Mender, mend, new_mender
from .rounding import (
    Goal,
    Words,
    goal_measure,
    judge,
    keep_if_better,
    refer_to_states,
    round_exactly,
    round_to_states,
)
from .states import States

_TRIALS = 4
_TRIAL_BACK_OFF = 0.015  # each trial's scale is this much lower: together, about one gain step
_AS_GOOD = 0.999  # of the unrounded objective: words that reach this end the trials
_MOST_ELEMENTS_TO_MEND_AT_ONCE = 32  # on more, one code does too little, and finding it is slow
_HEADROOM = 2.0
_RELAXED_SHARE = 0.99  # a relaxed beam is at a maximum, which words cannot quite reach
_LEAN_HALVINGS = 6
_ATTEMPTS_OWED_TO_LIMITS = 4  # these count as repairs while a limit is broken
_POLISH_MOVES = 8
_GOLDEN_RATIO = 0.618


class Quantiser(Struct):
    table: States
    budget: Budget
    attempts: int  # of the wide search
    goal: Goal
    mender: Mender
    words: Words  # the result
    rival: Words
    trial: Words
    wanted: Vector
    leaning: Vector
    tangents: Bank
    leans: Reals
    codes: Annotated[NDArray[np.int64], np.int64, 2]  # the result's [field, element]


def new_quantiser(
    table: States, problem: Problem, budget: Budget, states: NDArray[np.int64]
) -> Quantiser:
    """`states` is where the result's states are to go."""
    elements, size = len(states), len(problem.limit)
    return Quantiser(
        table=table,
        budget=budget,
        # Coarse phases and small arrays make good words hard to hit on.
        attempts=max(2, (512 if table.phase_step > 0.7 else 256) // max(elements, 16)),
        goal=Goal(),
        mender=new_mender(size, elements, budget),
        words=Words(states=states, beam=zeros(2, elements)),
        rival=Words(states=states.copy(), beam=zeros(2, elements)),
        trial=Words(states=states.copy(), beam=zeros(2, elements)),
        wanted=zeros(2, elements),
        leaning=zeros(2, elements),
        tangents=zeros(size, 2, elements),
        leans=zeros(size),
        codes=np.zeros((table.codes.shape[1], elements), np.int64),
    )


@kernel
def list_codes(quantiser: Quantiser, problem: Problem) -> None:
    """The codes of the result's states, with each dead element at its quietest."""
    table, states, codes = quantiser.table, quantiser.words.states, quantiser.codes
    for element in range(len(states) if len(codes) else 0):
        if problem.alive[element] == 0:
            states[element] = table.quietest[table.table_of[element]]
        for field in range(len(codes)):
            codes[field, element] = table.codes[np.uint64(states[element]), field]


@kernel
def round_plainly(quantiser: Quantiser, ideal: Vector) -> None:
    """The nearest states, whatever that does to the limits."""
    table, words = quantiser.table, quantiser.words
    if table.responses.shape[1] == 0:  # ideal weights are published as complex64
        for element in range(len(words.states)):
            put(words.beam, element, complex(np.complex64(get(ideal, element))))
    else:
        refer_to_states(table, ideal, quantiser.wanted)
        round_exactly(table, quantiser.wanted, words)


@kernel
def quantise(quantiser: Quantiser, problem: Problem, ideal: Vector) -> None:
    """Words under the limits that the search kept, as good in the objective as can be found."""
    goal, count, objective = quantiser.goal, problem.kept, problem.objective
    pose_likeness(problem, ideal)
    goal.level = 1.0 if problem.level >= 1 else _RELAXED_SHARE * problem.level
    # The two-beam searches leave the mismatch out; words are held to it only if their beam met it.
    has_fit = count > 0 and problem.floors[count - 1] == FIT
    if has_fit and evaluate(problem, FIT, ideal) < bound(problem, FIT, goal.level):
        count -= 1
    # Phase-only words lie far from the beam: with no limit, the objective would cost a lobe.
    goal.objective = LIKENESS if count == 0 and quantiser.table.phase_only else objective
    while True:
        goal.count = count
        _find_words(quantiser, problem, ideal)
        if quantiser.words.deficit == 0 or not problem.by_priority or count <= 1:
            return
        count -= 1


@kernel
def _find_words(quantiser: Quantiser, problem: Problem, ideal: Vector) -> None:
    """Rounds, and mends or searches further only where that is not enough."""
    table, goal, words = quantiser.table, quantiser.goal, quantiser.words
    words.deficit = math.inf
    unrounded = evaluate(problem, goal.objective, ideal) - problem.offset[goal.objective]
    _round_a_few_ways(quantiser, problem, ideal, _AS_GOOD * unrounded)
    if words.deficit > 0 and not table.phase_only:
        if len(words.states) > _MOST_ELEMENTS_TO_MEND_AT_ONCE:
            _round_with_headroom(quantiser, problem, ideal)
        mend(quantiser.mender, table, problem, goal, words, 0)
    if goal.count > 0 and (table.phase_only or words.deficit > 0):
        _search_widely(quantiser, problem, ideal)


@kernel
def _round_a_few_ways(quantiser: Quantiser, problem: Problem, beam: Vector, enough: float) -> None:
    """A beam's common phase and scale are free, and each choice of them rounds differently."""
    table, words = quantiser.table, quantiser.words
    refer_to_states(table, beam, quantiser.wanted)
    for trial in range(_TRIALS):
        common = turn(table.phase_step * trial / _TRIALS) * (1 - _TRIAL_BACK_OFF * trial)
        round_to_states(table, quantiser.wanted, common, quantiser.trial)
        judge(problem, quantiser.goal, quantiser.trial)
        keep_if_better(quantiser.trial, words)
        if words.deficit == 0 and words.score >= enough:
            return


@kernel
def _round_with_headroom(quantiser: Quantiser, problem: Problem, ideal: Vector) -> None:
    """Rounds again from a beam that is a little further inside the limits than the words missed."""
    leaning, slope = quantiser.leaning, quantiser.tangents[0]
    copy(ideal, leaning)
    for position in range(quantiser.goal.count):
        tangent(problem, problem.floors[position], ideal, slope)
        normalise(slope)
        blend(1 + 0j, leaning, complex(_HEADROOM * quantiser.words.deficit), slope, leaning)
    _round_a_few_ways(quantiser, problem, leaning, -math.inf)


@kernel
def _search_widely(quantiser: Quantiser, problem: Problem, ideal: Vector) -> None:
    """Where good words lie far from the beam: rounds blends of the measures' tangents."""
    table, words, rival = quantiser.table, quantiser.words, quantiser.rival
    # Single moves can make up about as much as rounding loses, which grows with the phase step.
    promising = 0.99 - 0.15 * table.phase_step
    for attempt in range(quantiser.attempts):
        owed = words.deficit > 0 and attempt < _ATTEMPTS_OWED_TO_LIMITS
        if not (take_repair(quantiser.budget) if owed else take_step(quantiser.budget)):
            return
        # Each attempt has its own common phase, and its own phase between the lobes.
        common = turn(table.phase_step * _GOLDEN_RATIO * attempt)
        rival.deficit = math.inf
        _lean(quantiser, problem, ideal, common, turn(2 * math.pi * attempt / quantiser.attempts))
        _lean(quantiser, problem, rival.beam, common, 1 + 0j)
        if words.deficit > 0 or rival.score > promising * words.score:
            mend(quantiser.mender, table, problem, quantiser.goal, rival, _POLISH_MOVES)
            keep_if_better(rival, words)


@kernel
def _lean(
    quantiser: Quantiser, problem: Problem, around: Vector, common: complex, twist: complex
) -> None:
    """Bisects how far the blend leans from the objective's tangent toward each limit's."""
    goal, trial = quantiser.goal, quantiser.trial
    leans, leaning = quantiser.leans, quantiser.leaning
    for index in range(goal.count + 1):
        tangent(problem, goal_measure(problem, goal, index), around, quantiser.tangents[index])
        normalise(quantiser.tangents[index])
    for position in range(goal.count):
        leans[position] = 0.5
    stride = 0.25
    for _ in range(_LEAN_HALVINGS):
        blend(twist, quantiser.tangents[0], 0j, quantiser.tangents[0], leaning)
        for position in range(goal.count):
            odds = complex(leans[position] / (1 - leans[position]))
            blend(1 + 0j, leaning, odds, quantiser.tangents[position + 1], leaning)
        refer_to_states(quantiser.table, leaning, quantiser.wanted)
        round_to_states(quantiser.table, quantiser.wanted, common, trial)
        judge(problem, goal, trial)
        keep_if_better(trial, quantiser.rival)
        normalise(trial.beam)
        for position in range(goal.count):
            measure = problem.floors[position]
            met = evaluate(problem, measure, trial.beam) >= bound(problem, measure, goal.level)
            leans[position] += -stride if met else stride
        stride /= 2
