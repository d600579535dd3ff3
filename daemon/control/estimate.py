"""A channel estimate as a radio sends it, and as a recording keeps it. It loads no compiler."""

from typing import Annotated

import msgspec

from ...kernels.samples import SampleName
from ..config.angles import Angle

# MATLAB's msgpack writers send whole numbers as floats.
Whole = int | float


class Estimate(msgspec.Struct, omit_defaults=True, gc=False):
    seq: Whole
    shape: Annotated[tuple[Whole, ...], msgspec.Meta(min_length=1, max_length=3)]
    h: bytes
    dtype: SampleName = "complex64"
    t_ns: Whole | None = None
    comm_deg: Angle | None = None
    scan_deg: Angle | None = None
    comm_el_deg: Angle | None = None
    scan_el_deg: Angle | None = None
