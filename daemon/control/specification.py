"""Turns a configuration into the kernels' terms, and refuses one that cannot work."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from ...hw_profiles import FrontEnd
from ...hw_profiles.errors import InputError
from ...kernels import measures, search
from ...kernels.steering import pattern_grid, phase_steps
from ...kernels.subbeams import SubBeam, scanning_beam, uniform_beam
from ...kernels.workspace import Specification, sector_node_count
from ..config.schema import Config, PatternWeight

MOST_SECTOR_NODES = 4096
MOST_ELEMENTS_UNDER_A_CEILING = 256

MEASURES = {
    "rx_power": measures.RX_POWER,
    "scan_gain": measures.SCAN_GAIN,
    "sector_power": measures.SECTOR_POWER,
    "mismatch": measures.FIT,
}
_SEARCHES = {
    "phase": search.PHASE,
    "split": search.SPLIT,
    "full": search.FULL,
    "sdp": search.FULL,  # which gives it a start, and a beam to fall back on
    "m1": search.METHOD_1,
    "m2": search.METHOD_2,
}


def specify(config: Config, front_end: FrontEnd) -> Specification:
    beam, limits, elements = config.beam, config.limits, front_end.elements
    if sector_node_count(elements, front_end.spacing, beam.sector_deg) > MOST_SECTOR_NODES:
        raise InputError(
            f"beam.sector_deg: {beam.sector_deg:g}° holds too many lobes of {elements} elements "
            f"{front_end.spacing:g} wavelengths apart; make the sector narrower"
        )

    def gain_floor(coefficient: float) -> float:
        return coefficient**2 * (1 - beam.rho) * elements

    from_method_2 = limits.sector_reference == "m2"
    link, scan = _sub_beams(elements, beam.sidelobe_db)
    return Specification(
        spacing=front_end.spacing,
        rho=beam.rho,
        link=link,
        scan=scan,
        sector_deg=beam.sector_deg,
        pattern_weights=_pattern_weights(beam.pattern_weights, elements, front_end.spacing),
        search=_SEARCHES[beam.search],
        objective=MEASURES[beam.objective],
        most_steps=None if beam.max_steps == "auto" else beam.max_steps,
        by_priority=limits.when_infeasible == "priority",
        rx_power=_number(limits.rx_power),
        scan_gain=gain_floor(_number(limits.scan_gain)),
        mismatch=_number(limits.mismatch),
        directions=tuple((each.deg, gain_floor(each.scan_gain)) for each in limits.directions),
        sector_share=_number(limits.sector_power) * (1 if from_method_2 else 1 - beam.rho),
        sector_from_method_2=from_method_2,
        auto_mismatch=limits.mismatch == "auto",
    )


def _number(limit: float | str) -> float:
    return math.nan if limit is False or isinstance(limit, str) else float(limit)


@functools.lru_cache(maxsize=16)
def _sub_beams(elements: int, sidelobe_db: float) -> tuple[SubBeam, SubBeam]:
    plain = uniform_beam(elements, elements), scanning_beam(elements)
    if sidelobe_db is False:
        return plain
    if elements > MOST_ELEMENTS_UNDER_A_CEILING:
        raise InputError(
            f"beam.sidelobe_db: sub-beams can be designed for up to "
            f"{MOST_ELEMENTS_UNDER_A_CEILING} elements, and this array has {elements}"
        )
    from ...kernels.sidelobes import under_ceiling  # OSQP is slow to import

    link, scan = (under_ceiling(shape, sidelobe_db) for shape in plain)
    if link is None or scan is None:
        raise InputError(
            f"beam.sidelobe_db: a ceiling of {sidelobe_db:g} dB cannot be met by {elements} "
            "elements with a main lobe under half of the pattern wide; raise the ceiling"
        )
    return link, scan


def _pattern_weights(
    ranges: tuple[PatternWeight, ...], elements: int, spacing: float
) -> NDArray[np.float64]:
    """D. A grid point stands for all its grating lobes; where ranges overlap, the later wins."""
    grid = pattern_grid(elements)
    weights = np.ones(len(grid))
    for index, entry in enumerate(ranges):
        low, high = phase_steps([entry.from_deg, entry.to_deg], spacing)
        inside = (grid - low + 1e-12) % (2 * np.pi) <= high - low + 2e-12
        if not inside.any():
            raise InputError(
                f"beam.pattern_weights[{index}]: {entry.from_deg:g}° to {entry.to_deg:g}° falls "
                "between two points of the pattern grid; widen the range"
            )
        weights[inside] = entry.weight
    return weights
