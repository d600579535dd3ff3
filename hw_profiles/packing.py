"""Arrays inside a stored front end: little-endian, row-major, and compressed with zlib."""

import math
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .reading.errors import InputError

SOURCE = "stored front end"


def pack(values: NDArray[Any], dtype: str) -> bytes:
    return zlib.compress(values.astype(dtype).tobytes(), level=1)


def unpack(stored: object, key: str, dtype: str, shape: tuple[int, ...]) -> NDArray[Any]:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    inflater = zlib.decompressobj()
    try:
        data = inflater.decompress(getattr(stored, key), size + 1)
    except zlib.error:
        raise InputError(f"{SOURCE}: {key}: the data is damaged") from None
    if len(data) != size or not inflater.eof:
        raise InputError(f"{SOURCE}: {key}: the data does not have the shape {shape}")
    values = np.frombuffer(data, dtype).reshape(shape)
    if not np.isfinite(values).all():
        raise InputError(f"{SOURCE}: {key}: a value is not finite")
    return values
