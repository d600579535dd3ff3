"""The link's direction on a planar array: a coarse map of the two sines, then Newton's method.

The map is separable: the elements of each line of equal y are summed for every u, and those sums
for every v. A lattice has few such lines.
"""

import math

import numpy as np

from ...directions import Direction
from ...native import (
    LANES,
    Integers,
    Matrix,
    Reals,
    Struct,
    conj,
    kernel,
    load,
    power,
    spread,
    store,
    total,
)
from ...vectors import TINY, Bank, Vector, abs2, get, padded, to_planes, to_reals, zeros
from ..surface.peaks import GRID_SHARE_OF_PEAK, POINTS_A_NULL, PowerMap, list_peaks, new_power_map
from ..surface.sines import Floats, SineAxis
from .model import Coordinate, PlanarArray, coordinate_of
from .rows import PlanarRows, response_at_sines

_NEWTON_STEPS = 32
_SETTLED = 2e-3  # of a grid step; the error after such a Newton step is its square
_TIE = 1e-6  # between peaks, which goes to the one nearer broadside
_WIDEST_STEP = 0.25
_LINE_WIDTH = 1 / 16  # wavelengths; that lowers a peak of the map by about 1% at most

Shape = tuple[float, float, float, float, float, float]  # power; by u, v; by uu, uv, vv


class SineSearch(Struct):
    """One of the two sines."""

    points: Reals
    step: float
    period: float  # 0 if the pattern does not repeat in sight
    levers: Reals  # 2π times each element's offset from the middle


class PlanarFinder(Struct):
    across: SineSearch
    up: SineSearch
    order: Integers  # the elements, line by line
    line_ends: Integers  # in that order
    x_index: Integers  # likewise
    across_phasors: Bank  # [x value], over u
    up_phasors: Bank  # [point of v], over the lines
    line_sums: Bank  # scratch: [line], over u
    in_sight: Matrix  # 1 at each point of the map that is a direction, or is next to one
    map: PowerMap
    row: Vector


def new_planar_finder(array: PlanarArray) -> PlanarFinder:
    x, y = array.coordinates[0], _lines(array)
    across, up = map(_new_search, array.axes, array.coordinates, array.places.T)
    us, vs = across.points, up.points
    in_sight = np.zeros((len(vs), padded(len(us))))
    nearest = (np.abs(us) - across.step).clip(0), (np.abs(vs)[:, None] - up.step).clip(0)
    in_sight[:, : len(us)] = np.hypot(*nearest) < 1
    grid = new_power_map(len(vs), len(us))
    grid.sure[...] = np.hypot(us, vs[:, None]) <= 1
    order = np.argsort(y.of_element, kind="stable")
    return PlanarFinder(
        across=across,
        up=up,
        order=order,
        line_ends=np.cumsum(np.bincount(y.of_element)),
        x_index=x.of_element[order],
        across_phasors=to_planes(x.phasors(us).T.conj()),
        up_phasors=to_planes(y.phasors(vs).conj()),
        line_sums=zeros(len(y.values), 2, LANES),
        in_sight=in_sight,
        map=grid,
        row=zeros(2, array.elements),
    )


def _lines(array: PlanarArray) -> Coordinate:
    """The values of y for the map, which is coarse: off a lattice, near ones may share a line."""
    exact = array.coordinates[1]
    near = coordinate_of((array.places[:, 1] / _LINE_WIDTH).round() * _LINE_WIDTH)
    return near if len(near.values) < 0.8 * len(exact.values) else exact


def _new_search(axis: SineAxis, coordinate: Coordinate, places: Floats) -> SineSearch:
    repeats = coordinate.pitch >= 0.5
    half = 0.5 / coordinate.pitch if repeats else 1.0 if len(coordinate.values) > 1 else 0.0
    seen = SineAxis(-half, half, repeats, axis.null)
    count = seen.count(POINTS_A_NULL, math.ceil(2 * half / _WIDEST_STEP))
    return SineSearch(
        points=seen.points(count) if repeats or not half else np.linspace(-1, 1, count + 1),
        step=2 * half / count,
        period=2 * half if repeats else 0.0,
        levers=to_reals(2 * np.pi * (places - places.mean()) * (half > 0)),
    )


