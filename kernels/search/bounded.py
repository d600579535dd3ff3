"""The climb where the unit ball is not all: under ceilings, or with each element's power bounded.

It takes the same tangents as the plain climb. Its steps only approach the ceilings, so it aims a
little inside every limit, and ends by tightening that aim until the beam is truly inside.
"""

import math

from ..budget import Budget, take_step
from ..native import ABSENT, Struct, kernel
from ..problem.ceilings import overshoot, set_targets
from ..problem.measures import aim, fraction, tangent
from ..problem.specification import BALL, FIT
from ..problem.table import Problem
from ..vectors import TINY, Vector, blend, combine, normalise, project, real_inner
from .ball import Ball
from .consensus import Consensus, consensus_step, emphasise_ceilings, new_consensus, open_consensus
from .prices import Prices, new_prices, open_prices, priced_step

STEPS_OWED_TO_LIMITS = 4  # limits come before the deadline, up to this many steps
_SETTLING_STEPS = 12  # and up to this many more, if the beam is then still outside them
_SETTLED = 1e-3  # a step's relative change, below which the climb has converged
_HOPELESS = 0.9  # floors that are missed by more than this are not chased
_STEPS_BEFORE_GIVING_WAY = 5
_PRESSURE = 0.03  # floors that clash are all asked for this much more than the worst has
_LEAST_PRESSURE_LEVEL = 1e-3


class Bounded(Struct):
    ball: Ball
    budget: Budget
    prices: Prices
    consensus: Consensus
    is_rounded: bool
    margin: float  # by which floors' roots are passed
    caution: float = 0.0  # a further margin, after words have missed a floor
    depth: float = 1.0  # the share of the aims to design for, after words have passed a ceiling
    # The last beam that was looked at:
    score: float = 0.0
    level: float = 0.0  # the worst floor's fraction
    height: float = 0.0  # its highest share of a ceiling's allowance
    over: bool = False
    curvature: float = 0.0  # of its tangents that lie above their measures


def new_bounded(problem: Problem, ball: Ball, budget: Budget, roughness: float) -> Bounded:
    """`roughness` is the relative error of rounding, or 0 where there are no codes."""
    by_prices = problem.power_set == BALL
    return Bounded(
        ball=ball,
        budget=budget,
        prices=new_prices(problem.ceilings) if by_prices else ABSENT,
        consensus=ABSENT if by_prices else new_consensus(problem),
        is_rounded=roughness > 0,
        margin=1.5e-3 + min(roughness**2, 0.05) / 2 if roughness else 3e-4,
    )


@kernel
def open_climb(work: Bounded, problem: Problem, aimed: bool, beam: Vector) -> None:
    """Forgets what earlier climbs learned of the limits."""
    if problem.has_ceilings:
        set_targets(problem.ceilings, aimed, work.depth)
    work.ball.binding_count = 0
    if problem.power_set == BALL:
        open_prices(work.prices, problem.ceilings)
    else:
        open_consensus(work.consensus, problem, beam)


@kernel
def climb_within(
    work: Bounded, problem: Problem, objective: int, count: int, beam: Vector, owed: int, most: int
) -> None:
    """Steps until the objective settles inside the limits, or `most` or the time is spent."""
    work.ball.binding_count, before = 0, -math.inf
    for step in range(most + 1):
        look(work, problem, objective, count, beam)
        settled = abs(work.score - before) <= _SETTLED * abs(work.score - problem.offset[objective])
        if step == most or (settled and work.level >= 1 and not work.over):
            return
        if step >= owed and not take_step(work.budget):
            return
        before, level = work.score, 1.0
        if problem.power_set != BALL and step >= _STEPS_BEFORE_GIVING_WAY:
            level = min(work.level + _PRESSURE, 1.0)
        take(work, problem, count, level, work.margin, beam)


