"""The measured array, off the packet path."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..model import Complexes, NotServedError, Span, SubBeam
from ..quadrature import sector_node_count
from ..surface.model import SurfaceArray
from ..surface.sines import Floats, SineAxis, angles_of, sines_of

MOST_VALUES = 1 << 23  # directions × elements
HALF_POWER_TO_NULL = 2.3

_EDGE_DEG = 1e-6  # a direction this far outside the table is on its edge
_SINE_STEPS = np.geomspace(1e-3, 1, 60)
_MOST_SECTOR_NODES = 48  # that are spent on following the table's noise


class Spline(NamedTuple):
    """A tensor product of B-splines, over elevation and then azimuth."""

    knots: tuple[Floats, Floats]
    degrees: tuple[int, int]
    coefficients: Complexes  # [el, az, element]


@dataclass(frozen=True, kw_only=True, eq=False)
class MeasuredArray(SurfaceArray):
    """a is the cubic spline through the table. A direction outside it takes the nearest inside.

    The fields count azimuths as the table does, whatever `mirror` says.
    """

    azimuths: Floats  # ascending
    elevations: Floats
    responses: Complexes  # [el, az, element], each row turned to agree with its neighbours
    outline: Floats  # [el, (lowest, highest azimuth that was measured there)]

    def _response(self, az_deg: Floats, el_deg: Floats, frequency: Floats) -> Complexes:
        el_deg = el_deg.clip(self.elevations[0], self.elevations[-1])
        points = np.stack([el_deg, az_deg.clip(*self._azimuths_at(el_deg))], axis=-1)
        values = self._interpolate(points.reshape(-1, 2)).view(np.complex128)
        return np.asarray(values.reshape(*el_deg.shape, self.elements))

    @cached_property
    def spline(self) -> Spline:
        from scipy.interpolate import make_interp_spline  # slow to import

        knots, degrees, values = [], [], self.responses
        for axis, angles in enumerate((self.elevations, self.azimuths)):
            degrees.append(min(3, len(angles) - 1))
            if len(angles) == 1:
                knots.append(np.array([angles[0], angles[0] + 1]))
                continue
            fitted = make_interp_spline(angles, values, degrees[-1], axis=axis)
            knots.append(fitted.t)
            values = np.moveaxis(fitted.c, 0, axis)
        return Spline((knots[0], knots[1]), (degrees[0], degrees[1]), np.ascontiguousarray(values))

    @cached_property
    def _interpolate(self) -> Any:
        from scipy.interpolate import NdBSpline

        knots, degrees, coefficients = self.spline
        return NdBSpline(knots, coefficients.view(np.float64), degrees)

    def _azimuths_at(self, el_deg: ArrayLike) -> tuple[Floats, Floats]:
        low, high = (np.interp(np.asarray(el_deg), self.elevations, e) for e in self.outline.T)
        return np.asarray(low), np.asarray(high)

    def __str__(self) -> str:
        return f"{self.elements} elements, measured over {self._coverage_text()}"

    @property
    def coverage(self) -> tuple[Span, Span]:
        low, high = sorted((-1 if self.mirror else 1) * self.azimuths[[0, -1]] + 0.0)
        return (float(low), float(high)), (float(self.elevations[0]), float(self.elevations[-1]))

    @property
    def sampling_deg(self) -> tuple[float, float]:
        across, up = (
            float(np.median(np.diff(angles))) if len(angles) > 1 else math.inf
            for angles in (self.azimuths, self.elevations)
        )
        return across, up

    def covers(self, az_deg: ArrayLike, el_deg: ArrayLike) -> NDArray[np.bool_]:
        az, el = np.multiply(az_deg, -1 if self.mirror else 1), np.asarray(el_deg)
        low, high = self._azimuths_at(el)
        beyond = np.maximum(self.elevations[0] - el, el - self.elevations[-1])
        return np.asarray(np.maximum(beyond, np.maximum(low - az, az - high)) <= _EDGE_DEG)

    @cached_property
    def _inner_box(self) -> tuple[float, ...]:
        """Covered at every elevation, as plain numbers: a packet's check can afford those."""
        low, high = float(self.outline[:, 0].max()), float(self.outline[:, 1].min())
        return *((-high, -low) if self.mirror else (low, high)), *self.coverage[1]

    def check_direction(self, az_deg: float, el_deg: float) -> None:
        left, right, low, high = self._inner_box
        if (left <= az_deg <= right and low <= el_deg <= high) or self.covers(az_deg, el_deg):
            return
        covered = self._coverage_text(el_deg)
        there = sorted(np.multiply(self._azimuths_at(el_deg), -1 if self.mirror else 1))
        if low <= el_deg <= high and not np.allclose(there, self.coverage[0]):
            covered += f", but only {there[0]:.4g}° to {there[1]:.4g}° in azimuth there"
        where = f" at an elevation of {el_deg:g}°" if el_deg or low or high else ""
        raise NotServedError(
            f"{az_deg:g}°{where} is outside the table of responses, which covers {covered}"
        )

    def _coverage_text(self, el_deg: float = 0.0) -> str:
        (left, right), (low, high) = self.coverage
        text = f"{left:g}° to {right:g}° in azimuth"
        if low < high:
            return f"{text} and {low:g}° to {high:g}° in elevation"
        return f"{text}, at an elevation of {low:g}°" if low or el_deg else text

    @property
    def has_even_gain(self) -> bool:
        return False

    @property
    def resolves_elevation(self) -> bool:
        return len(self.elevations) > 1

    @property
    def least_spacing(self) -> float:
        return math.nan

    @property
    def length(self) -> float:
        return self.extent

    @property
    def extent(self) -> float:
        return 1 / min(2.0, *(axis.null for axis in self.axes))

    def clear_of_grating_lobes_deg(self) -> float:
        return math.nan

    def sector_nodes(self, sector_deg: float) -> int:
        step = np.ptp(self.azimuths) / len(self.azimuths) or math.inf
        for_noise = min(_MOST_SECTOR_NODES, math.ceil(1.5 * sector_deg / step))
        return max(sector_node_count(self.length, sector_deg), for_noise)

    def _under_ceiling(self, plain: SubBeam, sidelobe_db: float) -> SubBeam:
        raise NotServedError(
            "a table of responses has no positions, so one taper cannot hold its sidelobes in "
            "every direction; use limits.keep_out"
        )

    def sees(self, u: Floats, v: Floats) -> NDArray[np.bool_]:
        return np.asarray((u**2 + v**2 <= 1 + 1e-12) & self.covers(*angles_of(u, v)))

    def rows_at(self, u: Floats, v: Floats) -> Complexes:
        u, v = np.broadcast_arrays(u, v)
        return np.asarray(self.response(*angles_of(u, v)) * self.sees(u, v)[..., None])

    @cached_property
    def _ranges(self) -> list[SineAxis]:
        edges = self.outline * (-1 if self.mirror else 1)
        sines = sines_of(edges, self.elevations[:, None])
        return [SineAxis(float(each.min()), float(each.max()), False, math.inf) for each in sines]

    def _pairs(self, axis: int, step: float) -> Complexes:
        """[point, element]: conj(a)·a′, where a′ is that much further along one sine."""
        starts = [each.points(16 if each.high > each.low else 1) for each in self._ranges]
        sines = np.array([each.ravel() for each in np.meshgrid(*starts)])
        half = np.eye(2)[axis, :, None] * step / 2
        both = self.sees(*(sines - half)) & self.sees(*(sines + half))
        before, after = (self.rows_at(*each[:, both]) for each in (sines - half, sines + half))
        sizes = np.linalg.norm(before, axis=1) * np.linalg.norm(after, axis=1)
        return np.asarray(before.conj() * after / (sizes[:, None] + 1e-300))

    @cached_property
    def axes(self) -> tuple[SineAxis, SineAxis]:
        """A lobe's width follows from how soon responses cease to be alike."""

        def null(axis: int) -> float:
            if self._ranges[axis].low == self._ranges[axis].high:
                return math.inf
            reached, least = 0.0, 1.0
            for step in _SINE_STEPS:
                pairs = self._pairs(axis, step)
                if not len(pairs):
                    break
                reached, least = step, float(np.median(np.abs(pairs.sum(axis=1)) ** 2))
                if least < 0.55:
                    break
            # A main lobe is near to a Gaussian, which also serves a table that ends inside it.
            half_power = reached * math.sqrt(
                math.log(0.5) / math.log(min(max(least, 0.3), 1 - 1e-9))
            )
            return HALF_POWER_TO_NULL * half_power or math.inf

        across, up = (each._replace(null=null(axis)) for axis, each in enumerate(self._ranges))
        return across, up

    @cached_property
    def places(self) -> Floats:
        """Where each element seems to be, from how its phase moves with the direction."""
        places = np.zeros((self.elements, 2))
        for axis, each in enumerate(self.axes):
            if each.null < math.inf:
                step = min(each.null / 4, (each.high - each.low) / 4)
                pairs = self._pairs(axis, step)
                pairs *= np.exp(-1j * np.angle(pairs.sum(axis=1, keepdims=True)))
                places[:, axis] = np.angle(pairs.sum(axis=0)) / (2 * np.pi * step)
        return places
