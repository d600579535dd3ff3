"""Which points of a line's pattern grid lie in the two lobes, and the desired pattern there."""

import math

import numpy as np
from numpy.typing import NDArray

from ...fan import Fan, new_fan, project_lobe
from ...native import Integers, Reals, Struct, inline, kernel
from ...vectors import Vector, abs2, get, point, steer, zeros
from ..lobe import Lobe
from .model import LineArray
from .rows import LineKernels, phase_step_toward

_LINK, _SCAN = range(2)


class LineLobes(Struct):
    fan: Fan  # the grid's rows about each lobe
    weights: Reals  # D² at every point of the grid
    firsts: Integers  # the first point in each lobe
    counts: Integers
    model: Vector  # scratch


def new_line_lobes(
    array: LineArray, link: Lobe, scan: Lobe, weights: NDArray[np.float64]
) -> LineLobes:
    pitch = 2 * math.pi / array.pattern_points
    pairs = [math.ceil(2 * lobe.half_width / pitch) // 2 + 1 for lobe in (link, scan)]
    steps = pitch * (np.arange(max(pairs)) + 0.5)
    return LineLobes(
        fan=new_fan(np.exp(1j * np.outer(steps, np.arange(array.elements))), pairs),
        weights=weights**2,
        firsts=np.zeros(2, np.int64),
        counts=np.zeros(2, np.int64),
        model=zeros(2, array.elements),
    )


@kernel
def desire_line_lobes(
    lobes: LineLobes,
    line: LineKernels,
    link: Lobe,
    scan: Lobe,
    levels: Reals,
    weights: Reals,
    fields: Vector,
) -> int:
    """Centres the fan on the lobes. A point that lies in both counts as the link's."""
    _centre(lobes, line, link, _LINK)
    _centre(lobes, line, scan, _SCAN)
    _desire(lobes, link, _LINK, _LINK, levels, weights, fields)
    _desire(lobes, scan, _SCAN, _SCAN, levels, weights, fields)
    if _covers(lobes, _LINK, lobes.firsts[_SCAN]) or _covers(lobes, _SCAN, lobes.firsts[_LINK]):
        _desire(lobes, scan, _SCAN, _LINK, levels, weights, fields)
    return int(lobes.fan.starts[2])


@kernel
def _centre(lobes: LineLobes, line: LineKernels, lobe: Lobe, which: int) -> None:
    """Finds a lobe's points, and puts its centre so that the last − row is the first of them."""
    points, phase_step = len(lobes.weights), phase_step_toward(line, lobe.az_deg, lobe.el_deg)
    pitch = 2 * math.pi / points
    start = math.floor((phase_step - lobe.half_width + math.pi) / pitch) + 1
    end = math.ceil((phase_step + lobe.half_width + math.pi) / pitch)
    lobes.firsts[which], lobes.counts[which] = start % points, min(end - start, points)
    middle = lobes.firsts[which] + lobes.fan.pairs[which] - 0.5
    steer(middle * pitch - math.pi, 1.0, lobes.fan.centres[which])


@kernel
def _desire(
    lobes: LineLobes,
    lobe: Lobe,
    which: int,
    among: int,
    levels: Reals,
    weights: Reals,
    fields: Vector,
) -> None:
    """Raises the levels of one lobe's rows, `among`, to the model of the lobe `which`."""
    fan, points, pairs = lobes.fan, len(lobes.weights), lobes.fan.pairs[among]
    point(lobe.model, lobe.row, lobes.model)
    project_lobe(fan, among, fields, lobes.model)
    plus = fan.starts[among]
    minus = (plus + fan.starts[among + 1]) >> 1
    for along in range(lobes.counts[among]):
        index = plus + along - pairs if along >= pairs else minus + pairs - 1 - along
        grid_point = lobes.firsts[among] + along
        grid_point -= points if grid_point >= points else 0
        if which != among and not _covers(lobes, which, grid_point):
            continue
        if among == _LINK or not _covers(lobes, _LINK, grid_point):
            levels[index] = max(levels[index], lobe.share * abs2(get(fields, index)))
            weights[index] = lobes.weights[np.uint64(grid_point)]


@inline
def _covers(lobes: LineLobes, which: int, grid_point: int) -> bool:
    """Whether a point lies in a lobe, which may wrap round the grid's end."""
    along = grid_point - lobes.firsts[which]
    return bool((along if along >= 0 else along + len(lobes.weights)) < lobes.counts[which])
