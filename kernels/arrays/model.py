"""What the rest of jcasd may ask of an array, off the packet path."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..directions import MOST_DEG
from .quadrature import band_nodes, sector_node_count

Complexes = NDArray[np.complex128]
Span = tuple[float, float]

MOST_SECTOR_NODES = 4096
EVERY_ANGLE: Span = (-MOST_DEG, MOST_DEG)


class SubBeam(NamedTuple):
    """Real unit-norm tapers; times conj(a), each is a beam that points along a."""

    taper: NDArray[np.float64]  # what is sent
    model: NDArray[np.float64]  # whose main lobe is the desired pattern
    half_width: float  # of that lobe, in the array model's own terms


class NotServedError(ValueError):
    """The array cannot do what was asked. The caller adds which key asked for it."""


@dataclass(frozen=True, kw_only=True, eq=False)
class ArrayModel(ABC):
    """The field of a beam w toward a direction is aᵀw, where a is the array's response."""

    elements: int
    mirror: bool = False  # azimuths count the other way
    band: float = 0.0  # the bandwidth over the carrier

    def response(
        self, az_deg: ArrayLike, el_deg: ArrayLike = 0.0, frequency: ArrayLike = 1.0
    ) -> Complexes:
        """a, along a new last axis. `frequency` is a multiple of the carrier."""
        az, el, ratio = np.broadcast_arrays(
            *(np.asarray(each, np.float64) for each in (az_deg, el_deg, frequency))
        )
        return self._response(-az if self.mirror else az, el, ratio)

    def pointed(self, shape: SubBeam, az_deg: ArrayLike, el_deg: ArrayLike = 0.0) -> Complexes:
        """The unit-norm beam of that shape toward each direction."""
        beams = shape.taper * self.response(az_deg, el_deg).conj()
        return beams if self.has_even_gain else beams / np.linalg.norm(beams, axis=-1)[..., None]

    @property
    def has_even_gain(self) -> bool:
        """Whether every element's response has the size 1 in every direction."""
        return True

    def full_gain(self, az_deg: ArrayLike, el_deg: ArrayLike = 0.0) -> NDArray[np.float64]:
        """‖a‖²"""
        if self.has_even_gain:
            return np.full(np.broadcast(az_deg, el_deg).shape, float(self.elements))
        return np.asarray(np.linalg.norm(self.response(az_deg, el_deg), axis=-1) ** 2)

    def band_nodes(self) -> NDArray[np.float64]:
        """[node, (frequency, √weight)], for a mean across the band."""
        nodes = band_nodes(self.length, self.band) if self.band else np.ones((1, 2))
        if nodes is None:
            raise NotServedError(f"a beam of {self} squints through too many lobes in that band")
        return nodes

    def gain_rows(self, az_deg: float, el_deg: float) -> Complexes:
        """Rows F for which ‖Fw‖² is the gain toward a direction, as a mean across the band."""
        frequencies, sizes = self.band_nodes().T
        return np.asarray(self.response(az_deg, el_deg, frequencies) * sizes[:, None])

    @property
    def coverage(self) -> tuple[Span, Span]:
        """The azimuths and the elevations beyond which the response is not known."""
        return EVERY_ANGLE, EVERY_ANGLE

    @property
    def level_deg(self) -> float:
        """The elevation nearest to 0 at which the response is known."""
        return float(np.clip(0, *self.coverage[1]))

    @property
    def sampling_deg(self) -> tuple[float, float]:
        """The steps in azimuth and in elevation at which the response may hold anything new."""
        return np.inf, np.inf

    def covers(self, az_deg: ArrayLike, el_deg: ArrayLike) -> NDArray[np.bool_]:
        """Whether the response is known in each direction."""
        return np.ones(np.broadcast(az_deg, el_deg).shape, bool)

    def check_direction(self, az_deg: float, el_deg: float) -> None:
        """Raises NotServedError where the response is not known."""
        return

    @abstractmethod
    def azimuth_gains(self, beams: Complexes, az_deg: NDArray[np.float64]) -> NDArray[np.float64]:
        """[beam, azimuth]: the most gain near each of those evenly spaced azimuths.

        An array that resolves elevation gives the most at any elevation.
        """

    @abstractmethod
    def _response(
        self,
        az_deg: NDArray[np.float64],
        el_deg: NDArray[np.float64],
        frequency: NDArray[np.float64],
    ) -> Complexes: ...

    @abstractmethod
    def __str__(self) -> str:
        """The layout in a few words."""

    @property
    @abstractmethod
    def least_spacing(self) -> float:
        """Between the nearest two elements, in wavelengths; NaN if that is not known."""

    @property
    @abstractmethod
    def length(self) -> float:
        """No two elements are more wavelengths apart than this."""

    @property
    @abstractmethod
    def extent(self) -> float:
        """The aperture's width in wavelengths, which says how narrow a lobe can be."""

    @property
    @abstractmethod
    def resolves_elevation(self) -> bool:
        """Whether a path's elevation can be told apart from its azimuth."""

    @abstractmethod
    def search_grid(self) -> NDArray[np.float64]:
        """[n, (az, el)]: all that the array can tell apart, at a few points a beamwidth."""

    @abstractmethod
    def clear_of_grating_lobes_deg(self) -> float:
        """How far from broadside a beam can point before a second peak of it becomes visible.

        NaN if that is not known.
        """

    @abstractmethod
    def far_end(self, elements: int) -> "ArrayModel":
        """A receiver of that many elements, for a simulated or a traced link."""

    @abstractmethod
    def sub_beams(self, sidelobe_db: float | None) -> tuple[SubBeam, SubBeam]:
        """The shapes of the link's and the scan's sub-beam, under a sidelobe level if given."""

    def sector_nodes(self, sector_deg: float) -> int:
        """How many azimuths give the mean across a sector."""
        return sector_node_count(self.length * (1 + self.band / 2), sector_deg)

    def check_sector(self, sector_deg: float) -> None:
        """Raises NotServedError if the mean over such a sector would take too many rows."""
        if self.sector_nodes(sector_deg) * len(self.band_nodes()) > MOST_SECTOR_NODES:
            raise NotServedError(
                f"{sector_deg:g}° holds too many lobes of {self}; make the sector narrower"
            )

    @property
    @abstractmethod
    def pattern_points(self) -> int:
        """The number of points of the grid on which patterns are compared."""

    @property
    def pattern_scale(self) -> float:
        """N: the sum of a steered unit beam's gains over that grid, on average."""
        return float(self.pattern_points)

    @abstractmethod
    def pattern_points_within(self, az_deg: Span, el_deg: Span) -> NDArray[np.bool_]:
        """Which points of that grid stand for those directions. Elevations count only where
        the array resolves them."""

    @abstractmethod
    def pattern_form(self, weights: NDArray[np.float64]) -> Complexes | None:
        """AᴴD²A/N, for the grid's rows A and the weights D; None where that is the identity."""

    @abstractmethod
    def peak_sidelobe_db(
        self, beams: Complexes, lobes: Sequence[tuple[SubBeam, NDArray[np.float64]]]
    ) -> NDArray[np.float64]:
        """Each beam's highest point outside the lobes, below its peak; NaN if there is none.

        A lobe is a shape, and its direction for each beam or for all: [beam or 1, (az, el)].
        """
