"""The two compiled calls: one packet from request to reply, and the measures of finished beams."""

import math
from typing import Any

from .arrays.aperture import find_link
from .budget import open_account
from .codes.quantiser import list_codes, quantise, round_plainly
from .directions import Direction
from .native import Matrix, kernel
from .problem.channel import read_estimate
from .problem.measures import evaluate, worst_fraction
from .problem.posing import pose_directions, pose_fit, pose_link, pose_sector
from .problem.specification import FIT, METHOD_1, METHOD_2, RX_POWER, SCAN_GAIN, SECTOR_POWER
from .records import NO_LINK, OK, RELAXED, Reply, Request
from .search.choice import find_beam, method_2, take_offer
from .search.two_beam import span_plane
from .vectors import Bank, copy, normalise
from .workspace import Workspace

_ROUNDING = 1e-12


def solve_packet(space: Workspace, request: Request) -> tuple[Any, ...]:
    """Returns a Reply's fields: Numba is slow to hand a named tuple to Python."""
    open_account(space.budget.steps, request.steps_stop_ns, request.steps)
    open_account(space.budget.repairs, request.repairs_stop_ns, request.repairs)
    read_estimate(space.channel, request.samples, request.sample_type)
    has_link = space.channel.count > 0
    link, no_direction = choose_link(space, request.link, request.last_link)
    pose(space, link, request.scan)
    take_offer(space.search, space.problem, request.offer, request.offer_is_answer)
    find_beam(space.search, space.problem, space.ideal)
    make_words(space)
    return _reply(space, has_link, no_direction)[:]


@kernel
def choose_link(space: Workspace, given: Direction, last: Direction) -> tuple[Direction, bool]:
    """The link's direction, and whether it is the last one although there is a channel."""
    channel = space.channel
    if not math.isnan(given[0]):
        return given, False
    if channel.count == 0:
        return last, False
    found = find_link(space.aperture, channel.rows, channel.count, channel.energy)
    return (last, True) if math.isnan(found[0]) else (found, False)


@kernel
def pose(space: Workspace, link: Direction, scan: Direction) -> None:
    """Fills the problem's table."""
    aperture, problem = space.aperture, space.problem
    pose_directions(problem, aperture, link, scan)
    span_plane(space.search.plane, problem, aperture.link.beam, aperture.scan.beam)
    pose_link(problem, aperture, space.channel)
    if space.uses_fit:
        pose_fit(problem, aperture)
    if space.uses_sector:
        pose_sector(problem, aperture)
    if space.sector_share > 0:
        reference = aperture.scan.beam
        if space.sector_from_method_2:
            reference = space.ideal
            method_2(space.search, problem, reference)
        floor = space.sector_share * evaluate(problem, SECTOR_POWER, reference)
        problem.limit[SECTOR_POWER] = floor


@kernel
def make_words(space: Workspace) -> None:
    """From `ideal` to the codes, and to `sent`, the unit-norm beam that they make."""
    quantiser, kind = space.quantiser, space.search.kind
    if len(quantiser.codes) == 0 or kind in (METHOD_1, METHOD_2):
        round_plainly(quantiser, space.ideal)
    else:
        quantise(quantiser, space.problem, space.ideal)
    copy(quantiser.words.beam, space.sent)
    normalise(space.sent)
    list_codes(quantiser, space.problem)


@kernel
def _reply(space: Workspace, has_link: bool, no_direction: bool) -> Reply:
    """Measures the words. That alone decides the status."""
    problem, budget, aperture = space.problem, space.budget, space.aperture
    met = worst_fraction(problem, problem.floor_count, space.sent) >= 1 - _ROUNDING
    return Reply(
        status=(OK if met else RELAXED) if has_link else NO_LINK,
        comm_deg=aperture.link.az_deg,
        comm_el_deg=aperture.link.el_deg,
        scan_deg=aperture.scan.az_deg,
        scan_el_deg=aperture.scan.el_deg,
        no_direction=no_direction,
        rx_power=evaluate(problem, RX_POWER, space.sent) if has_link else 0.0,
        scan_gain=evaluate(problem, SCAN_GAIN, space.sent),
        sector_floor=problem.limit[SECTOR_POWER],
        adopted=space.search.adopted,
        cut_short=budget.steps.refused or budget.repairs.refused,
        steps=budget.steps.taken,
        repairs=budget.repairs.taken,
        last_step_ns=budget.steps.checked_ns,
    )


def measure_patterns(
    space: Workspace, beams: Bank, links: Matrix, scans: Matrix, out: Matrix
) -> None:
    """out[n] = the sector power and the mismatch of beam n, which a packet may not have needed."""
    problem, aperture = space.problem, space.aperture
    for n in range(len(beams)):
        pose_directions(problem, aperture, (links[n, 0], links[n, 1]), (scans[n, 0], scans[n, 1]))
        pose_sector(problem, aperture)
        pose_fit(problem, aperture)
        out[n, 0] = evaluate(problem, SECTOR_POWER, beams[n])
        out[n, 1] = max(1 + problem.offset[FIT] - evaluate(problem, FIT, beams[n]), 0.0)
