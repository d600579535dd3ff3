"""From a chamber's rows, each with a phase of its own and some missing, to a whole table."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.interpolate import CloughTocher2DInterpolator, LinearNDInterpolator
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree, QhullError

from ..model import Complexes, NotServedError
from ..surface.sines import Floats
from .gaps import Cells, Gaps, find_gaps
from .model import MOST_VALUES, MeasuredArray

_SAME_DEG = 0.1  # a positioner's readings of one angle lie this close
_WOBBLE_DEG = 1.0  # an angle that strays less in a whole sweep was not swept
_ROUND_DEG = 0.25  # positioners are mostly set to multiples of this
_LEAST_FILL = 0.5  # of the grid of their angles, below which directions count as scattered
_CROWDED = 0.25  # of the usual step
_MOST_BULGE = 0.3  # of a response: how far a cubic may stray from the plane through its three rows
_SMOOTHING_SWEEPS = 30

Edges = NDArray[np.int64]  # [2, edge]: neighbouring rows


def measured_array(directions: Floats, responses: Complexes) -> tuple[MeasuredArray, Gaps]:
    """From distinct directions [row, (az, el)] and their responses."""
    elements = responses.shape[1]
    _check_size(responses.size)
    responses = responses / np.abs(responses).max()
    responses *= math.sqrt(elements) / np.linalg.norm(responses, axis=1).max()
    ranges = np.ptp(directions, axis=0)
    if ranges.min() < min(_WOBBLE_DEG, ranges.max() / 4):
        array, cells, steps = _along_one_angle(directions, responses, int(ranges.argmax()))
    else:
        array, cells, steps = _over_both_angles(directions, responses)
    return array, find_gaps(array, directions, responses, cells, steps)


def _along_one_angle(
    directions: Floats, responses: Complexes, along: int
) -> tuple[MeasuredArray, Cells, Floats]:
    order = np.argsort(directions[:, along])
    angles = directions[order, along]
    step = np.percentile(np.diff(np.unique(angles)), 75, method="higher")
    kept = order[_uncrowded(angles[:, None], _CROWDED * step)]
    axes = [np.array([_held_angle(directions[:, 1 - along])])] * 2
    axes[along], count = directions[kept, along], len(kept)
    azimuths, elevations = axes
    chain = np.array([np.arange(count - 1), np.arange(1, count)])
    table = _aligned(responses[kept], chain, np.ones(count - 1))
    array = MeasuredArray(
        elements=responses.shape[1],
        azimuths=azimuths,
        elevations=elevations,
        responses=table.reshape(len(elevations), len(azimuths), -1),
        outline=np.tile(azimuths[[0, -1]], (len(elevations), 1)),
    )
    return array, kept[chain.T], np.full(2, np.median(np.diff(axes[along])))


def _over_both_angles(
    directions: Floats, responses: Complexes
) -> tuple[MeasuredArray, Cells, Floats]:
    (azimuths, column), (elevations, row) = map(_distinct_angles, directions.T)
    if 1 in (len(azimuths), len(elevations)):
        return _along_one_angle(directions, responses, int(len(azimuths) == 1))
    on_grid = len(directions) >= _LEAST_FILL * len(azimuths) * len(elevations)
    if on_grid:
        directions = np.column_stack([azimuths[column], elevations[row]])
    else:
        azimuths, elevations = _even_angles(directions)
    shape = len(elevations), len(azimuths), responses.shape[1]
    _check_size(math.prod(shape))
    steps = np.array([np.median(np.diff(azimuths)), np.median(np.diff(elevations))])
    points = directions / steps
    kept = _uncrowded(points, 1e-9 if on_grid else 2 * _CROWDED)
    mesh = _mesh(points[kept])
    edges = _mesh_edges(mesh)
    lengths = np.linalg.norm(mesh.points[edges[0]] - mesh.points[edges[1]], axis=1)
    responses = _aligned(responses[kept], edges, lengths)
    table = np.full(shape, np.nan, np.complex128)
    if on_grid:
        table[row[kept], column[kept]] = responses
    _fill(table, np.stack(np.meshgrid(azimuths, elevations), -1) / steps, mesh, responses)
    array = MeasuredArray(
        elements=shape[2],
        azimuths=azimuths,
        elevations=elevations,
        responses=table,
        outline=_outline(directions[_mesh(points).convex_hull], elevations),
    )
    return array, kept[mesh.simplices], steps


def _uncrowded(points: Floats, least: float) -> NDArray[np.int64]:
    """Leaves out each point that is nearer than `least` to an earlier one that stays.

    Between two such rows, a curve would take their noise for a steep slope.
    """
    tree, stays = KDTree(points), np.ones(len(points), bool)
    for point in np.flatnonzero(tree.query(points, 2)[0][:, 1] < least):
        if stays[point]:
            stays[tree.query_ball_point(points[point], least)] = False
            stays[point] = True
    return np.flatnonzero(stays)


def _check_size(values: int) -> None:
    if values > MOST_VALUES:
        raise NotServedError(f"more than the limit of {MOST_VALUES:,} responses")


def _distinct_angles(angles: Floats) -> tuple[Floats, NDArray[np.int64]]:
    """The angles that the positioner was set to, and each row's."""
    order = np.argsort(angles)
    jumps = np.diff(angles[order])
    index = np.zeros(len(angles), np.int64)
    index[order[1:]] = np.cumsum(jumps > _SAME_DEG)
    middles = np.bincount(index, angles) / np.bincount(index)
    if np.abs(angles - middles[index]).max() > 2 * _SAME_DEG:  # fine steps, and not jitter
        return np.unique(angles, return_inverse=True)
    starts = np.flatnonzero(np.r_[True, jumps > _SAME_DEG])
    least, most = angles[order[starts]], np.maximum.reduceat(angles[order], starts)
    return _as_set(middles.clip(least, most), np.minimum(most - least, _SAME_DEG / 2)), index


