"""HDF5 through h5py, also as MATLAB v7.3 and Octave write it: with every shape reversed."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import h5py
from numpy.typing import NDArray

from ..faults import check_claim
from ..frames import cell_array
from ..options import Reading
from ..stored import (
    CONTRACT_AXES,
    MATLAB_AXES,
    Contents,
    StoredArray,
    describe_dtype,
    sliced_blocks,
    without_compounds,
)

# A chunk may span more packets than a block does; without room it is inflated again for each.
_CHUNK_CACHE = {"rdcc_nbytes": 1 << 25, "rdcc_nslots": 10_007}
_REFERENCES_AT_ONCE = 4096


def read(path: Path, reading: Reading, opened: ExitStack) -> Contents:
    return Contents("HDF5", arrays_in(path, opened, from_matlab=False))


def arrays_in(path: Path, opened: ExitStack, *, from_matlab: bool) -> list[StoredArray]:
    file = opened.enter_context(h5py.File(path, "r", locking=False, **_CHUNK_CACHE))
    arrays = []
    for dataset in _datasets(file, set()):
        name = dataset.name.lstrip("/")
        if "OCTAVE_NEW_FORMAT" in dataset.parent.attrs:
            if name.endswith("/value"):
                arrays.append(_matlab_array(path, name.replace("/value", ""), dataset))
        elif from_matlab or "MATLAB_class" in dataset.attrs:
            arrays.append(_matlab_array(path, name.replace("/", "."), dataset))
        else:
            arrays.append(_plain_array(path, name, dataset))
    return arrays


def _datasets(group: Any, seen: set[Any]) -> Iterator[Any]:
    """Each data set once. Links are not followed, and MATLAB's store of cells is passed over."""
    for name in group:
        if name in ("#refs#", "#subsystem#"):
            continue
        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        member = group[name]
        if member.id in seen:
            continue
        seen.add(member.id)
        if isinstance(member, h5py.Group):
            yield from _datasets(member, seen)
        elif isinstance(member, h5py.Dataset):
            yield member


def _plain_array(path: Path, name: str, dataset: Any) -> StoredArray:
    shape = dataset.shape or ()

    def blocks(axis: int, count: int) -> Iterator[NDArray[Any]]:
        _check_stored(f"{path}: {name}", dataset)
        return sliced_blocks(dataset)(axis, count)

    type_name, values = describe_dtype(dataset.dtype)
    if values == "complex":
        _check_stored(f"{path}: {name}", dataset)
    return StoredArray(name, shape, type_name, values, blocks, CONTRACT_AXES.get(len(shape)))


def _matlab_array(path: Path, name: str, dataset: Any) -> StoredArray:
    stored = _plain_array(path, name, dataset)
    shape = stored.shape[::-1]
    if _is_empty(dataset):
        return StoredArray(name, (0, 0), "empty")
    if h5py.check_ref_dtype(dataset.dtype) is not None:
        _check_stored(f"{path}: {name}", dataset)
        return cell_array(name, shape, lambda: _cells(path, name, dataset))
    if _is_text(dataset):
        return StoredArray(name, shape, "text")

    def blocks(axis: int, count: int) -> Iterator[NDArray[Any]]:
        return (block.T for block in stored.blocks(len(shape) - 1 - axis, count))

    default = MATLAB_AXES.get(len(shape))
    return StoredArray(name, shape, stored.type_name, stored.values, blocks, default)


def _cells(path: Path, name: str, references: Any) -> Iterator[tuple[str, NDArray[Any] | None]]:
    file = references.file
    along = references.shape.index(max(references.shape))
    blocks = sliced_blocks(references)(along, _REFERENCES_AT_ONCE)
    for number, reference in enumerate((r for block in blocks for r in block.flat), 1):
        place, cell, frame = f"{path}: {name}{{{number}}}", file[reference], None
        if isinstance(cell, h5py.Dataset):
            _check_stored(place, cell)
            values = describe_dtype(cell.dtype)[1]
            if values == "real" and _is_empty(cell):
                frame = cell[:0]
            elif values == "complex" or (values == "real" and not _is_text(cell)):
                frame = without_compounds(cell[...]).T
        yield place, frame


def _is_empty(dataset: Any) -> bool:
    """MATLAB stores an empty array as the list of its lengths."""
    return bool(dataset.attrs.get("MATLAB_empty", 0))


def _is_text(dataset: Any) -> bool:
    return dataset.attrs.get("MATLAB_class") in (b"char", "char")


def _check_stored(place: str, dataset: Any) -> None:
    """HDF5 reads what was never written as zeros, so a tiny file can claim any size."""
    claimed = (dataset.size or 0) * dataset.dtype.itemsize
    check_claim(place, claimed, dataset.id.get_storage_size())
