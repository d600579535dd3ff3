"""What every format's reader returns: the arrays in a file, not yet read."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Axes = tuple[str, ...]  # each a name, an index to pick, or empty for an axis of length 1
Shape = tuple[int, ...]
Values = Literal["complex", "real", "other"]
# (axis, count): the array in pieces of at most `count` along `axis`
Blocks = Callable[[int, int], Iterator[NDArray[Any]]]

CONTRACT_AXES: dict[int, Axes] = {
    1: ("tx",),
    3: ("packet", "rx", "tx"),
    4: ("packet", "subcarrier", "rx", "tx"),
}
# Where the format itself puts the packet first, two axes leave no doubt.
STREAM_AXES: dict[int, Axes] = CONTRACT_AXES | {2: ("packet", "tx")}
MATLAB_AXES: dict[int, Axes] = {2: ("rx", "tx"), 3: ("rx", "tx", "packet")}

# As MATLAB writes them after the name of cells or of a struct array: {2}, (:) or {1,:}.
SUBSCRIPTS = re.compile(r"[{(] *(?::|[0-9]{1,12})(?: *, *(?::|[0-9]{1,12}))* *[})]")

PART_NAMES = (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"), ("real", "imaginary"))


def _no_blocks(axis: int, count: int) -> Iterator[NDArray[Any]]:
    return iter(())


@dataclass(frozen=True)
class StoredArray:
    name: str  # empty where the format has no names
    shape: Shape  # as the program that wrote it shows it
    type_name: str
    values: Values = "other"
    blocks: Blocks = _no_blocks
    default_axes: Axes | None = None
    axes_are_named: bool = False  # the file states the default, so it is no assumption
    packet_axis: int | None = None  # where the format leaves no choice
    cut_axis: int | None = None  # shortened, since the file ends early
    notes: list[str] = field(default_factory=list)  # a reader may add more while it reads
    nan_blocks: Blocks | None = None  # where `blocks` fills packets up with zeros: with NaN instead

    def __str__(self) -> str:
        return f"{self.name} ({self.size_text})" if self.name else self.size_text

    @property
    def size_text(self) -> str:
        return f"{shape_text(self.shape)} {self.type_name}"


@dataclass(frozen=True)
class Contents:
    format_name: str
    arrays: Sequence[StoredArray]
    usual_name: str | None = None  # taken without asking, whatever stands beside it
    other_files: Sequence[Path] = ()  # read too, so never to be overwritten
    may_be_readings: bool = False  # a line that was cut into rows has a value for each probe


def shape_text(shape: Shape) -> str:
    return " × ".join(map(str, shape)) or "scalar"


def named_lengths(shape: Shape, axes: Axes) -> dict[str, int]:
    """The length that each name stands for, once axes of the same name are merged."""
    lengths: dict[str, int] = {}
    for name, length in zip(axes, shape, strict=True):
        if name.isalpha():
            lengths[name] = lengths.get(name, 1) * length
    return lengths


def part_fields(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    """The real and imaginary fields of a compound that holds complex numbers."""
    names = {name.lower(): name for name in dtype.names or ()}
    for real, imag in PART_NAMES:
        if set(names) == {real, imag} and all(dtype[n].kind in "fiu" for n in names.values()):
            return names[real], names[imag]
    return None


@lru_cache(maxsize=64)  # asked once a cell, and a type's name is slow to make
def describe_dtype(dtype: np.dtype[Any]) -> tuple[str, Values]:
    if dtype.kind == "c":
        return dtype.name, "complex"
    if parts := part_fields(dtype):
        return f"complex {dtype[parts[0]].name}", "complex"
    if dtype.kind in "fiu":
        return dtype.name, "real"
    names = {"O": "objects", "S": "text", "U": "text", "V": "records"}
    return names.get(dtype.kind, dtype.name), "other"


def join_parts(real: NDArray[Any], imag: NDArray[Any]) -> NDArray[Any]:
    # `real + 1j * imag` would turn an infinity into NaN, with a warning.
    joined = np.empty(real.shape, np.result_type(real.dtype, imag.dtype, np.complex64))
    joined.real, joined.imag = real, imag
    return joined


def without_compounds(block: NDArray[Any]) -> NDArray[Any]:
    parts = part_fields(block.dtype)
    return join_parts(block[parts[0]], block[parts[1]]) if parts else block


def sliced_blocks(array: Any) -> Blocks:
    """Blocks of anything that is indexed as NumPy's arrays are."""

    def blocks(axis: int, count: int) -> Iterator[NDArray[Any]]:
        for start in range(0, array.shape[axis], count):
            yield without_compounds(array[(slice(None),) * axis + (slice(start, start + count),)])

    return blocks


def read_whole(array: StoredArray) -> NDArray[Any]:
    axis = array.packet_axis or 0
    return np.concatenate(list(array.blocks(axis, array.shape[axis])), axis)
