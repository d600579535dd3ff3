"""What a radio read through its probes, and which rows of the file of probes those were."""

import functools
from array import array
from typing import NamedTuple

from numpy.typing import ArrayLike

from ..kernels.readings import most_readings
from .reading.errors import InputError


class Readings(NamedTuple):
    """The keywords of `Controller.step` and `encode_estimate`."""

    y: ArrayLike | None = None
    power_db: ArrayLike | None = None
    probes: ArrayLike | None = None


def listed_probes(key: str, probes: tuple[float, ...] | None, count: int, known: int) -> bytes:
    """An int64 for each of `count` readings, if they suit a file of `known` probes."""
    if probes is None and count != known:
        raise InputError(
            f"{key} has {count} readings, but channel.probes has {known} probes; "
            "for a subset, list its rows in probes"
        )
    if probes is not None and count != len(probes):
        raise InputError(f"{key} has {count} readings, but probes lists {len(probes)}")
    if not 1 <= count <= most_readings(known):
        raise InputError(f"{key} has {count} readings; expected 1 to {most_readings(known)}")
    return _packed(probes, known)


@functools.lru_cache(maxsize=16)
def _packed(probes: tuple[float, ...] | None, known: int) -> bytes:
    for probe in probes or ():
        if not (0 <= probe < known and probe % 1 == 0):
            raise InputError(
                f"probes: {probe:g} is not a row of channel.probes, whose {known} rows run from 0 "
                f"to {known - 1}"
            )
    return array("q", range(known) if probes is None else map(int, probes)).tobytes()
