"""`.npy` and `.npz`. Only headers and plain bytes are read, so nothing is ever unpickled."""

import io
import math
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import IO, Any, Literal

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ....hw_profiles.reading.errors import InputError
from ..faults import check_claim
from ..flat import FlatArray
from ..frames import largest_shape, stacked_blocks
from ..options import Reading
from ..stored import (
    CONTRACT_AXES,
    STREAM_AXES,
    Contents,
    Shape,
    StoredArray,
    describe_dtype,
    without_compounds,
)

_PREAMBLE_BYTES = 10  # ends with the length of the header, as np.save writes it for numbers


def read(path: Path, reading: Reading, opened: ExitStack) -> Contents:
    file = opened.enter_context(path.open("rb"))
    size = path.stat().st_size
    if file.peek(2)[:2] != b"PK":
        return Contents("NumPy .npy", [_array(str(path), "", file, size, size)])
    try:
        archive = opened.enter_context(zipfile.ZipFile(file))
    except zipfile.BadZipFile:
        raise InputError(f"{path}: this .npz is cut off or damaged: its index is missing") from None
    arrays = [
        _array(
            f"{path}: {member.filename}",
            member.filename.removesuffix(".npy"),
            opened.enter_context(archive.open(member)),
            member.file_size,
            min(member.compress_size, size),
        )
        for member in archive.infolist()
        if member.filename.endswith(".npy")
    ]
    if not arrays:
        raise InputError(f"{path}: a zip archive with no NumPy array in it")
    return Contents("NumPy .npz", arrays, usual_name="h")


def _header(file: IO[bytes]) -> tuple[Shape, bool, np.dtype[Any]]:
    old = npy.read_magic(file) == (1, 0)
    return npy.read_array_header_1_0(file) if old else npy.read_array_header_2_0(file)


@lru_cache(maxsize=64)
def _parsed_header(header: bytes) -> tuple[Shape, bool, np.dtype[Any]]:
    return _header(io.BytesIO(header))


def _array(place: str, name: str, file: IO[bytes], size: int, stored_size: int) -> StoredArray:
    shape, column_major, dtype = _header(file)
    type_name, values = describe_dtype(dtype)
    if values == "other":
        return StoredArray(name, shape, type_name)
    if min(shape, default=0) < 0:
        raise InputError(f"{place}: its header has a negative length: {shape}")
    offset, claimed = file.tell(), math.prod(shape) * dtype.itemsize
    check_claim(place, claimed, stored_size)

    cut_axis, notes = None, []
    if shape and size - offset < claimed:
        cut_axis = len(shape) - 1 if column_major else 0
        whole, left = divmod(size - offset, claimed // shape[cut_axis])
        if whole == 0:
            raise InputError(f"{place}: cut off before the end of its first packet")
        notes.append(
            f"the file is cut off: {whole:,} of its {shape[cut_axis]:,} packets are whole, "
            f"and the {left:,} bytes after them were left"
        )
        shape = (*shape[:cut_axis], whole, *shape[cut_axis + 1 :])
    flat = FlatArray(file, offset, dtype, shape, column_major)
    default = CONTRACT_AXES.get(len(shape))
    array = StoredArray(
        name, shape, type_name, values, flat.blocks, default, cut_axis=cut_axis, notes=notes
    )
    if claimed and size > offset + claimed:
        file.seek(offset + claimed)
        if len(shape) in (1, 2) and file.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX:
            return _appended(place, array, file, size)
        notes.append(f"the {size - offset - claimed:,} bytes after the array's end were left")
    return array


def _appended(place: str, first: StoredArray, file: IO[bytes], size: int) -> StoredArray:
    """A file that `np.save` was called on again and again, once a packet."""
    shapes: dict[Shape, None] = {}
    packets = end = 0
    for flat in _whole_arrays(place, file, size):
        shapes[flat.shape], packets, end = None, packets + 1, flat.offset + flat.size
    left = size - end
    notes = [f"the last packet is cut off, and its {left:,} bytes were left"] if left else []

    def frames() -> Iterator[tuple[str, NDArray[Any]]]:
        for number, flat in enumerate(_whole_arrays(place, file, size), 1):
            values = without_compounds(np.frombuffer(file.read(flat.size), flat.dtype))
            order: Literal["C", "F"] = "F" if flat.column_major else "C"
            yield f"{place}: array {number}", values.reshape(flat.shape, order=order)

    shape = largest_shape(shapes)
    return replace(
        first,
        shape=(packets, *shape),
        type_name=f"{first.type_name}, one array a packet",
        blocks=stacked_blocks(frames, shape, notes),
        default_axes=STREAM_AXES.get(len(shape) + 1),
        packet_axis=0,
        notes=notes,
    )


def _whole_arrays(place: str, file: IO[bytes], size: int) -> Iterator[FlatArray]:
    """Each in turn, with the file at its first value."""
    position = 0
    while size - position >= _PREAMBLE_BYTES:
        file.seek(position)
        header = file.read(_PREAMBLE_BYTES)
        if not header.startswith(npy.MAGIC_PREFIX):
            raise InputError(f"{place}: damaged: no array starts at byte {position:,}")
        length = int.from_bytes(header[-2:], "little")
        if position + _PREAMBLE_BYTES + length > size:
            return
        shape, column_major, dtype = _parsed_header(header + file.read(length))
        if describe_dtype(dtype)[1] == "other" or min(shape, default=0) < 0:
            raise InputError(f"{place}: the array at byte {position:,} is not one of numbers")
        flat = FlatArray(file, file.tell(), dtype, shape, column_major)
        position = flat.offset + flat.size
        if position <= size:
            yield flat
