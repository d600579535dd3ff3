"""GNU Radio's File Meta Sink: headers before each segment of samples, or apart in `NAME.hdr`."""

import io
import os
import struct
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from ....hw_profiles.reading.errors import InputError
from ..faults import Choice, NoChannel
from ..options import Reading
from ..samples import joined_samples, packets_of
from ..stored import Contents
from .detect import GNURADIO_MAGIC, detached_header

_FIXED_BYTES = 149  # a dictionary of the standard keys; one of the stream's tags follows it
_PART_TYPES = ("i1", "<i2", "<i4", "<i4", "<i8", "<f4", "<f8")  # by the header's `type`
# The tags of GNU Radio's serialised values.
_CONSTANTS = {0x00: True, 0x01: False, 0x06: None}
_NUMBERS = {0x03: ">i", 0x04: ">d", 0x0B: ">Q", 0x0D: ">q"}
_SYMBOL, _PAIRS, _TUPLE = 0x02, (0x07, 0x09), 0x0C


class _Header(NamedTuple):
    length: int
    segment_bytes: int  # 0 until the sink has finished the segment
    part: np.dtype[Any]
    is_complex: bool
    item_bytes: int


def read(path: Path, reading: Reading, opened: ExitStack) -> Contents:
    is_header = path.suffix.lower() == ".hdr"
    data_path = path.with_suffix("") if is_header else path
    header_path = path if is_header else detached_header(path) or path
    data = opened.enter_context(data_path.open("rb"))
    first = _header(header_path, opened.enter_context(header_path.open("rb")), 0)
    size = data.seek(0, os.SEEK_END)
    notes: list[str] = []
    runs = list(_segments(path, data, size, notes)) if header_path == data_path else [(0, size)]

    elements, dtype = reading.elements, first.part
    if first.is_complex or (reading.format or "").lower() in ("cf32", "ci16"):
        dtype = np.dtype([("re", dtype), ("im", dtype)])
    elif "iq" not in (reading.axes or "").lower():
        shape = f"{reading.shape or elements},2"
        raise NoChannel(
            f"{path}: its GNU Radio header says real-valued, but a channel is complex",
            [Choice(("--shape", shape, "--axes", _iq_axes(shape)), "if I and Q alternate")],
        )
    rows, odd = divmod(first.item_bytes, dtype.itemsize * elements)
    frame = None if odd or not dtype.names else (rows, elements)
    if frame and reading.shape is None:
        notes.append(
            "each vector was taken as a packet, tx varying fastest; --shape says otherwise"
        )
    array = packets_of(path, joined_samples(data, runs, dtype, opened), reading, frame)
    array.notes.extend(notes)
    return Contents("GNU Radio meta file", [array], other_files=[data_path, header_path])


def _iq_axes(shape: str) -> str:
    return ",".join(["packet", *("subcarrier", "rx", "tx")[-shape.count(",") :], "iq"])


def _segments(
    path: Path, data: IO[bytes], size: int, notes: list[str]
) -> Iterator[tuple[int, int]]:
    """The start and the end of each run of samples."""
    position = 0
    while position < size:
        if position and size - position < _FIXED_BYTES:
            notes.append(f"the file is cut off: its last {size - position} bytes were left")
            return
        header = _header(path, data, position)
        start = min(size, position + header.length)
        position = start + header.segment_bytes
        data.seek(start)
        if position > size:
            notes.append(f"the file is cut off: its last segment lacks {position - size:,} bytes")
        elif position == start < size and not data.read(16).startswith(GNURADIO_MAGIC):
            notes.append("the sink was not closed, so the last segment was read to the file's end")
            position = size
        yield start, min(position, size)


def _header(path: Path, file: IO[bytes], position: int) -> _Header:
    file.seek(position)
    try:
        fields, entries = {}, _value(io.BytesIO(file.read(_FIXED_BYTES)))
        while entries is not None:
            (key, fields[key]), entries = entries
        length, segment, kind, item = (int(fields[k]) for k in ("strt", "bytes", "type", "size"))
        if length < _FIXED_BYTES or min(segment, kind, item - 1) < 0:
            raise ValueError
        return _Header(length, segment, np.dtype(_PART_TYPES[kind]), fields["cplx"], item)
    except (LookupError, TypeError, ValueError, struct.error):
        raise InputError(
            f"{path}: the GNU Radio meta header at byte {position:,} is damaged or cut off, "
            "so the samples cannot be told from the headers"
        ) from None


def _value(stream: IO[bytes]) -> Any:
    """One serialised value, of the kinds that the standard keys have. A dictionary is pairs."""

    def number(layout: str) -> Any:
        return struct.unpack(layout, stream.read(struct.calcsize(layout)))[0]

    tag = number("B")
    if tag in _NUMBERS:
        return number(_NUMBERS[tag])
    if tag == _SYMBOL:
        return stream.read(number(">H")).decode()
    if tag in _PAIRS or tag == _TUPLE:
        return [_value(stream) for _ in range(number(">I") if tag == _TUPLE else 2)]
    return _CONSTANTS[tag]
