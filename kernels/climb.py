"""The `full` search's climb over every weight.

Each step replaces the measures by their tangents, which lie below them, and solves that problem
exactly. So every step keeps every limit, and the climb can stop at any count. The tangents are
taken a little ahead of the beam, along its last move, which speeds the way down shallow valleys.
"""

import math

from .ball import Ball, solve_ball
from .budget import Budget, take_step
from .measures import FIT, MARGIN, Measures, aim, evaluate, fraction, tangent, worst_fraction
from .native.compiling import kernel
from .native.structs import Struct
from .vectors import Vector, blend, copy

_WORST_LIMIT = -1  # as an objective: raise the lowest fraction of its floor that a limit has
_STEPS_OWED_TO_LIMITS = 4  # limits come before the deadline, up to this many steps
_SETTLED = 2e-5  # a step's relative gain, below which the climb has converged
_LEAST_LEVEL = 1e-3  # floors of zero would give the step no direction


class Climb(Struct):
    ball: Ball
    budget: Budget
    most_steps: int
    most_levelling_steps: int
    ahead: Vector
    trial: Vector


@kernel
def climb(
    work: Climb, measures: Measures, objective: int, count: int, beam: Vector, enough: float
) -> float:
    """Raises the objective of a beam that meets the first `count` limits, up to `enough`.

    Returns a lower bound on what it reached.
    """
    score = evaluate(measures, objective, beam)
    return ascend(work, measures, objective, count, beam, score, enough, 0, work.most_steps)


@kernel
def level_up(work: Climb, measures: Measures, count: int, beam: Vector) -> float:
    """Raises the worst limit until all are met, or no further. Returns its fraction."""
    score = worst_fraction(measures, count, beam)
    free, most = _STEPS_OWED_TO_LIMITS, work.most_levelling_steps
    ascend(work, measures, _WORST_LIMIT, count, beam, score, 1.0, free, most)
    return worst_fraction(measures, count, beam)


@kernel
def ascend(
    work: Climb,
    measures: Measures,
    objective: int,
    count: int,
    beam: Vector,
    score: float,
    enough: float,
    free_steps: int,
    most_steps: int,
) -> float:
    """The loop of both climbs. The first `free_steps` are not charged to the budget."""
    copy(beam, work.ahead)
    work.ball.binding_count = 0
    offset = 0.0 if objective == _WORST_LIMIT else measures.offset[objective]
    stiffness = max(1.0, 1 + measures.offset[FIT])
    run = 0  # steps since the last standstill
    for step in range(most_steps):
        if score >= enough or (step >= free_steps and not take_step(work.budget)):
            break
        reached = step_from(work, measures, objective, count, work.ahead, score)
        gain = reached - score
        if gain > 0:
            run += 1
            momentum = (run + 2) / (run + 3)
            blend(1 + momentum, work.trial, -momentum, beam, work.ahead)
            copy(work.trial, beam)
            score = reached
            if gain * stiffness < _SETTLED * abs(score - offset):
                break
        elif run > 0:  # it overshot
            run = 0
            copy(beam, work.ahead)
        else:
            break
    return score


@kernel
def step_from(
    work: Climb, measures: Measures, objective: int, count: int, point: Vector, score: float
) -> float:
    """One step with the tangents at `point`, into `trial`. Returns its objective, or −∞."""
    ball, levelling = work.ball, objective == _WORST_LIMIT
    if not levelling:
        tangent(measures, objective, point, ball.tangents[0])
    for position in range(count):
        measure = measures.limits[position]
        level = score if levelling else 1.0
        if measures.offset[measure] == 0:
            level = max(level, _LEAST_LEVEL)
        tangent(measures, measure, point, ball.tangents[position + 1])
        ball.floors[position + 1] = aim(measures, measure, level)
    met = solve_ball(ball, count, not levelling, work.trial)
    if not levelling:
        return float(ball.heights[0] ** 2) if met and ball.heights[0] > 0 else -math.inf

    worst = math.inf
    for position in range(count):
        height = ball.heights[position + 1] - MARGIN
        if not height > 0:
            return -math.inf
        worst = min(worst, fraction(measures, measures.limits[position], height**2))
    return worst
