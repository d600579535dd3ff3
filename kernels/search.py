"""Finds the unrounded beam: which search runs, from where, and what gives way when limits clash."""

import math

from .budget import Budget
from .climb import WORST_LIMIT, Climb, climb, step_from
from .measures import FIT, LIKENESS, MARGIN, Measures, evaluate, worst_fraction
from .native.compiling import kernel
from .native.structs import Struct
from .two_beam import Plane, search_plane, two_beam
from .vectors import Vector, abs2, copy, get, turn

PHASE, SPLIT, FULL, METHOD_1, METHOD_2 = range(5)

# What the caller's beam is for: nothing, a second start for the climb, or the answer itself.
NO_OFFER, OFFERED_START, OFFERED_ANSWER = range(3)

_METHOD_2_STARTS = 8
_METHOD_2_STEPS = 200
_STEPS_OWED_TO_LIMITS = 4  # limits come before the deadline, up to this many steps
_PROMISING = 0.995  # of the packet's own beam; an offer that starts lower is dropped


class Search(Struct):
    kind: int
    objective: int
    by_priority: bool
    auto_mismatch: bool
    most_steps: int
    most_levelling_steps: int
    plane: Plane
    work: Climb
    budget: Budget
    start: Vector
    offer: Vector
    spare: Vector
    offer_use: int = NO_OFFER
    adopted: bool = False


@kernel
def find_beam(search: Search, measures: Measures, out: Vector) -> None:
    search.adopted = False
    measures.kept, measures.level = 0, 1.0
    if search.kind == METHOD_1:
        method_1(search.plane, out)
    elif search.kind == METHOD_2:
        method_2(search, measures, out)
    else:
        measures.kept = measures.limit_count
        level = _meet_limits(search, measures, out)
        while search.by_priority and level < 1 and measures.kept > 1:
            measures.kept -= 1
            level = _meet_limits(search, measures, out)
        measures.level = min(level, 1.0)
        if search.kind == FULL:
            _climb_from_start(search, measures, out)


@kernel
def method_1(plane: Plane, out: Vector) -> None:
    """Both sub-beams in phase toward the link."""
    overlap = get(plane.overlap, 0)
    size = math.sqrt(abs2(overlap))
    two_beam(plane, overlap.conjugate() * (1 / size) if size > 1e-12 else 1 + 0j, out)


@kernel
def method_2(search: Search, measures: Measures, out: Vector) -> None:
    """The fit to the desired pattern, blind to the channel, from the best of a few φ."""
    best = -math.inf
    for start in range(_METHOD_2_STARTS):
        two_beam(search.plane, turn(2 * math.pi * start / _METHOD_2_STARTS), search.spare)
        fit = evaluate(measures, FIT, search.spare)
        if fit > best + 1e-12:
            best = fit
            copy(search.spare, out)
    steps = _METHOD_2_STEPS
    climb(search.work, measures, FIT, 0, out, best, steps, steps, search.budget)


@kernel
def _meet_limits(search: Search, measures: Measures, out: Vector) -> float:
    """A beam under the limits kept, and the fraction of them that it meets."""
    plane, objective, count = search.plane, search.objective, measures.kept
    if search.kind != FULL:
        level = search_plane(plane, measures, objective, count, search.kind == SPLIT, out)
        # A limit at its measure's very maximum is met, although there is no room for the margin.
        return 1.0 if level > 1 - 10 * MARGIN else level

    # For the fit, the beams of every ρ are sampled at once: its best φ is seldom at the given ρ.
    level = search_plane(plane, measures, objective, count, objective == FIT, out)
    has_fit = count > 0 and measures.limits[count - 1] == FIT
    if level >= 1 and (not has_fit or worst_fraction(measures, count, out) >= 1):
        return 1.0
    search_plane(plane, measures, objective, count, True, search.spare)
    if worst_fraction(measures, count, search.spare) >= 1:
        copy(search.spare, out)
        return 1.0
    level = worst_fraction(measures, count, out)
    free, most = _STEPS_OWED_TO_LIMITS, search.most_levelling_steps
    climb(search.work, measures, WORST_LIMIT, count, out, level, free, most, search.budget)
    return worst_fraction(measures, count, out)


@kernel
def _climb_from_start(search: Search, measures: Measures, beam: Vector) -> None:
    copy(beam, search.start)
    count = measures.kept
    if search.auto_mismatch and measures.level >= 1:
        # The floor is set so that the searches' aim, margin included, is the start's own fit.
        start = math.sqrt(evaluate(measures, FIT, beam)) - MARGIN
        measures.floor[FIT] = start * start - measures.offset[FIT]
        measures.limits[count], displaced = FIT, measures.limits[count]
        _climb(search, measures, count + 1, beam)
        measures.limits[count] = displaced
    elif measures.level >= 1:  # a relaxed beam has no room left to climb in
        _climb(search, measures, count, beam)


@kernel
def _climb(search: Search, measures: Measures, count: int, beam: Vector) -> None:
    """Climbs from the packet's own start first, so that an offer can only add to the result."""
    work, objective, most = search.work, search.objective, search.most_steps
    score = evaluate(measures, objective, beam)
    score = climb(work, measures, objective, count, beam, score, 0, most, search.budget)
    if search.offer_use == NO_OFFER:
        return

    # One step takes the offer inside the present limits: uphill, or by the shortest way.
    as_answer = search.offer_use == OFFERED_ANSWER
    goal = LIKENESS if as_answer else objective
    offered = step_from(work, measures, goal, count, search.offer, 0.0)
    if as_answer:
        search.adopted = offered > 0
    elif _merit(measures, objective, offered) > _merit(measures, objective, score) * _PROMISING:
        copy(work.trial, search.spare)
        climb(work, measures, objective, count, search.spare, offered, 0, most, search.budget)
        copy(search.spare, work.trial)
        offered = evaluate(measures, objective, work.trial)
        search.adopted = offered > evaluate(measures, objective, beam)
    if search.adopted:
        copy(work.trial, beam)


@kernel
def _merit(measures: Measures, objective: int, value: float) -> float:
    return float(value - measures.offset[objective])
