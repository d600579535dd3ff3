"""The problem's table, which is all that a search or the quantiser knows of a packet."""

import numpy as np
from numpy.typing import NDArray

from ..arrays.aperture import Aperture
from ..fan import Fan
from ..native import ABSENT, LANES, Integers, Reals, Struct
from ..records import UNMET_KEYS
from ..vectors import Bank, Vector, padded, to_planes, to_reals, zeros
from .ceilings import Ceilings, new_ceilings
from .channel import channel_capacity
from .specification import FIT, FIXED, Specification


class Problem(Struct):
    """`first`, `count`, `scale`, `offset`, `promise`, `limit` and `key_bits` are by measure."""

    rows: Bank
    gram: Bank  # HᴴH: a quicker form of the link's rows, where the packet has it
    has_gram: bool = False
    has_fan: bool
    fan: Fan  # holds the fit's rows instead
    first: Integers  # where the measure's rows begin
    count: Integers
    scale: Reals
    offset: Reals  # zero but for the fit, under pattern weights or off a lattice
    promise: Reals  # the configured floor, less the offset
    limit: Reals  # the floor in force, which ceilings may have lowered
    key_bits: Integers  # how a reply names that floor
    objective: int
    floors: Integers  # the measures that have a floor, the one to be dropped last first
    floor_count: int
    by_priority: bool  # whether floors that clash are dropped, rather than all lowered
    kept: int = 0  # how many floors the search has kept
    level: float = 1.0  # the fraction of them that it reached, at most 1
    has_ceilings: bool
    ceilings: Ceilings
    link_lost: bool = False  # it lies in a keep-out
    power_set: int
    full_scale: Reals  # each element's, in a box or a ring
    per_element: bool
    drive: float  # ‖v‖² / ‖·‖² of what words make
    alive: Reals  # 1 for a working element; 0 for a dead one, and in the padding
    has_dead: bool  # or padding
    desired: Reals  # D²·d_v / (‖D·d_v‖·√N) at the rows of the fit
    unweighted: Reals  # the same for D = I
    shift: Bank  # the columns of (1 + offset)·I − AᴴD²A/N, conjugated; none where that is 0
    shift_diagonal: float
    has_pattern_weights: bool
    overlap: float = 0.0  # Σ desired·|A·w|, for the last beam whose fit was taken
    fields: Vector  # scratch: F·w
    shifted: Vector  # scratch: shift·w, or gram·w


def new_problem(
    spec: Specification,
    aperture: Aperture,
    power_set: int,
    full_scale: NDArray[np.float64],
    drive: float,
) -> Problem:
    """`full_scale` is each element's largest |v|, and 0 for a dead one."""
    elements, alive = spec.array.elements, full_scale > 0
    if not spec.per_element:
        full_scale = full_scale / np.linalg.norm(full_scale)
    fixed = [limit.rows for limit in spec.floors if limit.rows is not None]
    scan_rows, sector_rows = len(aperture.band), aperture.sector_row_count
    posed = [channel_capacity(elements), scan_rows, sector_rows, aperture.most_fit_rows, 1]
    count = np.array(posed + [len(rows) for rows in fixed])
    stored = count.copy()
    stored[FIT] *= aperture.fan is ABSENT
    first = np.cumsum(stored) - stored
    rows = zeros(stored.sum(), 2, padded(elements) + LANES)
    if fixed:
        rows[first[FIXED] :, :, : padded(elements)] = to_planes(np.concatenate(fixed))

    floors = measures_of(spec)
    limit, offset = np.zeros(len(count)), np.zeros(len(count))
    limit[floors] = [floor.bound for floor in spec.floors]
    key_bits = np.zeros(len(count), np.int64)
    key_bits[floors] = [1 << UNMET_KEYS.index(floor.key.partition("[")[0]) for floor in spec.floors]
    shift, offset[FIT] = _shift(spec)
    return Problem(
        rows=rows,
        gram=zeros(elements, 2, elements + LANES),
        has_fan=aperture.fan is not ABSENT,
        fan=aperture.fan,
        first=first,
        count=count,
        scale=np.ones(len(count)),
        offset=offset,
        promise=limit.copy(),
        limit=limit,
        key_bits=key_bits,
        objective=spec.objective,
        floors=np.array([*floors, FIT]),  # with room for an automatic floor on the fit
        floor_count=len(floors),
        by_priority=spec.by_priority,
        has_ceilings=bool(spec.ceilings),
        ceilings=new_ceilings(spec.ceilings, alive) if spec.ceilings else ABSENT,
        power_set=power_set,
        full_scale=to_reals(full_scale),
        per_element=spec.per_element,
        drive=drive,
        alive=to_reals(alive.astype(np.float64)),
        has_dead=int(alive.sum()) < padded(elements),
        desired=zeros(aperture.most_fit_rows),
        unweighted=zeros(aperture.most_fit_rows),
        shift=shift,
        shift_diagonal=float(np.median(shift[:, 0].diagonal())) if len(shift) else 0.0,
        has_pattern_weights=bool((spec.pattern_weights != 1).any()),
        fields=zeros(2, count.max()),
        shifted=zeros(2, elements),
    )


def measures_of(spec: Specification) -> list[int]:
    """The number of each floor's measure in the table."""
    numbers = iter(range(FIXED, FIXED + len(spec.floors)))
    return [next(numbers) if floor.measure == FIXED else floor.measure for floor in spec.floors]


def _shift(spec: Specification) -> tuple[Bank, float]:
    """λ·I − AᴴD²A/N and λ − 1, for the least λ that makes the fit convex."""
    form = spec.array.pattern_form(spec.pattern_weights)
    if form is None:
        return zeros(0, 2, spec.array.elements), 0.0
    largest = float(np.linalg.eigvalsh(form)[-1])
    return to_planes(largest * np.eye(len(form)) - form), largest - 1
