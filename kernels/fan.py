"""Rows that fan out evenly about a centre, which are far quicker to apply than stored ones.

On an even grid the row k steps to either side of a lobe's centre is centre·(cos ± j·sin), for one
small table that serves every lobe. So a packet builds no rows, and each pair costs as much as one.
"""

import numpy as np
from numpy.typing import NDArray

from .native import (
    LANES,
    Integers,
    Struct,
    add_product,
    conj,
    imag,
    inline,
    load,
    real,
    spread,
    store,
)
from .vectors import Bank, Vector, from_planes, get, padded, to_planes, zeros


class Fan(Struct):
    """Each lobe's fields are two runs of whole lanes: those of its + rows, then of its − rows."""

    offsets: Bank  # cos + j·sin at each element, for each pair
    columns: Bank  # the same, transposed
    centres: Bank  # for each lobe
    pairs: Integers
    starts: Integers  # where each lobe's fields begin, and then where they end
    scratch: Vector


def new_fan(offsets: NDArray[np.complex128], pairs: list[int]) -> Fan:
    """`offsets` is [pair, element], and each lobe takes its first so many."""
    elements = offsets.shape[1]
    return Fan(
        offsets=to_planes(offsets),
        columns=to_planes(offsets.T),
        centres=zeros(len(pairs), 2, elements),
        pairs=np.array(pairs),
        starts=np.cumsum([0, *(2 * padded(count) for count in pairs)]),
        scratch=zeros(2, elements),
    )


def fan_rows(fan: Fan) -> NDArray[np.complex128]:
    """The rows written out, in the order of the fields."""
    elements = len(fan.columns)
    offsets = from_planes(fan.columns, fan.columns.shape[2]).T
    runs = []
    for centre, pairs in zip(from_planes(fan.centres, elements), fan.pairs, strict=True):
        runs += [centre * offsets[: padded(pairs)], centre * offsets[: padded(pairs)].conj()]
    return np.concatenate(runs)


@inline
def project_lobe(fan: Fan, lobe: int, fields: Vector, beam: Vector) -> None:
    """As `project`, for one lobe's rows."""
    centred, start = fan.scratch, fan.starts[lobe]
    run = (fan.starts[lobe + 1] - start) >> 1
    for at in range(0, beam.shape[1], LANES):
        store(centred, at, load(beam, at) * load(fan.centres[lobe], at))
    for at in range(0, run, LANES):
        even, odd = spread(0j), spread(0j)
        for element in range(len(fan.columns)):
            turns, weight = load(fan.columns[np.uint64(element)], at), get(centred, element)
            even = add_product(even, real(turns), weight)
            odd = add_product(odd, imag(turns), weight)
        store(fields, start + at, even + odd * 1j)
        store(fields, start + run + at, even - odd * 1j)


@inline
def combine_lobes(fan: Fan, fields: Vector, scale: float, out: Vector) -> None:
    """As `combine`, for every lobe's rows. It spoils the fields."""
    for lobe in range(len(fan.pairs)):
        start = fan.starts[lobe]
        run = (fan.starts[lobe + 1] - start) >> 1
        for at in range(start, start + run, LANES):
            plus, minus = load(fields, at), load(fields, at + run)
            store(fields, at, (plus + minus) * scale)
            store(fields, at + run, (minus - plus) * complex(0, scale))
        for at in range(0, out.shape[1], LANES):
            even, odd = spread(0j), spread(0j)
            for pair in range(fan.pairs[lobe]):
                turns = load(fan.offsets[np.uint64(pair)], at)
                even = add_product(even, real(turns), get(fields, start + pair))
                odd = add_product(odd, imag(turns), get(fields, start + run + pair))
            pulled = (even + odd) * conj(load(fan.centres[lobe], at))
            store(out, at, pulled + load(out, at) if lobe else pulled)
