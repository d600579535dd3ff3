"""An array whose pattern is kept on a grid of the two direction sines, off the packet path."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ..line.model import LineArray
from ..model import ArrayModel, Complexes, NotServedError, Span, SubBeam
from .sines import Floats, SineAxis, angles_of, sines_of
from .tapers import bell, bell_with_gain, widening

_SCAN_GAIN_SHARE = 0.84  # of the uniform beam's, as on a line
# Points from a peak to its null: with both axes, and with only one.
_PATTERN_POINTS, _PICTURE_POINTS, _SEARCH_POINTS = (2.5, 10), (6, 12), (2.5, 4)
_WIDEST_NULL = 4  # an axis with a wider lobe than this shapes no beam
_BLOCK_VALUES = 1 << 20
_BELL_STEEPNESSES = np.linspace(0, 1.5, 61)
_SIDELOBE_HEADROOM_DB = 0.5  # for what rises between the points of the picture
_MOST_WIDENING = 3


@dataclass(frozen=True, kw_only=True, eq=False)
class SurfaceArray(ArrayModel):
    """A lobe's `half_width` is in units of each axis's null."""

    @property
    @abstractmethod
    def places(self) -> Floats:
        """[element, (x, y)] in wavelengths, with x turned round in a mirror."""

    @property
    @abstractmethod
    def axes(self) -> tuple[SineAxis, SineAxis]:
        """The ranges of u and of v over which patterns are compared."""

    @abstractmethod
    def rows_at(self, u: Floats, v: Floats) -> Complexes:
        """a at those sines, or zeros where it is not known."""

    @abstractmethod
    def sees(self, u: Floats, v: Floats) -> NDArray[np.bool_]:
        """Whether those sines are a direction that the model covers."""

    def gains(self, beams: Complexes, us: Floats, vs: Floats) -> Floats:
        """[beam, v, u]"""
        u, v = (each.ravel() for each in np.meshgrid(us, vs))
        parts = [
            np.abs(beams @ self.rows_at(u[part], v[part]).T) ** 2
            for part in _blocks(len(u), self.elements)
        ]
        return np.concatenate(parts, axis=1).reshape(len(beams), len(vs), len(us))

    def far_end(self, elements: int) -> ArrayModel:
        if elements == self.elements:
            return self
        return LineArray(elements=elements, spacing=0.5, mirror=self.mirror)

    def sub_beams(self, sidelobe_db: float | None) -> tuple[SubBeam, SubBeam]:
        tapers = bell(self.places, 0.0), bell_with_gain(self.places, _SCAN_GAIN_SHARE)
        link, scan = (SubBeam(taper, taper, widening(self.places, taper)) for taper in tapers)
        if sidelobe_db is None:
            return link, scan
        return self._under_ceiling(link, sidelobe_db), self._under_ceiling(scan, sidelobe_db)

    def _under_ceiling(self, plain: SubBeam, sidelobe_db: float) -> SubBeam:
        """The flattest bell that meets the ceiling, wherever it is steered."""
        from scipy.ndimage import label  # slow to import

        us, vs = self._grid(self._offset_axes, _PICTURE_POINTS)
        distance = np.maximum(
            np.abs(us) / self.axes[0].null, np.abs(vs)[:, None] / self.axes[1].null
        )
        for steepness in _BELL_STEEPNESSES:
            taper = bell(self.places, steepness)
            if taper.sum() > plain.taper.sum() + 1e-9:
                continue
            levels = self.gains(taper[None].astype(np.complex128), us, vs)[0] / taper.sum() ** 2
            above = levels > 10 ** ((sidelobe_db - _SIDELOBE_HEADROOM_DB) / 10)
            reach = float(distance[above].max(initial=0)) + 1 / _PICTURE_POINTS[0]
            if label(above)[1] == 1 and reach <= _MOST_WIDENING:  # the main lobe alone
                return SubBeam(taper, taper, max(reach, widening(self.places, taper)))
        raise NotServedError(
            f"no taper was found that holds the sidelobes of {self} under {sidelobe_db:g} dB; "
            "raise the ceiling, or use limits.keep_out"
        )

    @property
    def _offset_axes(self) -> tuple[SineAxis, ...]:
        """Every offset from a beam's peak that steering can bring into view."""
        return tuple(
            axis if axis.wraps or axis.low == axis.high else axis._replace(low=-2.0, high=2.0)
            for axis in self.axes
        )

    @staticmethod
    def _grid(axes: Sequence[SineAxis], per_null: tuple[float, float]) -> list[Floats]:
        density = per_null[0] if all(axis.null < _WIDEST_NULL for axis in axes) else per_null[1]
        return [a.points(a.count(density, 5 if a.null < _WIDEST_NULL else 1)) for a in axes]

    @property
    def _visible_axes(self) -> list[SineAxis]:
        return [a._replace(low=max(a.low, -1.0), high=min(a.high, 1.0)) for a in self.axes]

    def search_grid(self) -> Floats:
        u, v = np.meshgrid(*self._grid(self._visible_axes, _SEARCH_POINTS))
        seen = self.sees(u, v)
        return np.column_stack(angles_of(u[seen], v[seen]))

    @cached_property
    def pattern_sines(self) -> list[Floats]:
        """The grid's values of u and of v. Its points run along u first."""
        return self._grid(self.axes, _PATTERN_POINTS)

    @property
    def pattern_points(self) -> int:
        return math.prod(map(len, self.pattern_sines))

    def pattern_points_within(self, az_deg: Span, el_deg: Span) -> NDArray[np.bool_]:
        u, v = np.meshgrid(*self.pattern_sines)
        inside = np.zeros(u.shape, bool)
        # A point stands for its grating lobes too.
        turns = [
            (a.high - a.low) * (np.arange(-2, 3) if a.wraps else np.zeros(1)) for a in self.axes
        ]
        for across, up in product(*turns):
            az, el = angles_of(u + across, v + up)
            within = (az_deg[0] <= az) & (az <= az_deg[1]) & (el_deg[0] <= el) & (el <= el_deg[1])
            inside |= within & self.sees(u + across, v + up)
        return inside.ravel()

    @property
    def pattern_scale(self) -> float:
        form = self._plain_form
        if form is None:
            return float(self.pattern_points)
        return float(np.linalg.norm(form) ** 2 / form.trace().real)

    def pattern_form(self, weights: Floats) -> Complexes | None:
        form = self._plain_form
        if np.all(weights == 1):
            return None if form is None else form / self.pattern_scale
        if form is None:
            form = np.eye(self.elements, dtype=np.complex128) * self.pattern_points
        return (form + self._grid_form(weights**2 - 1)) / self.pattern_scale

    @cached_property
    def _plain_form(self) -> Complexes | None:
        """AᴴA, or None where that is N·I."""
        return self._grid_form(np.ones(self.pattern_points))

    def _grid_form(self, weights: Floats) -> Complexes:
        """Aᴴ·diag(weights)·A"""
        u, v = (each.ravel()[weights != 0] for each in np.meshgrid(*self.pattern_sines))
        weights, form = weights[weights != 0], np.zeros((self.elements,) * 2, np.complex128)
        for part in _blocks(len(u), self.elements):
            rows = self.rows_at(u[part], v[part])
            form += (rows.conj().T * weights[part]) @ rows
        return form

    def peak_sidelobe_db(self, beams: Complexes, lobes: Sequence[tuple[SubBeam, Floats]]) -> Floats:
        us, vs = self._grid(self._visible_axes, _PICTURE_POINTS)
        seen, levels = self.sees(*np.meshgrid(us, vs)), []
        for part in _blocks(len(beams), seen.size):
            gains = self.gains(beams[part], us, vs) * seen
            outside = np.tile(seen, (len(gains), 1, 1))
            for shape, directions in lobes:
                centres = sines_of(*np.broadcast_to(directions, (len(beams), 2))[part].T)
                across, up = (
                    np.abs(axis.offsets(points, centre)) >= shape.half_width * axis.null
                    for axis, points, centre in zip(self.axes, (us, vs), centres, strict=True)
                )
                outside &= across[:, None, :] | up[:, :, None]
            with np.errstate(divide="ignore", invalid="ignore"):
                level = 10 * np.log10((gains * outside).max(axis=(1, 2)) / gains.max(axis=(1, 2)))
            levels.append(np.where(outside.any(axis=(1, 2)), level, np.nan))
        return np.concatenate(levels)

    def azimuth_gains(self, beams: Complexes, az_deg: Floats) -> Floats:
        whole = [
            axis._replace(low=-1.0, high=1.0) if axis.wraps else axis for axis in self._visible_axes
        ]
        us, vs = self._grid(whole, _PICTURE_POINTS)
        u = np.sqrt(1 - vs**2)[:, None] * np.sin(np.radians(az_deg))
        place = np.interp(u, us, np.arange(len(us)))
        left, row = place.astype(int), np.arange(len(vs))[:, None]
        right, seen = np.minimum(left + 1, len(us) - 1), self.sees(u, vs[:, None])
        shares = (
            ((left + 1 - place) * seen).astype(np.float32),
            ((place - left) * seen).astype(np.float32),
        )
        peaks = []
        for part in _blocks(len(beams), u.size):
            gains = self.gains(beams[part], us, vs).astype(np.float32)
            between = gains[:, row, left] * shares[0] + gains[:, row, right] * shares[1]
            peaks.append(between.max(axis=1))
        return np.concatenate(peaks).astype(np.float64)


def _blocks(count: int, values_each: int) -> Iterator[slice]:
    size = max(1, _BLOCK_VALUES // values_each)
    return (slice(first, first + size) for first in range(0, count, size))
