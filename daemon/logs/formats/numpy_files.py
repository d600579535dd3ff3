"""`.npy` and `.npz`. Only headers and plain bytes are read, so nothing is ever unpickled."""

import math
import zipfile
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from numpy.lib import format as npy

from ....hw_profiles.errors import InputError
from ..faults import check_claim
from ..flat import FlatArray
from ..options import Reading
from ..stored import CONTRACT_AXES, Contents, StoredArray, describe_dtype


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
    blocks = FlatArray(file, offset, dtype, shape, column_major).blocks
    default = CONTRACT_AXES.get(len(shape))
    return StoredArray(
        name, shape, type_name, values, blocks, default, cut_axis=cut_axis, notes=notes
    )
