"""The planar array, off the packet path."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..line.model import LineArray
from ..model import Complexes, SubBeam
from ..surface.model import SurfaceArray
from ..surface.sines import NULL_TIMES_SPREAD, Floats, SineAxis, angles_of, sines_of

# The link's search visits the product of the two spreads, so that bounds it.
MOST_SPREAD, MOST_SPREAD_PRODUCT = 400, 256
_OFF_PITCH = 1e-9
_MOST_CELLS_AN_ELEMENT = 1.5  # of a lattice with gaps that still counts as one
_GRATING_SHARE = 0.8


class Coordinate(NamedTuple):
    """x or y. Elements that share a value share work."""

    values: Floats  # the distinct ones
    of_element: NDArray[np.int64]  # an index into them
    pitch: float  # all differ by whole multiples of this; 0 if there is no such length

    @property
    def cells(self) -> float:
        if len(self.values) == 1:
            return 1
        return round(np.ptp(self.values) / self.pitch) + 1 if self.pitch else math.inf

    def phasors(self, sines: Floats) -> Complexes:
        """[sine, value]"""
        return np.exp(2j * np.pi * sines[..., None] * self.values)


def coordinate_of(places: Floats) -> Coordinate:
    values, index = np.unique(places, return_inverse=True)
    pitch = float(np.diff(values).min()) if len(values) > 1 else 0.0
    steps = (values - values[0]) / (pitch or 1)
    on_pitch = np.abs(steps - steps.round()).max() < _OFF_PITCH * len(values)
    return Coordinate(values, index.astype(np.int64), pitch if on_pitch else 0.0)


@dataclass(frozen=True, kw_only=True, eq=False)
class PlanarArray(SurfaceArray):
    """a[m] = exp(j·2π·(x[m]·cos el·sin az + y[m]·sin el))"""

    positions: Floats  # [element, (x, y)] in wavelengths

    def _response(self, az_deg: Floats, el_deg: Floats, frequency: Floats) -> Complexes:
        u, v = sines_of(-az_deg if self.mirror else az_deg, el_deg)  # `places` are mirrored too
        return self.rows_at(u * frequency, v * frequency)

    def __str__(self) -> str:
        width, height = np.ptp(self.positions, axis=0)
        return f"{self.elements} elements over {width:.4g} × {height:.4g} wavelengths"

    @cached_property
    def places(self) -> Floats:
        return self.positions * (-1.0 if self.mirror else 1.0, 1.0)

    @cached_property
    def coordinates(self) -> tuple[Coordinate, Coordinate]:
        return coordinate_of(self.places[:, 0]), coordinate_of(self.places[:, 1])

    @cached_property
    def _distances(self) -> Floats:
        """From each element to its nearest neighbour."""
        x, y = self.places.T
        distances = np.hypot(x - x[:, None], y - y[:, None])
        np.fill_diagonal(distances, np.inf)
        return np.asarray(distances.min(axis=1))

    @property
    def least_spacing(self) -> float:
        return float(self._distances.min())

    @property
    def length(self) -> float:
        return math.hypot(*np.ptp(self.places, axis=0))

    @property
    def extent(self) -> float:
        return float(np.ptp(self.places, axis=0).max()) + self.least_spacing

    @property
    def resolves_elevation(self) -> bool:
        return len(self.coordinates[1].values) > 1

    @property
    def is_too_wide(self) -> bool:
        spreads = self.places.std(axis=0)
        return bool(spreads.max() > MOST_SPREAD or spreads.prod() > MOST_SPREAD_PRODUCT)

    @cached_property
    def _is_lattice(self) -> bool:
        cells = math.prod(each.cells for each in self.coordinates)
        return cells <= _MOST_CELLS_AN_ELEMENT * self.elements

    @cached_property
    def axes(self) -> tuple[SineAxis, SineAxis]:
        """On a lattice, one period. Off it, all that is visible, or what would be a period."""
        loose = max(1.0, min(0.5 / float(np.median(self._distances)), 2.0))

        def axis(coordinate: Coordinate, spread: float) -> SineAxis:
            if len(coordinate.values) == 1:
                return SineAxis(0.0, 0.0, False, math.inf)
            half = 0.5 / coordinate.pitch if self._is_lattice else loose
            return SineAxis(-half, half, self._is_lattice, NULL_TIMES_SPREAD / spread)

        across, up = map(axis, self.coordinates, self.places.std(axis=0).tolist())
        return across, up

    def rows_at(self, u: Floats, v: Floats) -> Complexes:
        x, y = self.coordinates
        return x.phasors(u)[..., x.of_element] * y.phasors(v)[..., y.of_element]

    def sees(self, u: Floats, v: Floats) -> NDArray[np.bool_]:
        return u**2 + v**2 <= 1 + 1e-12

    def gains(self, beams: Complexes, us: Floats, vs: Floats) -> Floats:
        x, y = self.coordinates
        across, up = x.phasors(us).T, y.phasors(vs)
        if self._is_lattice:
            laid_out = np.zeros((len(beams), len(y.values), len(x.values)), np.complex128)
            laid_out[:, y.of_element, x.of_element] = beams
            fields = up @ (laid_out @ across)
        else:
            across, up = across[x.of_element], up[:, y.of_element]
            fields = np.array([(up * beam) @ across for beam in beams])
        return np.asarray(fields.real**2 + fields.imag**2)

    @cached_property
    def _plain_form(self) -> Complexes | None:
        if self._is_lattice:
            return None
        across, up = (
            (phasors.conj().T @ phasors)[np.ix_(each.of_element, each.of_element)]
            for each, sines in zip(self.coordinates, self.pattern_sines, strict=True)
            for phasors in [each.phasors(sines)]
        )
        return np.asarray(across * up)

    def clear_of_grating_lobes_deg(self) -> float:
        if self._is_lattice:
            nearest = 1 / max(each.pitch for each in self.coordinates)
        else:
            offsets = self._offset_axes
            us, vs = (axis.points(axis.count(3)) for axis in offsets)
            gains = self.gains(np.full((1, self.elements), 1 / self.elements + 0j), us, vs)[0]
            apart = np.hypot(us / offsets[0].null, vs[:, None] / offsets[1].null) > 1
            nearest = np.hypot(us, vs[:, None])[apart & (gains > _GRATING_SHARE)].min(initial=2)
        return float(angles_of(np.clip(np.asarray(nearest - 1), 0, 1), np.zeros(()))[0])


@dataclass(frozen=True, kw_only=True, eq=False)
class LatticeArray(PlanarArray):
    """Element row·columns + column is at (column, row)·spacing."""

    columns: int
    spacing: float

    @property
    def rows(self) -> int:
        return self.elements // self.columns

    def __str__(self) -> str:
        return (
            f"{self.elements} elements in {self.columns} columns and {self.rows} rows, "
            f"{self.spacing:.4g} wavelengths apart"
        )

    @property
    def least_spacing(self) -> float:
        return self.spacing

    def _under_ceiling(self, plain: SubBeam, sidelobe_db: float) -> SubBeam:
        """The product of two lines' tapers, whose sidelobes are those of either."""
        is_link, tapers, half_width = plain.half_width < 1 + 1e-9, [], plain.half_width
        for count, axis in zip((self.columns, self.rows), self.axes, strict=True):
            if count <= 2:  # one lobe fills the period
                tapers.append(np.full(count, count**-0.5))
                continue
            link, scan = LineArray(elements=count, spacing=self.spacing).sub_beams(sidelobe_db)
            # Only one axis is widened for the scan, or it would lose gain twice.
            longest = count == max(self.columns, self.rows) and not (
                tapers and count == self.columns
            )
            shape = scan if longest and not is_link else link
            tapers.append(shape.taper)
            half_width = max(half_width, shape.half_width / (2 * np.pi * self.spacing * axis.null))
        taper = np.outer(tapers[1], tapers[0]).ravel()
        return SubBeam(taper, taper, half_width)


def lattice(
    columns: int, rows: int, spacing: float, *, mirror: bool = False, band: float = 0.0
) -> LatticeArray:
    row, column = np.divmod(np.arange(columns * rows), columns)
    return LatticeArray(
        elements=columns * rows,
        positions=np.column_stack([column, row]) * float(spacing),
        columns=columns,
        spacing=spacing,
        mirror=mirror,
        band=band,
    )
