"""The two compiled calls: one packet from samples to codes, and the measures of finished beams."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from .budget import open_budget
from .channel import Channel, read_estimate
from .link import LinkFinder, find_link_deg
from .measures import (
    FIT,
    LIKENESS,
    RX_POWER,
    SCAN_GAIN,
    SECTOR_POWER,
    Measures,
    evaluate,
    worst_fraction,
)
from .native.compiling import kernel
from .native.lanes import LANES, conj, load, load_pairs, store
from .native.structs import Matrix, Reals, Struct, view_bytes
from .problem import Geometry, point_lobes, pose_fit, pose_sector
from .quantiser import Quantiser, quantise, round_plainly
from .search import (
    METHOD_1,
    METHOD_2,
    NO_OFFER,
    OFFERED_ANSWER,
    OFFERED_START,
    Search,
    find_beam,
    method_2,
)
from .two_beam import span_plane
from .vectors import Bank, Vector, copy, normalise

OK, RELAXED, NO_LINK = range(3)

_LEAST_LINK_SHARE = 1e-6  # of ‖H‖²/M, for a given direction that lies in a null
_ROUNDING = 1e-12


class Workspace(Struct):
    """All the memory that a packet touches."""

    channel: Channel
    finder: LinkFinder
    geometry: Geometry
    measures: Measures
    search: Search
    quantiser: Quantiser
    uses_sector: bool
    uses_fit: bool
    sector_share: float  # the sector's floor, as a share of its reference's; 0 for no limit
    sector_from_method_2: bool
    ideal: Vector
    sent: Vector
    codes: Annotated[NDArray[np.int64], np.int64, 2]  # [field, element]


def solve_packet(
    space: Workspace,
    samples: bytes,
    sample_type: int,
    comm_deg: float,
    last_comm_deg: float,
    scan_deg: float,
    offer: bytes,
    offer_is_answer: bool,
    stop_ns: int,
    allowed_steps: int,
) -> tuple[int, float, float, float, float, int, bool, bool, int]:
    """Fills `ideal`, `sent` and `codes`. A `comm_deg` of NaN asks for the link to be found.
    `offer` is empty, or a beam in complex128: a second start for the climb, or the answer itself.

    Returns the status, comm_deg, rx_power, scan_gain, the sector's floor, the steps taken, whether
    they were cut short, whether the offer was adopted, and when the last one was asked for.
    """
    measures, search, budget = space.measures, space.search, space.search.work.budget
    open_budget(budget, stop_ns, allowed_steps)
    _take_offer(space, offer, offer_is_answer)

    read_estimate(space.channel, samples, sample_type)
    has_link = space.channel.count > 0
    if math.isnan(comm_deg):
        comm_deg = find_link_deg(space.finder, space.channel) if has_link else last_comm_deg
    pose(space, comm_deg, scan_deg)
    find_beam(search, measures, space.ideal)
    make_words(space)

    met = worst_fraction(measures, measures.limit_count, space.sent) >= 1 - _ROUNDING
    return (
        (OK if met else RELAXED) if has_link else NO_LINK,
        comm_deg,
        evaluate(measures, RX_POWER, space.sent) if has_link else 0.0,
        evaluate(measures, SCAN_GAIN, space.sent),
        measures.floor[SECTOR_POWER],
        budget.taken,
        budget.cut_short,
        search.adopted,
        budget.checked_ns,
    )


@kernel
def _take_offer(space: Workspace, offer: bytes, is_answer: bool) -> None:
    search, elements, numbers = space.search, space.channel.elements, view_bytes(offer, np.float64)
    search.offer_use = NO_OFFER
    if len(numbers) == 2 * elements:
        search.offer_use = OFFERED_ANSWER if is_answer else OFFERED_START
        for at in range(0, elements, LANES):
            store(search.offer, at, load_pairs(numbers, at, elements - at))


@kernel
def pose(space: Workspace, comm_deg: float, scan_deg: float) -> None:
    geometry, measures, channel = space.geometry, space.measures, space.channel
    point_lobes(geometry, measures, comm_deg, scan_deg)
    span_plane(space.search.plane, measures, geometry.link.beam, geometry.scan.beam)
    if channel.count == 0:  # no link: one path, in the direction given
        for at in range(0, space.ideal.shape[1], LANES):
            store(channel.rows[0], at, load(geometry.link.row, at) * load(measures.alive, at))
        channel.count, channel.energy = 1, channel.elements
    measures.count[RX_POWER], measures.scale[RX_POWER] = channel.count, 1.0
    least = _LEAST_LINK_SHARE * channel.energy / channel.elements
    measures.scale[RX_POWER] = 1 / max(evaluate(measures, RX_POWER, geometry.link.beam), least)

    if space.uses_fit:
        pose_fit(geometry, measures)
    if space.uses_sector:
        pose_sector(geometry, measures, scan_deg)
    if space.sector_share > 0:
        reference = geometry.scan.beam
        if space.sector_from_method_2:
            reference = space.ideal
            method_2(space.search, measures, reference)
        floor = space.sector_share * evaluate(measures, SECTOR_POWER, reference)
        measures.floor[SECTOR_POWER] = floor
    if space.search.offer_use == OFFERED_ANSWER:
        _pose_likeness(measures, space.search.offer)


@kernel
def _pose_likeness(measures: Measures, beam: Vector) -> None:
    for at in range(0, beam.shape[1], LANES):
        store(measures.rows[measures.first[LIKENESS]], at, conj(load(beam, at)))


@kernel
def make_words(space: Workspace) -> None:
    quantiser, search, table = space.quantiser, space.search, space.quantiser.table
    if len(space.codes) == 0 or search.kind == METHOD_1 or search.kind == METHOD_2:
        round_plainly(quantiser, space.ideal)
    else:
        _pose_likeness(space.measures, space.ideal)
        quantise(quantiser, space.measures, search.objective, search.by_priority, space.ideal)
    copy(quantiser.words.beam, space.sent)
    normalise(space.sent)

    states, codes = quantiser.words.states, space.codes
    for element in range(len(states) if len(codes) else 0):
        if space.measures.alive[element] == 0:
            states[element] = table.quietest[table.table_of[element]]
        for field in range(len(codes)):
            codes[field, element] = table.codes[np.uint64(states[element]), field]


def measure_patterns(
    space: Workspace, beams: Bank, comm_deg: Reals, scan_deg: Reals, out: Matrix
) -> None:
    """out[n] = the sector power and the mismatch of beam n, which a packet may not have needed."""
    measures = space.measures
    for index in range(len(beams)):
        point_lobes(space.geometry, measures, comm_deg[index], scan_deg[index])
        pose_sector(space.geometry, measures, scan_deg[index])
        pose_fit(space.geometry, measures)
        out[index, 0] = evaluate(measures, SECTOR_POWER, beams[index])
        out[index, 1] = max(1 + measures.offset[FIT] - evaluate(measures, FIT, beams[index]), 0.0)
