"""From the unrounded beam to words that keep its limits."""

import math

import numpy as np

from ..native import kernel
from ..problem.measures import bound, evaluate, tangent
from ..problem.posing import pose_likeness
from ..problem.power import is_driven
from ..problem.specification import BALL, FIT, LIKENESS
from ..problem.table import Problem
from ..vectors import (
    Vector,
    blend,
    copy,
    get,
    normalise,
    put,
    real_inner,
)
from .guarded import words_under_ceilings
from .mending import mend
from .rounding import (
    judge,
    keep_if_better,
    refer_to_states,
    round_exactly,
    round_to_states,
)
from .wide import search_widely
from .workbench import Quantiser, common_phase, hold_phase, refer, round_driven

_TRIALS = 4
_TRIAL_BACK_OFF = 0.015  # each trial's scale is this much lower: together, about one gain step
_AS_GOOD = 0.999  # of the unrounded objective: words that reach this end the trials
MOST_ELEMENTS_TO_MEND_AT_ONCE = 32  # on more, one code does too little, and finding it is slow
_HEADROOM = 2.0
_RELAXED_SHARE = 0.99  # a relaxed beam is at a maximum, which words cannot quite reach
_AS_GOOD_UNDER_CEILINGS = 0.993
_NEARLY_MET = 0.99  # a bounded climb that came this near its floors leaves the rest to the words
_DRIVEN_POLISH_MOVES = 2
_COARSE_STEP = 0.3  # radians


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
def round_plainly(quantiser: Quantiser, ideal: Vector, scale: float) -> None:
    """The nearest states, whatever that does to the limits; or `scale` times the weights."""
    table, words = quantiser.table, quantiser.words
    if table.responses.shape[1] == 0:  # ideal weights are published as complex64
        for element in range(len(words.states)):
            put(words.beam, element, complex(np.complex64(get(ideal, element) * scale)))
    else:
        refer_to_states(table, ideal, quantiser.wanted)
        round_exactly(table, quantiser.wanted, words)


@kernel
def quantise(quantiser: Quantiser, problem: Problem, ideal: Vector, again: bool) -> None:
    """Words under the limits that the search kept, as good in the objective as can be found.

    `again` keeps the last words unless it finds better.
    """
    goal, count, objective = quantiser.goal, problem.kept, problem.objective
    pose_likeness(problem, ideal)
    is_bounded = problem.has_ceilings or problem.per_element
    met = problem.level >= (_NEARLY_MET if is_bounded else 1.0)
    goal.level = 1.0 if met else _RELAXED_SHARE * problem.level
    # The two-beam searches leave the mismatch out; words are held to it only if their beam met it.
    has_fit = count > 0 and problem.floors[count - 1] == FIT
    energy = real_inner(ideal, ideal) if problem.power_set != BALL else 1.0
    if has_fit and evaluate(problem, FIT, ideal) / energy < bound(problem, FIT, goal.level):
        count -= 1
    # Words at full scale lie far from the beam: with no limit, the objective would cost a lobe.
    lies_far = quantiser.table.phase_only or problem.per_element
    goal.objective = LIKENESS if count == 0 and lies_far else objective
    while True:
        goal.count = count
        if again:
            judge(problem, goal, quantiser.words)
        else:
            quantiser.words.deficit = math.inf
            quantiser.words.excess = math.inf if problem.has_ceilings else 0.0
        unrounded = evaluate(problem, goal.objective, ideal)
        unrounded /= 1.0 if is_driven(problem, goal.objective) else energy
        unrounded -= problem.offset[goal.objective]
        if problem.has_ceilings:
            words_under_ceilings(quantiser, problem, ideal, _AS_GOOD_UNDER_CEILINGS * unrounded)
        elif problem.per_element:
            _find_driven_words(quantiser, problem, ideal)
        else:
            _find_words(quantiser, problem, ideal, _AS_GOOD * unrounded)
        if quantiser.words.deficit == 0 or not problem.by_priority or count <= 1:
            break
        count -= 1


@kernel
def _find_words(quantiser: Quantiser, problem: Problem, ideal: Vector, enough: float) -> None:
    """Rounds, and mends or searches further only where that is not enough."""
    table, goal, words = quantiser.table, quantiser.goal, quantiser.words
    _round_a_few_ways(quantiser, problem, ideal, enough)
    if words.deficit > 0 and not table.phase_only:
        if len(words.states) > MOST_ELEMENTS_TO_MEND_AT_ONCE:
            _round_with_headroom(quantiser, problem, ideal)
        mend(quantiser.mender, table, problem, goal, words, 0)
    if goal.count > 0 and (table.phase_only or words.deficit > 0):
        search_widely(quantiser, problem, ideal)


@kernel
def _find_driven_words(quantiser: Quantiser, problem: Problem, ideal: Vector) -> None:
    """The same under per-element power, where the beam's scale is not free."""
    table, goal, words = quantiser.table, quantiser.goal, quantiser.words
    refer(quantiser, problem, ideal)
    for trial in range(_TRIALS):
        common = common_phase(quantiser, trial / _TRIALS)
        round_driven(quantiser, problem, ideal, common, quantiser.trial)
        judge(problem, goal, quantiser.trial)
        keep_if_better(quantiser.trial, words)
    mend(quantiser.mender, table, problem, goal, words, _DRIVEN_POLISH_MOVES)
    if goal.count > 0 and (table.phase_step > _COARSE_STEP or words.deficit > 0):
        search_widely(quantiser, problem, ideal)


@kernel
def _round_a_few_ways(quantiser: Quantiser, problem: Problem, beam: Vector, enough: float) -> None:
    """A beam's common phase and scale are free, and each choice of them rounds differently."""
    table, words = quantiser.table, quantiser.words
    refer_to_states(table, beam, quantiser.wanted)
    for trial in range(_TRIALS):
        common = common_phase(quantiser, trial / _TRIALS) * (1 - _TRIAL_BACK_OFF * trial)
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
    hold_phase(quantiser, leaning)
    _round_a_few_ways(quantiser, problem, leaning, -math.inf)
