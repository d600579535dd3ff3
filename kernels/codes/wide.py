"""The search of the words themselves, for where good ones lie far from the unrounded beam."""

import math

from ..budget import take_repair, take_step
from ..native import kernel
from ..problem.measures import bound, tangent
from ..problem.power import bring_into_set
from ..problem.specification import RING
from ..problem.table import Problem
from ..problem.verdict import measured
from ..vectors import (
    Vector,
    blend,
    normalise,
    turn,
)
from .mending import mend
from .rounding import (
    goal_measure,
    judge,
    keep_if_better,
    round_to_states,
)
from .workbench import Quantiser, common_phase, hold_phase, refer, round_driven

_LEAN_HALVINGS = 6
_ATTEMPTS_OWED_TO_LIMITS = 4  # these count as repairs while a limit is broken
_POLISH_MOVES = 8
_GOLDEN_RATIO = 0.618


@kernel
def search_widely(quantiser: Quantiser, problem: Problem, ideal: Vector) -> None:
    """Rounds blends of the measures' tangents, and polishes the promising ones."""
    table, words, rival = quantiser.table, quantiser.words, quantiser.rival
    # Single moves can make up about as much as rounding loses, which grows with the phase step.
    promising = 0.99 - 0.15 * table.phase_step
    for attempt in range(quantiser.attempts):
        owed = words.deficit > 0 and attempt < _ATTEMPTS_OWED_TO_LIMITS
        if not (take_repair(quantiser.budget) if owed else take_step(quantiser.budget)):
            return
        # Each attempt has its own common phase, and its own phase between the lobes.
        common = common_phase(quantiser, _GOLDEN_RATIO * attempt)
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
    for halving in range(_LEAN_HALVINGS):
        # With many floors even one attempt is long, and the search for them may start late.
        if halving and quantiser.words.deficit > 0 and not take_repair(quantiser.budget):
            return
        blend(twist, quantiser.tangents[0], 0j, quantiser.tangents[0], leaning)
        for position in range(goal.count):
            odds = complex(leans[position] / (1 - leans[position]))
            blend(1 + 0j, leaning, odds, quantiser.tangents[position + 1], leaning)
        _round_blend(quantiser, problem, leaning, common)
        judge(problem, goal, trial)
        keep_if_better(trial, quantiser.rival)
        driven = normalise(trial.beam) ** 2 * problem.drive
        for position in range(goal.count):
            measure = problem.floors[position]
            met = measured(problem, measure, trial.beam, driven) >= bound(
                problem, measure, goal.level
            )
            leans[position] += -stride if met else stride
        stride /= 2


@kernel
def _round_blend(quantiser: Quantiser, problem: Problem, leaning: Vector, common: complex) -> None:
    """Into `trial`. Under per-element power only the blend's phases count."""
    if problem.per_element:
        bring_into_set(problem, RING, leaning, leaning)
    hold_phase(quantiser, leaning)
    refer(quantiser, problem, leaning)
    if problem.per_element:
        round_driven(quantiser, problem, leaning, common, quantiser.trial)
    else:
        round_to_states(quantiser.table, quantiser.wanted, common, quantiser.trial)