def _held_angle(readings: Floats) -> float:
    """Of the angle that a sweep does not turn. Directions default to 0°, so near it means it."""
    middle = np.median(readings)
    return 0.0 if abs(middle) <= _SAME_DEG else float(_as_set(middle, np.ptp(readings)))


def _as_set(middles: Floats | np.floating, doubt: Floats | np.floating) -> Floats:
    """The round angle that jittery readings stand for: a user will ask for exactly that one."""
    rounded = np.round(middles / _ROUND_DEG) * _ROUND_DEG + 0.0
    return np.where(np.abs(rounded - middles) <= doubt, rounded, middles)


def _even_angles(directions: Floats) -> tuple[Floats, Floats]:
    """A grid somewhat finer than scattered directions."""
    low, high = directions.min(axis=0), directions.max(axis=0)
    step = 0.8 * math.sqrt((high - low).prod() / len(directions))
    counts = np.ceil((high - low) / step).clip(3, len(directions)).astype(int) + 1
    azimuths, elevations = map(np.linspace, low, high, counts)
    return azimuths, elevations


def _mesh(points: Floats) -> Delaunay:
    try:
        return Delaunay(points)
    except QhullError:
        raise NotServedError(
            "its directions lie along one slanting line; give a sweep of one angle, or of both"
        ) from None


def _mesh_edges(mesh: Delaunay) -> Edges:
    starts, others = mesh.vertex_neighbor_vertices
    edges = np.array([np.repeat(np.arange(len(starts) - 1), np.diff(starts)), others], np.int64)
    return edges[:, edges[0] < edges[1]]


def _aligned(responses: Complexes, edges: Edges, lengths: Floats) -> Complexes:
    """Turns each row to agree with its neighbours: along a tree, and then with all at once."""
    count = len(responses)
    sizes = np.linalg.norm(responses, axis=1)
    overlaps = np.array([np.vdot(responses[b], responses[a]) for a, b in edges.T])
    trust = np.abs(overlaps / sizes[edges].prod(axis=0)) ** 8 / lengths**2 + 1e-30
    # links[b, a] has the phase that turns row b onto row a.
    links = sparse.csr_array((trust * np.exp(1j * np.angle(overlaps)), edges[::-1]), (count, count))
    links = links + links.conj().T
    ends = tuple(np.asarray(edges, np.int32))  # older SciPy's graphs take no wider index
    tree = minimum_spanning_tree(sparse.csr_array((1 / trust, ends), (count, count)))
    order, parents = breadth_first_order(tree, int(sizes.argmax()), directed=False)
    steps = np.exp(1j * np.angle(links[order[1:], parents[order[1:]]]))
    turns = np.ones(count, np.complex128)
    for row, step in zip(order[1:], steps, strict=True):
        turns[row] = turns[parents[row]] * step
    for _ in range(_SMOOTHING_SWEEPS):
        turns = np.exp(1j * np.angle(turns + np.exp(1j * np.angle(links @ turns))))
    return responses * turns[:, None]


def _fill(table: Complexes, points: Floats, mesh: Delaunay, responses: Complexes) -> None:
    """Interpolates the missing rows. Outside the outline, the spline only needs them tame."""
    missing = np.isnan(table[..., 0])
    if missing.any():
        curved = CloughTocher2DInterpolator(mesh, responses)(points[missing])
        flat = LinearNDInterpolator(mesh, responses)(points[missing])
        # In a sliver of a triangle, a cubic can swing without bound.
        tame = np.linalg.norm(curved - flat, axis=1) <= _MOST_BULGE * np.linalg.norm(flat, axis=1)
        table[missing] = np.where(tame[:, None], curved, flat)
        outside = np.isnan(table[..., 0])
        table[outside] = responses[KDTree(mesh.points).query(points[outside])[1]]


def _outline(sides: Floats, elevations: Floats) -> Floats:
    """The azimuths at which each elevation meets the hull's sides [side, end, (az, el)]."""
    (az, el), (az_rise, el_rise) = sides[:, 0].T, (sides[:, 1] - sides[:, 0]).T
    with np.errstate(divide="ignore", invalid="ignore"):
        along = (elevations[:, None] - el) / el_rise
        met = np.where(np.abs(along - 0.5) <= 0.5 + 1e-9, az + along.clip(0, 1) * az_rise, np.nan)
    return np.column_stack([np.nanmin(met, axis=1), np.nanmax(met, axis=1)])
