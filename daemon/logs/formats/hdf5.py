"""HDF5 through h5py, also as MATLAB v7.3 and Octave write it: with every shape reversed."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from typing import Any

import h5py
from numpy.typing import NDArray

from ..faults import check_claim
from ..options import Reading
from ..stored import (
    CONTRACT_AXES,
    MATLAB_AXES,
    Contents,
    Shape,
    StoredArray,
    describe_dtype,
    sliced_blocks,
)
from .matlab_tree import Cells, Node, arrays_under

# A chunk may span more packets than a block does; without room it is inflated again for each.
_CHUNK_CACHE = {"rdcc_nbytes": 1 << 25, "rdcc_nslots": 10_007}


def read(path: Path, reading: Reading, opened: ExitStack) -> Contents:
    arrays = []
    for dataset in _datasets(_open(path, opened), set()):
        name = dataset.name.lstrip("/")
        if "OCTAVE_NEW_FORMAT" in dataset.parent.attrs:
            if name.endswith("/value"):
                arrays.append(_matlab_array(path, name.replace("/value", ""), dataset))
        elif "MATLAB_class" in dataset.attrs:
            name = name.replace("/", ".")
            arrays += arrays_under(path, {name: partial(_node, path, name, dataset)}, reading.var)
        else:
            arrays.append(_plain_array(path, name, dataset))
    return Contents("HDF5", arrays)


def matlab_arrays(path: Path, reading: Reading, opened: ExitStack) -> list[StoredArray]:
    file = _open(path, opened)
    nodes = {name: partial(_node, path, name, member) for name, member in _members(file)}
    return arrays_under(path, nodes, reading.var)


def _open(path: Path, opened: ExitStack) -> Any:
    return opened.enter_context(h5py.File(path, "r", locking=False, **_CHUNK_CACHE))


def _members(group: Any) -> Iterator[tuple[str, Any]]:
    """Links are not followed, and MATLAB's store of cells is passed over."""
    for name in group:
        if name not in ("#refs#", "#subsystem#") and _holds(group, name):
            yield name, group[name]


def _holds(group: Any, name: str) -> bool:
    return isinstance(group.get(name, getlink=True), h5py.HardLink)


def _datasets(group: Any, seen: set[Any]) -> Iterator[Any]:
    """Each data set once."""
    for _, member in _members(group):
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
    if stored.values == "real" and _is_empty(dataset):
        return StoredArray(name, (0, 0), "empty")
    if stored.values == "real" and _is_text(dataset):
        return StoredArray(name, shape, "text")

    def blocks(axis: int, count: int) -> Iterator[NDArray[Any]]:
        return (block.T for block in stored.blocks(len(shape) - 1 - axis, count))

    default = MATLAB_AXES.get(len(shape))
    return StoredArray(name, shape, stored.type_name, stored.values, blocks, default)


def _node(path: Path, variable: str, member: Any) -> Node:
    """A value within a MATLAB variable. Nothing inside it is opened until it is asked for."""
    if _is_references(member):
        return Cells(member.shape[::-1], _referents(path, variable, member))
    if isinstance(member, h5py.Dataset):
        return _matlab_array(path, variable, member)
    if not isinstance(member, h5py.Group) or "MATLAB_sparse" in member.attrs:
        return StoredArray("", (), "sparse matrix or MATLAB object")
    # A struct array keeps each field as references with no class of their own.
    first = next((field for _, field in _members(member)), None)
    if first is not None and _is_references(first) and "MATLAB_class" not in first.attrs:
        fields = {name: _referents(path, variable, field) for name, field in _members(member)}
        return Cells(
            first.shape[::-1],
            lambda index: {name: partial(field, index) for name, field in fields.items()},
            "()",
        )

    def field(name: str) -> Node:
        return _node(path, variable, member[name] if _holds(member, name) else None)

    return {name: partial(field, name) for name in member}


def _is_references(member: Any) -> bool:
    return isinstance(member, h5py.Dataset) and h5py.check_ref_dtype(member.dtype) is not None


def _referents(path: Path, variable: str, dataset: Any) -> Callable[[Shape], Node]:
    _check_stored(f"{path}: {variable}", dataset)
    file, references = dataset.file, cache(lambda: dataset[...].T)
    return lambda index: _node(path, variable, file[references()[index]])


def _is_empty(dataset: Any) -> bool:
    """MATLAB stores an empty array as the list of its lengths."""
    return bool(dataset.attrs.get("MATLAB_empty", 0))


def _is_text(dataset: Any) -> bool:
    return dataset.attrs.get("MATLAB_class") in (b"char", "char")


def _check_stored(place: str, dataset: Any) -> None:
    """HDF5 reads what was never written as zeros, so a tiny file can claim any size."""
    claimed = (dataset.size or 0) * dataset.dtype.itemsize
    check_claim(place, claimed, dataset.id.get_storage_size())
