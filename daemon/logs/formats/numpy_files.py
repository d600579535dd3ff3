"""`.npy` and `.npz`. Only headers and plain bytes are read, so nothing is ever unpickled."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ....hw_profiles.errors import InputError
from ..faults import check_claim
from ..flat import FlatArray
from ..frames import stacked_blocks
from ..options import Reading
from ..stored import (
    CONTRACT_AXES,
    STREAM_AXES,
    Contents,
    StoredArray,
    describe_dtype,
    without_compounds,
)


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


def _array(place: str, name: str, file: IO[bytes], size: int, stored_size: int) -> StoredArray:
    old = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
    shape, column_major, dtype = read_header(file)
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
            return _appended(place, array, flat, size)
        notes.append(f"the {size - offset - claimed:,} bytes after the array's end were left")
    return array


def _appended(place: str, first: StoredArray, flat: FlatArray, size: int) -> StoredArray:
    """A file that `np.save` was called on again and again, once a packet."""
    stride = flat.offset + math.prod(flat.shape) * flat.dtype.itemsize
    packets, left = divmod(size, stride)
    notes = [f"the last packet is cut off, and its {left:,} bytes were left"] if left else []
    flat.file.seek(0)
    header = flat.file.read(flat.offset)

    def frames() -> Iterator[tuple[str, NDArray[Any]]]:
        for packet in range(packets):
            flat.file.seek(packet * stride)
            if flat.file.read(flat.offset) != header:
                raise InputError(f"{place}: array {packet + 1} is not like the first, {first}")
            values = without_compounds(
                np.frombuffer(flat.file.read(stride - flat.offset), flat.dtype)
            )
            yield place, values.reshape(flat.shape, order="F" if flat.column_major else "C")

    return replace(
        first,
        shape=(packets, *first.shape),
        type_name=f"{first.type_name}, one array a packet",
        blocks=stacked_blocks(frames, first.shape, notes),
        default_axes=STREAM_AXES[len(first.shape) + 1],
        packet_axis=0,
        notes=notes,
    )
