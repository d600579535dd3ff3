"""A front end's states, indexed once so that rounding a weight takes one look-up."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..native import Integers, Struct
from ..vectors import Vector, to_planes

NEIGHBOURS = 8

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


def index_states(
    tables: NDArray[np.complex128],
    table_of: NDArray[np.int64],
    factors: NDArray[np.complex128],
    codes: NDArray[np.int64],
) -> States:
    """Indexes `tables[table_of[m]]`, the responses of element m, times its factor."""
    peaks = np.abs(tables).max(axis=1, initial=0)
    peaks[peaks == 0] = 1
    responses, factors = tables / peaks[:, None], factors * peaks[table_of]
    factors = factors / np.abs(factors).max()
    sizes = np.abs(responses)
    smallest = float(sizes.min(initial=1))
    indexes = [_index_table(table, len(tables)) for table in responses if table.size]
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
        phase_step=_phase_step(responses[0]) if indexes else 0.0,
        phase_only=smallest > 0.5,
    )


def _stack(arrays: list[NDArray[np.int64]]) -> NDArray[np.int32]:
    return np.array(arrays, np.int32) if arrays else np.zeros((0, 0, 0), np.int32)


def _index_table(
    table: NDArray[np.complex128], table_count: int
) -> tuple[KDTree, NDArray[np.int64], NDArray[np.int64], int]:
    """A tree of the distinct states, their numbers, each state's neighbours, and a map size."""
    _, distinct, twin = np.unique(table.round(9), return_index=True, return_inverse=True)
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
