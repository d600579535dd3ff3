"""What the rest of jcasd may ask of an array, off the packet path."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Complexes = NDArray[np.complex128]


class SubBeam(NamedTuple):
    """Real unit-norm tapers; times conj(a), each is a beam that points along a."""

    taper: NDArray[np.float64]  # what is sent
    model: NDArray[np.float64]  # whose main lobe is the desired pattern
    half_width: float  # of that lobe, in the array model's own terms


class NotServedError(ValueError):
    """The array cannot do what was asked. The caller adds which key asked for it."""


@dataclass(frozen=True, kw_only=True)
class ArrayModel(ABC):
    """The field of a beam w toward a direction is aᵀw, where a is the array's response."""

    elements: int
    mirror: bool = False  # azimuths count the other way

    def response(self, az_deg: ArrayLike, el_deg: ArrayLike = 0.0) -> Complexes:
        """a, along a new last axis."""
        az, el = np.broadcast_arrays(np.asarray(az_deg, np.float64), np.asarray(el_deg, np.float64))
        return self._response(-az if self.mirror else az, el)

    def pointed(self, shape: SubBeam, az_deg: ArrayLike, el_deg: ArrayLike = 0.0) -> Complexes:
        """The unit-norm beam of that shape toward each direction."""
        return shape.taper * self.response(az_deg, el_deg).conj()

    @abstractmethod
    def _response(self, az_deg: NDArray[np.float64], el_deg: NDArray[np.float64]) -> Complexes: ...

    @abstractmethod
    def __str__(self) -> str:
        """The layout in a few words."""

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
        """How far from broadside a beam can point before a second peak of it becomes visible."""

    @abstractmethod
    def far_end(self, elements: int) -> "ArrayModel":
        """A receiver of that many elements, for a simulated or a traced link."""

    @abstractmethod
    def sub_beams(self, sidelobe_db: float | None) -> tuple[SubBeam, SubBeam]:
        """The shapes of the link's and the scan's sub-beam, under a sidelobe level if given."""

    @abstractmethod
    def check_sector(self, sector_deg: float) -> None:
        """Raises NotServedError if the mean over such a sector would take too many rows."""

    @property
    @abstractmethod
    def pattern_points(self) -> int:
        """The number of points of the grid on which patterns are compared."""

    @abstractmethod
    def pattern_points_within(self, from_deg: float, to_deg: float) -> NDArray[np.bool_]:
        """Which points of that grid stand for those azimuths."""

    @abstractmethod
    def pattern_form(self, weights: NDArray[np.float64]) -> Complexes | None:
        """AᴴD²A/N, for the grid's N rows A and the weights D; None where that is the identity."""

    @abstractmethod
    def peak_sidelobe_db(
        self, beams: Complexes, lobes: Sequence[tuple[SubBeam, NDArray[np.float64]]]
    ) -> NDArray[np.float64]:
        """Each beam's highest point outside the lobes, below its peak; NaN if there is none.

        A lobe is a shape, and its direction for each beam or for all: [beam or 1, (az, el)].
        """
