"""A line array's rows on the packet path: toward a direction, and across a sector."""

import math

import numpy as np
from numpy.typing import NDArray

from ...native import Matrix, Struct, inline, kernel
from ...vectors import Bank, Vector, steer
from ..lobe import Lobe
from .link import LinkFinder, new_link_finder
from .model import LineArray


class LineKernels(Struct):
    spacing: float  # negative in a mirror
    finder: LinkFinder
    sector: Matrix  # for each quadrature node: its offset's cosine and sine


def new_line(array: LineArray, sector_offsets: NDArray[np.float64]) -> LineKernels:
    return LineKernels(
        spacing=array.signed_spacing,
        finder=new_link_finder(array),
        sector=np.column_stack([np.cos(sector_offsets), np.sin(sector_offsets)]),
    )


@inline
def _full_step(line: LineKernels, el_deg: float) -> float:
    """The phase step at an azimuth of 90°."""
    return 2 * math.pi * line.spacing * (math.cos(math.radians(el_deg)) if el_deg else 1.0)


@kernel
def phase_step_toward(line: LineKernels, az_deg: float, el_deg: float) -> float:
    """ψ: how far the phase advances from one element to the next."""
    return _full_step(line, el_deg) * math.sin(math.radians(az_deg))


@kernel
def line_response(
    line: LineKernels, az_deg: float, el_deg: float, frequency: float, size: float, out: Vector
) -> None:
    """out[m] = size·exp(j·m·ψ), at that multiple of the carrier."""
    steer(frequency * phase_step_toward(line, az_deg, el_deg), size, out)


@kernel
def line_sector_rows(line: LineKernels, scan: Lobe, nodes: Matrix, rows: Bank, first: int) -> None:
    """The rows at the aperture's nodes across the sector, from one sine and cosine."""
    sine, cosine = math.sin(math.radians(scan.az_deg)), math.cos(math.radians(scan.az_deg))
    full_step = _full_step(line, scan.el_deg)
    for index in range(len(line.sector)):
        phase_step = full_step * (sine * line.sector[index, 0] + cosine * line.sector[index, 1])
        steer(nodes[index, 1] * phase_step, nodes[index, 2], rows[first + index])
