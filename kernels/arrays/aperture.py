"""What a kernel may ask of an array. Each function hands the question to the array's own kind."""

import numpy as np
from numpy.typing import NDArray

from ..directions import Direction
from ..native import Reals, Struct, kernel
from ..vectors import Bank, Vector, point
from .line.link import find_link_deg
from .line.model import LineArray
from .line.rows import LineKernels, line_fit_rows, line_response, line_sector_rows, new_line
from .lobe import Lobe, new_lobe
from .model import ArrayModel, SubBeam


class Aperture(Struct):
    """An array model on the packet path, with its two sub-beams."""

    link: Lobe
    scan: Lobe
    sector_row_count: int
    most_fit_rows: int
    pattern_points: int
    line: LineKernels


def new_aperture(
    array: ArrayModel,
    shapes: tuple[SubBeam, SubBeam],
    rho: float,
    sector_deg: float,
    pattern_weights: NDArray[np.float64],
) -> Aperture:
    assert isinstance(array, LineArray)
    link, scan = new_lobe(shapes[0], rho), new_lobe(shapes[1], 1 - rho)
    line = new_line(array, link, scan, sector_deg, pattern_weights)
    return Aperture(
        link=link,
        scan=scan,
        sector_row_count=len(line.sector),
        most_fit_rows=len(line.row_points),
        pattern_points=array.pattern_points,
        line=line,
    )


@kernel
def respond(aperture: Aperture, direction: Direction, out: Vector) -> None:
    """out = a, toward that direction. Its padding may hold anything."""
    line_response(aperture.line, direction[0], direction[1], out)


@kernel
def find_link(aperture: Aperture, rows: Bank, count: int, energy: float) -> Direction:
    """The peak of ‖H·conj(a)‖² / ‖a‖², for the `count` rows of H, whose ‖H‖² is `energy`.

    The azimuth is NaN where every direction is as good as every other. A row must have a spare
    group of zero lanes.
    """
    return find_link_deg(aperture.line.finder, rows, count, energy), 0.0


@kernel
def point_lobe(aperture: Aperture, lobe: Lobe, direction: Direction) -> None:
    """Gives the lobe its row and its unit-norm beam."""
    lobe.az_deg, lobe.el_deg = direction
    respond(aperture, direction, lobe.row)
    point(lobe.taper, lobe.row, lobe.beam)


@kernel
def sector_rows(aperture: Aperture, rows: Bank, first: int) -> None:
    """Rows F for which ‖Fw‖² is the mean gain across the sector about the scan's lobe."""
    line_sector_rows(aperture.line, aperture.scan, rows, first)


@kernel
def fit_rows(
    aperture: Aperture, rows: Bank, first: int, levels: Reals, weights: Reals, fields: Vector
) -> int:
    """The pattern grid's rows inside the two lobes, and their number.

    At each, `levels` is raised from 0 to the desired gain, and `weights` is given D². `fields` is
    scratch.
    """
    link, scan = aperture.link, aperture.scan
    return line_fit_rows(aperture.line, link, scan, rows, first, levels, weights, fields)
