"""Cuts a bare run of samples into packets of the shape that `--shape` gives."""

import math
import re
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from ...hw_profiles.reading.errors import InputError
from .axes import parse_axes
from .faults import Choice, NeedsFlags, check_packet_size
from .flat import FlatArray
from .options import Reading
from .stored import STREAM_AXES, Shape, StoredArray, describe_dtype, shape_text

_COPY_BYTES = 1 << 20


class Samples(NamedTuple):
    file: IO[bytes]
    offset: int
    size: int  # bytes
    dtype: np.dtype[Any]

    @property
    def length(self) -> int:
        return self.size // self.dtype.itemsize


def joined_samples(
    file: IO[bytes], runs: Sequence[tuple[int, int]], dtype: np.dtype[Any], opened: ExitStack
) -> Samples:
    """The bytes from the start to the end of each run. Several are copied to a temporary file."""
    runs = [(start, end) for start, end in runs if end > start]
    if len(runs) == 1:
        return Samples(file, runs[0][0], runs[0][1] - runs[0][0], dtype)
    joined = opened.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    for start, end in runs:
        file.seek(start)
        for position in range(start, end, _COPY_BYTES):
            joined.write(file.read(min(_COPY_BYTES, end - position)))
    return Samples(joined, 0, joined.tell(), dtype)


def parse_shape(text: str) -> Shape:
    words = re.split(r"[\s,x×]+", text.strip("[]() ,").lower())
    if len(words) > 8 or not all(re.fullmatch(r"[1-9][0-9]{0,11}", word) for word in words):
        raise InputError(f"--shape {text}: expected the lengths of one packet, such as 4,16")
    return tuple(map(int, words))


def packets_of(
    path: Path, samples: Samples, reading: Reading, frame: Shape | None = None
) -> StoredArray:
    """`frame` is a packet's shape where the file tells it; `--shape` overrides it."""
    if reading.shape is not None:
        frame = parse_shape(reading.shape)
    if frame is None:
        raise ask_for_shape(path, samples.length, reading.elements)
    type_name, values = describe_dtype(samples.dtype)
    names = parse_axes(reading.axes) if reading.axes is not None else ()
    if reading.shape is not None and "packet" in names and len(names) == len(frame):
        if names[0] != "packet":
            raise InputError(
                f"{path}: packets follow one another here, so --axes starts with packet and ends "
                "with the axis that varies fastest; MATLAB's fwrite of rx×tx×packet is packet,tx,rx"
            )
        frame = frame[1:]
    elif len(frame) == 3 and not names and math.prod(frame) == samples.length and reading.shape:
        raise NeedsFlags(
            f"{path}: --shape {reading.shape} covers the whole file, but it describes one packet",
            [
                Choice(("--shape", f"{frame[1]},{frame[2]}"), f"{frame[0]:,} packets"),
                Choice(("--axes", "subcarrier,rx,tx"), f"1 packet of {frame[0]} subcarriers"),
            ],
        )
    check_packet_size(str(path), math.prod(frame) // (2 if values == "real" else 1))
    packets, left = divmod(samples.size, math.prod(frame) * samples.dtype.itemsize)
    if packets == 0:
        raise InputError(
            f"{path}: its {samples.length:,} values do not fill one packet of {shape_text(frame)}"
        )
    notes = []
    if left:
        whole, odd = divmod(left, samples.dtype.itemsize)
        amount = f"{left:,} bytes" if odd else f"{whole:,} values"
        notes.append(
            f"the last packet is cut off, or the shape is wrong: {packets:,} packets are whole, "
            f"and the {amount} after them were left"
        )
    shape = (packets, *frame)
    blocks = FlatArray(samples.file, samples.offset, samples.dtype, shape).blocks
    default = STREAM_AXES.get(len(shape))
    return StoredArray("", shape, type_name, values, blocks, default, packet_axis=0, notes=notes)


def ask_for_shape(path: Path, values: int, elements: int) -> NeedsFlags:
    frames = [(elements, elements), (elements,)]
    choices = [
        Choice(
            ("--shape", ",".join(map(str, frame))),
            f"{values // math.prod(frame):,} packets of {math.prod(frame[:-1])} rx × {elements} tx",
        )
        for frame in frames
        if values >= math.prod(frame)
    ]
    return NeedsFlags(
        f"{path}: {values:,} complex values with nothing to tell a packet's shape; "
        "give it as --shape TX, RX,TX or SUBCARRIERS,RX,TX, with the last varying fastest",
        choices,
    )
