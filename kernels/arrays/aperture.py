"""What a kernel may ask of an array. Each function hands the question to the array's own kind."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import roots_legendre

from ..directions import Direction
from ..fan import Fan
from ..native import ABSENT, LANES, Matrix, Reals, Struct, kernel, load, store
from ..vectors import Bank, Vector, normalise, point, real_inner
from .line.link import find_link_deg, find_link_deg_by_gram
from .line.lobes import LineLobes, desire_line_lobes, new_line_lobes
from .line.model import LineArray
from .line.rows import LineKernels, line_response, line_sector_rows, new_line
from .lobe import Lobe, new_lobe
from .measured.link import MeasuredFinder, find_measured_link, new_measured_finder
from .measured.model import MeasuredArray
from .measured.rows import MeasuredRows, measured_response, new_measured_rows
from .model import ArrayModel, SubBeam
from .planar.link import PlanarFinder, find_planar_link, new_planar_finder
from .planar.model import PlanarArray
from .planar.rows import PlanarRows, new_planar_rows, planar_grid_row, planar_response
from .surface.lobes import LobeGrid, desire_lobes, list_lobe_points, new_lobe_grid

LINE, PLANAR, MEASURED = range(3)


class Aperture(Struct):
    """An array model on the packet path, with its two sub-beams."""

    kind: int
    elements: int
    link: Lobe
    scan: Lobe
    sector_row_count: int
    most_fit_rows: int
    fan: Fan = ABSENT  # which holds the fit's rows, where they fan out evenly
    pattern_scale: float
    band: Matrix  # for each node: its frequency over the carrier, and √weight
    sector: Matrix  # for each node: its offset in degrees, that frequency, and √weight
    line: LineKernels = ABSENT
    line_lobes: LineLobes = ABSENT
    grid: LobeGrid = ABSENT
    planar: PlanarRows = ABSENT
    planar_finder: PlanarFinder = ABSENT
    measured: MeasuredRows = ABSENT
    measured_finder: MeasuredFinder = ABSENT


def new_aperture(
    array: ArrayModel,
    shapes: tuple[SubBeam, SubBeam],
    rho: float,
    sector_deg: float,
    pattern_weights: NDArray[np.float64],
) -> Aperture:
    link, scan = new_lobe(shapes[0], rho), new_lobe(shapes[1], 1 - rho)
    nodes, shares = roots_legendre(array.sector_nodes(sector_deg))
    band = array.band_nodes()
    frequencies, sizes = np.tile(band[:, 0], len(nodes)), np.outer(np.sqrt(shares / 2), band[:, 1])
    nodes = nodes.repeat(len(band))
    sector = np.column_stack([nodes * sector_deg / 2, frequencies, sizes.ravel()])
    parts: dict[str, Any]
    if isinstance(array, LineArray):
        parts = {"kind": LINE, "line": new_line(array, nodes * np.radians(sector_deg) / 2)}
        lobes = new_line_lobes(array, link, scan, pattern_weights)
        parts |= {"line_lobes": lobes, "fan": lobes.fan, "most_fit_rows": lobes.fan.starts[-1]}
    else:
        parts = _surface_parts(array, link, scan, pattern_weights)
    return Aperture(
        elements=array.elements,
        link=link,
        scan=scan,
        sector_row_count=len(sector),
        pattern_scale=array.pattern_scale,
        band=band.copy(),
        sector=sector,
        **parts,
    )


def _surface_parts(
    array: ArrayModel, link: Lobe, scan: Lobe, weights: NDArray[np.float64]
) -> dict[str, Any]:
    parts: dict[str, Any]
    if isinstance(array, PlanarArray):
        parts = {"kind": PLANAR, "planar": new_planar_rows(array)}
        parts["planar_finder"], known = new_planar_finder(array), np.ones(len(weights))
    else:
        assert isinstance(array, MeasuredArray)
        parts = {"kind": MEASURED, "measured": new_measured_rows(array)}
        parts["measured_finder"] = new_measured_finder(array)
        known = array.sees(*np.meshgrid(*array.pattern_sines)).ravel().astype(np.float64)
    grid = new_lobe_grid(array, link, scan, weights, known)
    return parts | {"grid": grid, "most_fit_rows": len(grid.points)}


@kernel
def respond(aperture: Aperture, direction: Direction, out: Vector) -> None:
    """out = a, toward that direction. Its padding may hold anything."""
    _respond(aperture, direction[0], direction[1], 1.0, 1.0, out)


@kernel
def _respond(
    aperture: Aperture, az_deg: float, el_deg: float, frequency: float, size: float, out: Vector
) -> None:
    """out = size·a, at that multiple of the carrier."""
    if aperture.kind == LINE:
        line_response(aperture.line, az_deg, el_deg, frequency, size, out)
    elif aperture.kind == PLANAR:
        planar_response(aperture.planar, az_deg, el_deg, frequency, size, out)
    else:
        measured_response(aperture.measured, az_deg, el_deg, size, out)


@kernel
def find_link(aperture: Aperture, rows: Bank, count: int, energy: float) -> Direction:
    """The peak of ‖H·conj(a)‖² / ‖a‖², for the `count` rows of H, whose ‖H‖² is `energy`.

    The azimuth is NaN where every direction is as good as every other. A row must have a spare
    group of zero lanes.
    """
    if aperture.kind == LINE:
        return find_link_deg(aperture.line.finder, rows, count, energy), 0.0
    if aperture.kind == PLANAR:
        return find_planar_link(aperture.planar_finder, aperture.planar, rows, count)
    return find_measured_link(aperture.measured_finder, aperture.measured, rows, count)


@kernel
def wants_gram(aperture: Aperture, count: int) -> bool:
    """Whether to form HᴴH of so many rows: it must be worth having, and cost the finder nothing."""
    return aperture.kind == LINE and 2 * count > aperture.elements


@kernel
def find_link_by_gram(aperture: Aperture, gram: Bank, energy: float) -> Direction:
    """As `find_link`, where it `wants_gram`."""
    return find_link_deg_by_gram(aperture.line.finder, gram, energy), 0.0


@kernel
def point_lobe(aperture: Aperture, lobe: Lobe, direction: Direction) -> None:
    """Gives the lobe its row and its unit-norm beam."""
    lobe.az_deg, lobe.el_deg = direction
    respond(aperture, direction, lobe.row)
    point(lobe.taper, lobe.row, lobe.beam)
    if aperture.kind == MEASURED:
        normalise(lobe.beam)


@kernel
def scan_rows(aperture: Aperture, rows: Bank, first: int) -> None:
    """Rows F for which ‖Fw‖² is the gain toward the scan's lobe, as a mean across the band."""
    scan, band = aperture.scan, aperture.band
    if len(band) == 1:
        for at in range(0, scan.row.shape[1], LANES):
            store(rows[first], at, load(scan.row, at))
        return
    for node in range(len(band)):
        out = rows[first + node]
        _respond(aperture, scan.az_deg, scan.el_deg, band[node, 0], band[node, 1], out)


