"""The `full` search under ceilings or per-element power: where it starts, and what gives way."""

import math

from ..budget import take_step
from ..native import kernel
from ..problem.ceilings import overshoot
from ..problem.measures import evaluate, unweighted_fit, worst_fraction
from ..problem.posing import pose_likeness
from ..problem.power import bring_into_set
from ..problem.specification import BALL, BOX, FIT, LIKENESS, RING, RX_POWER
from ..problem.table import Problem
from ..vectors import Vector, abs2, blend, copy, get, turn
from .bounded import STEPS_OWED_TO_LIMITS, Bounded, climb_within, look, open_climb, settle
from .two_beam import Plane, search_plane, two_beam, without_fit

_STARTS = 12
_NEARLY, _LOWERING, _MOST_LOWERINGS = 0.98, 0.7, 5
_LEAST_RX_POWER = 0.25  # that a shrunk floor must leave the link
_ABOUT_UNDER = 1.2  # a start this near its ceilings has the shape that it would have under them
_STEPS_TO_A_START = 3
_PLENTY = 1.5  # a floor's fraction past which a start gains nothing by it
_GAIN = 1e-3  # by which an offer must win, since these climbs stop short of their optimum


@kernel
def climb_bounded(
    work: Bounded, plane: Plane, problem: Problem, auto_mismatch: bool, most: int, out: Vector
) -> float:
    """Notes in the problem how many floors it kept. Returns the fraction of them that it met."""
    problem.kept, lowerings = problem.floor_count, 0
    while True:
        objective, count = problem.objective, problem.kept
        if problem.power_set != BALL:
            _best_rim_start(plane, problem, count, out)
        elif search_plane(plane, problem, objective, count, objective == FIT, out) < 1:
            search_plane(plane, problem, objective, count, True, out)
        if auto_mismatch:
            level = _climb_keeping_shape(work, problem, most, out)
        else:
            level = _climb_from(work, problem, objective, count, most, out)
        starved = objective == RX_POWER and work.score < _LEAST_RX_POWER and not problem.link_lost
        if (
            (level < _NEARLY or starved)
            and lowerings < _MOST_LOWERINGS
            and _lower_shrunk_floors(problem)
        ):
            lowerings += 1
            continue
        if not (problem.by_priority and level < 1 and count > 1):
            problem.level = min(level, 1.0)
            return level
        problem.kept -= 1


@kernel
def _lower_shrunk_floors(problem: Problem) -> bool:
    """A floor that the ceilings have shrunk is no promise, so it gives way before the link does.

    Returns whether there was one.
    """
    found = False
    for position in range(problem.kept):
        measure = problem.floors[position]
        if 1e-9 < problem.limit[measure] / problem.promise[measure] < 1 and measure != FIT:
            problem.limit[measure] *= _LOWERING
            found = True
    return found


@kernel
def drive_fully(work: Bounded, problem: Problem, most: int, beam: Vector, out: Vector) -> None:
    """Mends a two-beam weight for per-element power, by a climb in the box from its phases.

    With no floor to hold both lobes up, that climb only stays like it.
    """
    count = without_fit(problem, problem.kept)  # as the two-beam searches leave it out
    pose_likeness(problem, beam)
    bring_into_set(problem, RING, beam, out)
    objective = problem.objective if count > 0 else LIKENESS
    problem.level = min(_climb_from(work, problem, objective, count, most, out), 1.0)


@kernel
def _best_rim_start(plane: Plane, problem: Problem, count: int, out: Vector) -> None:
    """Of the two-beam weights with every element at full scale, the best of a few φ.

    The phase between the lobes decides which optimum a climb reaches. A start is scored by its
    objective times its worst floor's fraction, since the climb will trade one for the other.
    """
    best, spare = -math.inf, plane.trial
    for start in range(_STARTS):
        two_beam(plane, turn(2 * math.pi * start / _STARTS), spare)
        bring_into_set(problem, RING, spare, spare)
        merit = evaluate(problem, problem.objective, spare) - problem.offset[problem.objective]
        merit *= min(worst_fraction(problem, count, spare), _PLENTY)
        if merit > best * (1 + 1e-9) or start == 0:
            best = merit
            copy(spare, out)


