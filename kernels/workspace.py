"""All the memory that a packet touches, laid out once for one front end and one problem."""

import numpy as np
from numpy.typing import NDArray

from .arrays.aperture import Aperture, new_aperture
from .budget import Budget, new_budget
from .codes.quantiser import Quantiser, new_quantiser
from .codes.states import States
from .native import Struct
from .problem.channel import Channel, channel_capacity, new_channel
from .problem.specification import FIT, METHOD_2, SECTOR_POWER, Specification
from .problem.table import Problem, new_problem
from .search.choice import Search, new_search
from .vectors import Vector, padded, zeros

_WORK_OWED_TO_LIMITS = 2048  # in elements × measures, which is what one repair's time grows with


class Workspace(Struct):
    budget: Budget
    aperture: Aperture
    channel: Channel
    problem: Problem
    search: Search
    quantiser: Quantiser
    uses_sector: bool  # only a packet that has a use for them pays for these rows
    uses_fit: bool
    sector_share: float  # the sector's floor, as a share of its reference's; 0 for no limit
    sector_from_method_2: bool
    ideal: Vector
    sent: Vector


def answer_layout(elements: int) -> np.dtype[np.void]:
    """The part of a workspace that outlives a packet, as one block that is quick to copy."""
    planes = (np.float64, (2, padded(elements)))
    return np.dtype([("ideal", *planes), ("sent", *planes), ("states", np.int64, padded(elements))])


def new_workspace(spec: Specification, table: States) -> tuple[Workspace, NDArray[np.void]]:
    """A workspace, and a view of its answer."""
    elements, shapes = spec.array.elements, (spec.link, spec.scan)
    answer = zeros(answer_layout(elements).itemsize // 8).view(answer_layout(elements))
    budget = new_budget(max(2, _WORK_OWED_TO_LIMITS // (elements * (1 + len(spec.floors)))))
    aperture = new_aperture(spec.array, shapes, spec.rho, spec.sector_deg, spec.pattern_weights)
    problem = new_problem(spec, aperture, np.abs(table.factors).sum(axis=0)[:elements] > 0)
    search = new_search(spec, problem, budget)
    sector_needs_fit = spec.uses(SECTOR_POWER) and spec.sector_from_method_2
    return Workspace(
        budget=budget,
        aperture=aperture,
        channel=new_channel(elements, problem.rows[: channel_capacity(elements)], problem.alive),
        problem=problem,
        search=search,
        quantiser=new_quantiser(table, problem, budget, answer["states"][0, :elements]),
        uses_sector=spec.uses(SECTOR_POWER),
        uses_fit=(
            spec.uses(FIT) or search.auto_mismatch or spec.search == METHOD_2 or sector_needs_fit
        ),
        sector_share=spec.floor_on(SECTOR_POWER),
        sector_from_method_2=spec.sector_from_method_2,
        ideal=answer["ideal"][0],
        sent=answer["sent"][0],
    ), answer
