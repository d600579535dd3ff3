"""Captures that keep each packet apart, as cells or files, and whose packets may differ in size."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...hw_profiles.reading.errors import InputError
from .stored import Blocks, Shape, shape_text

# Every frame in turn with its place for a message; None where it is not numeric.
Frames = Callable[[], Iterator[tuple[str, NDArray[Any] | None]]]


def largest_shape(shapes: Iterable[Shape]) -> Shape:
    """The first of the largest. Every other frame must fit into it."""
    return max(shapes, key=math.prod)


def stacked_blocks(frames: Frames, shape: Shape, notes: list[str], fill: float = 0) -> Blocks:
    """A frame with fewer streams or subcarriers is filled up with zeros, which move no beam.

    Among readings a zero is a value, so they are filled up with NaN.
    """

    def checked() -> Iterator[NDArray[Any]]:
        empty = smaller = 0
        for place, frame in frames():
            if frame is not None and frame.size == 0:
                empty, frame = empty + 1, np.full(shape, fill, np.complex64)
            if frame is None or (lengths := _within(frame.shape, shape)) is None:
                found = "not numeric" if frame is None else shape_text(frame.shape)
                raise InputError(f"{place} is {found}, but other packets are {shape_text(shape)}")
            frame = frame.reshape(lengths)
            if lengths != shape:
                smaller += 1
                missing = [(0, n - m) for n, m in zip(shape, lengths, strict=True)]
                frame = np.pad(frame * 1.0 if fill else frame, missing, constant_values=fill)
            yield frame
        filled = "NaN, which is not heard" if fill else "zeros"
        counts = {
            "empty cells, replayed as no_link": empty,
            f"packets smaller than {shape_text(shape)}, filled up with {filled}": smaller,
        }
        found_notes = (f"{what}: {count:,}" for what, count in counts.items() if count)
        notes.extend([note for note in found_notes if note not in notes])

    def blocks(axis: int, count: int) -> Iterator[NDArray[Any]]:
        remaining = checked()
        while batch := [frame for _, frame in zip(range(count), remaining, strict=False)]:
            yield np.stack(batch, axis)

    return blocks


def _within(lengths: Shape, shape: Shape) -> Shape | None:
    """`lengths` on the axes of `shape`, if they fit. A lone stream may have lost its axis."""
    if lengths == shape:
        return lengths
    if len(lengths) == len(shape):
        return lengths if all(np.less_equal(lengths, shape)) else None
    # MATLAB drops a last axis by itself; a vector comes from NumPy, and is a row.
    places = range(len(shape)) if len(lengths) == 1 else reversed(range(len(shape)))
    for axis in places:
        if shape[:axis] + shape[axis + 1 :] == lengths:
            return (*lengths[:axis], 1, *lengths[axis:])
    return None
