"""What can be told of a configuration by trying it. `check`, `run`, `set` and reload all ask.

To add a warning, write a function that yields its text, and list it in `_REVIEWS`.
"""

import time
from collections.abc import Callable, Iterator

import numpy as np
from msgspec.structs import replace

from ...hw_profiles.reading.errors import InputError
from ...kernels.problem.specification import FIT, FIXED, SCAN_GAIN
from .air_advice import calibration_notes, ceilings_too_deep, floors_beside_ceilings, power_notes
from .beam import Beam
from .controller import Controller
from .reserve import PUBLISHING_NS
from .squint import squint_notes

_TRIAL_PACKETS = 64
_LEAST_TRIAL_PACKETS, _TRIAL_S = 5, 0.25  # a large array gets fewer
_TRIAL_LINK_DEG = 60
_TIMED_ROWS = 16
_MOSTLY = 0.75


def review(controller: Controller) -> dict[str, list[str]]:
    """Warnings, by topic. The trials are on a copy, so `controller` may be in service."""
    trial = _for_trials(controller)
    warnings = {topic: list(find(trial)) for topic, find in _REVIEWS.items()}
    return warnings | {"deadline": []} if controller.config.beam.search == "sdp" else warnings


def notes(controller: Controller, power_that_fits: str | None) -> list[str]:
    """What is worth knowing of a configuration, though nothing is wrong with it."""
    trial = _for_trials(controller)
    return [*power_notes(trial, power_that_fits), *calibration_notes(trial), *squint_notes(trial)]


def _for_trials(controller: Controller) -> Controller:
    """`sdp` is too slow to try, and `full` is where it starts."""
    config = controller.config
    search = "full" if config.beam.search == "sdp" else config.beam.search
    beam = replace(config.beam, search=search, keep_within_db=False)
    return controller.prepare(replace(config, beam=beam))


def refuse_contradictions(controller: Controller) -> None:
    """Raises InputError for what `check` counts as a fault, though a daemon can run with it."""
    for text in _sidelobe_ceiling(controller):
        raise InputError(text)


def _sidelobe_ceiling(controller: Controller) -> Iterator[str]:
    spec, config = controller.spec, controller.config
    gain, floor = (1 - spec.rho) * spec.scan.taper.sum() ** 2, spec.floor_on(SCAN_GAIN)
    if config.beam.sidelobe_db is not False and gain < floor:
        reachable = np.floor(100 * config.limits.scan_gain * (gain / floor) ** 0.5)
        yield (
            f"beam.sidelobe_db: a ceiling of {config.beam.sidelobe_db:g} dB leaves the "
            f"scanning sub-beam a gain of {gain:.2f}, which puts the floor of "
            f"{floor:.2f} from limits.scan_gain out of reach; raise the ceiling, or "
            f"set limits.scan_gain to {reachable / 100:g} or less"
        )


def _limits(controller: Controller) -> Iterator[str]:
    # Beside one impossible floor every other is relaxed too, and a trial would blame them all.
    yield from list(_gains_beyond_the_array(controller)) or _limits_missed_in_trial(controller)


def _gains_beyond_the_array(controller: Controller) -> Iterator[str]:
    spec, beam = controller.spec, controller.config.beam
    working = int(np.count_nonzero(controller.front_end.factors))
    for key, measure, floor, *_ in spec.floors:
        if measure in (SCAN_GAIN, FIXED) and floor > working:
            most = np.floor(100 * (working / (1 - beam.rho) / controller.front_end.elements) ** 0.5)
            yield (
                f"limits.{key}: a gain of {floor:.2f} is out of reach of {working} working "
                "elements, so every beam will be relaxed, at the link's cost; the floor is "
                f"value² · (1 − rho) · elements, so the value can be at most {most / 100:g}"
            )


