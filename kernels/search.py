"""Finds the unrounded beam: which search runs, from where, and what gives way when limits clash."""

import math

from .climb import Climb, ascend, climb, level_up, step_from
from .measures import FIT, LIKENESS, MARGIN, Measures, evaluate, unweighted_fit, worst_fraction
from .native.compiling import kernel
from .native.structs import Struct
from .two_beam import Plane, search_plane, two_beam
from .vectors import Vector, abs2, copy, get, turn

PHASE, SPLIT, FULL, METHOD_1, METHOD_2 = range(5)

# What the caller's beam is for: nothing, a second start for the climb, or the answer itself.
NO_OFFER, OFFERED_START, OFFERED_ANSWER = range(3)

_METHOD_2_STARTS = 8
_METHOD_2_STEPS = 200
_PROMISING = 0.005  # an offer that starts further than this below the packet's own beam is dropped
_TIE = 1e-4


class Search(Struct):
    kind: int
    objective: int
    by_priority: bool
    auto_mismatch: bool
    plane: Plane
    work: Climb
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
        if search.kind == FULL and level >= 1:  # a relaxed beam has no room left to climb in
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
    ascend(search.work, measures, FIT, 0, out, best, math.inf, _METHOD_2_STEPS, _METHOD_2_STEPS)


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
    level = level_up(search.work, measures, count, out)
    if level < 1 and count > 1:  # limits may pull apart into several basins
        rival = level_up(search.work, measures, count, search.spare)
        if rival > level + _TIE:
            copy(search.spare, out)
            return rival
    return level


@kernel
def _climb_from_start(search: Search, measures: Measures, beam: Vector) -> None:
    """Climbs from the packet's own start first, so that an offer can only add to the result."""
    count = measures.kept
    displaced = measures.limits[count]
    if search.auto_mismatch:
        _limit_mismatch_to_start(search, measures, beam)
        measures.limits[count] = FIT
        count += 1
    copy(beam, search.start)
    score = climb(search.work, measures, search.objective, count, beam, math.inf)
    if search.offer_use == OFFERED_ANSWER:
        search.adopted = step_from(search.work, measures, LIKENESS, count, search.offer, 0.0) > 0
    elif search.offer_use == OFFERED_START:
        search.adopted = _offer_wins(search, measures, count, beam, score)
    if search.adopted:
        copy(search.work.trial, beam)
    measures.limits[measures.kept] = displaced


@kernel
def _limit_mismatch_to_start(search: Search, measures: Measures, beam: Vector) -> None:
    if len(measures.shift) > 0:
        # The two-beam start ignores the pattern weights, so its own mismatch would hold nothing
        # down. It is first moved until it does as well under them as it did without them.
        enough = measures.offset[FIT] + unweighted_fit(measures, beam)
        climb(search.work, measures, FIT, measures.kept, beam, enough)
    # With the margin that every aim adds, this floor asks for exactly the start's fit.
    height = math.sqrt(evaluate(measures, FIT, beam)) - MARGIN
    measures.floor[FIT] = height * height - measures.offset[FIT]


@kernel
def _offer_wins(search: Search, measures: Measures, count: int, own: Vector, score: float) -> bool:
    """Whether the offer leads to a better beam than `own`, which it then leaves in `trial`."""
    work, objective = search.work, search.objective
    # The offer was solved for an older channel; one step takes it inside the present limits.
    offered = step_from(work, measures, objective, count, search.offer, 0.0)
    if offered < score - _PROMISING * abs(score - measures.offset[objective]):
        return False
    copy(work.trial, search.spare)
    climb(work, measures, objective, count, search.spare, math.inf)
    copy(search.spare, work.trial)
    # Where both climbs end at one optimum, rounding noise must not choose between them.
    return evaluate(measures, objective, work.trial) > evaluate(measures, objective, own) + 1e-9
