"""From the unrounded beam to the words that are sent. The search and the quantiser meet here."""

import math

from .budget import take_repair
from .codes.guarded import fall_back
from .codes.holding import keep_words, turn_words
from .codes.quantiser import MOST_ELEMENTS_TO_MEND_AT_ONCE, quantise, round_plainly
from .codes.workbench import hold_phase, power_at_full_scale
from .native import kernel
from .problem.specification import FULL, METHOD_1, METHOD_2
from .search.climb import lift_off_floors
from .search.within import aim_further_inside, drive_fully
from .workspace import Workspace

_FRESH_AIMS = 3
_CAUTION, _LEAST_CAUTION, _MOST_CAUTION = 0.7, 0.005, 0.05
_DEEPER = 0.5
_MANY_FLOORS, _DEVIATIONS = 4, 1.5


@kernel
def make_words(space: Workspace) -> None:
    """From `ideal` to the quantiser's words."""
    quantiser, problem, search, beam = space.quantiser, space.problem, space.search, space.ideal
    is_baseline, scale = search.kind in (METHOD_1, METHOD_2), 1.0
    if problem.kept >= _MANY_FLOORS and search.kind == FULL and not search.is_bounded:
        _spare_the_mending(space)
    hold_phase(quantiser, beam)
    if problem.per_element and is_baseline:
        scale = math.sqrt(power_at_full_scale(beam, search.elements))
    elif problem.per_element and search.kind != FULL:
        drive_fully(search.bounded, problem, search.work.most_steps, beam, space.driven)
        beam = space.driven
        hold_phase(quantiser, beam)
    if len(quantiser.codes) == 0 or is_baseline:
        round_plainly(quantiser, beam, scale)
        return
    quantise(quantiser, problem, beam, False)
    if problem.has_ceilings:
        _insist_on_limits(space)
    if quantiser.holds_phase:
        turn_words(quantiser, problem)


@kernel
def _spare_the_mending(space: Workspace) -> None:
    """Rounding breaks half of the floors that bind. Where mending many is slow, aim above them."""
    table, search = space.quantiser.table, space.search
    is_slow = space.budget.steps.refused or search.elements > MOST_ELEMENTS_TO_MEND_AT_ONCE
    if is_slow and space.problem.level >= 1 and table.roughness > 0 and not table.phase_only:
        noise = _DEVIATIONS * table.roughness / math.sqrt(2 * search.elements)
        lift_off_floors(search.work, space.problem, noise, space.ideal)


@kernel
def _insist_on_limits(space: Workspace) -> None:
    """Under ceilings few moves are open to mending, so a miss is mended in the unrounded beam."""
    quantiser, problem, words = space.quantiser, space.problem, space.quantiser.words
    caution, depth = 0.0, 1.0
    for _ in range(_FRESH_AIMS):
        could_meet_floors = words.deficit > 0 and quantiser.goal.level == 1
        if not (words.excess > 0 or could_meet_floors) or not take_repair(space.budget):
            break
        caution += min(_CAUTION * words.deficit + _LEAST_CAUTION, _MOST_CAUTION)
        depth *= _DEEPER if words.excess > 0 else 1.0
        aim_further_inside(space.search.bounded, problem, caution, depth, space.ideal)
        hold_phase(quantiser, space.ideal)
        quantise(quantiser, problem, space.ideal, True)
    fall_back(quantiser, problem)


@kernel
def keep_last_words(space: Workspace, held: bytes) -> bool:
    """Whether the words last sent have taken the fresh ones' place."""
    if space.keep_share == 0 or space.problem.link_lost:
        return False
    kept = keep_words(space.quantiser, space.problem, held, space.keep_share)
    space.quantiser.fell_back &= not kept
    return kept
