"""A front end that is already at hand, as from a recording, with one of its parts replaced."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..kernels.arrays.line.model import LineArray
from ..kernels.arrays.measured.model import MeasuredArray
from ..kernels.arrays.model import ArrayModel
from ..kernels.arrays.planar.model import LatticeArray, lattice
from .calibration import read_calibration
from .front_end import FrontEnd
from .geometry import build_array, no_spacing_to_replace
from .profile_file import ProfileFile
from .reading.errors import InputError
from .schema import Array
from .states import phase_sign


def with_spacing(front_end: FrontEnd, spacing: float, source: str) -> FrontEnd:
    array: ArrayModel = front_end.array
    if isinstance(array, LatticeArray):
        array = lattice(array.columns, array.rows, spacing, mirror=array.mirror, band=array.band)
    elif isinstance(array, LineArray):
        array = replace(array, spacing=spacing)
    else:
        raise no_spacing_to_replace(source, is_table=isinstance(array, MeasuredArray))
    return replace(front_end, array=array)


def with_layout(
    front_end: FrontEnd, profile: ProfileFile, carrier_ghz: float | None, spacing: float | None
) -> FrontEnd:
    """With the profile's `[array]` at that carrier. A table of responses is not read again."""
    layout, held = profile.keys.array, front_end.array
    carrier_ghz = layout.carrier_ghz if carrier_ghz is None else carrier_ghz
    table = held if isinstance(held, MeasuredArray) else None
    array = build_array(layout, profile.source, carrier_ghz, spacing, None, False, table)
    if array.elements != front_end.elements:
        raise InputError(
            f"{profile.source}: it has {array.elements} elements now, but had {front_end.elements}"
        )
    files = (*front_end.files, *profile.files)
    return replace(front_end, array=array, carrier_ghz=carrier_ghz, files=files)


def with_calibration(
    front_end: FrontEnd, paths: Sequence[Path], profile: Callable[[], ProfileFile]
) -> FrontEnd:
    """Without its probes, which the old one drove. Only ADI's corrections ask for `profile`."""
    dead = np.flatnonzero(front_end.factors == 0)
    layout = Array(elements=front_end.elements, spacing=1, dead=tuple(dead.tolist()))
    files = [*front_end.files, *paths]

    def sign() -> int:
        read = profile()
        files.extend(read.files)
        return phase_sign(read.keys)

    factors = read_calibration(paths, layout, sign)
    factors[dead] = 0
    return replace(front_end, factors=factors, probes=None, files=tuple(files))
