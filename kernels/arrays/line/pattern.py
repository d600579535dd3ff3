"""The grid on which a line's patterns are compared: one period of the phase step."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

PATTERN_ROWS_PER_ELEMENT = 10


def wrap(phase: ArrayLike) -> NDArray[np.float64]:
    """A phase, brought into [−π, π)."""
    return np.asarray((np.asarray(phase, np.float64) + np.pi) % (2 * np.pi) - np.pi)


def pattern_grid(elements: int) -> NDArray[np.float64]:
    """The phase steps at which patterns are compared: evenly spaced over one period."""
    return np.linspace(-np.pi, np.pi, PATTERN_ROWS_PER_ELEMENT * elements, endpoint=False)


def pattern_fields(beams: NDArray[np.inexact]) -> NDArray[np.complex128]:
    """A·w: the field of each beam at every point of the pattern grid."""
    rows = PATTERN_ROWS_PER_ELEMENT * beams.shape[-1]
    return np.fft.fftshift(np.fft.ifft(beams, rows, norm="forward"), axes=-1)
