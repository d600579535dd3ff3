"""The keys of [limits] as rows of the problem's table."""

from collections.abc import Iterator

import numpy as np

from ...hw_profiles import FrontEnd
from ...hw_profiles.refusals import asked_by
from ...kernels.arrays.model import ArrayModel, NotServedError, Span
from ...kernels.problem.specification import (
    FIT,
    FIXED,
    FIXED_PEAK,
    RX_POWER,
    SCAN_GAIN,
    SECTOR_POWER,
    Limit,
)
from ..config.schema import Config, KeepOut, LimitsConfig

_SINGLE_PRECISION = 1e-7


def floors_of(config: Config, array: ArrayModel) -> tuple[Limit, ...]:
    """Those that are on, the one to be dropped last first."""
    return tuple(limit for limit in _floors(config, array) if limit.bound > 0)


def ceilings_of(config: Config, front_end: FrontEnd) -> tuple[Limit, ...]:
    return tuple(_ceilings(config.limits, front_end))


def _ceilings(keys: LimitsConfig, front_end: FrontEnd) -> Iterator[Limit]:
    for index, each in enumerate(keys.keep_out):
        from ...kernels.arrays.ranges import range_rows  # SciPy's splines are slow to import

        key, array, alive = f"keep_out[{index}]", front_end.array, front_end.factors != 0
        with asked_by(f"limits.{key}"):
            rows, field, likeness = range_rows(
                array, alive, each.azimuths, _elevations(each, array), 10 ** (each.max_db / 20)
            )
        yield Limit(key, FIXED_PEAK, field**2, rows, likeness)
    if keys.leakage:
        assert front_end.coupling is not None
        matrix, field = front_end.coupling.matrix, 10 ** (keys.leakage.max_db / 20)
        # The file was read in single precision, and the promise is about the file.
        field -= min(_SINGLE_PRECISION * float(np.linalg.norm(matrix)), field / 2)
        yield Limit("leakage", FIXED, field**2, np.linalg.qr(matrix).R)


def _elevations(keep_out: KeepOut, array: ArrayModel) -> Span:
    if array.resolves_elevation and keep_out.elevations is None:
        raise NotServedError(
            "this array resolves elevation, so give from_el_deg and to_el_deg too; "
            "{:g} and {:g} take in every elevation".format(*array.coverage[1])
        )
    if keep_out.elevations and not array.resolves_elevation:
        raise NotServedError("from_el_deg and to_el_deg need an array that resolves elevation")
    return keep_out.elevations or (array.level_deg, array.level_deg)


def _floors(config: Config, array: ArrayModel) -> Iterator[Limit]:
    keys, scan_share = config.limits, 1 - config.beam.rho

    def gain(coefficient: float) -> float:
        return coefficient**2 * scan_share * array.elements

    yield Limit("rx_power", RX_POWER, float(keys.rx_power))
    yield Limit("scan_gain", SCAN_GAIN, gain(keys.scan_gain))
    reference_share = 1 if keys.sector_reference == "m2" else scan_share
    yield Limit("sector_power", SECTOR_POWER, keys.sector_power * reference_share)
    for index, each in enumerate(keys.directions):
        share = float(array.full_gain(each.deg, each.el_deg)) / array.elements
        rows = array.gain_rows(each.deg, each.el_deg)
        yield Limit(f"directions[{index}]", FIXED, gain(each.scan_gain) * share, rows)
    if keys.mismatch is not False and keys.mismatch != "auto":
        yield Limit("mismatch", FIT, max(1 - keys.mismatch, 1e-9))
