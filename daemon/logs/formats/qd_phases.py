"""Tells whether a Q-D trace's phases already hold the propagation's share.

Without that share a specular ray's phase is a multiple of π; with it, that plus 2π·f·delay. A
diffuse ray's phase is random either way, but it is weaker than its specular ray.
"""

import numpy as np

from .qd_text import Paths

_PHASE_TOLERANCE = 1e-3  # the text form writes π as 3.1416
_DELAY_TOLERANCE = 0.03  # radians: what six digits of a delay leave open at 60 GHz


def vote(paths: Paths, carrier_hz: float) -> int:
    """1 if this step's phases hold the propagation, −1 if they lack it, and 0 if it cannot tell."""
    delay, _, phase = paths[:3, np.argsort(-paths[1], kind="stable")]
    (uneven,) = np.nonzero(np.abs(np.sin(phase)) > _PHASE_TOLERANCE)
    if uneven.size and uneven[0] == 0:
        return 1
    # The strongest rays may be whole wavelengths long, so ask their delays, and the next ray's.
    rays = uneven[0] + 1 if uneven.size else len(phase)
    delay, phase, turn = delay[:rays], phase[:rays], 2 * np.pi * carrier_hz
    fifth_digit = 10.0 ** (np.floor(np.log10(np.abs(delay) + 1e-30)) - 4)
    is_rounded = np.allclose(delay / fifth_digit, np.round(delay / fifth_digit), rtol=0, atol=1e-6)
    tolerance = _DELAY_TOLERANCE + is_rounded * turn * fifth_digit / 2
    if (np.abs(np.sin(phase - turn * delay)) > tolerance).any():
        return -1
    return int(uneven.size > 0)
