"""Lowers the floors that ceilings leave no room for, since chasing one would take all the power."""

import math

import numpy as np

from ..directions import Direction
from ..native import Matrix, Reals, Struct, kernel
from ..problem.ceilings import covers, overshoot, set_targets
from ..problem.measures import evaluate, tangent
from ..problem.power import bring_into_set
from ..problem.specification import BALL, FIT, FIXED, RING, RX_POWER
from ..problem.table import Problem
from ..vectors import Vector, clear, zeros
from .bounded import Bounded, look, open_climb, take

_SHARE_OF_ROOM = 2 / 3
_UNHINDERED = 0.9  # of the full gain: where the ceilings allow this, a floor that fits stays
_STEPS = 12
_CONVERGED = 3.0  # the gain has settled long before the last of an overshoot is gone
_MOST_OVER_AIMED = 1.1
_NO_FLOOR = 1e-12  # of the configured one; a floor of exactly zero has no fraction
_TOO_NEAR = 4.0  # times the highest keep-out: less room than this is none that words could hit
_SLOTS = 509


class Room(Struct):
    # [slot, (azimuth, elevation, then for each measure the full gain, then the allowed gain)]. It
    # only saves time: an entry is a function of its direction. The last slot is for fixed rows.
    known: Matrix
    least: float
    beam: Vector


def new_room(problem: Problem, highest_keep_out: float) -> Room:
    return Room(
        known=np.full((_SLOTS + 1, 2 + 2 * len(problem.limit)), np.nan),
        least=_TOO_NEAR * highest_keep_out,
        beam=zeros(*problem.shifted.shape),
    )


@kernel
def fit_floors(
    room: Room,
    work: Bounded,
    problem: Problem,
    scan: Direction,
    scan_beam: Vector,
    link_row: Vector,
) -> None:
    """Sets each floor in force from its promise."""
    problem.link_lost = covers(problem.ceilings, link_row, problem.alive)
    slot = room.known[(int(scan[0] * 100) + 18_013 * int(scan[1] * 100)) % _SLOTS]
    if not (slot[0] == scan[0] and slot[1] == scan[1]):
        for index in range(len(slot)):
            slot[index] = math.nan
        slot[0], slot[1] = scan
    for position in range(problem.floor_count):
        measure = problem.floors[position]
        promise = problem.limit[measure] = problem.promise[measure]
        if measure == RX_POWER and problem.link_lost:
            problem.limit[measure] = _NO_FLOOR * promise
        if measure in (RX_POWER, FIT):
            continue
        entry, at = room.known[_SLOTS] if measure >= FIXED else slot, 2 + 2 * measure
        if math.isnan(entry[at]):
            entry[at], entry[at + 1] = _most(room, work, problem, measure, scan_beam)
        full, allowed = entry[at], entry[at + 1]
        if allowed < min(room.least, promise):
            problem.limit[measure] = _NO_FLOOR * promise
        elif allowed < max(_UNHINDERED * full, promise):
            share = max(_SHARE_OF_ROOM, min(promise / full, 1.0))
            problem.limit[measure] = min(promise, share * allowed)


@kernel
def _most(
    room: Room, work: Bounded, problem: Problem, measure: int, scan_beam: Vector
) -> tuple[float, float]:
    """A measure's highest value without the ceilings, and under them."""
    beam = room.beam
    if measure >= FIXED:  # an entry that outlives this scan direction must not depend on it
        clear(beam)
        scan_beam = beam
    tangent(problem, measure, scan_beam, work.ball.tangents[0])
    bring_into_set(
        problem, BALL if problem.power_set == BALL else RING, work.ball.tangents[0], beam
    )
    full = evaluate(problem, measure, beam)
    open_climb(work, problem, False, beam)
    allowed = _climb(work, problem, measure, _STEPS, beam, problem.ceilings.inverse_limits)
    # Close beside a range the gain follows the ceiling itself, and the search aims under that.
    set_targets(problem.ceilings, True, 1.0)
    aimed = _climb(work, problem, measure, _STEPS // 2, beam, problem.ceilings.inverse_allowances)
    return full, min(allowed, _MOST_OVER_AIMED * aimed)


@kernel
def _climb(
    work: Bounded, problem: Problem, measure: int, steps: int, beam: Vector, inverse_limits: Reals
) -> float:
    """The measure after so many steps, less whatever it owes to passing those limits."""
    for _ in range(steps):
        look(work, problem, measure, 0, beam)
        take(work, problem, 0, 1.0, 0.0, beam)
    over = overshoot(problem.ceilings, beam, inverse_limits)
    return evaluate(problem, measure, beam) / max(over / _CONVERGED, 1.0)
