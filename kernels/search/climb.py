"""The `full` search's climb over every weight.

Each step replaces the measures by their tangents, which lie below them, and solves that problem
exactly. So every step keeps every limit, and the climb can stop at any count. The tangents are
taken a little ahead of the beam, along its last move, which speeds the way down shallow valleys.
"""

import math

from ..budget import Budget, take_step
from ..native import Struct, kernel
from ..problem.measures import MARGIN, aim, evaluate, fraction, tangent, worst_fraction
from ..problem.specification import FIT, Specification
from ..problem.table import Problem
from ..vectors import Vector, blend, copy, real_inner, zeros
from .ball import Ball, new_ball, solve_ball

_CLIMB_STEPS = 32
_LEVELLING_STEPS = 48
_MOST_STIFFNESS = 32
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


def new_climb(spec: Specification, problem: Problem, budget: Budget) -> Climb:
    elements = spec.array.elements
    # Pattern weights shorten the steps, so a climb under them is given more.
    stiffness = min(math.ceil(math.sqrt(max(1 + problem.offset[FIT], 1))), _MOST_STIFFNESS)
    return Climb(
        ball=new_ball(len(problem.limit) + 1, elements),
        budget=budget,
        most_steps=_CLIMB_STEPS * stiffness if spec.most_steps is None else spec.most_steps,
        most_levelling_steps=_LEVELLING_STEPS * stiffness,
        ahead=zeros(2, elements),
        trial=zeros(2, elements),
    )


@kernel
def climb(
    work: Climb, problem: Problem, objective: int, count: int, beam: Vector, enough: float
) -> float:
    """Raises the objective of a beam that meets the first `count` limits, up to `enough`.

    Returns a lower bound on what it reached.
    """
    score = evaluate(problem, objective, beam)
    return ascend(work, problem, objective, count, beam, score, enough, 0, work.most_steps)


@kernel
def level_up(work: Climb, problem: Problem, count: int, beam: Vector) -> float:
    """Raises the worst limit until all are met, or no further. Returns its fraction."""
    score = worst_fraction(problem, count, beam)
    free, most = _STEPS_OWED_TO_LIMITS, work.most_levelling_steps
    ascend(work, problem, _WORST_LIMIT, count, beam, score, 1.0, free, most)
    return worst_fraction(problem, count, beam)


@kernel
def lift_off_floors(work: Climb, problem: Problem, noise: float, beam: Vector) -> None:
    """Moves a beam the least that clears each floor by `noise` along its tangent, if any does."""
    ball, count = work.ball, problem.kept
    copy(beam, ball.tangents[0])
    for position in range(count):
        measure, slope = problem.floors[position], ball.tangents[position + 1]
        tangent(problem, measure, beam, slope)
        room = 0.0 if measure == FIT else noise * math.sqrt(real_inner(slope, slope))
        ball.floors[position + 1] = aim(problem, measure, 1.0) + room
    ball.binding_count = 0
    if solve_ball(ball, count, True, work.trial):
        copy(work.trial, beam)


@kernel
def ascend(
    work: Climb,
    problem: Problem,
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
    offset = 0.0 if objective == _WORST_LIMIT else problem.offset[objective]
    stiffness = max(1.0, 1 + problem.offset[FIT])
    run = 0  # steps since the last standstill
    for step in range(most_steps):
        if score >= enough or (step >= free_steps and not take_step(work.budget)):
            break
        reached = step_from(work, problem, objective, count, work.ahead, score)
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
    work: Climb, problem: Problem, objective: int, count: int, point: Vector, score: float
) -> float:
    """One step with the tangents at `point`, into `trial`. Returns its objective, or −∞."""
    ball, levelling = work.ball, objective == _WORST_LIMIT
    if not levelling:
        tangent(problem, objective, point, ball.tangents[0])
    for position in range(count):
        measure = problem.floors[position]
        level = score if levelling else 1.0
        if problem.offset[measure] == 0:
            level = max(level, _LEAST_LEVEL)
        tangent(problem, measure, point, ball.tangents[position + 1])
        ball.floors[position + 1] = aim(problem, measure, level)
    met = solve_ball(ball, count, not levelling, work.trial)
    if not levelling:
        return float(ball.heights[0] ** 2) if met and ball.heights[0] > 0 else -math.inf

    worst = math.inf
    for position in range(count):
        height = ball.heights[position + 1] - MARGIN
        if not height > 0:
            return -math.inf
        worst = min(worst, fraction(problem, problem.floors[position], height**2))
    return worst