@kernel
def scan_gain_share(aperture: Aperture) -> float:
    """‖a‖² toward the scan's lobe, over the number of elements."""
    if aperture.kind != MEASURED:
        return 1.0
    return real_inner(aperture.scan.row, aperture.scan.row) / aperture.elements


@kernel
def sector_rows(aperture: Aperture, rows: Bank, first: int) -> None:
    """Rows F for which ‖Fw‖² is the mean gain across the sector about the scan's lobe."""
    scan, sector = aperture.scan, aperture.sector
    if aperture.kind == LINE:
        line_sector_rows(aperture.line, scan, sector, rows, first)
        return
    for node in range(len(sector)):
        az_deg, out = scan.az_deg + sector[node, 0], rows[first + node]
        _respond(aperture, az_deg, scan.el_deg, sector[node, 1], sector[node, 2], out)


@kernel
def fit_rows(
    aperture: Aperture, rows: Bank, first: int, levels: Reals, weights: Reals, fields: Vector
) -> int:
    """The pattern grid's rows inside the two lobes, in `rows` or in the fan, and their number.

    At each, `levels` is raised from 0 to the desired gain, and `weights` is given D². `fields` is
    scratch.
    """
    link, scan = aperture.link, aperture.scan
    if aperture.kind == LINE:
        lobes, line = aperture.line_lobes, aperture.line
        return desire_line_lobes(lobes, line, link, scan, levels, weights, fields)
    grid = aperture.grid
    count = list_lobe_points(grid, link, scan)
    for index in range(count):
        if aperture.kind == PLANAR:
            planar_grid_row(aperture.planar, grid.points[index], rows[first + index])
        else:
            toward = aperture.measured.grid_directions[grid.points[index]]
            measured_response(aperture.measured, toward[0], toward[1], 1.0, rows[first + index])
    desire_lobes(grid, link, scan, rows, first, count, levels, weights, fields)
    return count