@kernel
def _climb_from(
    work: Bounded, problem: Problem, objective: int, count: int, most: int, beam: Vector
) -> float:
    """Climbs under the first `count` floors. Returns the fraction of them that it meets."""
    open_climb(work, problem, True, beam)
    climb_within(work, problem, objective, count, beam, STEPS_OWED_TO_LIMITS, most)
    settle(work, problem, objective, count, beam)
    if objective == FIT and problem.power_set == BOX:
        _use_spare_drive(problem, beam)
    return work.level


@kernel
def _use_spare_drive(problem: Problem, beam: Vector) -> None:
    """The fit is blind to scale, so the beam is raised until an element or a ceiling binds."""
    used = 1e-12
    if problem.has_ceilings:
        used = overshoot(problem.ceilings, beam, problem.ceilings.inverse_allowances)
    for element in range(len(problem.full_scale)):
        if problem.full_scale[element] > 0:
            used = max(used, abs2(get(beam, element)) / problem.full_scale[element] ** 2)
    blend(1 / math.sqrt(min(used, 1.0)), beam, 0.0, beam, beam)


@kernel
def _climb_keeping_shape(work: Bounded, problem: Problem, most: int, beam: Vector) -> float:
    """As `_climb_from`, with no more mismatch than the start has once it is under the ceilings."""
    count, displaced = problem.kept, problem.floors[problem.kept]
    pose_likeness(problem, beam)
    open_climb(work, problem, True, beam)
    climb_within(work, problem, LIKENESS, count, beam, _STEPS_TO_A_START, _STEPS_TO_A_START)
    for _ in range(most):
        if not (work.height > _ABOUT_UNDER and take_step(work.budget)):
            break
        climb_within(work, problem, LIKENESS, count, beam, 1, 1)
    if len(problem.shift) > 0:  # as without ceilings, the start must first heed the pattern weights
        enough = problem.offset[FIT] + unweighted_fit(problem, beam)
        for _ in range(most):
            if evaluate(problem, FIT, beam) >= enough or not take_step(work.budget):
                break
            climb_within(work, problem, FIT, count, beam, 1, 1)
    problem.limit[FIT] = evaluate(problem, FIT, beam) * (1 - work.margin) - problem.offset[FIT]
    problem.floors[count] = FIT
    climb_within(work, problem, problem.objective, count + 1, beam, 1, most)
    problem.floors[count] = displaced
    # The automatic limit is no promise, so it has no part in what must hold.
    if work.level < _NEARLY:
        return _climb_from(work, problem, problem.objective, count, most, beam)
    settle(work, problem, problem.objective, count, beam)
    return work.level


@kernel
def offer_wins(
    work: Bounded, problem: Problem, offer: Vector, is_answer: bool, most: int, own: Vector
) -> bool:
    """Takes an offered beam inside the limits, and says whether it should replace `own`."""
    objective, count = problem.objective, problem.kept
    score = work.score
    bring_into_set(problem, problem.power_set, offer, offer)
    if not is_answer:
        look(work, problem, objective, count, offer)
        if work.score <= score or not take_step(work.budget):
            return False
    open_climb(work, problem, True, offer)
    pose_likeness(problem, offer)
    # A few steps toward the offer itself: it knows of the automatic limit, and they do not.
    goal = LIKENESS if problem.power_set == BALL else objective
    climb_within(work, problem, goal, count, offer, STEPS_OWED_TO_LIMITS, most)
    settle(work, problem, goal, count, offer)
    look(work, problem, objective, count, offer)
    return work.level >= 1 and not work.over and (is_answer or work.score > score * (1 + _GAIN))


@kernel
def aim_further_inside(
    work: Bounded, problem: Problem, caution: float, depth: float, beam: Vector
) -> None:
    """Moves a beam the least that leaves rounding more room: `caution` above the floors' roots, and
    `depth` times the aims under the ceilings."""
    work.caution, work.depth = caution, depth
    pose_likeness(problem, beam)
    open_climb(work, problem, True, beam)
    steps = 2 * STEPS_OWED_TO_LIMITS
    climb_within(work, problem, LIKENESS, problem.kept, beam, steps, steps)
    work.caution, work.depth = 0.0, 1.0