@kernel
def find_planar_link(finder: PlanarFinder, planar: PlanarRows, rows: Bank, count: int) -> Direction:
    """The highest of the map's peaks after Newton's method; a NaN where the power is flat."""
    _draw_map(finder, rows, count)
    grid, best, best_u, best_v = finder.map, 0.0, math.nan, 0.0
    for peak in range(list_peaks(grid)):
        if grid.heights[peak] < GRID_SHARE_OF_PEAK * best:
            break
        place = grid.places[peak]
        u, v = finder.across.points[place % grid.columns], finder.up.points[place // grid.columns]
        u, v, height = _refine(finder, planar, rows, count, u, v)
        nearer = u * u + v * v < best_u * best_u + best_v * best_v
        if height > best * (1 - _TIE if nearer else 1 + _TIE):
            best, best_u, best_v = height, u, v
    ahead = math.sqrt(max(1 - best_u * best_u - best_v * best_v, 0.0))
    el = math.asin(min(1.0, max(-1.0, best_v)))
    return math.degrees(math.atan2(best_u, ahead)) + 0.0, math.degrees(el) + 0.0  # never −0


@kernel
def _draw_map(finder: PlanarFinder, rows: Bank, count: int) -> None:
    """‖H·conj(a)‖² at every point, eight values of u at a time."""
    powers, sums = finder.map.power, finder.line_sums
    for at in range(0, powers.shape[1], LANES):
        for v in range(len(powers)):
            store(powers[v], at, spread(0.0))
        for index in range(count):
            row, start = rows[index], 0
            for line in range(len(sums)):
                lanes = spread(0j)
                for place in range(start, finder.line_ends[line]):
                    element = finder.order[np.uint64(place)]
                    phasors = finder.across_phasors[np.uint64(finder.x_index[np.uint64(place)])]
                    lanes += load(phasors, at) * get(row, element)
                store(sums[line], 0, lanes)
                start = finder.line_ends[line]
            for v in range(len(powers)):
                lanes, phasors = spread(0j), finder.up_phasors[v]
                for line in range(len(sums)):
                    lanes += load(sums[line], 0) * get(phasors, line)
                store(powers[v], at, load(powers[v], at) + power(lanes))
        for v in range(len(powers)):
            store(powers[v], at, load(powers[v], at) * load(finder.in_sight[v], at))


@kernel
def _refine(
    finder: PlanarFinder, planar: PlanarRows, rows: Bank, count: int, u: float, v: float
) -> tuple[float, float, float]:
    """Newton's method within a trusted radius and the unit circle. Returns u, v and the power."""
    u, v = _into_sight(finder, u, v)
    shape, radius = _shape(finder, planar, rows, count, u, v), 1.0
    for _ in range(_NEWTON_STEPS):
        if (
            u * u + v * v > 1 - 1e-12
            and shape[1] * u + shape[2] * v > 0
            and not _wraps(finder, u, v)
        ):
            move_u, move_v = _move_along_rim(finder, shape, u, v, radius)
        else:
            move_u, move_v = _move(finder, shape, radius)
        size = math.hypot(move_u / (finder.across.step + TINY), move_v / (finder.up.step + TINY))
        next_u, next_v = _into_sight(finder, u + move_u, v + move_v)
        if not size >= _SETTLED:
            return next_u, next_v, shape[0]
        ahead = _shape(finder, planar, rows, count, next_u, next_v)
        if ahead[0] > shape[0]:
            u, v, shape = next_u, next_v, ahead
        else:
            radius = size / 3
    return u, v, shape[0]


@kernel
def _move(finder: PlanarFinder, shape: Shape, radius: float) -> tuple[float, float]:
    """Newton's step, with the curvature raised as far as keeps it within `radius` grid steps."""
    step_u, step_v = finder.across.step, finder.up.step
    by_u, by_v = shape[1] * step_u, shape[2] * step_v
    uu, uv, vv = shape[3] * step_u**2, shape[4] * step_u * step_v, shape[5] * step_v**2
    flattest = (uu + vv) / 2 + math.hypot((uu - vv) / 2, uv)
    shift = max(flattest + math.hypot(by_u, by_v) / radius, 0.0) + 1e-12 * shape[0]
    uu, vv = uu - shift, vv - shift
    scale = 1 / (uu * vv - uv * uv + TINY)
    return (uv * by_v - vv * by_u) * scale * step_u, (uv * by_u - uu * by_v) * scale * step_v


@kernel
def _move_along_rim(
    finder: PlanarFinder, shape: Shape, u: float, v: float, radius: float
) -> tuple[float, float]:
    """Newton's step round the unit circle, for a peak that lies beyond it."""
    slope = u * shape[2] - v * shape[1]
    bend = v * v * shape[3] - 2 * u * v * shape[4] + u * u * shape[5] - u * shape[1] - v * shape[2]
    steps_a_radian = math.hypot(v * finder.up.step, u * finder.across.step) / (
        finder.across.step * finder.up.step + TINY
    )
    angle = slope / (max(-bend, abs(slope) * steps_a_radian / radius) + TINY)
    return -v * angle, u * angle


@kernel
def _wraps(finder: PlanarFinder, u: float, v: float) -> bool:
    """Whether a point of the rim lies where the period ends, so that there is a way on."""
    across, up = finder.across.period, finder.up.period
    return 0 < across <= 2 * abs(u) + 1e-9 or 0 < up <= 2 * abs(v) + 1e-9


@kernel
def _into_sight(finder: PlanarFinder, u: float, v: float) -> tuple[float, float]:
    """Of the grating lobes, the one nearest broadside; and no further than the unit circle."""
    if 0 < finder.across.period < 2 * abs(u):
        u -= math.copysign(finder.across.period, u)
    if 0 < finder.up.period < 2 * abs(v):
        v -= math.copysign(finder.up.period, v)
    scale = 1 / math.sqrt(max(u * u + v * v, 1.0))
    return u * scale, v * scale


@kernel
def _shape(
    finder: PlanarFinder, planar: PlanarRows, rows: Bank, count: int, u: float, v: float
) -> Shape:
    """The power at those sines, with its slopes and its curvatures."""
    response_at_sines(planar, u, v, 1.0, finder.row)
    height = by_u = by_v = uu = uv = vv = 0.0
    for index in range(count):
        plain, x, y = spread(0j), spread(0j), spread(0j)
        xx, xy, yy = spread(0j), spread(0j), spread(0j)
        for at in range(0, finder.row.shape[1], LANES):
            term = load(rows[index], at) * conj(load(finder.row, at))
            across, up = load(finder.across.levers, at), load(finder.up.levers, at)
            term_x, term_y = term * across, term * up
            plain, x, y = plain + term, x + term_x, y + term_y
            xx, xy, yy = xx + term_x * across, xy + term_x * up, yy + term_y * up
        field, moment_x, moment_y = total(plain).conjugate(), total(x), total(y)
        height += abs2(field)
        by_u += (field * moment_x).imag
        by_v += (field * moment_y).imag
        uu += abs2(moment_x) - (field * total(xx)).real
        uv += (moment_x.conjugate() * moment_y).real - (field * total(xy)).real
        vv += abs2(moment_y) - (field * total(yy)).real
    return height, 2 * by_u, 2 * by_v, 2 * uu, 2 * uv, 2 * vv
