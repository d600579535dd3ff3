"""Poses one packet's problem: the two sub-beams, and the rows of the measures that need them."""

import math

from .measures import FIT, SCAN_GAIN, SECTOR_POWER, Measures
from .native.compiling import inline, kernel
from .native.lanes import LANES, load, root, spread, store
from .native.structs import Integers, Matrix, Reals, Struct
from .vectors import Vector, abs2, get, point, project, steer


class Lobe(Struct):
    """A sub-beam, and its part of the desired pattern."""

    taper: Reals
    model: Reals
    half_width: float
    share: float  # ρ or 1 − ρ
    beam: Vector
    row: Vector  # a(θ), for the present direction
    phase_step: float = 0.0
    first_point: int = 0  # the stretch of the pattern grid that the lobe covers
    point_count: int = 0


class Geometry(Struct):
    spacing: float
    link: Lobe
    scan: Lobe
    sector: Matrix  # for each quadrature node: its offset's cosine and sine, and √weight
    weights: Reals  # D² at every point of the pattern grid
    grid_turn: Vector  # takes one grid point's row to the next
    row_points: Integers  # the grid point of each row of the fit
    scratch: Vector


@kernel
def point_lobes(geometry: Geometry, measures: Measures, comm_deg: float, scan_deg: float) -> None:
    for lobe, deg in ((geometry.link, comm_deg), (geometry.scan, scan_deg)):
        lobe.phase_step = 2 * math.pi * geometry.spacing * math.sin(math.radians(deg))
        steer(lobe.phase_step, 1.0, lobe.row)
        point(lobe.taper, lobe.row, lobe.beam)
    row = measures.rows[measures.first[SCAN_GAIN]]
    for at in range(0, geometry.scan.row.shape[1], LANES):
        store(row, at, load(geometry.scan.row, at))


@kernel
def pose_sector(geometry: Geometry, measures: Measures, scan_deg: float) -> None:
    """Gauss-Legendre rows for the mean gain across the sector."""
    sine, cosine = math.sin(math.radians(scan_deg)), math.cos(math.radians(scan_deg))
    for index in range(len(geometry.sector)):
        node = geometry.sector[index]
        phase_step = 2 * math.pi * geometry.spacing * (sine * node[0] + cosine * node[1])
        steer(phase_step, node[2], measures.rows[measures.first[SECTOR_POWER] + index])


@kernel
def pose_fit(geometry: Geometry, measures: Measures) -> None:
    """The rows of A inside the two lobes, and the desired pattern there. No other row counts."""
    measures.count[FIT] = 0
    _add_rows(geometry, measures, geometry.link, False)
    _add_rows(geometry, measures, geometry.scan, True)
    count, points, levels = measures.count[FIT], len(geometry.weights), measures.unweighted
    for at in range(0, len(levels), LANES):
        store(levels, at, spread(0.0))

    for lobe in (geometry.link, geometry.scan):
        point(lobe.model, lobe.row, geometry.scratch)
        project(measures.rows, measures.first[FIT], count, measures.fields, geometry.scratch)
        for index in range(count):
            if _covers(lobe, geometry.row_points[index], points):
                levels[index] = max(levels[index], lobe.share * abs2(get(measures.fields, index)))

    energy, weighted_energy = 0.0, 0.0
    for index in range(count):
        measures.desired[index] = weight = geometry.weights[geometry.row_points[index]]
        energy += levels[index]
        weighted_energy += weight * levels[index]
    scale, weighted_scale = 1 / math.sqrt(energy * points), 1 / math.sqrt(weighted_energy * points)
    for at in range(0, count, LANES):
        pattern = root(load(levels, at))
        store(measures.desired, at, load(measures.desired, at) * pattern * weighted_scale)
        store(measures.unweighted, at, pattern * scale)


@kernel
def _add_rows(geometry: Geometry, measures: Measures, lobe: Lobe, skip_link: bool) -> None:
    points = len(geometry.weights)
    pitch = 2 * math.pi / points
    first = math.floor((lobe.phase_step - lobe.half_width + math.pi) / pitch) + 1
    end = math.ceil((lobe.phase_step + lobe.half_width + math.pi) / pitch)
    lobe.first_point, lobe.point_count = first % points, min(end - first, points)

    running, grid_point, count = geometry.scratch, lobe.first_point, measures.count[FIT]
    steer(grid_point * pitch - math.pi, 1.0, running)
    for _ in range(lobe.point_count):
        row = measures.rows[measures.first[FIT] + count]
        for at in range(0, running.shape[1], LANES):
            lanes = load(running, at)
            store(row, at, lanes)
            store(running, at, lanes * load(geometry.grid_turn, at))
        geometry.row_points[count] = grid_point
        if not (skip_link and _covers(geometry.link, grid_point, points)):
            count += 1
        grid_point = grid_point + 1 if grid_point + 1 < points else 0
    measures.count[FIT] = count


@inline
def _covers(lobe: Lobe, grid_point: int, points: int) -> bool:
    along = grid_point - lobe.first_point
    return (along if along >= 0 else along + points) < lobe.point_count
