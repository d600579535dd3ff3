"""What trials tell of a configuration's power model and its ceilings."""

import math
import time
from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from ...kernels.arrays.model import Complexes
from ...kernels.directions import direction_text
from ...kernels.problem.specification import FIT, FIXED_PEAK, RX_POWER, Limit
from ...kernels.problem.table import measures_of
from ...kernels.records import CEILING_BITS, Request
from ...kernels.samples import COMPLEX64
from ..logs.simulate import paper_channel
from .beam import Beam
from .controller import Controller

_PACKETS, _LEAST_PACKETS, _TRIAL_S = 64, 4, 0.25  # a large array gets fewer
_LINKS_DEG = (0, 20, -20, 45, -45)
_LINKS_EL_DEG = (0, 30, -30)
_MOST_FAILURES = 0.05
_CALIBRATION_ERRORS = ((0.25, 2.0), (0.5, 5.0))  # dB and degrees, rms
_DRAWS = 32
_DIRECTIONS_TRIED, _DIRECTIONS_NAMED = 256, 12
_HARDWARE = {
    "total": "one amplifier, or only receives",
    "per_element": "an amplifier on each element",
}


def power_notes(controller: Controller, fits: str | None) -> Iterator[str]:
    """`fits` is the model that the profile names for its hardware, if it does."""
    config, means = controller.config, {}
    for model in _HARDWARE:
        trial = controller.prepare(
            replace(config, front_end=replace(config.front_end, power=model)), controller.front_end
        )
        beams = _trial_beams(trial)
        power, rx_power = np.array([(beam.power, beam.rx_power) for beam in beams]).T
        unit = rx_power / power if model == "per_element" else rx_power
        means[model] = float(power.mean()), float(unit.mean()), float((unit * power).mean())
    (power, *total), (_, *per_element) = means.values()
    verdict = "The profile names no model"
    if fits:
        verdict = f'{controller.front_end.name} has {_HARDWARE[fits]}: "{fits}" fits it'
    yield f'front_end.power is "{config.front_end.power}". {verdict}.'
    yield (
        f'With {_HARDWARE["per_element"]}, "total" radiates {_db(1, power):.1f} dB under full '
        f"power, and gives the link {_db(per_element[1], total[1]):z.1f} dB less than "
        '"per_element".'
    )
    yield (
        f'Where an array has {_HARDWARE["total"]}, "per_element" gives the link '
        f'{_db(total[0], per_element[0]):z.1f} dB less than "total".'
    )


def calibration_notes(controller: Controller) -> Iterator[str]:
    """How deep each null stays when the calibration is a little wrong."""
    if not controller.spec.ceilings:
        return
    beams, random = _driven(controller, _trial_beams(controller)), np.random.default_rng(0)
    for limit in controller.spec.ceilings:
        levels = []
        for gain_db, phase_deg in _CALIBRATION_ERRORS:
            gains, phases = random.standard_normal((2, _DRAWS, *beams.shape))
            errors = 10 ** (gain_db * gains / 20) * np.exp(1j * np.radians(phase_deg * phases))
            level = np.median([_level_db(limit, beams * each) for each in errors])
            levels.append(f"{level:.0f} dB with errors of {gain_db:g} dB and {phase_deg:g}°")
        expected = ", and ".join(levels)
        yield f"limits.{limit.key} is as deep as the calibration: expect {expected} rms."


def ceilings_too_deep(controller: Controller) -> Iterator[str]:
    if not controller.spec.ceilings:
        return
    failed, beams, quantiser = 0, 0, controller.solver.space.quantiser
    for beam in _each_trial_beam(controller):
        # Words that meet a ceiling only by backing off have not held it in any useful sense.
        ideal = controller.inspector.weights(beam.answer, "ideal")
        backed_off = controller.spec.per_element and beam.power < np.linalg.norm(ideal) ** 2 / 2
        failed += bool(beam.reply.unmet & CEILING_BITS) or quantiser.fell_back or backed_off
        beams += 1
    if failed > _MOST_FAILURES * beams:
        keys = ", ".join(f"limits.{limit.key}" for limit in controller.spec.ceilings)
        yield (
            f"{keys}: deeper than the codes of {controller.front_end.name} can hold; on {failed} "
            f"of {beams} trial packets no words that serve the link were found under it. Raise "
            "max_db, or narrow the range"
        )


def floors_beside_ceilings(controller: Controller) -> Iterator[str]:
    """The scan directions, and the further ones, whose floors the ceilings shrink."""
    spec, problem = controller.spec, controller.solver.space.problem
    if not spec.ceilings:
        return
    silence = bytes(8 * spec.array.elements)
    scans, shrunk = controller.scans, dict[str, list[str]]()
    for scan in dict.fromkeys(scans[:: 1 + (len(scans) - 1) // _DIRECTIONS_TRIED]):
        controller.solver.solve(Request(silence, COMPLEX64, scan, scan, steps=0))
        for limit, measure in zip(spec.floors, measures_of(spec), strict=True):
            if measure not in (RX_POWER, FIT) and problem.limit[measure] < problem.promise[measure]:
                shrunk.setdefault(limit.key, []).append(direction_text(*scan))
    for key, named in shrunk.items():
        listed = ", ".join(named[:_DIRECTIONS_NAMED]) + " and more" * (
            len(named) > _DIRECTIONS_NAMED
        )
        where = "there" if key.startswith("directions") else f"when scanning at {listed}"
        yield (
            f"limits.{key}: the ceilings leave too little gain {where}, so the floor shrinks and "
            "those beams will be relaxed"
        )


def _trial_beams(controller: Controller) -> list[Beam]:
    return list(_each_trial_beam(controller))


def _each_trial_beam(controller: Controller) -> Iterator[Beam]:
    """On the paper's channel, about the first link direction that no keep-out covers."""
    array, links = controller.front_end.array, [controller.directions.link]
    if controller.config.beam.comm_deg == "track":
        elevations = _LINKS_EL_DEG if array.resolves_elevation else (0,)
        links = [(az, el) for el in elevations for az in _LINKS_DEG]
    for az, el in links:
        channels = paper_channel(_PACKETS, array=array, receivers=4, link_deg=az, link_el_deg=el)
        controller.step(channels[0])
        if not controller.solver.space.problem.link_lost:
            break
    controller.beams_sent, until = 0, time.thread_time() + _TRIAL_S
    for packet, h in enumerate(channels):
        if packet >= _LEAST_PACKETS and time.thread_time() > until:
            return
        yield controller.step(h)


def _driven(controller: Controller, beams: list[Beam]) -> Complexes:
    """At the scale that the ceilings are of."""
    per_element = controller.spec.per_element
    return np.array([beam.w * (math.sqrt(beam.power) if per_element else 1) for beam in beams])


def _level_db(limit: Limit, beams: Complexes) -> Complexes:
    assert limit.rows is not None
    gains = np.abs(beams @ limit.rows.T) ** 2
    level = gains.max(axis=1) if limit.measure == FIXED_PEAK else gains.sum(axis=1)
    return np.asarray(10 * np.log10(level + 1e-30))


def _db(more: float, less: float) -> float:
    return 10 * math.log10(max(more, 1e-30) / max(less, 1e-30))
