"""What an estimate may hold, and how it is to be rebuilt. This file loads no library."""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from .arrays.model import Complexes

CHANNEL, FIELDS, POWERS = range(3)  # `h`, `y` and `power_db`
MOST_PROBES = 1024


class Rebuilding(NamedTuple):
    probes: "Complexes | None"  # [probe, element]: driven beams
    denoise: bool
    least_explained: float


def most_readings(probes: int) -> int:
    """In one row of an estimate, which may list a probe more than once."""
    return min(4 * probes, MOST_PROBES)
