"""A front end's states, indexed once so that rounding a weight takes one look-up."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..native import LANES, Integers, Reals, Struct
from ..vectors import Vector, to_planes, to_reals

NEIGHBOURS = LANES  # mending weighs them all at once

_MAP_SIDES = (128, 256, 512)
_MOST_MAP_CELLS = 2**22  # over all tables


class States(Struct):
    """Element m in state s gives factors[m]·responses[table_of[m], s]. Each table peaks at 1."""

    responses: Annotated[NDArray[np.complex128], np.complex128, 2]  # empty for ideal weights
    table_of: Integers
    factors: Vector
    inverse_factors: Vector  # 0 for a dead element
    quietest: Integers  # for each table, the state that a dead element is given
    nearest: Annotated[NDArray[np.int32], np.int32, 3]  # [table, real, imaginary], over ±1
    neighbours: Annotated[NDArray[np.int32], np.int32, 3]  # [table, state, the closest others]
    codes: Annotated[NDArray[np.int64], np.int64, 2]  # [state, field]
    reach: float  # the magnitude that can be had at every phase
    least: float  # smaller weights are lifted to this, since the states near 0 say nothing of phase
    phase_step: float
    phase_only: bool
    is_even: bool  # a whole phase step on every element turns a beam, and changes nothing else
    roughness: float  # the rms error of rounding, relative to the weight
    full_scale: Reals  # each element's largest |v|; 0 for a dead one
    drive: float  # ‖v‖² over ‖factors·responses‖²


def index_states(
    tables: NDArray[np.complex128],
    table_of: NDArray[np.int64],
    factors: NDArray[np.complex128],
    codes: NDArray[np.int64],
    full_scale: NDArray[np.float64],
    within_full_scale: bool,
) -> States:
    """Indexes `tables[table_of[m]]`, the responses of element m, times its factor.

    `full_scale` is at their scale, for dead elements too. States past it may be left out of reach.
    """
    peaks = np.abs(tables).max(axis=1, initial=0)
    peaks[peaks == 0] = 1
    responses, factors = tables / peaks[:, None], factors * peaks[table_of]
    strongest, whole = np.abs(factors).max(), np.linalg.norm(full_scale)
    tops = np.full(len(tables), 2.0)
    if within_full_scale:
        np.minimum.at(
            tops, table_of[factors != 0], (full_scale / np.abs(factors).clip(1e-300))[factors != 0]
        )
    factors = factors / strongest
    sizes = np.abs(responses)
    smallest = float(sizes.min(initial=1))
    usable = [np.abs(table) <= top * (1 + 1e-9) for table, top in zip(responses, tops, strict=True)]
    indexes = [
        _index_table(table, among, len(tables))
        for table, among in zip(responses, usable, strict=True)
        if table.size
    ]
    first = responses[0][usable[0]]
    phase_step = _phase_step(first) if indexes else 0.0
    side = max((side for *_, side in indexes), default=0)
    reach = min((_reach(table) for table in responses if table.size), default=1.0)
    return States(
        responses=np.ascontiguousarray(responses, np.complex128),
        table_of=table_of.astype(np.int64),
        factors=to_planes(factors),
        inverse_factors=to_planes(
            np.divide(1, factors, out=np.zeros_like(factors), where=factors != 0)
        ),
        quietest=sizes.argmin(axis=1) if indexes else np.zeros(0, np.int64),
        nearest=_stack([distinct[_nearest_map(tree, side)] for tree, distinct, *_ in indexes]),
        neighbours=_stack([neighbours for _, _, neighbours, _ in indexes]),
        codes=np.ascontiguousarray(codes, np.int64),
        reach=reach,
        least=min(smallest * 1.15, 1.0) if smallest > 0.25 else 0.0,
        phase_step=phase_step,
        phase_only=smallest > 0.5,
        is_even=bool(indexes) and _misses(indexes[0][0], first * np.exp(1j * phase_step)) < 1e-6,
        roughness=_roughness(indexes[0][0], reach, smallest > 0.5) if indexes else 0.0,
        full_scale=to_reals(full_scale * (factors != 0) / whole),
        drive=(strongest / whole) ** 2 if indexes else 1.0,
    )


def _stack(arrays: list[NDArray[np.int64]]) -> NDArray[np.int32]:
    return np.array(arrays, np.int32) if arrays else np.zeros((0, 0, 0), np.int32)


def _index_table(
    table: NDArray[np.complex128], usable: NDArray[np.bool_], table_count: int
) -> tuple[KDTree, NDArray[np.int64], NDArray[np.int64], int]:
    """A tree of the distinct usable states, their numbers, their neighbours, and a map size."""
    among, twin = np.flatnonzero(usable), np.zeros(len(table), np.int64)
    _, distinct, twin[among] = np.unique(table[among].round(9), True, True)
    distinct = among[distinct]
    tree = KDTree(np.column_stack([table[distinct].real, table[distinct].imag]))
    ranks = np.minimum(np.arange(2, NEIGHBOURS + 2), len(distinct))
    gaps, closest = tree.query(tree.data, k=ranks)
    strong_gap = np.median(gaps[np.abs(table[distinct]) >= 0.5 * np.abs(table).max(), 0])
    affordable = [s for s in _MAP_SIDES if s * s * table_count <= _MOST_MAP_CELLS] or [64]
    side = next((s for s in affordable if 2 / s <= strong_gap / 1.4), affordable[-1])
    return tree, distinct, distinct[closest][twin], side


def _nearest_map(tree: KDTree, side: int) -> NDArray[np.int64]:
    centres = (np.arange(side) + 0.5) * 2 / side - 1
    cells = np.stack(np.meshgrid(centres, centres, indexing="ij"), axis=-1)
    return np.asarray(tree.query(cells)[1])


def _reach(table: NDArray[np.complex128]) -> float:
    directions = np.exp(2j * np.pi * np.arange(32) / 32)
    return max(0.7, min(float((table * direction).real.max()) for direction in directions))


def _phase_step(table: NDArray[np.complex128]) -> float:
    """The mean gap between the phases of the strongest states."""
    strongest = table[np.abs(table) >= 0.98 * np.abs(table).max()]
    return 2 * np.pi / len(np.unique(np.exp(1j * np.angle(strongest)).round(6)))


def _misses(tree: KDTree, points: NDArray[np.complex128]) -> float:
    """The rms distance from some of the points to their nearest states, relative to their sizes."""
    points = points[:: 1 + len(points) // 1024]
    gaps = tree.query(np.column_stack([points.real, points.imag]))[0]
    return float(np.sqrt(np.mean(gaps**2) / np.mean(np.abs(points) ** 2)))


def _roughness(tree: KDTree, reach: float, phase_only: bool) -> float:
    sizes = np.ones(512) if phase_only else np.linspace(0.3, 1, 512) * reach
    return _misses(tree, sizes * np.exp(2.399963j * np.arange(512)))  # the golden angle
