"""Turns a configuration into the kernels' terms, and refuses one that cannot work."""

import numpy as np
from numpy.typing import NDArray

from ...hw_profiles import FrontEnd
from ...hw_profiles.reading.errors import InputError
from ...hw_profiles.refusals import asked_by
from ...kernels.arrays.model import EVERY_ANGLE, ArrayModel
from ...kernels.probes.dictionary import check_dictionary
from ...kernels.problem import specification as terms
from ...kernels.problem.specification import Specification
from ...kernels.readings import Rebuilding
from ..config.schema import ChannelConfig, Config, PatternWeight
from .limits import ceilings_of, floors_of
from .refusals import refused_search

MEASURES = {
    "rx_power": terms.RX_POWER,
    "scan_gain": terms.SCAN_GAIN,
    "sector_power": terms.SECTOR_POWER,
    "mismatch": terms.FIT,
}
_HELD_PHASES = {
    False: terms.HOLD_NO_PHASE,
    "scan": terms.HOLD_SCAN_PHASE,
    "link": terms.HOLD_LINK_PHASE,
}
_SEARCHES = {
    "phase": terms.PHASE,
    "split": terms.SPLIT,
    "full": terms.FULL,
    "sdp": terms.FULL,  # which gives it a start, and a beam to fall back on
    "m1": terms.METHOD_1,
    "m2": terms.METHOD_2,
}


def specify(config: Config, front_end: FrontEnd) -> Specification:
    beam, limits, array = config.beam, config.limits, front_end.array
    if cause := refused_search(config):
        raise InputError(f"beam.search: {cause}, since that takes every weight; use full")
    with asked_by("beam.sector_deg"):
        array.check_sector(beam.sector_deg)
    with asked_by("beam.sidelobe_db"):
        link, scan = array.sub_beams(None if beam.sidelobe_db is False else beam.sidelobe_db)
    return Specification(
        array=array,
        rho=beam.rho,
        link=link,
        scan=scan,
        sector_deg=beam.sector_deg,
        pattern_weights=_pattern_weights(beam.pattern_weights, array),
        objective=MEASURES[beam.objective],
        floors=floors_of(config, array),
        ceilings=ceilings_of(config, front_end),
        per_element=config.front_end.power == "per_element",
        by_priority=limits.when_infeasible == "priority",
        auto_mismatch=limits.mismatch == "auto",
        sector_from_method_2=limits.sector_reference == "m2",
        search=_SEARCHES[beam.search],
        most_steps=None if beam.max_steps == "auto" else beam.max_steps,
        hold_phase=_HELD_PHASES[beam.hold_phase],
        keep_share=0.0 if beam.keep_within_db is False else 10 ** (-beam.keep_within_db / 10),
        rebuilding=_rebuilding(config.channel, front_end),
    )


def _rebuilding(keys: ChannelConfig, front_end: FrontEnd) -> Rebuilding | None:
    if keys.least_explained and not keys.rebuilds:
        raise InputError("channel.least_explained: it needs channel.probes or channel.denoise")
    if keys.probes is not None:
        with asked_by("channel.probes"):
            check_dictionary(front_end.array, front_end.probe_count)
    if keys.denoise:
        with asked_by("channel.denoise"):
            check_dictionary(front_end.array, front_end.elements)
    return (
        Rebuilding(front_end.probes, keys.denoise, keys.least_explained) if keys.rebuilds else None
    )


def _pattern_weights(ranges: tuple[PatternWeight, ...], array: ArrayModel) -> NDArray[np.float64]:
    """D. Where ranges overlap, the later wins."""
    weights = np.ones(array.pattern_points)
    for index, entry in enumerate(ranges):
        el_deg = entry.from_el_deg, entry.to_el_deg
        if el_deg != EVERY_ANGLE and not array.resolves_elevation:
            raise InputError(
                f"beam.pattern_weights[{index}]: from_el_deg and to_el_deg need an array that "
                "resolves elevation"
            )
        inside = array.pattern_points_within((entry.from_deg, entry.to_deg), el_deg)
        if not inside.any():
            raise InputError(
                f"beam.pattern_weights[{index}]: {entry.from_deg:g}° to {entry.to_deg:g}° falls "
                "between two points of the pattern grid; widen the range"
            )
        weights[inside] = entry.weight
    return weights
