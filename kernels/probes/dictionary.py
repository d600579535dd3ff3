"""What each probe would read from a path in each direction of a grid, and which were heard.

A *place* is a direction as the sines of its two angles, in which a lobe's width hardly changes.
Vectors of readings are as wide as the most that may come. Only the first `count` are in use, and
they are zero from there to the end of their lanes.
"""

import numpy as np

from ..arrays.model import ArrayModel, Complexes, NotServedError
from ..native import (
    LANES,
    Integers,
    Matrix,
    Reals,
    Struct,
    conj,
    inline,
    kernel,
    load,
    spread,
    store,
    total,
)
from ..readings import most_readings
from ..vectors import Bank, Vector, get, put, to_planes, to_reals, zeros

MOST_ENTRIES = 1 << 24  # probes × directions, at 16 bytes each
_BLOCK = 1024  # directions made at a time


class Dictionary(Struct):
    elements: int
    angles: int  # how many the array resolves
    stride: float  # the furthest that a place moves in one step: half a beamwidth
    places: Matrix  # [point, (az, el)]
    fields: Bank  # [probe, part, point]: aᵀp / ‖a‖
    is_identity: bool  # each element is read by itself
    probes: Bank  # [probe, part, element]
    alive: Reals
    heard: Integers  # the probe of each reading
    through: Bank  # [element, part, reading]: the probes that were heard
    count: int = 0


def check_dictionary(array: ArrayModel, count: int) -> None:
    """Raises NotServedError if that many probes would take too much memory."""
    grid = array.search_grid()
    if count * len(grid) > MOST_ENTRIES:
        raise NotServedError(
            f"{count:,} readings × the {len(grid):,} directions of {array} is over the limit of "
            f"{MOST_ENTRIES:,}"
        )


def new_dictionary(array: ArrayModel, probes: Complexes | None, alive: Reals) -> Dictionary:
    """Without probes, for readings that are the channel itself."""
    elements, grid = array.elements, array.search_grid()
    count = elements if probes is None else len(probes)
    if probes is not None:
        probes = probes / np.abs(probes).max()
    fields = zeros(count, 2, len(grid))
    for first in range(0, len(grid), _BLOCK):
        toward = array.response(*grid[first : first + _BLOCK].T).T
        toward = toward / np.linalg.norm(toward, axis=0).clip(1e-150)
        block = toward * alive[:elements, None] if probes is None else _product(probes, toward)
        span = slice(first, first + block.shape[1])
        fields[:, 0, span], fields[:, 1, span] = block.real, block.imag
    width = elements if probes is None else most_readings(count)
    return Dictionary(
        elements=elements,
        angles=2 if array.resolves_elevation else 1,
        stride=min(0.5 / array.extent, 0.25),
        places=np.ascontiguousarray(np.sin(np.radians(grid))),
        fields=fields,
        is_identity=probes is None,
        probes=zeros(0, 2, elements) if probes is None else to_planes(probes),
        alive=to_reals(alive[:elements]),
        heard=np.arange(width, dtype=np.int64),
        through=zeros(0 if probes is None else elements, 2, width),
        count=elements if probes is None else 0,
    )


def _product(probes: Complexes, toward: Complexes) -> Complexes:
    # Not through BLAS, whose last bits depend on its threads: a recording must verify.
    return np.asarray(np.einsum("pm,md->pd", probes, toward))


@kernel
def gather_probes(dictionary: Dictionary) -> None:
    """Lays the heard probes side by side."""
    for element in range(dictionary.elements):
        across = dictionary.through[element]
        store(across, max(dictionary.count - 1, 0) & -LANES, spread(0j))
        for reading in range(dictionary.count):
            put(across, reading, get(dictionary.probes[dictionary.heard[reading]], element))


@kernel
def read_through(dictionary: Dictionary, response: Vector, out: Vector) -> None:
    """out[k] = Σ response[m]·p_k[m], for each heard probe."""
    for at in range(0, dictionary.count, LANES):
        if dictionary.is_identity:
            lanes = load(response, at) * load(dictionary.alive, at)
        else:
            lanes = spread(0j)
            for element in range(dictionary.elements):
                lanes += load(dictionary.through[element], at) * get(response, element)
        store(out, at, lanes)


@kernel
def best_point(dictionary: Dictionary, scores: Reals) -> int:
    """The point of the grid with the highest score."""
    best, highest = 0, scores[0]
    for point in range(1, len(dictionary.places)):
        if scores[point] > highest:
            best, highest = point, scores[point]
    return best


@inline
def dot(first: Vector, second: Vector, count: int) -> complex:
    """firstᴴ·second, over `count` readings"""
    lanes = spread(0j)
    for at in range(0, count, LANES):
        lanes += conj(load(first, at)) * load(second, at)
    return total(lanes)


@inline
def scale_into(factor: complex, source: Vector, out: Vector, count: int) -> None:
    """out = factor·source, over `count` readings"""
    for at in range(0, count, LANES):
        store(out, at, load(source, at) * factor)


@inline
def add_into(factor: complex, source: Vector, out: Vector, count: int) -> None:
    """out += factor·source, over `count` readings"""
    for at in range(0, count, LANES):
        store(out, at, load(out, at) + load(source, at) * factor)
