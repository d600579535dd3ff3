"""What `jcasd inspect` says of a file's arrays and of its first packet."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...hw_profiles.readings import Readings
from ..logs.stored import Contents

_LISTED = 40


def array_lines(contents: Contents) -> Iterator[str]:
    arrays = contents.arrays
    yield f"{contents.format_name}, with {len(arrays):,} array{'s' * (len(arrays) != 1)}:"
    width = max(len(array.name) for array in arrays[:_LISTED])
    yield from (f"  {array.name:{width}}   {array.size_text}" for array in arrays[:_LISTED])
    if len(arrays) > _LISTED:
        yield f"  and {len(arrays) - _LISTED:,} more"


def first_packet_lines(h: NDArray[Any]) -> Iterator[str]:
    rows = h.reshape(-1, h.shape[-1]).astype(complex)
    present = rows[np.isfinite(rows).all(axis=1)]
    power = np.mean(np.abs(present) ** 2) if len(present) else 0
    level = f"a mean power of {10 * np.log10(power):z.1f} dB" if power else "no energy"
    yield f"the first packet has {level}"
    if missing := len(rows) - len(present):
        yield f"{missing:,} of its {len(rows):,} rows hold a NaN or an infinity, and are left out"


def first_readings_lines(readings: Readings) -> Iterator[str]:
    with np.errstate(divide="ignore"):
        levels_db = np.asarray(
            readings.power_db if readings.y is None else 20 * np.log10(np.abs(readings.y))
        )
    heard = levels_db[levels_db < np.inf]
    span = f", from {heard.min():z.1f} to {heard.max():z.1f} dB" if len(heard) else ""
    yield f"in the first packet, {len(heard):,} of {levels_db.size:,} readings were heard{span}"
