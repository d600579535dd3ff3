"""Lays out the memory of the packet kernel for one array and one problem."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import roots_legendre

from .ball import Ball
from .budget import Budget
from .channel import channel_capacity, new_channel
from .climb import Climb
from .link import new_link_finder
from .measures import (
    FIRST_DIRECTION,
    FIT,
    RX_POWER,
    SCAN_GAIN,
    SECTOR_POWER,
    Measures,
)
from .mending import Mender
from .native.lanes import LANES
from .packet import Workspace
from .problem import Geometry, Lobe
from .quantiser import Quantiser
from .rounding import Goal, Words
from .search import FULL, METHOD_2, Search
from .states import States
from .steering import PATTERN_ROWS_PER_ELEMENT, steering
from .subbeams import SubBeam
from .two_beam import Plane
from .vectors import Bank, padded, to_planes, to_reals, zeros

_CLIMB_STEPS = 32
_LEVELLING_STEPS = 48
_MOST_STIFFNESS = 32
_FIT_SAMPLES_FOR_A_START = 12
_FIT_SAMPLES_FOR_AN_ANSWER = 128


class Specification(NamedTuple):
    """A problem in the kernels' terms."""

    spacing: float
    rho: float
    link: SubBeam
    scan: SubBeam
    sector_deg: float
    pattern_weights: NDArray[np.float64]  # D, at each point of the pattern grid
    search: int
    objective: int
    most_steps: int | None
    by_priority: bool
    # Limits, in their measures' own units; NaN where there is none.
    rx_power: float
    scan_gain: float
    mismatch: float
    directions: tuple[tuple[float, float], ...]  # degrees, gain
    sector_share: float  # of its reference's sector power
    sector_from_method_2: bool
    auto_mismatch: bool


def sector_node_count(elements: int, spacing: float, sector_deg: float) -> int:
    """Enough Gauss-Legendre nodes for the fastest ripple across the sector, to about 1e-9."""
    half = math.radians(sector_deg) / 2
    swing = 2 * math.pi * spacing * (elements - 1) * half
    return math.ceil(swing / 2 + 3 * math.cbrt(swing) + 2 + 4 * half)


def answer_layout(elements: int) -> np.dtype[np.void]:
    """The part of a workspace that outlives a packet, as one block that is quick to copy."""
    planes = (np.float64, (2, padded(elements)))
    return np.dtype([("ideal", *planes), ("sent", *planes), ("states", np.int64, padded(elements))])


