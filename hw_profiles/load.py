"""From a profile and a calibration to the front end that the controller works from."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from .calibration import read_calibration
from .front_end import FrontEnd
from .geometry import build_array
from .profile_file import read_profile
from .reading.errors import InputError
from .registers.maps import compile_registers
from .states import build_states, phase_sign

FileName = str | os.PathLike[str]


def load_front_end(
    profile: FileName,
    calibration: FileName | Sequence[FileName] | None = None,
    carrier_ghz: float | None = None,
    spacing: float | None = None,
    *,
    mirror: bool = False,
    bandwidth_ghz: float | None = None,
) -> FrontEnd:
    """The front end that a built-in name or a profile file describes.

    `calibration` is a CSV, or ADI's pickles. `carrier_ghz` and `spacing` (in wavelengths)
    replace the profile's own, and `mirror` makes azimuths count the other way. With
    `bandwidth_ghz`, gains are means across that band.
    A fault raises InputError, which names the file, place and cause.
    """
    name, source, keys, profile_files = read_profile(os.fspath(profile))
    carrier_ghz = keys.array.carrier_ghz if carrier_ghz is None else carrier_ghz
    array = build_array(keys.array, source, carrier_ghz, spacing, bandwidth_ghz, mirror)
    try:
        layout = keys.array.counted(array.elements)
    except ValueError as error:
        raise InputError(f"{source}: array: {error}") from None
    keys = replace(keys, array=layout)
    fields, state_codes, tables = build_states(keys, source)

    calibration_files = calibration_paths(calibration)
    factors = read_calibration(calibration_files, layout, lambda: phase_sign(keys))
    factors[list(layout.dead)] = 0

    registers = None
    if keys.registers is not None:
        registers = compile_registers(keys.registers, layout.elements, fields, state_codes, source)
    table_files = [Path(s.table) for s in (keys.phase, keys.gain, keys.states) if s and s.table]
    table_files += [Path(layout.responses)] if layout.responses else []
    return FrontEnd(
        name=name,
        array=array,
        tables=tables,
        table_of=np.arange(layout.elements, dtype=np.int64) % len(tables),
        factors=factors,
        fields=fields,
        state_codes=state_codes,
        registers=registers,
        carrier_ghz=carrier_ghz,
        files=(*profile_files, *table_files, *calibration_files),
    )


def calibration_paths(calibration: FileName | Sequence[FileName] | None) -> list[Path]:
    names = [calibration] if isinstance(calibration, str | os.PathLike) else calibration or []
    return [Path(file) for file in names if file]
