"""Fills the table's rows for one packet, from the channel and the array model."""

import math

from ..arrays.aperture import Aperture, fit_rows, point_lobe, scan_rows, sector_rows
from ..directions import Direction
from ..native import LANES, conj, kernel, load, root, spread, store, total
from ..vectors import TINY, Vector
from .channel import Channel
from .measures import evaluate
from .specification import FIT, LIKENESS, RX_POWER, SCAN_GAIN, SECTOR_POWER
from .table import Problem

_LEAST_LINK_SHARE = 1e-6  # of ‖H‖²/M, for a given direction that lies in a null


@kernel
def pose_directions(problem: Problem, aperture: Aperture, link: Direction, scan: Direction) -> None:
    """Points both sub-beams, and gives the scan's gain its rows."""
    point_lobe(aperture, aperture.link, link)
    point_lobe(aperture, aperture.scan, scan)
    scan_rows(aperture, problem.rows, problem.first[SCAN_GAIN])


@kernel
def pose_link(problem: Problem, aperture: Aperture, channel: Channel) -> None:
    """rx_power = ‖Hw‖² / ‖Hw_c‖². With no channel, H is one path along the link's sub-beam."""
    link = aperture.link
    if channel.count == 0:
        for at in range(0, link.row.shape[1], LANES):
            store(channel.rows[0], at, load(link.row, at) * load(problem.alive, at))
        channel.count, channel.energy = 1, channel.elements
    problem.count[RX_POWER], problem.scale[RX_POWER] = channel.count, 1.0
    problem.has_gram = channel.has_gram
    least = _LEAST_LINK_SHARE * channel.energy / channel.elements
    problem.scale[RX_POWER] = 1 / max(evaluate(problem, RX_POWER, link.beam), least)


@kernel
def pose_sector(problem: Problem, aperture: Aperture) -> None:
    """sector_power = the mean gain across the sector."""
    sector_rows(aperture, problem.rows, problem.first[SECTOR_POWER])


@kernel
def pose_fit(problem: Problem, aperture: Aperture) -> None:
    """The fit's rows, and the desired pattern there at unit energy, with and without weights."""
    levels, weights = problem.unweighted, problem.desired
    for at in range(0, len(levels), LANES):
        store(levels, at, spread(0.0))
        store(weights, at, spread(0.0))
    count = fit_rows(aperture, problem.rows, problem.first[FIT], levels, weights, problem.fields)
    problem.count[FIT] = count

    plain, weighted, points = spread(TINY), spread(TINY), aperture.pattern_scale
    for at in range(0, count, LANES):
        plain += load(levels, at)
        weighted += load(weights, at) * load(levels, at)
    energy, weighted_energy = total(plain).real, total(weighted).real
    scale, weighted_scale = 1 / math.sqrt(energy * points), 1 / math.sqrt(weighted_energy * points)
    for at in range(0, count, LANES):
        pattern = root(load(levels, at))
        store(problem.desired, at, load(weights, at) * pattern * weighted_scale)
        store(problem.unweighted, at, pattern * scale)


@kernel
def pose_likeness(problem: Problem, beam: Vector) -> None:
    """likeness = |beamᴴw|²"""
    for at in range(0, beam.shape[1], LANES):
        store(problem.rows[problem.first[LIKENESS]], at, conj(load(beam, at)))
