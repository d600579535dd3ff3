"""The keys of [limits] as rows of the problem's table."""

from collections.abc import Iterator

from ...kernels.arrays.model import ArrayModel
from ...kernels.problem.specification import FIT, FIXED, RX_POWER, SCAN_GAIN, SECTOR_POWER, Limit
from ..config.schema import Config


def floors_of(config: Config, array: ArrayModel) -> tuple[Limit, ...]:
    """Those that are on, the one to be dropped last first."""
    return tuple(limit for limit in _floors(config, array) if limit.bound > 0)


def _floors(config: Config, array: ArrayModel) -> Iterator[Limit]:
    keys, scan_share = config.limits, 1 - config.beam.rho

    def gain(coefficient: float) -> float:
        return coefficient**2 * scan_share * array.elements

    yield Limit("rx_power", RX_POWER, float(keys.rx_power))
    yield Limit("scan_gain", SCAN_GAIN, gain(keys.scan_gain))
    reference_share = 1 if keys.sector_reference == "m2" else scan_share
    yield Limit("sector_power", SECTOR_POWER, keys.sector_power * reference_share)
    for index, each in enumerate(keys.directions):
        yield Limit(f"directions[{index}]", FIXED, gain(each.scan_gain), array.response([each.deg]))
    if keys.mismatch is not False and keys.mismatch != "auto":
        yield Limit("mismatch", FIT, max(1 - keys.mismatch, 1e-9))
