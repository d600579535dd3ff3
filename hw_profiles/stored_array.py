"""An array model as plain values: whole for a recording, and without any table for `status`."""

from itertools import pairwise
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta

from ..kernels.arrays.line.model import LineArray
from ..kernels.arrays.measured.model import MOST_VALUES, MeasuredArray
from ..kernels.arrays.model import ArrayModel
from ..kernels.arrays.planar.model import LatticeArray, PlanarArray, lattice
from .packing import SOURCE, pack, unpack
from .reading.errors import InputError
from .reading.validation import validate
from .refusals import asked_by
from .schema import MAX_ELEMENTS

_Length = Annotated[float, Meta(ge=-1e12, le=1e12)]
_Angle = Annotated[float, Meta(ge=-90.001, le=90.001)]
_Angles = Annotated[tuple[_Angle, ...], Meta(min_length=1)]


class _Table(msgspec.Struct, frozen=True):
    azimuths: _Angles
    elevations: _Angles
    outline: tuple[tuple[_Angle, _Angle], ...]
    responses: bytes  # complex128 [elevation, azimuth, element]


class _Array(msgspec.Struct, frozen=True):
    elements: Annotated[int, Meta(ge=2, le=MAX_ELEMENTS)]
    spacing: Annotated[float, Meta(gt=0, le=1e300)] | None = None
    mirror: bool = False
    band: Annotated[float, Meta(ge=0, lt=2)] = 0.0
    columns: Annotated[int, Meta(ge=1)] | None = None
    positions: tuple[tuple[_Length, _Length], ...] | None = None
    table: _Table | None = None


def array_to_plain(array: ArrayModel) -> dict[str, Any]:
    """A table of responses is left out: `table_to_plain` gives it."""
    spacing = None if isinstance(array, MeasuredArray) else float(array.least_spacing)
    plain: dict[str, Any] = {"elements": array.elements, "spacing": spacing, "mirror": array.mirror}
    if array.band:
        plain["band"] = float(array.band)
    if isinstance(array, LatticeArray):
        plain |= {"columns": array.columns, "rows": array.rows}
    elif isinstance(array, PlanarArray):
        plain["positions"] = array.positions.tolist()
    return plain


def table_to_plain(array: ArrayModel) -> dict[str, Any]:
    if not isinstance(array, MeasuredArray):
        return {}
    axes = {key: getattr(array, key).tolist() for key in ("azimuths", "elevations", "outline")}
    return {"table": axes | {"responses": pack(array.responses, "<c16")}}


def array_from_plain(plain: dict[str, Any]) -> ArrayModel:
    """The inverse of both together. It checks every size: the kernels do not."""
    keys = validate(plain, _Array, SOURCE)
    if keys.table is not None:
        return _measured(keys.table, keys.elements, keys.mirror)
    array = _placed(keys)
    if isinstance(array, PlanarArray) and (array.is_too_wide or not array.least_spacing > 0):
        raise InputError(f"{SOURCE}: the elements coincide, or lie too far apart")
    with asked_by(f"{SOURCE}: band"):
        array.band_nodes()
    return array


def _placed(keys: _Array) -> ArrayModel:
    elements, mirror, band = keys.elements, keys.mirror, keys.band
    if keys.positions is not None:
        if len(keys.positions) != elements:
            raise InputError(f"{SOURCE}: positions: {len(keys.positions)} for {elements} elements")
        positions = np.array(keys.positions, np.float64)
        return PlanarArray(elements=elements, positions=positions, mirror=mirror, band=band)
    if keys.spacing is None:
        raise InputError(f"{SOURCE}: spacing: this key is required")
    if keys.columns is None:
        return LineArray(elements=elements, spacing=keys.spacing, mirror=mirror, band=band)
    if elements % keys.columns:
        raise InputError(f"{SOURCE}: columns: {elements} elements do not fill {keys.columns}")
    return lattice(keys.columns, elements // keys.columns, keys.spacing, mirror=mirror, band=band)


def _measured(table: _Table, elements: int, mirror: bool) -> MeasuredArray:
    shape = len(table.elevations), len(table.azimuths), elements
    ascending = all(a < b for axis in (table.azimuths, table.elevations) for a, b in pairwise(axis))
    outlined = len(table.outline) == shape[0] and all(low <= high for low, high in table.outline)
    if not (ascending and outlined and elements < shape[0] * shape[1] * elements <= MOST_VALUES):
        raise InputError(f"{SOURCE}: table: its angles do not make a table")
    return MeasuredArray(
        elements=elements,
        mirror=mirror,
        azimuths=np.array(table.azimuths),
        elevations=np.array(table.elevations),
        outline=np.array(table.outline),
        responses=unpack(table, "responses", "<c16", shape).astype(np.complex128),
    )
