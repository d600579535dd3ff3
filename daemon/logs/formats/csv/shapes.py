"""Gives a CSV's parsed values the shape that its columns, `--shape` and `--axes` say."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from .....hw_profiles.reading.errors import InputError
from ...axes import parse_axes
from ...flat import FlatArray
from ...options import Reading
from ...samples import Samples, ask_for_shape, packets_of, parse_shape
from ...stored import Axes, Shape, StoredArray, describe_dtype, shape_text
from .columns import ColumnLayout, is_stamp_series


def given_axes(reading: Reading) -> Axes:
    return () if reading.axes is None else parse_axes(reading.axes)


def packets_lie_across(reading: Reading) -> bool:
    names = given_axes(reading)
    return "packet" in names and "tx" in names[: names.index("packet")]


def shaped(
    path: Path, samples: Samples, columns: ColumnLayout, lines: Shape, reading: Reading
) -> StoredArray:
    """`lines` is the shape that the index columns give one packet's lines."""
    if packets_lie_across(reading):
        return _across(path, samples, columns, lines, reading)
    if reading.shape is None:
        array = _as_the_columns_say(path, samples, columns, lines, reading)
        return (
            array if "packet" in columns.indices else _or_across(array, samples, columns, reading)
        )
    array = packets_of(path, samples, reading)
    packet, line = math.prod(array.shape[1:]), math.prod(columns.grid)
    if packet % line and line % packet:
        raise InputError(
            f"{path}: a line has {line} values, which does not fit --shape {reading.shape}"
        )
    return array


def _as_the_columns_say(
    path: Path, samples: Samples, columns: ColumnLayout, lines: Shape, reading: Reading
) -> StoredArray:
    outer: Axes = tuple(name for name in columns.indices if name != "packet")
    grid = () if columns.grid == (1,) else columns.grid
    lines = lines if outer or lines != (1,) else ()
    inner = columns.grid_axes if grid else ()
    if inner is None and len(grid) == 1 and outer:
        inner = ("subcarrier",) if {"rx", "tx"} <= {*outer} else None if "tx" in outer else ("tx",)
    stated = inner is not None and len(lines) == len(outer) and "tx" in (*outer, *inner)

    frame, guess = (*lines, *grid), None
    if not frame:
        raise ask_for_shape(path, samples.length, reading.elements)
    if len(frame) == 1 and not stated and frame[0] % reading.elements == 0:
        if frame[0] > reading.elements:
            frame = (frame[0] // reading.elements, reading.elements)
        guess = (
            f"no column tells a packet's shape, so every {math.prod(frame)} values were taken as "
            "one, with tx varying fastest; --shape RX,TX and --axes say otherwise"
        )
    array = packets_of(path, samples, reading, frame)
    if guess and frame != (reading.probes,):  # a line of readings has no rx or tx to guess
        array.notes.append(guess)
    axes = ("packet", *outer, *(inner or ()))
    if stated and len(set(axes)) == len(axes):
        return replace(array, default_axes=axes, axes_are_named=True)
    return array


def _or_across(
    array: StoredArray, samples: Samples, columns: ColumnLayout, reading: Reading
) -> StoredArray:
    """Where nothing says that a line is a packet, leaves the other reading open."""
    width = math.prod(columns.grid)
    if array.axes_are_named or width == 1 or len(columns.grid) > 1:
        return array
    lines = samples.length // width
    if lines == reading.elements and width % reading.elements == 0 and reading.axes is None:
        array.notes.append(
            f"it has as many lines as there are elements; if a line is an element and a column a "
            f"packet, add --axes tx,packet for {width:,} packets"
        )
    if len(given_axes(reading)) not in (0, 2):
        return array
    if array.shape == (lines, width):
        return replace(array, packet_axis=None)
    if [*columns.indices] == ["tx"] and lines == reading.elements != width:
        blocks = FlatArray(samples.file, 0, samples.dtype, (lines, width)).blocks
        return replace(
            array, shape=(lines, width), blocks=blocks, default_axes=None, packet_axis=None
        )
    return array


def _across(
    path: Path, samples: Samples, columns: ColumnLayout, lines: Shape, reading: Reading
) -> StoredArray:
    """The axes before `packet` run down the lines, and the others along each line."""
    names, width, notes = given_axes(reading), math.prod(columns.grid), []
    count, offset = samples.length // width, 0
    if count % reading.elements == 1 and count > 1:
        samples.file.seek(0)
        first = np.frombuffer(samples.file.read(width * samples.dtype.itemsize), samples.dtype)
        if is_stamp_series(first.tolist()):
            notes.append("the first line is real and rising, so it was taken as a time or count")
            count, offset = count - 1, first.nbytes
    place = names.index("packet")
    shape: Shape
    if reading.shape is not None:
        shape = parse_shape(reading.shape)
        if len(shape) == len(names) - 1:
            shape = (*shape[:place], count * width // math.prod(shape), *shape[place:])
    else:
        indexed = len(lines) == place and math.prod(lines) == count
        down = lines if indexed else _lengths(count, names[:place], reading.elements)
        shape = (*down, *_lengths(width, names[place:], reading.elements))
    fits = len(shape) == len(names) and math.prod(shape) == count * width
    if not fits or math.prod(shape[:place]) not in (count, count * width // shape[place]):
        given = f"--shape {reading.shape} and " if reading.shape else ""
        raise InputError(
            f"{path}: {shape_text((count, width))} values do not fit {given}--axes {reading.axes}; "
            "--shape gives the length of each axis but packet"
        )
    blocks = FlatArray(samples.file, offset, samples.dtype, shape).blocks
    return StoredArray("", shape, *describe_dtype(samples.dtype), blocks, notes=notes)


def _lengths(total: int, names: Axes, elements: int) -> Shape:
    """`total` shared among `names`: the one whose length is not known takes what is left."""
    known = {"iq": 2} | ({"tx": elements} if {*names} - {"tx", "iq"} else {})
    rest = total // math.prod(known.get(name, 1) for name in names)
    return tuple(known.get(name, rest) for name in names)
