"""From a profile and a calibration to the front end that the controller works from."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..kernels.arrays.line.model import LineArray
from .calibration import read_calibration
from .front_end import FrontEnd
from .profile_file import read_profile
from .reading.errors import InputError
from .registers.maps import compile_registers
from .schema import Array
from .states import build_states, phase_sign

LIGHT_MM_GHZ = 299.792458

FileName = str | os.PathLike[str]


def load_front_end(
    profile: FileName,
    calibration: FileName | Sequence[FileName] | None = None,
    carrier_ghz: float | None = None,
    spacing: float | None = None,
    *,
    mirror: bool = False,
) -> FrontEnd:
    """The front end that a built-in name or a profile file describes.

    `calibration` is a CSV, or ADI's pickles. `carrier_ghz` and `spacing` (in wavelengths)
    replace the profile's own, and `mirror` makes azimuths count the other way.
    A fault raises InputError, which names the file, place and cause.
    """
    name, source, keys, profile_files = read_profile(os.fspath(profile))
    layout = keys.array
    carrier_ghz = layout.carrier_ghz if carrier_ghz is None else carrier_ghz
    if spacing is None:
        spacing = _spacing(layout, carrier_ghz, source)
    elif not 0 < spacing <= 1e6:
        raise InputError(f"{source}: a spacing of {spacing:g} wavelengths is not possible")
    fields, state_codes, tables = build_states(keys, source)

    names = [calibration] if isinstance(calibration, str | os.PathLike) else calibration or []
    calibration_files = [Path(file) for file in names if file]
    factors = read_calibration(calibration_files, layout, phase_sign(keys))
    factors[list(layout.dead)] = 0

    registers = None
    if keys.registers is not None:
        registers = compile_registers(keys.registers, layout.elements, fields, state_codes, source)
    table_files = [Path(s.table) for s in (keys.phase, keys.gain, keys.states) if s and s.table]
    return FrontEnd(
        name=name,
        array=LineArray(elements=layout.elements, spacing=spacing, mirror=mirror),
        tables=tables,
        table_of=np.arange(layout.elements, dtype=np.int64) % len(tables),
        factors=factors,
        fields=fields,
        state_codes=state_codes,
        registers=registers,
        carrier_ghz=carrier_ghz,
        files=(*profile_files, *table_files, *calibration_files),
    )


def _spacing(layout: Array, carrier_ghz: float | None, source: str) -> float:
    """The spacing in wavelengths at `carrier_ghz`."""
    if carrier_ghz is None:
        if layout.spacing is None:
            raise InputError(
                f"{source}: array.spacing_mm needs array.carrier_ghz, or front_end.carrier_ghz "
                "in the configuration"
            )
        return layout.spacing
    if not 0 < carrier_ghz <= 1e6:
        raise InputError(f"{source}: a carrier of {carrier_ghz:g} GHz is not possible")
    if layout.band_ghz and not min(layout.band_ghz) <= carrier_ghz <= max(layout.band_ghz):
        raise InputError(
            f"{source}: carrier_ghz is {carrier_ghz:g}, outside array.band_ghz, "
            f"{min(layout.band_ghz):g} to {max(layout.band_ghz):g}"
        )
    if layout.spacing is None:
        assert layout.spacing_mm is not None
        return layout.spacing_mm * carrier_ghz / LIGHT_MM_GHZ
    return layout.spacing * (carrier_ghz / (layout.carrier_ghz or carrier_ghz))
