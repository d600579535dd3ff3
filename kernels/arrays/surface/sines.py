"""Direction sines, u = cos el·sin az and v = sin el, in which a lobe keeps its shape."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

# Elements with an rms spread of σ wavelengths have their first null about this far off, over σ.
NULL_TIMES_SPREAD = 0.3


def sines_of(az_deg: ArrayLike, el_deg: ArrayLike) -> tuple[Floats, Floats]:
    az, el = np.radians(az_deg), np.radians(el_deg)
    return np.asarray(np.cos(el) * np.sin(az)), np.asarray(np.sin(el))


def angles_of(u: Floats, v: Floats) -> tuple[Floats, Floats]:
    """Sines outside the unit circle give a direction on it."""
    ahead = np.sqrt((1 - u**2 - v**2).clip(0))
    return np.degrees(np.arctan2(u, ahead)), np.degrees(np.arcsin(v.clip(-1, 1)))


class SineAxis(NamedTuple):
    """One of the two sines, as an array sees it."""

    low: float
    high: float
    wraps: bool  # the pattern repeats from `high` on
    null: float  # from a uniform beam's peak to its first null; ∞ if there is none

    def count(self, per_null: float, least: int = 1) -> int:
        width = self.high - self.low
        return max(least, math.ceil(per_null * width / self.null)) if width else 1

    def points(self, count: int) -> Floats:
        """The middles of that many equal cells."""
        return self.low + (np.arange(count) + 0.5) * (self.high - self.low) / count

    def offsets(self, points: Floats, centres: Floats) -> Floats:
        """[centre, point], the short way round."""
        offsets, width = points - centres[:, None], self.high - self.low
        return (offsets + width / 2) % width - width / 2 if self.wraps else offsets
