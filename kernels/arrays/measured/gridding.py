"""From a chamber's rows, each with a phase of its own and some missing, to a whole table."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.interpolate import CloughTocher2DInterpolator, LinearNDInterpolator
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree, QhullError

from ..model import Complexes, NotServedError
from ..surface.sines import Floats, sines_of
from .model import MOST_VALUES, MeasuredArray

_SAME_DEG = 0.1  # a positioner's readings of one angle lie this close
_LEAST_FILL = 0.5  # of the grid of their angles, below which directions count as scattered
_CROWDED = 0.25  # of the usual step
_MOST_BULGE = 0.3  # of a response: how far a cubic may stray from the plane through its three rows
_SMOOTHING_SWEEPS = 30
_WIDEST_GAP = 0.6  # of the way from a beam's peak to its null

Edges = NDArray[np.int64]  # [2, edge]: neighbouring rows


class Gap(NamedTuple):
    """Two neighbouring rows that are too far apart to interpolate between."""

    first: int
    second: int


def measured_array(directions: Floats, responses: Complexes) -> tuple[MeasuredArray, list[Gap]]:
    """From distinct directions [row, (az, el)] and their responses. The widest gap comes first."""
    elements = responses.shape[1]
    _check_size(responses.size)
    responses = responses / np.abs(responses).max()
    responses *= math.sqrt(elements) / np.linalg.norm(responses, axis=1).max()
    angle_counts = [len(_distinct_angles(angles)[0]) for angles in directions.T]
    if 1 in angle_counts:
        array, edges = _along_one_angle(directions, responses, int(angle_counts[0] == 1))
    else:
        array, edges = _over_both_angles(directions, responses)
    return array, _gaps(array, directions, edges)


def _along_one_angle(
    directions: Floats, responses: Complexes, along: int
) -> tuple[MeasuredArray, Edges]:
    order = np.argsort(directions[:, along])
    angles = directions[order, along]
    least_step = _CROWDED * np.percentile(np.diff(angles), 75, method="higher")
    kept = order[_uncrowded(angles[:, None], least_step)]
    axes = [_distinct_angles(each)[0] for each in directions.T]
    axes[along], count = directions[kept, along], len(kept)
    azimuths, elevations = axes
    chain = np.array([np.arange(count - 1), np.arange(1, count)])
    table = _aligned(responses[kept], chain, np.ones(count - 1))
    return MeasuredArray(
        elements=responses.shape[1],
        azimuths=azimuths,
        elevations=elevations,
        responses=table.reshape(len(elevations), len(azimuths), -1),
        outline=np.tile(azimuths[[0, -1]], (len(elevations), 1)),
    ), kept[chain]


def _over_both_angles(directions: Floats, responses: Complexes) -> tuple[MeasuredArray, Edges]:
    (azimuths, column), (elevations, row) = map(_distinct_angles, directions.T)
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
    edges, inner_edges = _mesh_edges(mesh)
    lengths = np.linalg.norm(mesh.points[edges[0]] - mesh.points[edges[1]], axis=1)
    responses = _aligned(responses[kept], edges, lengths)
    table = np.full(shape, np.nan, np.complex128)
    if on_grid:
        table[row[kept], column[kept]] = responses
    _fill(table, np.stack(np.meshgrid(azimuths, elevations), -1) / steps, mesh, responses)
    return MeasuredArray(
        elements=shape[2],
        azimuths=azimuths,
        elevations=elevations,
        responses=table,
        outline=_outline(directions[_mesh(points).convex_hull], elevations),
    ), kept[inner_edges]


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
    some = np.zeros(len(middles))
    some[index] = angles
    return np.where(np.abs(middles - some) < 1e-9, some, middles), index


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


def _mesh_edges(mesh: Delaunay) -> tuple[Edges, Edges]:
    """All of them, and those that pass no row: the others are slivers along the outline."""
    starts, others = mesh.vertex_neighbor_vertices
    edges = np.array([np.repeat(np.arange(len(starts) - 1), np.diff(starts)), others], np.int64)
    edges = edges[:, edges[0] < edges[1]]
    ends = mesh.points[edges]
    clearance = KDTree(mesh.points).query(ends.mean(axis=0))[0]
    return edges, edges[:, clearance > 0.4 * np.linalg.norm(ends[0] - ends[1], axis=1)]


def _aligned(responses: Complexes, edges: Edges, lengths: Floats) -> Complexes:
    """Turns each row to agree with its neighbours: along a tree, and then with all at once."""
    count = len(responses)
    sizes = np.linalg.norm(responses, axis=1)
    overlaps = np.array([np.vdot(responses[b], responses[a]) for a, b in edges.T])
    trust = np.abs(overlaps / sizes[edges].prod(axis=0)) ** 8 / lengths**2 + 1e-30
    # links[b, a] has the phase that turns row b onto row a.
    links = sparse.csr_array((trust * np.exp(1j * np.angle(overlaps)), edges[::-1]), (count, count))
    links = links + links.conj().T
    tree = minimum_spanning_tree(sparse.csr_array((1 / trust, tuple(edges)), (count, count)))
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


def _gaps(array: MeasuredArray, directions: Floats, edges: Edges) -> list[Gap]:
    sines = sines_of(*directions.T)
    widths = np.hypot(
        *(
            np.diff(sine[edges], axis=0)[0] / axis.null
            for sine, axis in zip(sines, array.axes, strict=True)
        )
    )
    # A cell's diagonal is longer than its sides, and no gap.
    widest = _WIDEST_GAP * (math.sqrt(2) if array.resolves_elevation else 1)
    return [Gap(*edges[:, edge].tolist()) for edge in np.argsort(-widths) if widths[edge] > widest]
