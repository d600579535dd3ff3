"""From a profile's [array], at the configured carrier, to the array model."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..kernels.arrays.line.model import LineArray
from ..kernels.arrays.measured.model import MeasuredArray
from ..kernels.arrays.model import ArrayModel
from ..kernels.arrays.planar.model import PlanarArray, lattice
from .reading.errors import InputError
from .refusals import asked_by
from .responses import read_responses
from .schema import Array

LIGHT_MM_GHZ = 299.792458

_SAME_PLACE = 1e-6  # wavelengths


def build_array(
    layout: Array,
    source: str,
    carrier_ghz: float | None,
    spacing: float | None,
    bandwidth_ghz: float | None,
    mirror: bool,
    table: MeasuredArray | None = None,
) -> ArrayModel:
    """`spacing` replaces the profile's own, and `table` stands in for its file of responses."""
    if spacing is not None and (layout.responses or layout.listed_positions):
        raise no_spacing_to_replace(source, is_table=bool(layout.responses))
    if layout.responses:
        _check_table_carrier(layout, source, carrier_ghz)
        array: ArrayModel = table or read_responses(Path(layout.responses), layout.dead)
    elif layout.listed_positions:
        array = _from_positions(layout, source, carrier_ghz)
    else:
        array = _evenly_spaced(layout, source, carrier_ghz, spacing)
    return as_configured(array, source, carrier_ghz, bandwidth_ghz, mirror)


def no_spacing_to_replace(source: str, *, is_table: bool) -> InputError:
    given = "array.responses" if is_table else "array.positions"
    return InputError(f"front_end.spacing: {source} has {given}, and so no spacing to replace")


def as_configured(
    array: ArrayModel,
    source: str,
    carrier_ghz: float | None,
    bandwidth_ghz: float | None,
    mirror: bool,
) -> ArrayModel:
    """The same elements, with that band and that sense of azimuth."""
    if isinstance(array, MeasuredArray) and bandwidth_ghz is not None:
        raise InputError(
            f"front_end.bandwidth_ghz: {source} has array.responses, and a table has no positions "
            "to work out the squint from"
        )
    if isinstance(array, PlanarArray) and array.is_too_wide:
        raise InputError(f"{source}: {array} have too many lobes to search; check the unit")
    array = replace(array, mirror=mirror, band=_band(bandwidth_ghz, carrier_ghz, source))
    with asked_by("front_end.bandwidth_ghz"):
        array.band_nodes()
    return array


def _check_table_carrier(layout: Array, source: str, carrier_ghz: float | None) -> None:
    if layout.carrier_ghz not in (None, carrier_ghz):
        raise InputError(
            f"front_end.carrier_ghz: {source} has array.responses, which hold only at "
            f"{layout.carrier_ghz:g} GHz"
        )
    _check_carrier(layout, carrier_ghz, source)


def _from_positions(layout: Array, source: str, carrier_ghz: float | None) -> ArrayModel:
    key = "positions" if layout.positions else "positions_mm"
    scale = _in_wavelengths(1.0, key, layout, carrier_ghz, source)
    positions = np.array(layout.listed_positions, np.float64) * scale
    x, y = positions.T
    together = np.argwhere(np.triu(np.hypot(x - x[:, None], y - y[:, None]) < _SAME_PLACE, 1))
    for first, second in together[:1]:
        place = ", ".join(f"{each:g}" for each in layout.listed_positions[second])
        raise InputError(
            f"{source}: array.{key}[{second}]: elements {first} and {second} are both at [{place}]"
        )
    if x[1] > 0 and not y.any() and np.allclose(x, x[1] * np.arange(len(x)), rtol=0, atol=1e-12):
        return LineArray(elements=len(x), spacing=float(x[1]))
    return PlanarArray(elements=len(x), positions=positions)


def _evenly_spaced(
    layout: Array, source: str, carrier_ghz: float | None, spacing: float | None
) -> ArrayModel:
    if spacing is None:
        key, size = (
            ("spacing", layout.spacing) if layout.spacing else ("spacing_mm", layout.spacing_mm)
        )
        spacing = _in_wavelengths(size or 0.0, key, layout, carrier_ghz, source)
    elif not 0 < spacing <= 1e6:
        raise InputError(f"{source}: a spacing of {spacing:g} wavelengths is not possible")
    if layout.columns and layout.rows and layout.rows > 1:
        return lattice(layout.columns, layout.rows, spacing)
    return LineArray(elements=layout.columns or layout.elements, spacing=spacing)


def _in_wavelengths(
    size: float, key: str, layout: Array, carrier_ghz: float | None, source: str
) -> float:
    """A length that was given under `key`, at `carrier_ghz`."""
    _check_carrier(layout, carrier_ghz, source)
    if not key.endswith("_mm"):
        return size * (
            carrier_ghz / layout.carrier_ghz if carrier_ghz and layout.carrier_ghz else 1
        )
    if carrier_ghz is None:
        raise InputError(
            f"{source}: array.{key} needs array.carrier_ghz, or front_end.carrier_ghz "
            "in the configuration"
        )
    return size * carrier_ghz / LIGHT_MM_GHZ


def _check_carrier(layout: Array, carrier_ghz: float | None, source: str) -> None:
    if carrier_ghz is None:
        return
    if not 0 < carrier_ghz <= 1e6:
        raise InputError(f"{source}: a carrier of {carrier_ghz:g} GHz is not possible")
    if layout.band_ghz and not min(layout.band_ghz) <= carrier_ghz <= max(layout.band_ghz):
        raise InputError(
            f"{source}: carrier_ghz is {carrier_ghz:g}, outside array.band_ghz, "
            f"{min(layout.band_ghz):g} to {max(layout.band_ghz):g}"
        )


def _band(bandwidth_ghz: float | None, carrier_ghz: float | None, source: str) -> float:
    if bandwidth_ghz is None:
        return 0.0
    if carrier_ghz is None:
        raise InputError(
            f"front_end.bandwidth_ghz: {source} has no carrier; set front_end.carrier_ghz too"
        )
    if not 0 <= bandwidth_ghz < 2 * carrier_ghz:
        raise InputError(
            f"front_end.bandwidth_ghz: a band of {bandwidth_ghz:g} GHz is not possible about a "
            f"carrier of {carrier_ghz:g} GHz"
        )
    return bandwidth_ghz / carrier_ghz
