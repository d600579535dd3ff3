"""Bare samples with no header, as a GNU Radio file sink or a UHD example writes them."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ..options import Reading
from ..samples import Samples, packets_of
from ..stored import Contents
from .detect import format_of

_DTYPES = {"cf32": np.dtype("<c8"), "ci16": np.dtype([("re", "<i2"), ("im", "<i2")])}


def read(path: Path, reading: Reading, opened: ExitStack) -> Contents:
    name = format_of(path, reading)
    file = opened.enter_context(path.open("rb"))
    samples = Samples(file, 0, path.stat().st_size, _DTYPES[name])
    return Contents(f"raw {name}", [packets_of(path, samples, reading)])
