"""Real unit-norm tapers in space, for elements that lie anywhere."""

import numpy as np

from .sines import Floats

_MOST_STEEPNESS = 0.6
_HALVINGS = 30


def _radii_squared(places: Floats) -> Floats:
    """From the middle, with each axis in units of its own rms spread."""
    offsets = places - places.mean(axis=0)
    spreads = offsets.std(axis=0)
    # An axis that is all but flat would otherwise count as much as the other.
    return np.asarray(((offsets / np.maximum(spreads, 0.1 * spreads.max() + 1e-9)) ** 2).sum(1))


def bell(places: Floats, steepness: float) -> Floats:
    taper = np.exp(-steepness * _radii_squared(places))
    return np.asarray(taper / np.linalg.norm(taper))


def bell_with_gain(places: Floats, share: float) -> Floats:
    """The bell that has that share of the uniform beam's gain, or the nearest that there is."""
    low, high = 0.0, _MOST_STEEPNESS
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        enough = bell(places, middle).sum() ** 2 >= share * len(places)
        low, high = (middle, high) if enough else (low, middle)
    return bell(places, low)


def widening(places: Floats, taper: Floats) -> float:
    """How much wider than the uniform beam's the taper's main lobe is."""
    radii = _radii_squared(places)
    return float(np.sqrt((radii.mean() + 1e-9) / (np.average(radii, weights=taper) + 1e-9)))
