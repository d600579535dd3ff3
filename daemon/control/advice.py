"""What `jcasd check` can tell of a configuration by trying it."""

import time
from collections.abc import Iterator

import numpy as np

from ...hw_profiles.errors import InputError
from ...kernels.steering import steering
from .controller import PUBLISHING_NS, Controller

_TIMED_PACKETS = 64
_TIMED_ROWS = 16


def review(controller: Controller) -> list[str]:
    """Warnings. A sidelobe ceiling that defeats the scan-gain floor raises InputError."""
    return [*_limits(controller), *_deadline(controller)]


def _limits(controller: Controller) -> Iterator[str]:
    spec, config = controller._inspector.spec, controller.config
    working = int(np.count_nonzero(controller.front_end.factors))
    if config.beam.sidelobe_db is not False:
        gain = (1 - spec.rho) * spec.scan.taper.sum() ** 2
        if gain < spec.scan_gain:
            reachable = np.floor(100 * config.limits.scan_gain * (gain / spec.scan_gain) ** 0.5)
            raise InputError(
                f"beam.sidelobe_db: a ceiling of {config.beam.sidelobe_db:g} dB leaves the "
                f"scanning sub-beam a gain of {gain:.2f}, which puts the floor of "
                f"{spec.scan_gain:.2f} from limits.scan_gain out of reach; raise the ceiling, or "
                f"set limits.scan_gain to {reachable / 100:g} or less"
            )
    floors = {"limits.scan_gain": spec.scan_gain}
    floors |= {f"limits.directions[{n}]": gain for n, (_, gain) in enumerate(spec.directions)}
    for key, floor in floors.items():
        if floor > working:
            yield (
                f"{key}: a gain of {floor:.2f} is out of reach of {working} working elements, "
                "so every beam will be relaxed"
            )
    if config.beam.search in ("phase", "split") and spec.mismatch >= 0:
        yield f"limits.mismatch: the {config.beam.search} search leaves this limit out; use full"


def _deadline(controller: Controller) -> Iterator[str]:
    if controller.config.beam.search == "sdp":
        return
    front_end, random = controller.front_end, np.random.default_rng(0)
    paths = steering(random.uniform(-7, 7, 8), front_end.elements, front_end.spacing)
    times_ns = []
    for _ in range(_TIMED_PACKETS):
        h = random.standard_normal((_TIMED_ROWS, len(paths))) @ paths
        began = time.perf_counter_ns()
        controller.step(h)
        times_ns.append(time.perf_counter_ns() - began)
    needed_us = (np.median(times_ns) + PUBLISHING_NS) / 1e3
    if needed_us > controller.config.loop.deadline_us:
        yield (
            f"loop.deadline_us: {controller.config.loop.deadline_us:g} µs looks out of reach; a "
            f"packet of {_TIMED_ROWS} rows needs about {needed_us:.0f} µs here, so beams will be "
            "late or cut short. Measure it with jcasd bench"
        )