@kernel
def settle(work: Bounded, problem: Problem, objective: int, count: int, beam: Vector) -> None:
    """Tightens the aim until the beam is under the ceilings, and over any floor that is near."""
    margin, ceiling_aim, work.ball.binding_count = work.margin, work.depth, 0
    look(work, problem, objective, count, beam)
    for _ in range(_SETTLING_STEPS):
        if not (work.over or _HOPELESS < work.level < 1):
            return
        level = 1.0
        if work.over and problem.power_set == BALL:
            work.prices.only_rise = True
        if work.over:
            ceiling_aim *= 0.9
            set_targets(problem.ceilings, True, ceiling_aim)
            if problem.power_set != BALL and work.level < 1 - _PRESSURE:
                level = work.level - _PRESSURE
        if work.level < 1:
            margin = min(2 * margin, _PRESSURE)
        take(work, problem, count, level, margin, beam)
        look(work, problem, objective, count, beam)
    if work.over and not work.is_rounded:  # words have their own ways to get under
        _force_under(problem, beam)
        look(work, problem, objective, count, beam)


@kernel
def _force_under(problem: Problem, beam: Vector) -> None:
    """The last resort: less drive; or, on the sphere, less of all that the ceilings' rows see."""
    ceilings = problem.ceilings
    for _ in range(_SETTLING_STEPS):
        share = overshoot(ceilings, beam, ceilings.inverse_allowances)
        if share <= 1:
            return
        kept = 0.999 / math.sqrt(share)
        if problem.power_set == BALL:
            project(ceilings.basis, 0, len(ceilings.basis), ceilings.fields, beam)
            combine(ceilings.basis, 0, len(ceilings.basis), ceilings.fields, 1.0, ceilings.scratch)
            blend(1.0, beam, 0.9 * kept - 1, ceilings.scratch, beam)
            normalise(beam)
        else:
            blend(kept, beam, 0.0, beam, beam)


@kernel
def look(work: Bounded, problem: Problem, objective: int, count: int, beam: Vector) -> None:
    """Takes the tangents at a beam, and notes how it stands."""
    ball, norm = work.ball, math.sqrt(real_inner(beam, beam)) + TINY
    work.level, work.curvature = math.inf, 0.0
    for index in range(count + 1):
        measure = objective if index == 0 else problem.floors[index - 1]
        slope = ball.tangents[index]
        height = tangent(problem, measure, beam, slope)
        ball.heights[index] = 0.0
        if measure == FIT and problem.power_set != BALL:
            # The fit is of the beam's shape alone, so its slope has no part along the beam.
            height /= norm
            blend(1 / norm, slope, -height / norm**2, beam, slope)
            ball.heights[index] = height
            pull = 1 / work.consensus.penalty if index == 0 else work.consensus.multipliers[index]
            work.curvature += min(pull * height / norm**2, 100.0)
        elif index == 0:
            normalise(slope)
        if index == 0:
            work.score = height**2
        else:
            work.level = min(work.level, fraction(problem, measure, height**2))
    if problem.has_ceilings:
        work.height = overshoot(problem.ceilings, beam, problem.ceilings.inverse_allowances)
        work.over = work.height > 1


@kernel
def take(
    work: Bounded,
    problem: Problem,
    count: int,
    level: float,
    margin: float,
    beam: Vector,
) -> None:
    """One step from the last tangents, with the floors at `level`."""
    ball, level = work.ball, max(level, _LEAST_PRESSURE_LEVEL)
    for index in range(1, count + 1):
        measure = problem.floors[index - 1]
        # The fit lies so near 1 that it has less room for a margin.
        share = 0.2 if measure == FIT else 1.0
        ball.floors[index] = (
            aim(problem, measure, level) * (1 + share * (margin + work.caution))
            - ball.heights[index]
        )
    if problem.power_set == BALL:
        priced_step(work.prices, problem.ceilings, ball, count, beam)
    else:
        if work.over:
            emphasise_ceilings(work.consensus)
        consensus_step(work.consensus, problem, ball, count, work.curvature, beam)
