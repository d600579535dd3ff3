"""Finds the unrounded beam: which search runs, from where, and what gives way when limits clash."""

import math

import numpy as np

from ..budget import Budget
from ..native import ABSENT, LANES, Struct, kernel, load_pairs, store, view_bytes
from ..problem.measures import MARGIN, evaluate, unweighted_fit, worst_fraction
from ..problem.posing import pose_likeness
from ..problem.specification import (
    BALL,
    FIT,
    FIXED_PEAK,
    FULL,
    LIKENESS,
    METHOD_1,
    METHOD_2,
    SPLIT,
    Specification,
)
from ..problem.table import Problem
from ..vectors import Vector, abs2, copy, get, turn, zeros
from .bounded import Bounded, new_bounded
from .climb import Climb, ascend, climb, level_up, new_climb, step_from
from .room import Room, new_room
from .two_beam import Plane, meets_in_plane, new_plane, search_plane, two_beam
from .within import climb_bounded, offer_wins

# What the caller's beam is for: nothing, a second start for the climb, or the answer itself.
NO_OFFER, OFFERED_START, OFFERED_ANSWER = range(3)

_METHOD_2_STARTS = 8
_METHOD_2_STEPS = 200
_PROMISING = 0.005  # an offer that starts further than this below the packet's own beam is dropped
_TIE = 1e-4


class Search(Struct):
    kind: int
    elements: int
    auto_mismatch: bool
    plane: Plane
    work: Climb
    is_bounded: bool  # by ceilings, or by each element's full scale
    bounded: Bounded
    room: Room
    start: Vector
    offer: Vector
    spare: Vector
    offer_use: int = NO_OFFER
    adopted: bool = False


def new_search(spec: Specification, problem: Problem, budget: Budget, roughness: float) -> Search:
    elements, work = spec.array.elements, new_climb(spec, problem, budget)
    is_bounded = problem.has_ceilings or problem.power_set != BALL
    keep_outs = [limit.bound for limit in spec.ceilings if limit.measure == FIXED_PEAK]
    has_shape = spec.search == FULL and spec.objective != FIT and problem.power_set == BALL
    return Search(
        kind=spec.search,
        elements=elements,
        auto_mismatch=spec.auto_mismatch and has_shape,
        plane=new_plane(spec, problem),
        work=work,
        is_bounded=is_bounded,
        bounded=new_bounded(problem, work.ball, budget, roughness) if is_bounded else ABSENT,
        room=new_room(problem, max(keep_outs, default=0)) if problem.has_ceilings else ABSENT,
        start=zeros(2, elements),
        offer=zeros(2, elements),
        spare=zeros(2, elements),
    )


@kernel
def take_offer(search: Search, problem: Problem, offer: bytes, is_answer: bool) -> None:
    """Reads the caller's beam, if it has the right length."""
    numbers, search.offer_use = view_bytes(offer, np.float64), NO_OFFER
    if len(numbers) == 2 * search.elements:
        search.offer_use = OFFERED_ANSWER if is_answer else OFFERED_START
        for at in range(0, search.elements, LANES):
            store(search.offer, at, load_pairs(numbers, at, search.elements - at))
        pose_likeness(problem, search.offer)


@kernel
def find_beam(search: Search, problem: Problem, out: Vector) -> None:
    """The configured search's beam. Notes in the problem how much of the floors it kept."""
    search.adopted = False
    problem.kept, problem.level = 0, 1.0
    if search.kind == METHOD_1:
        method_1(search.plane, out)
    elif search.kind == METHOD_2:
        method_2(search, problem, out)
    elif search.kind == FULL and search.is_bounded:
        _find_within_bounds(search, problem, out)
    else:
        problem.kept = problem.floor_count
        level = _meet_limits(search, problem, out)
        while problem.by_priority and level < 1 and problem.kept > 1:
            problem.kept -= 1
            level = _meet_limits(search, problem, out)
        problem.level = min(level, 1.0)
        if search.kind == FULL and level >= 1:  # a relaxed beam has no room left to climb in
            _climb_from_start(search, problem, out)


@kernel
def _find_within_bounds(search: Search, problem: Problem, out: Vector) -> None:
    """The `full` search under ceilings or per-element power."""
    work, most = search.bounded, search.work.most_steps
    level = climb_bounded(work, search.plane, problem, search.auto_mismatch, most, out)
    copy(out, search.start)
    if search.offer_use != NO_OFFER and level >= 1:
        is_answer = search.offer_use == OFFERED_ANSWER
        search.adopted = offer_wins(work, problem, search.offer, is_answer, most, out)
        if search.adopted:
            copy(search.offer, out)


