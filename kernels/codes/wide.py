"""The search of the words themselves, for where good ones lie far from the unrounded beam."""

import math

from ..budget import take_repair, take_step
from ..native import LANES, kernel, load, store
from ..problem.measures import aim, evaluate, tangent
from ..problem.power import bring_into_set
from ..problem.specification import FIT, RING
from ..problem.table import Problem
from ..vectors import (
    TINY,
    Vector,
    normalise,
    turn,
)
from .mending import mend
from .rounding import (
    goal_measure,
    judge_floors,
    judge_the_rest,
    keep_if_better,
    round_to_states,
)
from .workbench import GOLDEN_RATIO, Quantiser, common_phase, hold_phase, refer, round_driven

_LEAN_HALVINGS = 6
_ATTEMPTS_OWED_TO_LIMITS = 4  # these count as repairs while a limit is broken
_POLISH_MOVES = 8
_FINALISTS = 3
_NUDGE, _NUDGES = 0.03, 2
_TIE = 1e-7


@kernel
def search_widely(quantiser: Quantiser, problem: Problem, ideal: Vector) -> None:
    """Rounds blends of the measures' tangents, and polishes the promising ones."""
    table, words, rival = quantiser.table, quantiser.words, quantiser.rival
    # Single moves can make up about as much as rounding loses, which grows with the phase step.
    promising = 0.99 - 0.15 * table.phase_step
    finalists = _FINALISTS if _screen(quantiser, problem, ideal) else 0
    for attempt in range(quantiser.attempts + finalists):
        if 0 < finalists <= attempt and words.deficit == 0:
            return
        owed = words.deficit > 0 and attempt < _ATTEMPTS_OWED_TO_LIMITS
        if not (take_repair(quantiser.budget) if owed else take_step(quantiser.budget)):
            return
        # Each attempt has its own common phase, and its own twist: the phase between the lobes.
        common = common_phase(quantiser, GOLDEN_RATIO * attempt)
        rival.deficit = math.inf
        if attempt < finalists:
            _lean(quantiser, problem, quantiser.twisted[_take_best(quantiser)], common, 1 + 0j)
        else:
            twist = turn(2 * math.pi * attempt / quantiser.attempts)
            _lean(quantiser, problem, ideal, common, twist)
        _lean(quantiser, problem, rival.beam, common, 1 + 0j)
        if words.deficit > 0 or rival.score > promising * words.score:
            mend(quantiser.mender, table, problem, quantiser.goal, rival, _POLISH_MOVES)
            keep_if_better(rival, words)


@kernel
def _screen(quantiser: Quantiser, problem: Problem, ideal: Vector) -> bool:
    """With fine phases the twist decides all, and can be judged unrounded. Returns whether it was.

    A blend that misses or passes a floor is charged what that is worth, by its own odds.
    """
    goal, leans = quantiser.goal, quantiser.leans
    if len(quantiser.twisted) == 0 or goal.objective == FIT:
        return False
    _take_tangents(quantiser, problem, ideal)
    for index in range(len(quantiser.twisted)):
        if not take_step(quantiser.budget):
            return False
        twist, beam = turn(2 * math.pi * index / len(quantiser.twisted)), quantiser.twisted[index]
        # The leans of one twist are nearly those of the last.
        stride, halvings = (_NUDGE, _NUDGES) if index else (0.25, _LEAN_HALVINGS)
        spare = 0.0
        for _ in range(halvings):
            _blend_tangents(quantiser, twist, beam)
            bring_into_set(problem, RING, beam, beam)
            spare = 0.0
            for position in range(goal.count):
                measure, lean = problem.floors[position], leans[position]
                over = math.sqrt(evaluate(problem, measure, beam)) - aim(
                    problem, measure, goal.level
                )
                spare += over * lean / ((1 - lean) * quantiser.slopes[position + 1])
                leans[position] = min(max(lean - math.copysign(stride, over), 0.01), 0.99)
            stride /= 2
        reached = math.sqrt(evaluate(problem, goal.objective, beam))
        quantiser.merits[index] = reached + spare * quantiser.slopes[0]
    return True


@kernel
def _take_best(quantiser: Quantiser) -> int:
    """Of the screened beams not yet taken."""
    best = 0
    for index in range(len(quantiser.twisted)):
        if quantiser.merits[index] > quantiser.merits[best] + _TIE:
            best = index
    quantiser.merits[best] = -math.inf
    return best


@kernel
def _lean(
    quantiser: Quantiser, problem: Problem, around: Vector, common: complex, twist: complex
) -> None:
    """Bisects how far the blend leans from the objective's tangent toward each limit's."""
    goal, trial, stride = quantiser.goal, quantiser.trial, 0.25
    _take_tangents(quantiser, problem, around)
    for halving in range(_LEAN_HALVINGS):
        # With many floors even one attempt is long, and the search for them may start late.
        if halving and quantiser.words.deficit > 0 and not take_repair(quantiser.budget):
            return
        _blend_tangents(quantiser, twist, quantiser.leaning)
        _round_blend(quantiser, problem, quantiser.leaning, common)
        energy = judge_floors(problem, goal, trial)
        if trial.deficit <= quantiser.rival.deficit:
            judge_the_rest(problem, goal, trial, energy)
            keep_if_better(trial, quantiser.rival)
        for position in range(goal.count):
            quantiser.leans[position] += stride if goal.shortfalls[position] > 0 else -stride
        stride /= 2


@kernel
def _take_tangents(quantiser: Quantiser, problem: Problem, around: Vector) -> None:
    """Of the goal's measures, at unit norm, with each limit's weighing as the objective's does."""
    goal = quantiser.goal
    for index in range(goal.count + 1):
        tangent(problem, goal_measure(problem, goal, index), around, quantiser.tangents[index])
        quantiser.slopes[index] = normalise(quantiser.tangents[index]) + TINY
    for position in range(goal.count):
        quantiser.leans[position] = 0.5


@kernel
def _blend_tangents(quantiser: Quantiser, twist: complex, out: Vector) -> None:
    """The objective's, twisted, and each limit's by the odds of its lean."""
    tangents, leans = quantiser.tangents, quantiser.leans
    for at in range(0, out.shape[1], LANES):
        lanes = load(tangents[0], at) * twist
        for position in range(quantiser.goal.count):
            lanes += load(tangents[position + 1], at) * (leans[position] / (1 - leans[position]))
        store(out, at, lanes)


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
