"""All the memory that a packet touches, laid out once for one front end and one problem."""

import numpy as np
from numpy.typing import NDArray

from .arrays.aperture import Aperture, new_aperture
from .budget import Budget, new_budget
from .codes.states import States
from .codes.workbench import Quantiser, new_quantiser
from .native import ABSENT, Struct
from .problem.channel import Channel, channel_capacity, new_channel
from .problem.specification import (
    BALL,
    BOX,
    FIT,
    HOLD_LINK_PHASE,
    HOLD_SCAN_PHASE,
    METHOD_2,
    RING,
    SCAN_GAIN,
    SECTOR_POWER,
    Specification,
)
from .problem.table import Problem, new_problem
from .search.choice import Search, new_search
from .sweep import Sweep
from .vectors import Vector, padded, zeros

_WORK_OWED_TO_LIMITS = 2048  # in elements × measures, which is what one repair's time grows with
_REPAIRS_OWED_TO_CEILINGS = 24


class Workspace(Struct):
    budget: Budget
    aperture: Aperture
    channel: Channel
    rebuilds: bool  # the channel is filled before the packet, by `probes.rebuild`
    problem: Problem
    search: Search
    quantiser: Quantiser
    uses_sector: bool  # only a packet that has a use for them pays for these rows
    uses_fit: bool
    scan_floor: float  # where ‖a‖² is the number of elements
    sector_share: float  # the sector's floor, as a share of its reference's; 0 for no limit
    sector_from_method_2: bool
    keep_share: float
    driven: Vector  # a two-beam weight, mended for per-element power
    ideal: Vector  # unit-norm, but where the full search ran in a box
    sent: Vector
    sweep: Sweep = ABSENT  # until a table is asked for


def answer_layout(elements: int) -> np.dtype[np.void]:
    """The part of a workspace that outlives a packet, as one block that is quick to copy."""
    planes = (np.float64, (2, padded(elements)))
    return np.dtype([("ideal", *planes), ("sent", *planes), ("states", np.int64, padded(elements))])


def new_workspace(spec: Specification, table: States) -> tuple[Workspace, NDArray[np.void]]:
    """A workspace, and a view of its answer."""
    elements, shapes = spec.array.elements, (spec.link, spec.scan)
    answer = zeros(answer_layout(elements).itemsize // 8).view(answer_layout(elements))
    owed = _WORK_OWED_TO_LIMITS // (elements * (1 + len(spec.floors)))
    budget = new_budget(max(owed, _REPAIRS_OWED_TO_CEILINGS if spec.ceilings else 2))
    aperture = new_aperture(spec.array, shapes, spec.rho, spec.sector_deg, spec.pattern_weights)
    problem = new_problem(
        spec, aperture, _power_set(spec, table), table.full_scale[:elements], table.drive
    )
    search = new_search(spec, problem, budget, table.roughness)
    held_row = {HOLD_SCAN_PHASE: aperture.scan.row, HOLD_LINK_PHASE: aperture.link.row}
    states = answer["states"][0, :elements]
    sector_needs_fit = spec.uses(SECTOR_POWER) and spec.sector_from_method_2
    return Workspace(
        budget=budget,
        aperture=aperture,
        rebuilds=spec.rebuilding is not None,
        channel=new_channel(
            elements, problem.rows[: channel_capacity(elements)], problem.gram, problem.alive
        ),
        problem=problem,
        search=search,
        quantiser=new_quantiser(table, problem, budget, states, held_row.get(spec.hold_phase)),
        uses_sector=spec.uses(SECTOR_POWER),
        uses_fit=(
            spec.uses(FIT) or search.auto_mismatch or spec.search == METHOD_2 or sector_needs_fit
        ),
        scan_floor=spec.floor_on(SCAN_GAIN),
        sector_share=spec.floor_on(SECTOR_POWER),
        sector_from_method_2=spec.sector_from_method_2,
        keep_share=spec.keep_share,
        driven=zeros(2, elements),
        ideal=answer["ideal"][0],
        sent=answer["sent"][0],
    ), answer


def _power_set(spec: Specification, table: States) -> int:
    """A null needs amplitudes that the hardware can make, so fixed ones are searched as such."""
    if table.phase_only and table.codes.size and (spec.per_element or spec.ceilings):
        return RING
    return BOX if spec.per_element else BALL
