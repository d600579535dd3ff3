"""The array's response, in plain NumPy, for everything off the packet path."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

PATTERN_ROWS_PER_ELEMENT = 10


def phase_steps(deg: ArrayLike, spacing: float) -> NDArray[np.float64]:
    """ψ = 2π·d·sin θ: how far the phase advances from one element to the next."""
    return np.asarray(2 * np.pi * spacing * np.sin(np.radians(np.asarray(deg, np.float64))))


def steering(deg: ArrayLike, elements: int, spacing: float) -> NDArray[np.complex128]:
    """a(θ)[m] = exp(j·m·ψ), along a new last axis. The field of a beam w is a(θ)ᵀw."""
    return np.exp(1j * phase_steps(deg, spacing)[..., None] * np.arange(elements))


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