@kernel
def method_1(plane: Plane, out: Vector) -> None:
    """Both sub-beams in phase toward the link."""
    overlap = get(plane.overlap, 0)
    size = math.sqrt(abs2(overlap))
    two_beam(plane, overlap.conjugate() * (1 / size) if size > 1e-12 else 1 + 0j, out)


@kernel
def method_2(search: Search, problem: Problem, out: Vector) -> None:
    """The fit to the desired pattern, blind to the channel, from the best of a few φ."""
    best = -math.inf
    for start in range(_METHOD_2_STARTS):
        two_beam(search.plane, turn(2 * math.pi * start / _METHOD_2_STARTS), search.spare)
        fit = evaluate(problem, FIT, search.spare)
        if fit > best + 1e-12:
            best = fit
            copy(search.spare, out)
    ascend(search.work, problem, FIT, 0, out, best, math.inf, _METHOD_2_STEPS, _METHOD_2_STEPS)


@kernel
def _meet_limits(search: Search, problem: Problem, out: Vector) -> float:
    """A beam under the limits kept, and the fraction of them that it meets."""
    plane, objective, count = search.plane, problem.objective, problem.kept
    if search.kind != FULL:
        level = search_plane(plane, problem, objective, count, search.kind == SPLIT, out)
        # A limit at its measure's very maximum is met, although there is no room for the margin.
        return 1.0 if level > 1 - 10 * MARGIN else level

    # For the fit, the beams of every ρ are sampled at once: its best φ is seldom at the given ρ.
    level = search_plane(plane, problem, objective, count, objective == FIT, out)
    has_fit = count > 0 and problem.floors[count - 1] == FIT
    if level >= 1 and (not has_fit or worst_fraction(problem, count, out) >= 1):
        return 1.0
    split_meets = meets_in_plane(plane, problem, objective, count, True, search.spare)
    if split_meets and worst_fraction(problem, count, search.spare) >= 1:
        copy(search.spare, out)
        return 1.0
    level = level_up(search.work, problem, count, out)
    # Limits may pull apart into several basins.
    if level < 1 and count > 1 and not search.work.budget.steps.refused:
        search_plane(plane, problem, objective, count, True, search.spare)
        rival = level_up(search.work, problem, count, search.spare)
        if rival > level + _TIE:
            copy(search.spare, out)
            return rival
    return level


@kernel
def _climb_from_start(search: Search, problem: Problem, beam: Vector) -> None:
    """Climbs from the packet's own start first, so that an offer can only add to the result."""
    count = problem.kept
    displaced = problem.floors[count]
    if search.auto_mismatch:
        _limit_mismatch_to_start(search, problem, beam)
        problem.floors[count] = FIT
        count += 1
    copy(beam, search.start)
    score = climb(search.work, problem, problem.objective, count, beam, math.inf)
    if search.offer_use == OFFERED_ANSWER:
        search.adopted = step_from(search.work, problem, LIKENESS, count, search.offer, 0.0) > 0
    elif search.offer_use == OFFERED_START:
        search.adopted = _offer_wins(search, problem, count, beam, score)
    if search.adopted:
        copy(search.work.trial, beam)
    problem.floors[problem.kept] = displaced


@kernel
def _limit_mismatch_to_start(search: Search, problem: Problem, beam: Vector) -> None:
    """The automatic floor on the fit: no worse than the start's."""
    if problem.has_pattern_weights:
        # The two-beam start ignores the pattern weights, so its own mismatch would hold nothing
        # down. It is first moved until it does as well under them as it did without them.
        enough = problem.offset[FIT] + unweighted_fit(problem, beam)
        climb(search.work, problem, FIT, problem.kept, beam, enough)
    # With the margin that every aim adds, this floor asks for exactly the start's fit.
    height = math.sqrt(evaluate(problem, FIT, beam)) - MARGIN
    problem.limit[FIT] = height * height - problem.offset[FIT]


@kernel
def _offer_wins(search: Search, problem: Problem, count: int, own: Vector, score: float) -> bool:
    """Whether the offer leads to a better beam than `own`, which it then leaves in `trial`."""
    work, objective = search.work, problem.objective
    # The offer was solved for an older channel; one step takes it inside the present limits.
    offered = step_from(work, problem, objective, count, search.offer, 0.0)
    if offered < score - _PROMISING * abs(score - problem.offset[objective]):
        return False
    copy(work.trial, search.spare)
    climb(work, problem, objective, count, search.spare, math.inf)
    copy(search.spare, work.trial)
    # Where both climbs end at one optimum, rounding noise must not choose between them.
    return evaluate(problem, objective, work.trial) > evaluate(problem, objective, own) + 1e-9