def _limits_missed_in_trial(controller: Controller) -> Iterator[str]:
    """Any limit, alone or with the others, on this front end's words and with this search."""
    front_end, config = controller.front_end, controller.config
    random = np.random.default_rng(0)
    beams, problem = [], controller.solver.space.problem
    for _ in _trial_packets():
        link, scans = controller.directions.link, controller.directions.scans
        if config.beam.comm_deg == "track":
            link = random.uniform(-_TRIAL_LINK_DEG, _TRIAL_LINK_DEG), 0.0
        scan_deg, scan_el_deg = scans[random.integers(len(scans))]
        h = front_end.array.response(*link)
        beam = controller.step(h, scan_deg=scan_deg, scan_el_deg=scan_el_deg)
        # What a ceiling takes has a warning of its own.
        if "link" not in beam.unmet and (problem.limit >= problem.promise).all():
            beams.append(beam)
    relaxed = [beam for beam in beams if beam.status == "relaxed"]
    if relaxed and len(relaxed) >= _MOSTLY * len(beams):
        keys = _keys_missed(controller, relaxed)
        yield (
            f"{', '.join(keys) or 'limits'}: out of reach{' together' if len(keys) > 1 else ''} on "
            f"{len(relaxed)} of {len(beams)} trial links of one path, so expect relaxed beams; "
            f"their median rx_power was {np.median([beam.rx_power for beam in relaxed]):.3f}"
        )


def _keys_missed(controller: Controller, beams: list[Beam]) -> list[str]:
    columns = controller.columns(beams)
    floors = ("scan_gain", "sector_power", "rx_power")
    missed = {name: columns[name] < columns[f"limit_{name}"] for name in floors}
    missed["mismatch"] = columns["mismatch"] > columns["limit_mismatch"]
    for limit in controller.spec.floors:
        if limit.rows is not None:
            gains = np.linalg.norm(columns["w"] @ limit.rows.T, axis=1) ** 2
            gains *= columns["power"] if controller.spec.per_element else 1
            missed[limit.key] = gains < limit.bound
    return [f"limits.{name}" for name, on_beam in missed.items() if on_beam.mean() >= 1 - _MOSTLY]


def _limits_left_out(controller: Controller) -> Iterator[str]:
    search = controller.config.beam.search
    if search in ("phase", "split") and controller.spec.floor_on(FIT):
        yield f"limits.mismatch: the {search} search leaves this limit out; use full"


def _calibration_not_applied(controller: Controller) -> Iterator[str]:
    front_end = controller.front_end
    if controller.config.front_end.calibration and not front_end.fields:
        yield (
            f"front_end.calibration: {front_end.name} has no codes to correct, so `weights` are "
            "those wanted at the antennas; divide them by the elements' errors before loading them"
        )


def _deadline(controller: Controller) -> Iterator[str]:
    front_end, random = controller.front_end, np.random.default_rng(0)
    paths = front_end.array.response(random.uniform(-7, 7, 8))
    times_ns, as_table = [], controller.config.beam.table
    for _ in _trial_packets():
        h = random.standard_normal((_TIMED_ROWS, len(paths))) @ paths
        y = None if front_end.probes is None else front_end.probes @ h[0]
        # The thread's own time: beside a busy packet loop, the clock would count that loop's too.
        began = time.thread_time_ns()
        (controller.step_table if as_table else controller.step)(h if y is None else None, y=y)
        times_ns.append(time.thread_time_ns() - began)
    needed_us = (np.median(times_ns) + PUBLISHING_NS) / 1e3
    what = "a packet of " + ("readings" if front_end.probe_count else f"{_TIMED_ROWS} rows")
    if as_table:
        needed_us += controller.reserve.table_ns / 1e3
        what = f"a table of {len(controller.scans)} entries, which share it,"
    if needed_us > controller.config.loop.deadline_us:
        yield (
            f"loop.deadline_us: {controller.config.loop.deadline_us:g} µs looks out of reach; "
            f"{what} needs about {needed_us:.0f} µs here, so beams will be "
            "late or cut short. Measure it with jcasd bench"
        )


def _trial_packets() -> Iterator[int]:
    until = time.thread_time() + _TRIAL_S
    for packet in range(_TRIAL_PACKETS):
        if packet >= _LEAST_TRIAL_PACKETS and time.thread_time() > until:
            return
        yield packet


# The topic is the warning's name in `status` and in the metrics.
_REVIEWS: dict[str, Callable[[Controller], Iterator[str]]] = {
    "sidelobe_ceiling": _sidelobe_ceiling,
    "limit_left_out": _limits_left_out,
    "limit_out_of_reach": _limits,
    "ceiling_too_deep": ceilings_too_deep,
    "floor_beside_ceiling": floors_beside_ceilings,
    "calibration_not_applied": _calibration_not_applied,
    "deadline": _deadline,
}
