"""The line array, off the packet path."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..model import ArrayModel, Complexes, NotServedError, Span, SubBeam
from .pattern import PATTERN_ROWS_PER_ELEMENT, pattern_fields, pattern_grid, wrap
from .sub_beams import scanning_beam, uniform_beam

SEARCH_POINTS_A_BEAMWIDTH = 4
MOST_ELEMENTS_UNDER_A_SIDELOBE_LEVEL = 256


@dataclass(frozen=True, kw_only=True)
class LineArray(ArrayModel):
    """a[m] = exp(j·m·ψ), with the phase step ψ = 2π·spacing·cos el·sin az."""

    spacing: float  # wavelengths

    def _response(
        self,
        az_deg: NDArray[np.float64],
        el_deg: NDArray[np.float64],
        frequency: NDArray[np.float64],
    ) -> Complexes:
        steps = 2 * np.pi * self.spacing * np.sin(np.radians(az_deg)) * np.cos(np.radians(el_deg))
        return np.exp(1j * np.asarray(steps * frequency)[..., None] * np.arange(self.elements))

    def __str__(self) -> str:
        return f"{self.elements} elements, {self.spacing:.4g} wavelengths apart"

    @property
    def least_spacing(self) -> float:
        return self.spacing

    @property
    def length(self) -> float:
        return self.spacing * (self.elements - 1)

    @property
    def extent(self) -> float:
        return self.elements * self.spacing

    @property
    def signed_spacing(self) -> float:
        """A mirror turns the phase step round."""
        return -self.spacing if self.mirror else self.spacing

    @property
    def resolves_elevation(self) -> bool:
        return False

    def search_grid(self) -> NDArray[np.float64]:
        widest = min(1.0, 0.5 / self.spacing)  # past this sine lie only grating lobes
        points = max(8, math.ceil(2 * widest * self.extent * SEARCH_POINTS_A_BEAMWIDTH))
        sines = widest * ((2 * np.arange(points) + 1) / points - 1)
        return np.column_stack([np.degrees(np.arcsin(sines)), np.zeros(points)])

    def far_end(self, elements: int) -> ArrayModel:
        return replace(self, elements=elements)

    def sub_beams(self, sidelobe_db: float | None) -> tuple[SubBeam, SubBeam]:
        return _sub_beams(self.elements, sidelobe_db)

    @property
    def pattern_points(self) -> int:
        return PATTERN_ROWS_PER_ELEMENT * self.elements

    def pattern_points_within(self, az_deg: Span, el_deg: Span) -> NDArray[np.bool_]:
        low, high = sorted(self._phase_steps(az_deg))
        # A point stands for all its grating lobes.
        along = (pattern_grid(self.elements) - low + 1e-12) % (2 * np.pi)
        return np.asarray(along <= high - low + 2e-12)

    def pattern_form(self, weights: NDArray[np.float64]) -> Complexes | None:
        if np.all(weights == 1):
            return None
        lags, index = np.fft.ifft(np.fft.ifftshift(weights**2)), np.arange(self.elements)
        return np.asarray(lags[index[None, :] - index[:, None]])

    def peak_sidelobe_db(
        self, beams: Complexes, lobes: Sequence[tuple[SubBeam, NDArray[np.float64]]]
    ) -> NDArray[np.float64]:
        grid = pattern_grid(self.elements)
        visible = np.abs(grid) <= 2 * np.pi * self.spacing
        gains = np.abs(pattern_fields(beams)) ** 2 * visible
        outside = np.tile(visible, (len(beams), 1))
        for shape, directions in lobes:
            offsets = wrap(grid - self._phase_steps(*directions.T)[:, None])
            outside &= np.abs(offsets) >= shape.half_width
        with np.errstate(divide="ignore", invalid="ignore"):
            levels = 10 * np.log10((gains * outside).max(axis=1) / gains.max(axis=1))
        return np.where(outside.any(axis=1), levels, np.nan)

    def azimuth_gains(self, beams: Complexes, az_deg: NDArray[np.float64]) -> NDArray[np.float64]:
        toward = _responses_near(self, float(az_deg[0]), float(az_deg[-1]), len(az_deg))
        fields = np.abs(beams.astype(np.complex64) @ toward.T).reshape(len(beams), -1, len(az_deg))
        return np.asarray(fields.max(axis=1) ** 2, np.float64)

    def clear_of_grating_lobes_deg(self) -> float:
        return math.degrees(math.asin(min(max(1 / self.spacing - 1, 0), 1)))

    def _phase_steps(self, az_deg: ArrayLike, el_deg: ArrayLike = 0.0) -> NDArray[np.float64]:
        sines = np.sin(np.radians(az_deg)) * np.cos(np.radians(el_deg))
        return np.asarray(2 * np.pi * self.signed_spacing * sines)


@functools.lru_cache(maxsize=1)
def _responses_near(
    array: LineArray, first: float, last: float, count: int
) -> NDArray[np.complex64]:
    """Several directions about each azimuth, where a lobe could fall between two."""
    az_deg, step = np.linspace(first, last, count, retstep=True)
    within = min(16, math.ceil(array.extent * step / 12))
    offsets = ((np.arange(within) + 0.5) / within - 0.5) * step
    return array.response((offsets[:, None] + az_deg).ravel()).astype(np.complex64)


@functools.lru_cache(maxsize=16)
def _sub_beams(elements: int, sidelobe_db: float | None) -> tuple[SubBeam, SubBeam]:
    plain = uniform_beam(elements, elements), scanning_beam(elements)
    if sidelobe_db is None:
        return plain
    if elements > MOST_ELEMENTS_UNDER_A_SIDELOBE_LEVEL:
        raise NotServedError(
            f"sub-beams can be designed for up to {MOST_ELEMENTS_UNDER_A_SIDELOBE_LEVEL} "
            f"elements, and this array has {elements}"
        )
    from .sidelobes import under_ceiling  # OSQP is slow to import

    link, scan = (under_ceiling(shape, sidelobe_db) for shape in plain)
    if link is None or scan is None:
        raise NotServedError(
            f"a ceiling of {sidelobe_db:g} dB cannot be met by {elements} elements with a main "
            "lobe under half of the pattern wide; raise the ceiling"
        )
    return link, scan
