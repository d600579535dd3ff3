"""A file of any format as a stream of estimates."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...hw_profiles.readings import Readings
from .axes import AXIS_NAMES, choose_axes, streamed_axis
from .faults import reading_as
from .guesses import axes_text, packets_text
from .options import Reading
from .stored import MATLAB_AXES, Axes, Contents, StoredArray, join_parts, named_lengths
from .variables import choose_array, passed_over

_BLOCK_PACKETS = 4096
_BLOCK_VALUES = 1 << 20
_SAFE_EXPONENT = 90  # 2^±90 leaves single precision room for a packet's weakest values


class LogEntry(NamedTuple):
    seq: int
    h: NDArray[Any] | None  # [..., tx]
    comm_deg: float | None = None
    scan_deg: float | None = None
    comm_el_deg: float | None = None
    scan_el_deg: float | None = None
    readings: Readings = Readings()  # where there is no `h`


@dataclass(frozen=True)
class Log:
    description: Sequence[str]  # what was read and how, a line each
    packets: int | None  # None where only reading tells
    estimates: Callable[[], Iterator[LogEntry]]  # starts from the first packet at each call
    notes: list[str]  # reading may add more
    files: Sequence[Path]


def channel_log(path: Path, contents: Contents, reading: Reading) -> Log:
    """The channel in `contents`, or an InputError that says which flags would settle it."""
    array = choose_array(path, contents, reading)
    axes = choose_axes(path, array, reading)
    if reading.var is None:
        array.notes.extend(passed_over(contents, array))

    def estimates() -> Iterator[LogEntry]:
        first = 0
        with reading_as(path, contents.format_name):
            for block in packet_blocks(array, axes):
                for seq, h in enumerate(to_single_precision(block), first):
                    yield LogEntry(seq, h)
                first += len(block)

    packets = named_lengths(array.shape, axes).get("packet", 1)
    description = [f"{path}: {contents.format_name}, {array}", *_how_read(array, axes, reading)]
    return Log(description, packets, estimates, array.notes, [path, *contents.other_files])


def to_single_precision(block: NDArray[Any]) -> NDArray[np.complex64]:
    """Rounds [packet, ...] to complex64, so that every way of saving it gives the same bits.

    Decimal text of a complex64 capture is not that capture until it is rounded so. A packet near
    the ends of the range is first scaled by a power of two, which changes no beam.
    """
    if block.dtype.itemsize > np.dtype(np.complex64).itemsize:
        parts = np.abs(np.ascontiguousarray(block).view(block.real.dtype)).reshape(len(block), -1)
        exponents = np.frexp(parts.max(axis=1, where=np.isfinite(parts), initial=0))[1]
        if (extreme := np.abs(exponents) > _SAFE_EXPONENT).any():
            shift = np.where(extreme, -exponents, 0).reshape(-1, *[1] * (block.ndim - 1))
            block = join_parts(np.ldexp(block.real, shift), np.ldexp(block.imag, shift))
    return np.ascontiguousarray(block, np.complex64)


def packet_blocks(array: StoredArray, axes: Axes) -> Iterator[NDArray[Any]]:
    """Complex blocks [packet, subcarrier, rx, tx], less the middle axes that the log lacks."""
    lengths = named_lengths(array.shape, axes)
    kept = [name for name in axes if name in lengths]
    order = sorted(range(len(kept)), key=lambda axis: AXIS_NAMES.index(kept[axis]))
    names = [name for name in AXIS_NAMES if name in lengths]
    merged = [lengths[name] for name in names if name != "packet"]
    picks = [slice(None) if name in lengths else int(name or 0) for name in axes]
    axis, is_piecewise = streamed_axis(array, axes)
    if not is_piecewise:
        pieces = array.blocks(axis, array.shape[axis])
    elif axes[axis] == "packet":
        values = math.prod(array.shape) // array.shape[axis]
        pieces = array.blocks(axis, min(_BLOCK_PACKETS, max(1, _BLOCK_VALUES // values)))
    else:
        pieces = islice(array.blocks(axis, 1), int(axes[axis]), int(axes[axis]) + 1)
        picks[axis] = 0
    for stored in pieces:
        block = stored[tuple(picks)].transpose(order).reshape(-1, *merged)
        if "iq" in names:
            block = join_parts(block[..., 0], block[..., 1])
        elif block.dtype.kind != "c":
            block = block.astype(np.complex128)
        yield block


def _how_read(array: StoredArray, axes: Axes, reading: Reading) -> Iterator[str]:
    assumed = reading.axes is None and not array.axes_are_named
    source = " (this format's default)" if assumed else ""
    yield f"axes {axes_text(axes)}{source}: {packets_text(array.shape, axes)}"
    if assumed and axes == MATLAB_AXES[2] and array.shape[0] > 1:
        yield f"if its rows are {array.shape[0]:,} packets, add --axes packet,tx"
    if assumed and "rx" in axes and array.shape[axes.index("rx")] == reading.elements:
        swapped = tuple({"rx": "tx", "tx": "rx"}.get(name, name) for name in axes)
        yield f"rx and tx are equally long; if tx comes first, add --axes {axes_text(swapped)}"
