"""A planar array's rows on the packet path. Each is a part along x times a part along y."""

import math

import numpy as np

from ...native import LANES, Integers, Reals, Struct, kernel, load, store
from ...vectors import Bank, Vector, get, put, to_planes, turn, zeros
from .model import Coordinate, PlanarArray


class Lines(Struct):
    """The distinct values of x, or of y."""

    phases: Reals  # 2π times each
    index: Integers  # each element's
    phasors: Vector  # scratch


class PlanarRows(Struct):
    across: Lines
    up: Lines
    grid_across: Bank  # the row at each u of the pattern grid, with v = 0
    grid_up: Bank  # and at each v, with u = 0


def new_planar_rows(array: PlanarArray) -> PlanarRows:
    x, y = array.coordinates
    us, vs = array.pattern_sines
    return PlanarRows(
        across=_new_lines(x),
        up=_new_lines(y),
        grid_across=to_planes(x.phasors(us)[:, x.of_element]),
        grid_up=to_planes(y.phasors(vs)[:, y.of_element]),
    )


def _new_lines(coordinate: Coordinate) -> Lines:
    values = coordinate.values
    return Lines(
        phases=2 * np.pi * values, index=coordinate.of_element, phasors=zeros(2, len(values))
    )


@kernel
def planar_response(
    planar: PlanarRows, az_deg: float, el_deg: float, frequency: float, size: float, out: Vector
) -> None:
    """out = size·a, at that multiple of the carrier."""
    el = math.radians(el_deg)
    u = math.cos(el) * math.sin(math.radians(az_deg))
    response_at_sines(planar, frequency * u, frequency * math.sin(el), size, out)


@kernel
def response_at_sines(planar: PlanarRows, u: float, v: float, size: float, out: Vector) -> None:
    """out[m] = size·exp(j·2π·(x[m]·u + y[m]·v))"""
    across, up = planar.across, planar.up
    for line in range(len(across.phases)):
        put(across.phasors, line, turn(across.phases[line] * u) * size)
    for line in range(len(up.phases)):
        put(up.phasors, line, turn(up.phases[line] * v))
    for element in range(len(across.index)):
        along_x = get(across.phasors, across.index[element])
        put(out, element, along_x * get(up.phasors, up.index[element]))


@kernel
def planar_grid_row(planar: PlanarRows, grid_point: int, out: Vector) -> None:
    """The row of one point of the pattern grid."""
    columns = len(planar.grid_across)
    across, up = planar.grid_across[grid_point % columns], planar.grid_up[grid_point // columns]
    for at in range(0, across.shape[1], LANES):
        store(out, at, load(across, at) * load(up, at))