def new_workspace(spec: Specification, table: States) -> tuple[Workspace, NDArray[np.void]]:
    """A workspace, and a view of its answer."""
    elements = len(table.table_of)
    answer = zeros(answer_layout(elements).itemsize // 8).view(answer_layout(elements))
    geometry = _geometry(spec, elements)
    measures = _measures(spec, geometry, table)
    # Only a packet that has a use for them pays for the rows of the sector and the fit.
    used = {spec.objective, *measures.limits[: measures.limit_count]}
    search = _search(spec, measures, elements)
    fits_method_2 = spec.search == METHOD_2 or (SECTOR_POWER in used and spec.sector_from_method_2)
    return Workspace(
        channel=new_channel(elements, measures.rows[: channel_capacity(elements)]),
        finder=new_link_finder(elements, spec.spacing),
        geometry=geometry,
        measures=measures,
        search=search,
        quantiser=_quantiser(
            table, search.work.budget, len(measures.floor), answer["states"][0, :elements]
        ),
        uses_sector=SECTOR_POWER in used,
        uses_fit=FIT in used or search.auto_mismatch or fits_method_2,
        sector_share=spec.sector_share if spec.sector_share > 0 else 0.0,
        sector_from_method_2=spec.sector_from_method_2,
        ideal=answer["ideal"][0],
        sent=answer["sent"][0],
        codes=np.zeros((table.codes.shape[1], elements), np.int64),
    ), answer


def _geometry(spec: Specification, elements: int) -> Geometry:
    def lobe(shape: SubBeam, share: float) -> Lobe:
        return Lobe(
            taper=to_reals(shape.taper),
            model=to_reals(shape.model),
            half_width=shape.half_width,
            share=share,
            beam=zeros(2, elements),
            row=zeros(2, elements),
        )

    nodes, weights = roots_legendre(sector_node_count(elements, spec.spacing, spec.sector_deg))
    offsets = nodes * math.radians(spec.sector_deg) / 2
    pitch = 2 * math.pi / (PATTERN_ROWS_PER_ELEMENT * elements)
    fit_rows = math.ceil(2 * (spec.link.half_width + spec.scan.half_width) / pitch) + 4
    return Geometry(
        spacing=spec.spacing,
        link=lobe(spec.link, spec.rho),
        scan=lobe(spec.scan, 1 - spec.rho),
        sector=np.column_stack([np.cos(offsets), np.sin(offsets), np.sqrt(weights / 2)]),
        weights=spec.pattern_weights**2,
        grid_turn=to_planes(np.exp(1j * pitch * np.arange(elements))),
        row_points=np.zeros(fit_rows, np.int64),
        scratch=zeros(2, elements),
    )


def _measures(spec: Specification, geometry: Geometry, table: States) -> Measures:
    elements, extra = len(table.table_of), len(spec.directions)
    fit_rows = len(geometry.row_points)
    count = np.array(
        [channel_capacity(elements), 1, len(geometry.sector), fit_rows, 1] + [1] * extra
    )
    first = np.cumsum(count) - count
    rows = zeros(count.sum(), 2, padded(elements) + LANES)
    for row, (deg, _) in enumerate(spec.directions, first[-1] + 1 - extra):
        rows[row, :, : padded(elements)] = to_planes(steering(deg, elements, spec.spacing))

    fit = np.maximum(1 - spec.mismatch, 1e-9)
    floor = [spec.rx_power, spec.scan_gain, spec.sector_share, fit, 0]
    floor += [gain for _, gain in spec.directions]
    by_priority = [RX_POWER, SCAN_GAIN, SECTOR_POWER, *range(FIRST_DIRECTION, len(floor)), FIT]
    limits = [measure for measure in by_priority if floor[measure] > 0]
    offset = np.zeros(len(floor))
    shift, offset[FIT] = _shift(spec.pattern_weights, elements)
    return Measures(
        rows=rows,
        first=first,
        count=count,
        scale=np.ones(len(floor)),
        desired=zeros(fit_rows),
        unweighted=zeros(fit_rows),
        shift=shift,
        shift_diagonal=shift[0, 0, 0] if len(shift) else 0.0,
        offset=offset,
        alive=np.asarray(table.factors.any(axis=0), np.float64),
        floor=np.nan_to_num(np.array(floor, np.float64)),
        limits=np.array([*limits, FIT]),
        limit_count=len(limits),
        fields=zeros(2, count.max()),
        shifted=zeros(2, elements),
    )


def _shift(weights: NDArray[np.float64], elements: int) -> tuple[Bank, float]:
    """λ·I − AᴴD²A/N and λ − 1, for the least λ that makes the fit convex."""
    if np.all(weights == 1):
        return zeros(0, 2, elements), 0.0
    lags = np.fft.ifft(np.fft.ifftshift(weights**2))
    index = np.arange(elements)
    form = lags[index[None, :] - index[:, None]]
    largest = float(np.linalg.eigvalsh(form)[-1])
    return to_planes(largest * np.eye(elements) - form), largest - 1


def _search(spec: Specification, measures: Measures, elements: int) -> Search:
    size = len(measures.floor) + 1
    # Pattern weights shorten the steps, so a climb under them is given more.
    stiffness = min(math.ceil(math.sqrt(max(1 + measures.offset[FIT], 1))), _MOST_STIFFNESS)
    climbs = spec.search == FULL
    return Search(
        kind=spec.search,
        objective=spec.objective,
        by_priority=spec.by_priority,
        auto_mismatch=spec.auto_mismatch and climbs and spec.objective != FIT,
        plane=Plane(
            rho=spec.rho,
            samples=_FIT_SAMPLES_FOR_A_START if climbs else _FIT_SAMPLES_FOR_AN_ANSWER,
            link=zeros(2, elements),
            across=zeros(2, elements),
            overlap=np.zeros((2, 1)),
            forms=np.zeros((size, 4)),
            caps=np.zeros((size, 4)),
            link_fields=zeros(*measures.fields.shape),
            trial=zeros(2, elements),
            best=np.zeros((1, 4)),
        ),
        work=Climb(
            ball=Ball(
                tangents=zeros(size, 2, elements),
                floors=zeros(size),
                heights=zeros(size),
                multipliers=zeros(size),
                gram=zeros(size, size),
                binding=np.zeros(size, np.int64),
                system=zeros(size, size + 2),
            ),
            budget=Budget(),
            most_steps=_CLIMB_STEPS * stiffness if spec.most_steps is None else spec.most_steps,
            most_levelling_steps=_LEVELLING_STEPS * stiffness,
            ahead=zeros(2, elements),
            trial=zeros(2, elements),
        ),
        start=zeros(2, elements),
        offer=zeros(2, elements),
        spare=zeros(2, elements),
    )


def _quantiser(table: States, budget: Budget, size: int, states: NDArray[np.int64]) -> Quantiser:
    elements = len(states)
    return Quantiser(
        table=table,
        budget=budget,
        # Coarse phases and small arrays make good words hard to hit on.
        attempts=max(2, (512 if table.phase_step > 0.7 else 256) // max(elements, 16)),
        goal=Goal(),
        mender=Mender(
            values=zeros(size), slopes=zeros(size, 2, elements), curvatures=zeros(size, elements)
        ),
        words=Words(states=states, beam=zeros(2, elements)),
        rival=Words(states=states.copy(), beam=zeros(2, elements)),
        trial=Words(states=states.copy(), beam=zeros(2, elements)),
        wanted=zeros(2, elements),
        leaning=zeros(2, elements),
        tangents=zeros(size, 2, elements),
        leans=zeros(size),
    )
