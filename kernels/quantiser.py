"""From the unrounded beam to words that keep its limits."""

import math

import numpy as np

from .budget import Budget, take_step
from .measures import FIT, LIKENESS, Measures, bound, evaluate, tangent
from .mending import Mender, mend
from .native.compiling import kernel
from .native.structs import Reals, Struct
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
from .vectors import Bank, Vector, blend, copy, get, normalise, put, turn

_TRIALS = 4
_TRIAL_BACK_OFF = 0.015  # each trial's scale is this much lower: together, about one gain step
_AS_GOOD = 0.999  # of the unrounded objective: words that reach this end the trials
_MOST_ELEMENTS_TO_MEND_AT_ONCE = 32  # on more, one code does too little, and finding it is slow
_HEADROOM = 2.0
_RELAXED_SHARE = 0.99  # a relaxed beam is at a maximum, which words cannot quite reach
_LEAN_HALVINGS = 6
_ATTEMPTS_OWED_TO_LIMITS = 4  # limits come before the deadline, up to this many attempts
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


@kernel
def round_plainly(quantiser: Quantiser, ideal: Vector) -> None:
    table, words = quantiser.table, quantiser.words
    if table.responses.shape[1] == 0:  # ideal weights are published as complex64
        for element in range(len(words.states)):
            put(words.beam, element, complex(np.complex64(get(ideal, element))))
    else:
        refer_to_states(table, ideal, quantiser.wanted)
        round_exactly(table, quantiser.wanted, words)


@kernel
def quantise(
    quantiser: Quantiser, measures: Measures, objective: int, by_priority: bool, ideal: Vector
) -> None:
    """Words under the limits that the search kept, as good in the objective as can be found."""
    goal, count = quantiser.goal, measures.kept
    goal.level = 1.0 if measures.level >= 1 else _RELAXED_SHARE * measures.level
    # The two-beam searches leave the mismatch out; words are held to it only if their beam met it.
    has_fit = count > 0 and measures.limits[count - 1] == FIT
    if has_fit and evaluate(measures, FIT, ideal) < bound(measures, FIT, goal.level):
        count -= 1
    # Phase-only words lie far from the beam: with no limit, the objective would cost a lobe.
    goal.objective = LIKENESS if count == 0 and quantiser.table.phase_only else objective
    while True:
        goal.count = count
        _find_words(quantiser, measures, ideal)
        if quantiser.words.deficit == 0 or not by_priority or count <= 1:
            return
        count -= 1


@kernel
def _find_words(quantiser: Quantiser, measures: Measures, ideal: Vector) -> None:
    table, goal, words = quantiser.table, quantiser.goal, quantiser.words
    words.deficit = math.inf
    unrounded = evaluate(measures, goal.objective, ideal) - measures.offset[goal.objective]
    _round_a_few_ways(quantiser, measures, ideal, _AS_GOOD * unrounded)
    if words.deficit > 0 and not table.phase_only:
        if len(words.states) > _MOST_ELEMENTS_TO_MEND_AT_ONCE:
            _round_with_headroom(quantiser, measures, ideal)
        mend(quantiser.mender, table, measures, goal, words, 0)
    if goal.count > 0 and (table.phase_only or words.deficit > 0):
        _search_widely(quantiser, measures, ideal)


@kernel
def _round_a_few_ways(
    quantiser: Quantiser, measures: Measures, beam: Vector, enough: float
) -> None:
    """A beam's common phase and scale are free, and each choice of them rounds differently."""
    table, words = quantiser.table, quantiser.words
    refer_to_states(table, beam, quantiser.wanted)
    for trial in range(_TRIALS):
        common = turn(table.phase_step * trial / _TRIALS) * (1 - _TRIAL_BACK_OFF * trial)
        round_to_states(table, quantiser.wanted, common, quantiser.trial)
        judge(measures, quantiser.goal, quantiser.trial)
        keep_if_better(quantiser.trial, words)
        if words.deficit == 0 and words.score >= enough:
            return


@kernel
def _round_with_headroom(quantiser: Quantiser, measures: Measures, ideal: Vector) -> None:
    """Rounds again from a beam that is a little further inside the limits than the words missed."""
    leaning, slope = quantiser.leaning, quantiser.tangents[0]
    copy(ideal, leaning)
    for position in range(quantiser.goal.count):
        tangent(measures, measures.limits[position], ideal, slope)
        normalise(slope)
        blend(1 + 0j, leaning, complex(_HEADROOM * quantiser.words.deficit), slope, leaning)
    _round_a_few_ways(quantiser, measures, leaning, -math.inf)


@kernel
def _search_widely(quantiser: Quantiser, measures: Measures, ideal: Vector) -> None:
    """Where good words lie far from the beam: rounds blends of the measures' tangents."""
    table, words, rival = quantiser.table, quantiser.words, quantiser.rival
    # Single moves can make up about as much as rounding loses, which grows with the phase step.
    promising = 0.99 - 0.15 * table.phase_step
    for attempt in range(quantiser.attempts):
        owed = words.deficit > 0 and attempt < _ATTEMPTS_OWED_TO_LIMITS
        if not (owed or take_step(quantiser.budget)):
            return
        # Each attempt has its own common phase, and its own phase between the lobes.
        common = turn(table.phase_step * _GOLDEN_RATIO * attempt)
        rival.deficit = math.inf
        _lean(quantiser, measures, ideal, common, turn(2 * math.pi * attempt / quantiser.attempts))
        _lean(quantiser, measures, rival.beam, common, 1 + 0j)
        if words.deficit > 0 or rival.score > promising * words.score:
            mend(quantiser.mender, table, measures, quantiser.goal, rival, _POLISH_MOVES)
            keep_if_better(rival, words)


@kernel
def _lean(
    quantiser: Quantiser, measures: Measures, around: Vector, common: complex, twist: complex
) -> None:
    """Bisects how far the blend leans from the objective's tangent toward each limit's."""
    goal, trial = quantiser.goal, quantiser.trial
    leans, leaning = quantiser.leans, quantiser.leaning
    for index in range(goal.count + 1):
        tangent(measures, goal_measure(measures, goal, index), around, quantiser.tangents[index])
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
        judge(measures, goal, trial)
        keep_if_better(trial, quantiser.rival)
        normalise(trial.beam)
        for position in range(goal.count):
            measure = measures.limits[position]
            met = evaluate(measures, measure, trial.beam) >= bound(measures, measure, goal.level)
            leans[position] += -stride if met else stride
        stride /= 2
