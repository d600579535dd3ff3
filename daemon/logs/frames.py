"""Captures that keep each packet apart: MATLAB's cells, and a folder's files."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...hw_profiles.errors import InputError
from .stored import MATLAB_AXES, Blocks, Shape, StoredArray, shape_text

# Every frame in turn with its place for a message; None where it is not numeric.
Frames = Callable[[], Iterator[tuple[str, NDArray[Any] | None]]]


def cell_array(name: str, cells: Shape, frames: Frames) -> StoredArray:
    """A row or column of cells, shown as `cat` along one more dimension would show it."""
    count = math.prod(cells)
    model = _model_frame(frames) if count and count == max(cells) else None
    if model is None:
        return StoredArray(name, cells, "cells")
    notes: list[str] = []
    return StoredArray(
        name,
        (*model.shape, count),
        f"{model.dtype.name}, one cell a packet",
        "complex" if model.dtype.kind == "c" else "real",
        stacked_blocks(frames, model.shape, notes),
        MATLAB_AXES.get(model.ndim + 1),
        packet_axis=model.ndim,
        notes=notes,
    )


def _model_frame(frames: Frames) -> NDArray[Any] | None:
    """The first complex frame: MATLAB stores a frame of zeros as real, and in any type."""
    model = None
    for _, frame in frames():
        if frame is None or frame.dtype.kind == "c":
            return frame
        if model is None and frame.size:
            model = frame
    return model


def stacked_blocks(frames: Frames, shape: Shape, notes: list[str]) -> Blocks:
    def checked() -> Iterator[NDArray[Any]]:
        empty = 0
        for place, frame in frames():
            if frame is not None and frame.size == 0:
                empty, frame = empty + 1, np.zeros(shape, np.complex64)
            if frame is None or frame.shape != shape:
                found = "not numeric" if frame is None else shape_text(frame.shape)
                raise InputError(f"{place} is {found}, but other packets are {shape_text(shape)}")
            yield frame
        if empty and (note := f"empty cells, replayed as no_link: {empty:,}") not in notes:
            notes.append(note)

    def blocks(axis: int, count: int) -> Iterator[NDArray[Any]]:
        remaining = checked()
        while batch := [frame for _, frame in zip(range(count), remaining, strict=False)]:
            yield np.stack(batch, axis)

    return blocks
