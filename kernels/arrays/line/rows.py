"""A line array's rows on the packet path: toward a direction, across a sector, and in the lobes."""

import math

import numpy as np
from numpy.typing import NDArray

from ...native import LANES, Integers, Matrix, Reals, Struct, inline, kernel, load, store
from ...vectors import Bank, Vector, abs2, get, point, project, steer, to_planes, zeros
from ..lobe import Lobe
from .link import LinkFinder, new_link_finder
from .model import LineArray


class Stretch(Struct):
    """The points of the pattern grid that a lobe covers."""

    first: int = 0
    count: int = 0


class LineKernels(Struct):
    spacing: float  # negative in a mirror
    finder: LinkFinder
    sector: Matrix  # for each quadrature node: its offset's cosine and sine
    weights: Reals  # D² at every point of the pattern grid
    grid_turn: Vector  # takes one grid point's row to the next
    row_points: Integers  # the grid point of each row of the fit
    link_stretch: Stretch
    scan_stretch: Stretch
    scratch: Vector


def new_line(
    array: LineArray,
    link: Lobe,
    scan: Lobe,
    sector_offsets: NDArray[np.float64],
    weights: NDArray[np.float64],
) -> LineKernels:
    pitch = 2 * math.pi / array.pattern_points
    return LineKernels(
        spacing=array.signed_spacing,
        finder=new_link_finder(array),
        sector=np.column_stack([np.cos(sector_offsets), np.sin(sector_offsets)]),
        weights=weights**2,
        grid_turn=to_planes(np.exp(1j * pitch * np.arange(array.elements))),
        row_points=np.zeros(
            math.ceil(2 * (link.half_width + scan.half_width) / pitch) + 4, np.int64
        ),
        link_stretch=Stretch(),
        scan_stretch=Stretch(),
        scratch=zeros(2, array.elements),
    )


@inline
def _full_step(line: LineKernels, el_deg: float) -> float:
    """The phase step at an azimuth of 90°."""
    return 2 * math.pi * line.spacing * (math.cos(math.radians(el_deg)) if el_deg else 1.0)


@kernel
def _phase_step(line: LineKernels, az_deg: float, el_deg: float) -> float:
    """ψ: how far the phase advances from one element to the next."""
    return _full_step(line, el_deg) * math.sin(math.radians(az_deg))


@kernel
def line_response(
    line: LineKernels, az_deg: float, el_deg: float, frequency: float, size: float, out: Vector
) -> None:
    """out[m] = size·exp(j·m·ψ), at that multiple of the carrier."""
    steer(frequency * _phase_step(line, az_deg, el_deg), size, out)


@kernel
def line_sector_rows(line: LineKernels, scan: Lobe, nodes: Matrix, rows: Bank, first: int) -> None:
    """The rows at the aperture's nodes across the sector, from one sine and cosine."""
    sine, cosine = math.sin(math.radians(scan.az_deg)), math.cos(math.radians(scan.az_deg))
    full_step = _full_step(line, scan.el_deg)
    for index in range(len(line.sector)):
        phase_step = full_step * (sine * line.sector[index, 0] + cosine * line.sector[index, 1])
        steer(nodes[index, 1] * phase_step, nodes[index, 2], rows[first + index])


@kernel
def line_fit_rows(
    line: LineKernels,
    link: Lobe,
    scan: Lobe,
    rows: Bank,
    first: int,
    levels: Reals,
    weights: Reals,
    fields: Vector,
) -> int:
    """The rows of the pattern grid inside the two lobes. No other row counts."""
    count = _add_rows(line, link, line.link_stretch, rows, first, 0)
    count = _add_rows(line, scan, line.scan_stretch, rows, first, count)
    for lobe, stretch in ((link, line.link_stretch), (scan, line.scan_stretch)):
        point(lobe.model, lobe.row, line.scratch)
        project(rows, first, count, fields, line.scratch)
        for index in range(count):
            if _covers(stretch, line.row_points[index], len(line.weights)):
                levels[index] = max(levels[index], lobe.share * abs2(get(fields, index)))
    for index in range(count):
        weights[index] = line.weights[line.row_points[index]]
    return count


@kernel
def _add_rows(
    line: LineKernels, lobe: Lobe, stretch: Stretch, rows: Bank, first: int, count: int
) -> int:
    """Appends a lobe's rows to the `count` that the link's lobe gave, but for those in both."""
    points, after_link = len(line.weights), count > 0
    pitch, phase_step = 2 * math.pi / points, _phase_step(line, lobe.az_deg, lobe.el_deg)
    start = math.floor((phase_step - lobe.half_width + math.pi) / pitch) + 1
    end = math.ceil((phase_step + lobe.half_width + math.pi) / pitch)
    stretch.first, stretch.count = start % points, min(end - start, points)

    running, grid_point = line.scratch, stretch.first
    steer(grid_point * pitch - math.pi, 1.0, running)
    for _ in range(stretch.count):
        row = rows[first + count]
        for at in range(0, running.shape[1], LANES):
            lanes = load(running, at)
            store(row, at, lanes)
            store(running, at, lanes * load(line.grid_turn, at))
        line.row_points[count] = grid_point
        if not (after_link and _covers(line.link_stretch, grid_point, points)):
            count += 1
        grid_point = grid_point + 1 if grid_point + 1 < points else 0
    return count


@inline
def _covers(stretch: Stretch, grid_point: int, points: int) -> bool:
    """Whether a point lies in a stretch, which may wrap round the grid's end."""
    along = grid_point - stretch.first
    return (along if along >= 0 else along + points) < stretch.count
