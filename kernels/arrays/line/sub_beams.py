"""The shapes of a line's two sub-beams. They are designed once, and only steered after that."""

import numpy as np

from ..model import SubBeam
from .pattern import pattern_fields, pattern_grid

_ILS_ROUNDS = 100


def scan_elements(elements: int) -> int:
    return round(0.75 * elements)


def uniform_beam(used: int, elements: int) -> SubBeam:
    taper = np.zeros(elements)
    taper[:used] = used**-0.5
    return SubBeam(taper, taper, 2 * np.pi / used)


def scanning_beam(elements: int) -> SubBeam:
    """Every element, fitted by iterative least squares to the main lobe of a shorter array."""
    model = uniform_beam(scan_elements(elements), elements)
    inside = np.abs(pattern_grid(elements)) < model.half_width
    desired = inside * np.abs(pattern_fields(model.model))
    beam = np.full(elements, elements**-0.5)
    for _ in range(_ILS_ROUNDS):
        wanted = desired * np.exp(1j * np.angle(pattern_fields(beam)))
        fitted = np.fft.fft(np.fft.ifftshift(wanted))[:elements].real  # Aᴴ·wanted, as AᴴA = N·I
        fitted = fitted + fitted[::-1]  # rounding errors must not grow into a lopsided fit
        beam, before = fitted / np.linalg.norm(fitted), beam
        if np.allclose(beam, before, rtol=0, atol=1e-12):
            break
    return model._replace(taper=beam)
