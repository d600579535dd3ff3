"""Words under ceilings: several shaped roundings, mending, deeper nulls, and last a fallback."""

import math

from ..budget import take_repair, take_step
from ..native import kernel
from ..problem.specification import BALL, BOX
from ..problem.table import Problem
from ..vectors import Vector
from .mending import mend
from .rounding import Words, copy_words, holds_limits, judge, keep_if_better
from .shaping import round_shaped
from .workbench import GOLDEN_RATIO, Quantiser, common_phase, refer

_TRIES = 12
_BACK_OFF = 0.015  # as for plain rounding, and it leaves the strongest element room to rise
_POLISH_MOVES = 2
_RETRIES_FOR_FLOORS = 2
_RETRIES_FOR_CEILINGS = 10
_DEEPENING = 1 / 4  # of the beam's own field on the ceilings' rows, at each retry
_RETREAT = 0.7  # of the drive, at each retry once that is all cancelled


@kernel
def words_under_ceilings(
    quantiser: Quantiser, problem: Problem, beam: Vector, enough: float
) -> None:
    """Stops at the first words that hold every limit and score `enough`."""
    words, rival, budget = quantiser.words, quantiser.rival, quantiser.budget
    refer(quantiser, problem, beam)
    for attempt in range(_TRIES):
        if attempt and holds_limits(words) and (words.score >= enough or not take_step(budget)):
            break
        if attempt and not holds_limits(words) and not take_repair(budget):
            break
        _round(quantiser, problem, attempt, 0.0, 1.0, rival)
        keep_if_better(rival, words)
    polish = _POLISH_MOVES if words.score < enough else 0
    mend(quantiser.mender, quantiser.table, problem, quantiser.goal, words, polish)

    deepening, drive = 0.0, 1.0
    for retry in range(_RETRIES_FOR_CEILINGS):
        floors_given_up = words.excess == 0 and retry >= _RETRIES_FOR_FLOORS
        if holds_limits(words) or floors_given_up or not take_repair(budget):
            break
        if words.excess > 0:
            drive *= _RETREAT if deepening == 1 and problem.power_set == BOX else 1.0
            deepening = min(deepening + _DEEPENING, 1.0)
        _round(quantiser, problem, _TRIES + retry, deepening, drive, rival)
        mend(quantiser.mender, quantiser.table, problem, quantiser.goal, rival, 0)
        keep_if_better(rival, words)


@kernel
def fall_back(quantiser: Quantiser, problem: Problem) -> None:
    """Ceilings never give way: words that pass one yield to the fallback, if there is one."""
    words = quantiser.words
    quantiser.fell_back = words.excess > 0 and quantiser.fallback.excess == 0
    if quantiser.fell_back:
        copy_words(quantiser.fallback, words)
        judge(problem, quantiser.goal, words)


@kernel
def _round(
    quantiser: Quantiser, problem: Problem, attempt: int, deepening: float, drive: float, out: Words
) -> None:
    """Each attempt has its own common phase, scale and emphasis, and so rounds differently."""
    share = GOLDEN_RATIO * attempt
    if problem.power_set == BALL:
        drive *= 1 - _BACK_OFF * (attempt % 4)
    common = common_phase(quantiser, share - math.floor(share)) * drive
    round_shaped(
        quantiser.shaper, quantiser.table, quantiser.wanted, common, attempt, deepening, out
    )
    judge(problem, quantiser.goal, out)
