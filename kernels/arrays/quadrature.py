"""Gauss-Legendre nodes, which turn a mean across a sector or a band into a few rows."""

import functools
import math

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import NDArray

MOST_BAND_NODES = 64
_BAND_ERROR = 1e-7


def sector_node_count(length: float, sector_deg: float) -> int:
    """Enough for the fastest ripple of an array that many wavelengths long, to about 1e-9."""
    half = math.radians(sector_deg) / 2
    swing = 2 * math.pi * length * half
    return math.ceil(swing / 2 + 3 * math.cbrt(swing) + 2 + 4 * half)


@functools.lru_cache(maxsize=16)
def band_nodes(length: float, band: float) -> NDArray[np.float64] | None:
    """[node, (frequency over the carrier, √weight)], as few as will do; None if too many."""
    swings = np.linspace(0, math.pi * length * band, 32)
    for count in range(1, MOST_BAND_NODES + 1):
        nodes, shares = leggauss(count)
        means = np.cos(np.outer(swings, nodes)) @ shares / 2
        if np.abs(means - np.sinc(swings / math.pi)).max() < _BAND_ERROR:
            return np.column_stack([1 + nodes * band / 2, np.sqrt(shares / 2)])
    return None
