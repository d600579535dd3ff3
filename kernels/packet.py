"""The two compiled calls: one packet from request to reply, and the measures of finished beams."""

import math
from typing import Any

from .arrays.aperture import find_link, find_link_by_gram, scan_gain_share, wants_gram
from .budget import open_account
from .codes.quantiser import list_codes
from .codes.workbench import radiated
from .directions import Direction
from .finishing import keep_last_words, make_words
from .native import Matrix, kernel
from .problem.channel import form_gram, read_estimate
from .problem.measures import evaluate
from .problem.posing import pose_directions, pose_fit, pose_link, pose_sector
from .problem.specification import FIT, RX_POWER, SCAN_GAIN, SECTOR_POWER
from .problem.verdict import measured, unmet_limits
from .records import CEILING_BITS, LINK_BIT, NO_LINK, OK, RELAXED, Reply, Request
from .search.choice import find_beam, method_2, take_offer
from .search.room import fit_floors
from .search.two_beam import span_plane
from .sweep import close_entry, open_entry
from .vectors import Bank, copy, field, normalise
from .workspace import Workspace


def solve_packet(space: Workspace, request: Request) -> tuple[Any, ...]:
    """Returns a Reply's fields: Numba is slow to hand a named tuple to Python.

    A table's entries share the channel and the link, and their replies are left in the sweep.
    """
    open_account(space.budget.steps, request.steps_stop_ns, request.steps)
    open_account(space.budget.repairs, request.repairs_stop_ns, request.repairs)
    if not space.rebuilds:
        read_estimate(space.channel, request.samples, request.sample_type)
    has_link = space.channel.count > 0
    link, no_direction = choose_link(space, request.link, request.last_link)
    scan, offer, held = request.scan, request.offer, request.held
    is_table, entry = math.isnan(scan[0]), 0
    while True:
        if is_table:
            scan, offer, held = open_entry(space.sweep, entry, space.budget, request)
        pose(space, link, scan)
        take_offer(space.search, space.problem, offer, request.offer_is_answer)
        find_beam(space.search, space.problem, space.ideal)
        make_words(space)
        kept = keep_last_words(space, held)
        list_codes(space.quantiser, space.problem)
        reply = _reply(space, has_link, no_direction, kept)
        if is_table:
            close_entry(space.sweep, entry, space.budget, reply, space.quantiser.words.beam)
            entry += 1
        if not is_table or entry == len(space.sweep.scans):
            return reply[:]


@kernel
def choose_link(space: Workspace, given: Direction, last: Direction) -> tuple[Direction, bool]:
    """The link's direction, and whether it is the last one although there is a channel."""
    channel = space.channel
    if not math.isnan(given[0]):
        return given, False
    if channel.count == 0:
        return last, False
    if wants_gram(space.aperture, channel.count):
        form_gram(channel)
        found = find_link_by_gram(space.aperture, channel.gram, channel.energy)
    else:
        found = find_link(space.aperture, channel.rows, channel.count, channel.energy)
    return (last, True) if math.isnan(found[0]) else (found, False)


@kernel
def pose(space: Workspace, link: Direction, scan: Direction) -> None:
    """Fills the problem's table."""
    aperture, problem = space.aperture, space.problem
    pose_directions(problem, aperture, link, scan)
    floor = space.scan_floor * scan_gain_share(aperture)
    problem.limit[SCAN_GAIN] = problem.promise[SCAN_GAIN] = floor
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
        problem.limit[SECTOR_POWER] = problem.promise[SECTOR_POWER] = floor
    if problem.has_ceilings:
        room, work = space.search.room, space.search.bounded
        fit_floors(room, work, problem, scan, aperture.scan.beam, aperture.link.row)


@kernel
def _reply(space: Workspace, has_link: bool, no_direction: bool, kept: bool) -> Reply:
    """Measures the words, which alone decides the status. Leaves their beam in `sent`."""
    problem, budget, aperture, sent = space.problem, space.budget, space.aperture, space.sent
    copy(space.quantiser.words.beam, sent)
    power = radiated(space.quantiser, problem, sent, normalise(sent))
    unmet = unmet_limits(problem, sent, power)
    if problem.link_lost or space.quantiser.fell_back:  # the fallback serves no link
        unmet |= LINK_BIT
    toward_scan, toward_link = field(aperture.scan.row, sent), field(aperture.link.row, sent)
    status, rx_power = RELAXED if unmet else OK, measured(problem, RX_POWER, sent, power)
    if not has_link:
        status, rx_power, unmet = NO_LINK, 0.0, unmet & CEILING_BITS
    return Reply(
        status=status,
        comm_deg=aperture.link.az_deg,
        comm_el_deg=aperture.link.el_deg,
        scan_deg=aperture.scan.az_deg,
        scan_el_deg=aperture.scan.el_deg,
        no_direction=no_direction,
        rx_power=rx_power,
        scan_gain=measured(problem, SCAN_GAIN, sent, power),
        power=power,
        scan_phase_deg=math.degrees(math.atan2(toward_scan.imag, toward_scan.real)),
        link_phase_deg=math.degrees(math.atan2(toward_link.imag, toward_link.real)),
        unmet=unmet,
        kept=kept,
        sector_floor=problem.promise[SECTOR_POWER],
        adopted=space.search.adopted,
        cut_short=budget.fits.refused | budget.steps.refused | budget.repairs.refused,
        steps=budget.steps.taken,
        repairs=budget.repairs.taken,
        explained=space.channel.explained,
        phases_lost=space.channel.phases_lost,
        fits=budget.fits.taken,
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
